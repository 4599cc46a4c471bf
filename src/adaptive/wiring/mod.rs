//! Least-squares lattices as one wiring over a choice of cell, for one channel or several.

mod arithmetic;
mod cell;
mod floating;
mod multichannel;
mod network;
mod rotation;
mod single;
mod weights;

pub use multichannel::MultichannelLattice;
pub use rotation::LatticeRotation;
pub use single::{GivensLattice, RampedLattice, ScaledLattice};
