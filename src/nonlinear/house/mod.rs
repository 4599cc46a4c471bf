//! The higher-order unscented estimator.

mod filter;
mod model;
mod shape;

pub use filter::House;
pub use model::HouseModel;
pub use shape::{CentreWeight, Shape};
