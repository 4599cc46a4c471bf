//! The few operations that the rotating cells need, so that they run on floats and on integers alike.

use core::fmt::Debug;
use core::ops::{Add, Div, Mul, Neg, Sub};

use num_traits::{ConstOne, ConstZero, Float};

use crate::scalar::{Ranged, Real, Scalar, hypot};

/// A real number. Its range may end at ±2.
pub(crate) trait Word:
    Copy
    + Debug
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// How a word is cut down to be stored.
    type Format: Copy + Debug;

    const NIL: Self;
    const UNIT: Self;

    /// The nearest word. For construction only, since a step may not use floating point.
    fn constant(x: f64) -> Self;

    /// `1 / n`.
    fn one_over(n: u64) -> Self;

    /// `self / 2^places`, for fewer than 64 places.
    fn halved(self, places: u32) -> Self;

    fn root(self) -> Self;

    /// `√(self² + |x|²)`.
    fn length_with<S: Sample<Word = Self>>(self, x: S) -> Self;

    fn stored(self, format: Self::Format) -> Self;

    fn is_number(self) -> bool;

    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        if self < least { least } else { self }
    }

    #[inline(always)]
    fn at_most(self, most: Self) -> Self {
        if self > most { most } else { self }
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.at_least(-self)
    }
}

/// A real or complex number made of words.
pub(crate) trait Sample: Copy + Debug + PartialEq {
    type Word: Word;

    /// The type in which weights are worked out.
    type Float: Scalar;

    const COMPLEX: bool;

    fn join(re: Self::Word, im: Self::Word) -> Self;

    fn parts(self) -> (Self::Word, Self::Word);

    fn float(self) -> Self::Float;

    #[inline(always)]
    fn nil() -> Self {
        Self::join(Word::NIL, Word::NIL)
    }

    #[inline(always)]
    fn each(self, f: impl Fn(Self::Word) -> Self::Word) -> Self {
        let (re, im) = self.parts();
        Self::join(f(re), if Self::COMPLEX { f(im) } else { im })
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        Self::join(a + c, b + d)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        Self::join(a - c, b - d)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        if Self::COMPLEX { Self::join(a * c - b * d, a * d + b * c) } else { Self::join(a * c, b) }
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        let (re, im) = self.parts();
        Self::join(re, -im)
    }

    #[inline(always)]
    fn square(self) -> Self::Word {
        self.conjugate().times(self).parts().0
    }

    #[inline(always)]
    fn has_numbers(self) -> bool {
        let (re, im) = self.parts();
        re.is_number() & im.is_number()
    }
}

impl<R: Real> Word for R {
    type Format = ();

    const NIL: Self = <R as ConstZero>::ZERO;
    const UNIT: Self = <R as ConstOne>::ONE;

    fn constant(x: f64) -> Self {
        R::from_f64(x)
    }
    #[inline(always)]
    fn one_over(n: u64) -> Self {
        R::from_f64(1.0 / n as f64)
    }
    #[inline(always)]
    fn halved(self, places: u32) -> Self {
        self * R::from_f64(f64::from_bits(u64::from(1023 - places) << 52))
    }
    #[inline(always)]
    fn root(self) -> Self {
        Float::sqrt(self)
    }
    #[inline(always)]
    fn length_with<S: Sample<Word = Self>>(self, x: S) -> Self {
        let (sum, (re, im)) = (self * self + x.square(), x.parts());
        if sum.is_safe_square() { sum.root() } else { hypot(self, hypot(re, im)) }
    }
    #[inline(always)]
    fn stored(self, (): ()) -> Self {
        self
    }
    #[inline(always)]
    fn is_number(self) -> bool {
        Float::is_finite(self)
    }
}

impl<T: Scalar> Sample for T {
    type Word = T::Real;
    type Float = T;

    const COMPLEX: bool = T::IS_COMPLEX;

    #[inline(always)]
    fn join(re: T::Real, im: T::Real) -> Self {
        T::from_parts(re, im)
    }
    #[inline(always)]
    fn parts(self) -> (T::Real, T::Real) {
        (self.re(), self.im())
    }
    #[inline(always)]
    fn float(self) -> T {
        self
    }
}
