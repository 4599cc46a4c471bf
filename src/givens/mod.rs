//! Plane rotations, which zero one entry and touch only two rows.
//!
//! Make a [`Givens`] from the two entries, then apply it to the rest of their rows. To zero many entries
//! of a column at once, a [`Householder`](crate::Householder) reflector takes fewer operations.

mod fast;
mod kind;
mod rotation;
mod sequence;
mod waves;

pub use fast::FastRotation;
pub use kind::Kind;
pub use rotation::Givens;
pub use sequence::{Planes, Sequence, Workspace};
