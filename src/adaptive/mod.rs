//! Adaptive filters.

mod block;
mod conventional;
mod fast_inverse;
#[cfg(feature = "fixed")]
pub mod fixed;
mod gentleman;
mod guard;
mod householder;
mod inverse_qrd;
mod lattice;
mod lms;
mod qrd;
mod settings;
mod tangent;
mod traits;
mod transversal;
mod trapezoid;
mod window;
mod wiring;

pub use block::BlockRls;
pub use conventional::{ConventionalRls, ScaledRls};
pub use fast_inverse::FastInverseQr;
pub use gentleman::GentlemanRls;
pub use householder::HouseholderRls;
pub use inverse_qrd::InverseQrdRls;
pub use lattice::{InterpolationRls, Interpolator, Lattice};
pub use lms::{ApproximateQrLs, Nlms, QrLms, QrLsForm, TransformLms, TransformQrLs};
pub use qrd::QrdRls;
pub use settings::Settings;
pub use tangent::{ExtendedGivensRls, StarRls};
pub use traits::{AdaptiveFilter, Regressor};
pub use window::WindowRls;
pub use wiring::{GivensLattice, LatticeRotation, MultichannelLattice, RampedLattice, ScaledLattice};
