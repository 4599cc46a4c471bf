//! The threshold of a gate, by inverting the incomplete gamma function.

use core::f64::consts::{PI, TAU};

use num_traits::Float;

use crate::check;
use crate::error::{Result, entries};
use crate::scalar::{Scalar, real};

/// The squared distance that a Gaussian vector of `dim` entries stays under with the given `probability`.
///
/// For real `T` this is the quantile of χ² with `dim` degrees of freedom. For complex `T` it is half the quantile
/// with twice as many. Either tail has a relative error under 1e-12.
///
/// # Errors
/// If `probability` is not strictly between 0 and 1, or `dim` is zero or past [`MAX_ENTRIES`](crate::MAX_ENTRIES).
///
/// # Examples
/// ```
/// use orthofactor::{Complex, kalman};
///
/// assert_eq!(format!("{:.3}", kalman::gate::<f64>(0.99, 2)?), "9.210");
/// assert_eq!(format!("{:.3}", kalman::gate::<Complex<f64>>(0.99, 1)?), "4.605");
/// # Ok::<(), orthofactor::Error>(())
/// ```
pub fn gate<T: Scalar>(probability: f64, dim: usize) -> Result<T::Real> {
    check::that(probability > 0.0 && probability < 1.0, "probability", "be above 0 and below 1")?;
    check::that(dim > 0, "dim", "be at least 1")?;
    entries("dim", dim, 1)?;
    let scale = if T::IS_COMPLEX { 1.0 } else { 2.0 };
    Ok(real(scale * gamma_quantile(dim as f64 / scale, probability)))
}

/// Newton's method on the logarithm of the smaller tail. That is concave in `ln x`, so the iterates approach from
/// one side once they are on it.
fn gamma_quantile(a: f64, probability: f64) -> f64 {
    let upper = probability > 0.5;
    let target = Float::ln(if upper { 1.0 - probability } else { probability });
    // The lower tail is at most xᵃ / Γ(a + 1), which gives a start to the left of the root.
    let mut x = if upper { a } else { a * Float::exp((target - log_peak(a) - a + Float::ln(a)) / a) };
    for _ in 0..100 {
        if x < f64::MIN_POSITIVE {
            break;
        }
        // The logarithm of xᵃ e⁻ˣ / Γ(a), which is the slope of either tail in ln x.
        let log_ratio = if x > 0.5 * a { Float::ln_1p((x - a) / a) } else { Float::ln(x) - Float::ln(a) };
        let log_slope = log_peak(a) + (a * log_ratio - (x - a));
        let beyond = x > a + 1.0;
        let mut log_tail = log_slope + Float::ln(if beyond { upper_ratio(a, x) } else { lower_ratio(a, x) });
        if beyond != upper {
            log_tail = Float::ln_1p(-Float::exp(log_tail));
        }
        let step = (target - log_tail) * Float::exp(log_tail - log_slope);
        x *= Float::exp(if upper { -step } else { step }.min(1.0));
        if Float::abs(step) < 1e-12 {
            break;
        }
    }
    x
}

/// `ln (aᵃ e⁻ᵃ / Γ(a))` for a multiple of ½, without the cancellation of its large terms.
fn log_peak(a: f64) -> f64 {
    if a > 30.0 {
        let r = 1.0 / (a * a);
        return 0.5 * Float::ln(a / TAU)
            - (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / a;
    }
    let (mut gamma, mut k) = (1.0, a);
    while k > 1.0 {
        k -= 1.0;
        gamma *= k;
    }
    Float::ln(Float::powf(a, a) * Float::exp(-a) / if k < 1.0 { gamma * Float::sqrt(PI) } else { gamma })
}

/// The lower tail over `xᵃ e⁻ˣ / Γ(a)`, by its series. For `x ≤ a + 1` that takes O(√a) terms.
fn lower_ratio(a: f64, x: f64) -> f64 {
    let (mut sum, mut term, mut k) = (0.0, 1.0 / a, a);
    while sum + term > sum {
        sum += term;
        k += 1.0;
        term *= x / k;
    }
    sum
}

/// The upper tail over `xᵃ e⁻ˣ / Γ(a)`, for `x > a + 1`, by its continued fraction from the far end.
fn upper_ratio(a: f64, x: f64) -> f64 {
    let depth = 150 + 4 * Float::sqrt(a) as u32;
    let rest =
        (1..=depth).rev().map(f64::from).fold(0.0, |rest, k| k * (a - k) / (x - a + 2.0 * k + 1.0 + rest));
    1.0 / (x - a + 1.0 + rest)
}
