//! Each kernel against plain loops, on every instruction set and at sizes that no vector divides.

use alloc::vec::Vec;

use num_traits::Float;

use crate::matrix::{Mat, MatRef};
use crate::scalar::{Real, Scalar, real};

/// Makes a test of each generic function, which runs it for the four scalar types on every level.
macro_rules! for_all_scalars {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use num_complex::Complex;

            use crate::kernel::dispatch::on_every_level;

            #[test]
            fn f32() {
                on_every_level(super::$name::<f32>);
            }
            #[test]
            fn f64() {
                on_every_level(super::$name::<f64>);
            }
            #[test]
            fn c32() {
                on_every_level(super::$name::<Complex<f32>>);
            }
            #[test]
            fn c64() {
                on_every_level(super::$name::<Complex<f64>>);
            }
        }
    )*};
}

mod chain;
mod fold;
mod lattice;
mod product;
mod rotate;
mod triangular;
mod vector;
mod wave;

/// Lengths on both sides of every vector width and unrolling.
const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 7, 9, 13, 16, 17, 23, 31, 37, 67, 131];

/// A seeded linear congruential generator.
struct Source(u64);

impl Source {
    /// Uniform on `[-1, 1)`.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    fn scalar<T: Scalar>(&mut self) -> T {
        T::from_parts(real(self.uniform()), real(self.uniform()))
    }

    fn vector<T: Scalar>(&mut self, len: usize) -> Vec<T> {
        (0..len).map(|_| self.scalar()).collect()
    }

    fn matrix<T: Scalar>(&mut self, nrows: usize, ncols: usize) -> Mat<T> {
        Mat::from_fn(nrows, ncols, |_, _| self.scalar())
    }

    /// A well-conditioned lower trapezoid with a positive diagonal, and `above` everywhere over it.
    fn lower<T: Scalar>(&mut self, nrows: usize, ncols: usize, above: T) -> Mat<T> {
        Mat::from_fn(nrows, ncols, |i, j| match i.cmp(&j) {
            core::cmp::Ordering::Less => above,
            core::cmp::Ordering::Equal => T::from_real(real(2.0 + self.uniform())),
            core::cmp::Ordering::Greater => self.scalar::<T>().unscale(real((nrows as f64).sqrt())),
        })
    }
}

/// Powers of two near the two ends of the range, whose squares are outside it.
fn extremes<T: Scalar>() -> [T::Real; 2] {
    let exponent = if size_of::<T::Real>() == 4 { 100 } else { 990 };
    [real(2.0_f64.powi(-exponent)), real(2.0_f64.powi(exponent))]
}

/// Asserts that two numbers are within `epsilons · ε` of each other.
#[track_caller]
fn assert_near<T: Scalar>(found: T, expected: T, epsilons: f64) {
    let gap = ((found - expected).modulus() / T::Real::epsilon()).into_f64();
    assert!(gap <= epsilons, "{found} is {gap} ε from {expected}");
}

/// [`assert_near`], for each entry.
#[track_caller]
fn assert_all_near<T: Scalar>(found: MatRef<'_, T>, expected: MatRef<'_, T>, epsilons: f64) {
    assert_eq!(found.shape(), expected.shape());
    for j in 0..found.ncols() {
        for i in 0..found.nrows() {
            assert_near(found[(i, j)], expected[(i, j)], epsilons);
        }
    }
}
