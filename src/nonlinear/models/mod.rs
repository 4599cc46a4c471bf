//! Stock models of motion and of sensors, and a Runge-Kutta step for models in continuous time.
//!
//! Each model has the methods `output(x, y)` and `jacobian(x, j)`, to be called from the closures of
//! [`Extended`](super::Extended) or [`SigmaPoint`](super::SigmaPoint). They do not allocate. Given slices of the wrong
//! length they write NaN, which the filter refuses.

mod bearings;
mod coordinated_turn;
mod range_azimuth_elevation;
mod reentry;
mod runge_kutta;
mod two_body;

pub use bearings::Bearings;
pub use coordinated_turn::CoordinatedTurn;
pub use range_azimuth_elevation::RangeAzimuthElevation;
pub use reentry::Reentry;
pub use runge_kutta::{runge_kutta, runge_kutta_jacobian};
pub use two_body::TwoBody;
