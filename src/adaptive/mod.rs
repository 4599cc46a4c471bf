//! Adaptive filters.

mod block;
mod conventional;
mod fast_inverse;
mod gentleman;
mod guard;
mod householder;
mod inverse_qrd;
mod lattice;
mod qrd;
mod settings;
mod traits;
mod transversal;
mod wiring;

pub use fast_inverse::FastInverseQr;
mod trapezoid;
mod window;

pub use block::BlockRls;
pub use conventional::{ConventionalRls, ScaledRls};
pub use gentleman::GentlemanRls;
pub use householder::HouseholderRls;
pub use inverse_qrd::InverseQrdRls;
pub use lattice::{InterpolationRls, Interpolator, Lattice};
pub use qrd::QrdRls;
pub use settings::Settings;
pub use traits::{AdaptiveFilter, Regressor};
pub use window::WindowRls;
pub use wiring::{GivensLattice, LatticeRotation, MultichannelLattice, RampedLattice, ScaledLattice};
