//! Scalar operations whose obvious formula overflows, underflows or drops a NaN.

use num_traits::{ConstOne, ConstZero, Float};

use super::{Real, Scalar};

/// The constant `x` in the working precision.
#[inline(always)]
pub(crate) fn real<R: Real>(x: f64) -> R {
    R::from_f64(x)
}

/// The larger of two numbers, or NaN if either is NaN (which `max` would drop).
#[inline(always)]
pub(crate) fn larger<R: Real>(a: R, b: R) -> R {
    if a > b || a.is_nan() { a } else { b }
}

/// `√(a² + b²)`: the plain formula where that is safe, since the library function is much slower.
#[inline(always)]
pub(crate) fn hypot<R: Real>(a: R, b: R) -> R {
    let sum = a * a + b * b;
    if sum.is_safe_square() { sum.sqrt() } else { scaled_hypot(a, b) }
}

#[cold]
fn scaled_hypot<R: Real>(a: R, b: R) -> R {
    if a.is_nan() || b.is_nan() { R::nan() } else { a.hypot(b) }
}

/// The angle in (−π, π] that equals `x`.
#[inline]
pub(crate) fn wrapped<R: Real>(x: R) -> R {
    if x.abs() < R::PI() {
        return x;
    }
    match x % R::TAU() {
        rest if rest > R::PI() => rest - R::TAU(),
        rest if rest <= -R::PI() => rest + R::TAU(),
        rest => rest,
    }
}

/// `2^exponent`, for an exponent of a normal `f64`.
#[inline(always)]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// Range-safe operations, for every scalar type.
pub(crate) trait Ranged: Scalar {
    /// Whether no part is NaN or infinite.
    #[inline(always)]
    fn finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }

    /// `max(|re|, |im|)`, or NaN.
    #[inline(always)]
    fn largest_part(self) -> Self::Real {
        if Self::IS_COMPLEX { larger(self.re().abs(), self.im().abs()) } else { self.re().abs() }
    }

    /// Whether this sum of squares is far enough from both ends of the range to have all its digits.
    #[inline(always)]
    fn is_safe_square(self) -> bool {
        let epsilon = Self::Real::epsilon();
        self.re() >= Self::Real::min_positive_value() / epsilon
            && self.re() <= Self::Real::max_value() * epsilon
    }

    /// The `e` with `2^e ≤ largest_part < 2^(e+1)`; zero for zero and for what is not finite.
    #[inline]
    fn exponent(self) -> i32 {
        let x = self.largest_part().into_f64();
        let field = |x: f64| (x.to_bits() >> 52) as i32 - 1023;
        match x {
            _ if x == 0.0 || !x.is_finite() => 0,
            _ if x < f64::MIN_POSITIVE => field(x * power_of_two(64)) - 64,
            _ => field(x),
        }
    }

    /// `self · 2^exponent`, also where the power itself is out of range.
    #[inline]
    fn ldexp(self, exponent: i32) -> Self {
        let exponent = exponent.clamp(-3000, 3000);
        let third = exponent / 3;
        let (step, last) = (power_of_two(third), power_of_two(exponent - 2 * third));
        let shift = |x: Self::Real| real(x.into_f64() * step * step * last);
        Self::from_parts(shift(self.re()), shift(self.im()))
    }

    /// `self / |self|`, and one for zero.
    #[inline]
    fn phase(self) -> Self {
        if self == Self::ZERO {
            Self::ONE
        } else if Self::IS_COMPLEX {
            let x = if self.norm_sqr().is_safe_square() { self } else { self.ldexp(-self.exponent()) };
            x.unscale(x.norm_sqr().sqrt())
        } else {
            Self::from_real(Self::Real::ONE.copysign(self.re()))
        }
    }

    /// `self / divisor`, also where the square of a complex divisor is out of range.
    #[inline]
    fn over(self, divisor: Self) -> Self {
        if divisor.im() == Self::Real::ZERO {
            self.unscale(divisor.re())
        } else if divisor.norm_sqr().is_safe_square() && self.norm_sqr().is_safe_square() {
            self / divisor
        } else {
            let (above, below) = (self.exponent(), divisor.exponent());
            (self.ldexp(-above) / divisor.ldexp(-below)).ldexp(above - below)
        }
    }
}

impl<T: Scalar> Ranged for T {}
