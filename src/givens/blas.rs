//! The rotations of the level 1 BLAS, for ported code. New code is better served by [`Givens`].
//!
//! Arguments come in the reference order, and signs, flags and strides mean what they do there, so results
//! agree to rounding. A vector of `n` entries with a negative stride runs backwards from index
//! `(n − 1) |inc|` to index 0; a stride of zero uses one entry `n` times.
//!
//! | BLAS or LAPACK | here |
//! | --- | --- |
//! | `srotg`, `drotg`, `crotg`, `zrotg` | [`rotg`] |
//! | `srot`, `drot`, `crot`, `zrot` | [`rot`] |
//! | `csrot`, `zdrot` | [`rot_real`] |
//! | `srotmg`, `drotmg` | [`rotmg`] |
//! | `srotm`, `drotm` | [`rotm`] |
//!
//! There are two differences. The generators work over the whole exponent range. And what the reference
//! answers with NaN, an endless loop, a stray access or a matrix of zeros is an error that changes nothing.
//! The entries of the vectors are not inspected, so a NaN among them spreads to its partner as usual.

use core::ops::{Div, Mul};

use num_traits::{ConstOne, ConstZero, Float};

use super::Givens;
use crate::error::{Error, Result, entries};
use crate::scalar::{Ranged, Real, Scalar, real};
use crate::{check, kernel};

/// Returns `(c, s)` with `[c s; −s̄ c] [a; b] = [r; 0]`, and overwrites `a` with `r`.
///
/// For a complex type this is [`Givens::new`], and `b` stays. For a real type `r` has the sign of the larger
/// of `a` and `b` (of `b` in a tie), so `c` can be negative; and `b` becomes a number `z` that encodes the
/// rotation: `c = 0` if `z = 1`, `s = z` if `|z| < 1`, and `c = 1/z` otherwise, with the other not negative.
///
/// # Errors
/// [`Error::NotFinite`] for NaN or ∞; [`Error::Overflow`] if `r` is too large for the type.
///
/// # Examples
/// ```
/// let (mut a, mut b) = (-3.0, 4.0);
/// let (c, s) = orthofactor::givens::blas::rotg(&mut a, &mut b)?;
/// assert_eq!((c, s, a, b), (-0.6, 0.8, 5.0, 1.0 / -0.6));
/// # Ok::<(), orthofactor::Error>(())
/// ```
pub fn rotg<T: Scalar>(a: &mut T, b: &mut T) -> Result<(T::Real, T)> {
    let (rotation, mut r) = Givens::new(*a, *b);
    if !r.finite() {
        check::number("a", *a)?;
        check::number("b", *b)?;
        return Err(Error::Overflow {
            argument: if a.largest_part() > b.largest_part() { "a" } else { "b" },
        });
    }
    let (mut c, mut s) = (rotation.c(), rotation.s());
    if !T::IS_COMPLEX {
        let zero = T::Real::ZERO;
        if *b == T::ZERO {
            (s, *b) = (T::ZERO, T::ZERO);
        } else if a.re().abs() > b.re().abs() {
            *b = s;
        } else {
            if s.re() < zero {
                (c, s, r) = (zero - c, -s, -r);
            }
            // A cosine whose reciprocal overflows is encoded as zero.
            *b = T::from_real(if c.recip().is_finite() { c.recip() } else { T::Real::ONE });
        }
    }
    *a = r;
    Ok((c, s))
}

/// `(x, y) ← (c x + s y, c y − s̄ x)` on `n` pairs. `c² + |s|²` need not be one.
///
/// # Errors
/// [`Error::Length`] if a slice is too short for `n` and its stride; [`Error::TooLarge`] if `n` is past
/// [`MAX_ENTRIES`](crate::MAX_ENTRIES); [`Error::NotFinite`] if `c` or `s` is NaN or ∞.
///
/// # Examples
/// ```
/// let (mut x, mut y) = ([5.0, 9.0, 0.0], [10.0, 0.0]);
/// orthofactor::givens::blas::rot(2, &mut x, 2, &mut y, -1, 0.6, 0.8)?; // pairs (5, 0) and (0, 10)
/// assert_eq!((x, y), ([3.0, 9.0, 8.0], [6.0, -4.0]));
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[inline]
pub fn rot<T: Scalar>(
    n: usize,
    x: &mut [T],
    incx: isize,
    y: &mut [T],
    incy: isize,
    c: T::Real,
    s: T,
) -> Result<()> {
    check::number("c", c)?;
    check::number("s", s)?;
    let (x, y) = (span("x", n, x, incx)?, span("y", n, y, incy)?);
    if are_contiguous(incx, incy) {
        kernel::rotate(x, y, c, s);
    } else {
        each_pair(n, x, incx, y, incy, |x, y| (x.scale(c) + s * y, y.scale(c) - s.conj() * x));
    }
    Ok(())
}

