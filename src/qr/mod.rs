//! The factorization `A = Q R`, with `Q` unitary and `R` upper triangular with a real diagonal ≥ 0.
//!
//! [`Qr`] factors a matrix of any shape once, and keeps `Q` as reflections. To fit a model, prefer
//! [`least_squares::solve`](crate::least_squares::solve), which refines its answer.
//!
//! [`GivensQr`] does the same by plane rotations of any kind, and takes weights for the rows.

mod factorization;
mod rotations;

pub use factorization::{Qr, Workspace};
pub use rotations::{GivensQr, RotationOrder};
mod pivoted;
mod reduction;

pub use pivoted::PivotedQr;
pub(crate) use reduction::{Cut, Reduction, Tracked};
