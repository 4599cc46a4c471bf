//! The classical Runge-Kutta step, and its derivative.

use core::array::from_fn;

use num_traits::Float;

use crate::matrix::MatMut;
use crate::scalar::{Scalar, real};

/// For each stage, the share of the step at which it is taken, and its weight in sixths.
const STAGES: [(f64, f64); 4] = [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)];

/// `x + h v`.
fn moved<T: Scalar, const N: usize>(x: &[T; N], h: T::Real, v: &[T; N]) -> [T; N] {
    from_fn(|i| x[i] + v[i].scale(h))
}

/// The state after one classical Runge-Kutta step of `dt` along `ẋ = derivative(x)`. Its error is O(dt⁵).
///
/// A negative `dt` goes back in time. The step is explicit, so it must be short against the fastest decay.
///
/// # Examples
/// ```
/// use orthofactor::nonlinear::models::runge_kutta;
///
/// let [height, speed] = runge_kutta(|&[_, speed]| [speed, -10.0], [20.0, 0.0], 2.0);
/// assert_eq!(format!("{:.3} {:.3}", f64::abs(height), speed), "0.000 -20.000");
/// ```
pub fn runge_kutta<T: Scalar, const N: usize>(
    derivative: impl Fn(&[T; N]) -> [T; N],
    x: [T; N],
    dt: T::Real,
) -> [T; N] {
    let (mut rate, mut sum) = ([T::ZERO; N], [T::ZERO; N]);
    for (share, weight) in STAGES {
        rate = derivative(&moved(&x, dt * real(share), &rate));
        sum = moved(&sum, real(weight), &rate);
    }
    moved(&x, dt / real(6.0), &sum)
}

/// Writes to `j` the Jacobian of [`runge_kutta`] by `x`: that of the step itself, exact to rounding, in O(N³).
///
/// `jacobian(x, a)` writes the Jacobian of `derivative` to `a`, which arrives zeroed. If `j` is not `N × N`, it is
/// filled with NaN.
///
/// # Examples
/// ```
/// use orthofactor::{nonlinear::models::*, *};
///
/// let (decay, q) = (|x: &[f64; 1]| [-x[0] * x[0]], Covariance::zeros(1)?);
/// let model = Extended::new(
///     |x, y| y.copy_from_slice(&runge_kutta(decay, [x[0]], 0.1)),
///     |x, j| runge_kutta_jacobian(decay, |x, mut a| a[(0, 0)] = -2.0 * x[0], [x[0]], 0.1, j),
///     &q,
/// );
/// let mut kf = KalmanFilter::new(&[1.0], &Covariance::from_variances(&[1.0])?)?;
/// kf.predict(&model)?; // x / (1 + x t), whose slope is 1 / 1.1²
/// assert!((kf.estimate().factor()[(0, 0)] - 1.0 / 1.21).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
pub fn runge_kutta_jacobian<T: Scalar, const N: usize>(
    derivative: impl Fn(&[T; N]) -> [T; N],
    jacobian: impl Fn(&[T; N], MatMut<'_, T>),
    x: [T; N],
    dt: T::Real,
    mut j: MatMut<'_, T>,
) {
    if (j.nrows(), j.ncols()) != (N, N) {
        return j.map(|_| T::from_real(T::Real::nan()));
    }
    let zeros = [[T::ZERO; N]; N];
    let (mut rate, mut slope, mut sum) = ([T::ZERO; N], zeros, zeros);
    for (share, weight) in STAGES {
        let (h, mut a) = (dt * real(share), zeros);
        let point = moved(&x, h, &rate);
        jacobian(&point, (&mut a).into());
        rate = derivative(&point);
        // The chain rule: A (I + h K), with K the slope of the stage before.
        slope = a.map(|row| from_fn(|k| row[k] + (0..N).map(|m| row[m] * slope[m][k]).sum::<T>().scale(h)));
        sum = from_fn(|i| moved(&sum[i], real(weight), &slope[i]));
    }
    for (i, row) in sum.iter().enumerate() {
        (0..N).for_each(|k| j[(i, k)] = row[k].scale(dt / real(6.0)));
        j[(i, i)] += T::ONE;
    }
}