/// [`rot`] with a real sine, on real or complex vectors.
///
/// # Errors
/// As for [`rot`].
#[inline]
pub fn rot_real<T: Scalar>(
    n: usize,
    x: &mut [T],
    incx: isize,
    y: &mut [T],
    incy: isize,
    c: T::Real,
    s: T::Real,
) -> Result<()> {
    rot(n, x, incx, y, incy, c, T::from_real(s))
}

/// Finds `H` with `H [x1; y1] = [x1'; 0]` and `Hᵀ diag(d1', d2') H = diag(d1, d2)`, without a square root,
/// and overwrites `d1`, `d2` and `x1`. A negative `d2` gives a hyperbolic rotation.
///
/// `param` is `[flag, h11, h21, h12, h22]`. The entries that the flag implies are not written:
///
/// | flag | −2 | −1 | 0 | 1 |
/// | --- | --- | --- | --- | --- |
/// | `H` | `[1 0; 0 1]` | `[h11 h12; h21 h22]` | `[1 h12; h21 1]` | `[h11 1; −1 h22]` |
///
/// A new weight that is not zero is brought between 2⁻²⁴ and 2²⁴ by powers of 4096², and the flag is then −1.
///
/// # Errors
/// [`Error::NotFinite`] for NaN or ∞; [`Error::Overflow`] if `x1'` or `H` is too large for the type. Where
/// the reference sets everything to zero: [`Error::Parameter`] if `d1 < 0`, and
/// [`Error::NotPositiveDefinite`] if `d2 < 0` leaves nothing of `d1 x1² + d2 y1²`.
///
/// # Examples
/// ```
/// use orthofactor::givens::blas::{rotm, rotmg};
///
/// let (mut d1, mut d2, mut x1, mut param) = (1.0, 1.0, 4.0, [0.0; 5]);
/// rotmg(&mut d1, &mut d2, &mut x1, 3.0, &mut param)?;
/// assert_eq!((d1, d2, x1), (0.64, 0.64, 6.25));
///
/// let (mut x, mut y) = ([4.0, 1.0], [3.0, 2.0]);
/// rotm(2, &mut x, 1, &mut y, 1, &param)?;
/// assert_eq!((x, y), ([6.25, 2.5], [0.0, 1.25]));
/// # Ok::<(), orthofactor::Error>(())
/// ```
pub fn rotmg<R: Real>(d1: &mut R, d2: &mut R, x1: &mut R, y1: R, param: &mut [R; 5]) -> Result<()> {
    check::non_negative("d1", *d1)?;
    check::number("d2", *d2)?;
    check::number("x1", *x1)?;
    check::number("y1", y1)?;
    if *d2 == R::ZERO || y1 == R::ZERO {
        param[0] = real(-2.0);
        return Ok(());
    }
    let [w1, w2, x, y, one, minus] = [*d1, *d2, *x1, y1, R::ONE, -R::ONE].map(Unbounded::new);
    let (p1, p2) = (w1 * x, w2 * y);
    let small_angle = (p1 * x).exceeds(p2 * y);
    let (mut h, delta, weights, pivot) = if small_angle {
        let (h12, h21) = (p2 / p1, minus * y / x);
        ([[one, h12], [h21, one]], R::ONE - (h12 * h21).value(), [w1, w2], x)
    } else {
        let (h11, h22) = (p1 / p2, x / y);
        ([[h11, one], [minus, h22]], R::ONE + (h11 * h22).value(), [w2, w1], y)
    };
    if delta <= R::ZERO || (!small_angle && *d2 < R::ZERO) {
        return Err(Error::NotPositiveDefinite { argument: "d2", pivot: 0 });
    }
    let delta = Unbounded::new(delta);
    let mut weights = weights.map(|weight| weight / delta);
    let steps = weights.map(Unbounded::rescalings);
    for i in 0..2 {
        weights[i].exponent -= 24 * steps[i];
        h[i].iter_mut().for_each(|entry| entry.exponent += 12 * steps[i]);
    }
    let mut pivot = pivot * delta;
    pivot.exponent += 12 * steps[0];
    let [h11, h21, h12, h22, pivot] = [h[0][0], h[1][0], h[0][1], h[1][1], pivot].map(Unbounded::value);
    if ![h11, h21, h12, h22, pivot].into_iter().all(R::is_finite) {
        return Err(Error::Overflow { argument: if small_angle { "x1" } else { "y1" } });
    }
    (*d1, *d2, *x1) = (weights[0].value(), weights[1].value(), pivot);
    *param = match (steps, small_angle) {
        ([0, 0], true) => [R::ZERO, param[1], h21, h12, param[4]],
        ([0, 0], false) => [R::ONE, h11, param[2], param[3], h22],
        _ => [-R::ONE, h11, h21, h12, h22],
    };
    Ok(())
}

