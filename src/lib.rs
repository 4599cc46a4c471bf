//! Keeps a triangular factor current while data come and go.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod check;
pub mod cholesky;
mod error;
pub mod givens;
pub mod householder;
pub mod hyperbolic;
mod kernel;
pub mod least_squares;
mod matrix;
pub mod qr;
mod rank;
mod scalar;

pub use cholesky::Cholesky;
pub use error::{Error, MAX_ENTRIES, Result};
pub use givens::Givens;
pub use householder::Householder;
pub use hyperbolic::{Hyperbolic, HyperbolicHouseholder};
pub use least_squares::{Fit, LeastSquares, SlidingWindow};
pub use matrix::{Mat, MatMut, MatRef};
pub use num_complex::Complex;
pub use qr::Qr;
pub use scalar::{Real, Scalar};
