//! Keeps a triangular factor current while data come and go.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod check;
mod error;
pub mod givens;
pub mod householder;
pub mod hyperbolic;
mod kernel;
mod matrix;
mod scalar;

pub use error::{Error, MAX_ENTRIES, Result};
pub use givens::Givens;
pub use householder::Householder;
pub use hyperbolic::{Hyperbolic, HyperbolicHouseholder};
pub use matrix::{Mat, MatMut, MatRef};
pub use num_complex::Complex;
pub use scalar::{Real, Scalar};
