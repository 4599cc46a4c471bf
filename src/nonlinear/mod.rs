//! Nonlinear models for the square-root Kalman filter and its smoothers.

mod carried;
mod differences;
mod extended;
mod mismatch;
pub mod models;
mod propagate;
mod quadrature;
mod rule;
mod sigma_point;
mod transform;
mod variants;

pub use extended::Extended;
pub use mismatch::Mismatch;
pub use rule::Rule;
pub use sigma_point::{Augmented, SigmaPoint};
pub use transform::Transform;
pub use variants::Update;
