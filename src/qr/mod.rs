//! The factorization `A = Q R`, with `Q` unitary and `R` upper triangular with a real diagonal ≥ 0.
//!
//! [`Qr`] factors a matrix of any shape once, and keeps `Q` as reflections. To fit a model, prefer
//! [`least_squares::solve`](crate::least_squares::solve), which refines its answer.

mod factorization;

pub use factorization::{Qr, Workspace};
