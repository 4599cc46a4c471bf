//! The four scalar types, and arithmetic on them that is safe over the whole exponent range.

mod range;

use core::fmt::{Debug, Display, LowerExp};
use core::iter::Sum;
use core::ops::Neg;

use num_complex::Complex;
use num_traits::{ConstOne, ConstZero, Float, FloatConst, NumAssign};

pub(crate) use range::{Ranged, hypot, larger, real, wrapped};
pub(crate) use sealed::Family;

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. The trait is sealed.
///
/// # Examples
/// ```
/// use orthofactor::{Complex, Scalar};
///
/// fn energy<T: Scalar>(x: &[T]) -> T::Real {
///     x.iter().map(|v| v.norm_sqr()).sum()
/// }
/// assert_eq!(energy(&[3.0, 4.0]), 25.0);
/// assert_eq!(energy(&[Complex::new(3.0_f32, 4.0)]), 25.0);
/// ```
pub trait Scalar:
    sealed::Sealed
    + Copy
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + NumAssign
    + Neg<Output = Self>
    + Sum
    + ConstZero
    + ConstOne
    + 'static
{
    /// The type of the real and imaginary parts.
    type Real: Real;

    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// `re + i im`. A real type drops `im`.
    fn from_parts(re: Self::Real, im: Self::Real) -> Self;

    /// The real part.
    fn re(self) -> Self::Real;

    /// The imaginary part, which is zero for a real type.
    fn im(self) -> Self::Real;

    /// `re + 0 i`.
    #[inline(always)]
    fn from_real(re: Self::Real) -> Self {
        Self::from_parts(re, Self::Real::ZERO)
    }

    /// The complex conjugate.
    #[inline(always)]
    fn conj(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    /// `|self|²`.
    #[inline(always)]
    fn norm_sqr(self) -> Self::Real {
        let square = self.re() * self.re();
        if Self::IS_COMPLEX { square + self.im() * self.im() } else { square }
    }

    /// `|self|`, also where its square would overflow or underflow.
    #[inline(always)]
    fn modulus(self) -> Self::Real {
        if Self::IS_COMPLEX { hypot(self.re(), self.im()) } else { self.re().abs() }
    }

    /// The product with a real number.
    #[inline(always)]
    fn scale(self, factor: Self::Real) -> Self {
        Self::from_parts(self.re() * factor, self.im() * factor)
    }

    /// The quotient by a real number.
    #[inline(always)]
    fn unscale(self, divisor: Self::Real) -> Self {
        Self::from_parts(self.re() / divisor, self.im() / divisor)
    }
}

/// `f32` or `f64`. The trait is sealed.
///
/// # Examples
/// ```
/// fn half<R: orthofactor::Real>(x: R) -> R {
///     x * R::from_f64(0.5)
/// }
/// assert_eq!((half(3.0_f32), half(3.0_f64)), (1.5, 1.5));
/// ```
pub trait Real: Scalar<Real = Self> + Float + FloatConst {
    /// The nearest value to `x`.
    fn from_f64(x: f64) -> Self;

    /// The same value as an `f64`.
    fn into_f64(self) -> f64;
}

#[allow(unreachable_pub, reason = "a sealed trait must be public in a private module")]
mod sealed {
    use super::{Complex, Scalar};

    /// A type for each scalar type.
    pub trait Family {
        type Of<T: Scalar>;
    }

    pub trait Sealed {
        /// The one of four values that belongs to this scalar type.
        fn select<F: Family>(
            s: &'static F::Of<f32>,
            d: &'static F::Of<f64>,
            c: &'static F::Of<Complex<f32>>,
            z: &'static F::Of<Complex<f64>>,
        ) -> &'static F::Of<Self>
        where
            Self: Scalar;
    }

    macro_rules! seal {
        ($($scalar:ty => $index:tt),*) => {$(
            impl Sealed for $scalar {
                #[inline(always)]
                fn select<F: Family>(
                    s: &'static F::Of<f32>,
                    d: &'static F::Of<f64>,
                    c: &'static F::Of<Complex<f32>>,
                    z: &'static F::Of<Complex<f64>>,
                ) -> &'static F::Of<Self> {
                    (s, d, c, z).$index
                }
            }
        )*};
    }
    seal!(f32 => 0, f64 => 1, Complex<f32> => 2, Complex<f64> => 3);
}

macro_rules! scalars {
    ($($real:ty),*) => {$(
        impl Scalar for $real {
            type Real = $real;
            const IS_COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(re: $real, _: $real) -> Self {
                re
            }
            #[inline(always)]
            fn re(self) -> $real {
                self
            }
            #[inline(always)]
            fn im(self) -> $real {
                0.0
            }
        }

        impl Scalar for Complex<$real> {
            type Real = $real;
            const IS_COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts(re: $real, im: $real) -> Self {
                Complex::new(re, im)
            }
            #[inline(always)]
            fn re(self) -> $real {
                self.re
            }
            #[inline(always)]
            fn im(self) -> $real {
                self.im
            }
        }

        impl Real for $real {
            #[inline(always)]
            fn from_f64(x: f64) -> Self {
                x as $real
            }
            #[inline(always)]
            fn into_f64(self) -> f64 {
                self.into()
            }
        }
    )*};
}
scalars!(f32, f64);
