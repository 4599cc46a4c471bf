//! Comparisons through approx 0.5.
//!
//! A complex entry is compared as a whole: rounding leaves an error in each part that is relative to the
//! modulus, not to that part. Only units in the last place are counted part by part.

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_traits::Float;

use crate::scalar::real;
use crate::{Givens, Hyperbolic, Mat, MatRef, Scalar};

/// A value that consists of scalars.
trait Entries<T> {
    /// Whether the shapes are the same, and `near` holds for each pair of entries.
    fn all(&self, other: &Self, near: impl Fn(T, T) -> bool) -> bool;
}

impl<T: Scalar> Entries<T> for MatRef<'_, T> {
    fn all(&self, other: &Self, near: impl Fn(T, T) -> bool) -> bool {
        let column = |j| (0..self.nrows()).all(|i| near(self[(i, j)], other[(i, j)]));
        self.shape() == other.shape() && (self.nrows() == 0 || (0..self.ncols()).all(column))
    }
}

impl<T: Scalar> Entries<T> for Mat<T> {
    fn all(&self, other: &Self, near: impl Fn(T, T) -> bool) -> bool {
        self.view().all(&other.view(), near)
    }
}

macro_rules! rotations {
    ($($type:ty),*) => {$(
        impl<T: Scalar> Entries<T> for $type {
            fn all(&self, other: &Self, near: impl Fn(T, T) -> bool) -> bool {
                near(T::from_real(self.c()), T::from_real(other.c())) && near(self.s(), other.s())
            }
        }
    )*};
}
rotations!(Givens<T>, Hyperbolic<T>);

fn absolute<T: Scalar>(a: T, b: T, epsilon: T::Real) -> bool {
    (a - b).modulus() <= epsilon
}

fn relative<T: Scalar>(a: T, b: T, epsilon: T::Real, max_relative: T::Real) -> bool {
    // Halving keeps the modulus of a finite number finite.
    let half = |x: T| x.scale(real(0.5));
    let gap = (half(a) - half(b)).modulus();
    let bound = max_relative * half(a).modulus().max(half(b).modulus());
    a == b || absolute(a, b, epsilon) || (gap.is_finite() && gap <= bound)
}

macro_rules! comparisons {
    ($($type:ty),*) => {$(
        impl<T: Scalar> AbsDiffEq for $type {
            type Epsilon = T::Real;

            fn default_epsilon() -> T::Real {
                T::Real::epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: T::Real) -> bool {
                self.all(other, |a, b| absolute(a, b, epsilon))
            }
        }

        impl<T: Scalar> RelativeEq for $type {
            fn default_max_relative() -> T::Real {
                T::Real::epsilon()
            }

            fn relative_eq(&self, other: &Self, epsilon: T::Real, max_relative: T::Real) -> bool {
                self.all(other, |a, b| relative(a, b, epsilon, max_relative))
            }
        }

        impl<T: Scalar<Real: UlpsEq<Epsilon = T::Real>>> UlpsEq for $type {
            fn default_max_ulps() -> u32 {
                T::Real::default_max_ulps()
            }

            fn ulps_eq(&self, other: &Self, epsilon: T::Real, max_ulps: u32) -> bool {
                let near = |a: T::Real, b: T::Real| a.ulps_eq(&b, epsilon, max_ulps);
                self.all(other, |a, b| near(a.re(), b.re()) && near(a.im(), b.im()))
            }
        }
    )*};
}
comparisons!(Mat<T>, MatRef<'_, T>, Givens<T>, Hyperbolic<T>);
