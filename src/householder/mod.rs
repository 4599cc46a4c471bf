//! Reflectors, which zero all of a vector but its first entry.
//!
//! Make a [`Householder`] from one column, then apply it to the others.

mod reflection;
mod reflector;

pub(crate) use reflection::{Direction, Reflection};
pub use reflector::Householder;
