//! Square-root Kalman filters and smoothers.

#![allow(dead_code, reason = "the nonlinear models use the rest")]

mod angles;
mod array;
pub mod bias;
mod chi_square;
mod continuous;
mod covariance;
mod diffuse;
mod distribution;
mod filter;
pub mod forms;
mod gaussian;
mod innovation;
mod joint;
pub mod likelihood;
mod model;
mod motion;
mod proposal;
mod resize;
mod smoother;
mod step;

pub use chi_square::gate;
pub use continuous::Continuous;
pub use covariance::Covariance;
pub use filter::KalmanFilter;
pub use gaussian::Gaussian;
pub use innovation::Innovation;
pub use model::{Linear, Model};
pub use motion::Kinematic;
pub use proposal::Proposal;
pub use smoother::Smoother;
