//! Adaptive filters.

mod fast_inverse;
mod guard;
mod inverse_qrd;
mod lattice;
mod qrd;
mod settings;
mod traits;
mod transversal;
mod wiring;

pub use fast_inverse::FastInverseQr;
pub use inverse_qrd::InverseQrdRls;
pub use lattice::{InterpolationRls, Interpolator, Lattice};
pub use qrd::QrdRls;
pub use settings::Settings;
pub use traits::{AdaptiveFilter, Regressor};
pub use wiring::{GivensLattice, LatticeRotation, MultichannelLattice, RampedLattice, ScaledLattice};