/// `(x, y) ← (h11 x + h12 y, h21 x + h22 y)` on `n` pairs, with `H` encoded as by [`rotmg`].
///
/// # Errors
/// [`Error::Length`] and [`Error::TooLarge`] as for [`rot`]; [`Error::Parameter`] for an unknown flag;
/// [`Error::NotFinite`] if an entry of `param` that the flag uses is NaN or ∞.
#[inline]
pub fn rotm<R: Real>(
    n: usize,
    x: &mut [R],
    incx: isize,
    y: &mut [R],
    incy: isize,
    param: &[R; 5],
) -> Result<()> {
    let (x, y) = (span("x", n, x, incx)?, span("y", n, y, incy)?);
    let [flag, h11, h21, h12, h22] = *param;
    let h = match flag.into_f64() {
        -2.0 => return Ok(()),
        -1.0 => [h11, h21, h12, h22],
        0.0 => [R::ONE, h21, h12, R::ONE],
        1.0 => [h11, -R::ONE, R::ONE, h22],
        _ => return check::that(false, "param", "begin with a flag of −2, −1, 0 or 1"),
    };
    if let Some(i) = h.iter().position(|entry| !entry.is_finite()) {
        return Err(Error::NotFinite { argument: "param", row: Some(i + 1), column: None });
    }
    let [h11, h21, h12, h22] = h;
    if are_contiguous(incx, incy) {
        kernel::mix(x, y, &kernel::Mix::of([[h11, h12], [h21, h22]]));
    } else {
        each_pair(n, x, incx, y, incy, |x, y| (h11 * x + h12 * y, h21 * x + h22 * y));
    }
    Ok(())
}

/// The part of `x` over which `n` entries with this stride are spread.
#[inline]
fn span<'a, T>(argument: &'static str, n: usize, x: &'a mut [T], inc: isize) -> Result<&'a mut [T]> {
    entries("n", n, 1)?;
    let expected =
        n.checked_sub(1).map_or(0, |last| last.saturating_mul(inc.unsigned_abs()).saturating_add(1));
    let found = x.len();
    x.get_mut(..expected).ok_or(Error::Length { argument, expected, found })
}

/// Two vectors that both run backwards make the same pairs as if both ran forwards.
#[inline]
fn are_contiguous(incx: isize, incy: isize) -> bool {
    incx == incy && incx.unsigned_abs() == 1
}

/// Maps the pairs of two [`span`]s in order, which matters if a stride is zero.
#[inline]
fn each_pair<T: Copy>(
    n: usize,
    x: &mut [T],
    incx: isize,
    y: &mut [T],
    incy: isize,
    f: impl Fn(T, T) -> (T, T),
) {
    let index = |k: usize, inc: isize| inc.unsigned_abs() * if inc < 0 { n - 1 - k } else { k };
    for k in 0..n {
        let (i, j) = (index(k, incx), index(k, incy));
        (x[i], y[j]) = f(x[i], y[j]);
    }
}

/// `fraction · 2^exponent`, with `1 ≤ |fraction| < 2` or zero. It rounds as `R` does, but has no range.
#[derive(Clone, Copy)]
struct Unbounded<R> {
    fraction: R,
    exponent: i32,
}

impl<R: Real> Unbounded<R> {
    fn new(x: R) -> Self {
        Self::shifted(x, 0)
    }

    fn shifted(x: R, shift: i32) -> Self {
        Self { fraction: x.ldexp(-x.exponent()), exponent: x.exponent() + shift }
    }

    fn value(self) -> R {
        self.fraction.ldexp(self.exponent)
    }

    /// `|self| > |other|`.
    fn exceeds(self, other: Self) -> bool {
        self.fraction.abs().ldexp(self.exponent - other.exponent) > other.fraction.abs()
    }

    /// How often a weight is divided by 2²⁴, or multiplied if negative, to lie strictly between 2^±24.
    fn rescalings(self) -> i32 {
        match self.exponent {
            _ if self.fraction == R::ZERO => 0,
            exponent if exponent < 0 && self.fraction.abs() > R::ONE => (exponent + 1) / 24,
            exponent => exponent / 24,
        }
    }
}

impl<R: Real> Mul for Unbounded<R> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::shifted(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl<R: Real> Div for Unbounded<R> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::shifted(self.fraction / other.fraction, self.exponent - other.exponent)
    }
}
