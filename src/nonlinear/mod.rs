//! Nonlinear models for the square-root Kalman filter and its smoothers.

mod carried;
mod differences;
mod extended;
mod house;
mod mismatch;
pub mod models;
mod propagate;
mod quadrature;
mod rule;
mod sigma_point;
mod transform;
mod variants;

pub use extended::Extended;
pub use house::{CentreWeight, House, HouseModel, Shape};
pub use mismatch::Mismatch;
pub use rule::Rule;
pub use sigma_point::{Augmented, SigmaPoint};
pub use transform::Transform;
pub use variants::Update;
