//! Transforms that keep a difference of squares, and so take rows out of a factor.
//!
//! A [`Hyperbolic`] rotation removes one row. A [`HyperbolicHouseholder`] reflector adds some rows and
//! removes others in one step. Neither is unitary: each grows without bound as what it removes nears what
//! is there, and making one fails when nothing would be left.

mod reflector;
mod rotation;

pub use reflector::HyperbolicHouseholder;
pub use rotation::Hyperbolic;
