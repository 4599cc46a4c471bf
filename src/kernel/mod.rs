//! All vector code, written once for every scalar type and instruction set.
//!
//! A kernel is an `#[inline(always)]` function, generic over an [`Isa`](isa::Isa) and an
//! [`Element`](isa::Element), that computes on [`Lanes`](lanes::Lanes). Its name ends in `_on`. The
//! [`kernels!`](dispatch::kernels) macro gives it an entry point for any `Scalar`, which picks the
//! instruction set once a call. Everything that a kernel calls must be `#[inline(always)]` too, closures
//! included, or it is compiled for the baseline processor.
//!
//! Kernels check no values, and panic on a wrong shape: their callers have checked both.

#![allow(unsafe_code)]

mod dispatch;
mod isa;
mod lanes;
mod product;
mod rotate;
#[cfg(test)]
mod tests;
mod triangular;
mod vector;

pub(crate) use product::{adjoint_product, product};
pub(crate) use rotate::{rotate, rotate_hyperbolic};
pub(crate) use triangular::{factorize, row_norms, solve_lower, solve_lower_adjoint};
pub(crate) use vector::{axpy, dot, largest, largest_in, norm, scale};
