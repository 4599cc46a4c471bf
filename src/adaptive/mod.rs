//! Adaptive filters: they learn the weights `w` for which `Σ wₖ · input(t − k)` follows a desired signal.
//!
//! Start with [`QrdRls`], or with [`Lattice`] from a few dozen taps on. Every single-channel filter is made from
//! [`Settings`] and implements [`AdaptiveFilter`], so one takes the place of another by changing its name.
//!
//! # Choosing a filter
//! An *exact* filter has the least-squares weights at every sample. One that takes *rows* is a [`Regressor`] too,
//! and needs no delay line. Times are nanoseconds a sample through `process`, for `n` = 32 and 128 taps, in `f64`
//! on one AVX2 core (`benches/peers/run filters`).
//!
//! | filter | cost | exact | rows | 32 | 128 | choose it for |
//! | --- | --- | --- | --- | ---: | ---: | --- |
//! | [`QrdRls`] | n² | yes | yes | 430 | 3700 | the default: it cannot lose definiteness |
//! | [`InverseQrdRls`] | n² | yes | yes | 330 | 3100 | the weights at every sample |
//! | [`HouseholderRls`] | n² | yes | yes | 920 | 12 000 | the same, with one root a sample |
//! | [`GentlemanRls`] | n² | yes | yes | 1200 | 7400 | no root at all |
//! | [`WindowRls`] | n² | yes | yes | 1600 | 11 000 | a past that is wholly gone after a set time |
//! | [`ConventionalRls`] | n² | yes | yes | 1300 | 12 000 | comparison; it can break down, above all in `f32` |
//! | [`ScaledRls`] | n² | yes | yes | 1300 | 11 000 | the same, with bounded energies and a ramp of `λ` |
//! | [`Lattice`] | n | yes | no | 62 | 240 | long filters, and the errors of every order |
//! | [`FastInverseQr`] | n | yes | no | 990 | 4200 | a fast filter made of rotations only |
//! | [`GivensLattice`] | n | yes | no | 2100 | 9400 | a model of fixed-point hardware |
//! | [`ScaledLattice`] | n | yes | no | 2200 | 9500 | the same, with energies no larger than the input |
//! | [`RampedLattice`] | n | in its ramp | no | 2200 | 9800 | the same, with a fast start |
//! | [`InterpolationRls`] | n log n | yes | no | 2200 | 16 000 | weights at every sample from a lattice; fragile |
//! | [`ExtendedGivensRls`], [`StarRls`] | n² | no | yes | 1900 | 21 000 | a model of a pipelined array |
//! | [`TransformQrLs`] | n² | no | yes | 370 | 2400 | coloured input, without least squares |
//! | [`TransformLms`] | n² | no | yes | 270 | 2300 | its baseline |
//! | [`ApproximateQrLs`] | n | no | yes | 240 | 890 | a step size for each tap |
//! | [`Nlms`], [`QrLms`] | n | no | yes | 90 | 200 | the least work, on white input |
//!
//! Filters that take other arguments have a `step` of their own: [`MultichannelLattice`] for several inputs,
//! [`BlockRls`] for blocks, [`Interpolator`] for a sample from its neighbours on both sides, and, under the feature
//! `fixed`, the integer lattices of the module `fixed`.
//!
//! Many filters with the same settings, one for each frequency bin or microphone, run side by side in a *bank*:
//!
//! | bank | cost a filter | each filter equals | rows | choose it for |
//! | --- | --- | --- | --- | --- |
//! | [`QrdRlsBank`] | n² | [`QrdRls`] | yes | many short filters |
//! | [`LatticeBank`] | n | [`Lattice`] | no | many longer filters on delay lines |
//!
//! # The guard
//! A filter that forgets also forgets what its input no longer tells it. In silence, or on a pure tone, plain RLS
//! therefore overflows, or lets its weights run off while the error still looks small. Unless
//! [`Settings::unguarded`] says otherwise, each filter has two guards, which change no bit on well-excited input:
//!
//! - **Hold.** After enough exact zeros, the filter stays as it is until the input returns.
//! - **Floor.** No direction is forgotten below a tiny share of the input's recent energy (for the Givens and
//!   multichannel lattices, of the prior). While that acts, the weights are no longer exactly least squares.
//!
//! Scaling the input, and the prior by its square, changes neither. They cannot know the input's proper level: very
//! quiet input with a noisy desired signal really has huge least-squares weights, and [`Settings::floor`] is the
//! cure. Expect a burst of error when a tone ends, and keep the memory `1 / (1 − λ)` several times the taps.

mod bank;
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
#[cfg(feature = "serde")]
mod stored;
mod tangent;
mod traits;
mod transversal;
mod trapezoid;
mod window;
mod wiring;

pub use bank::{LatticeBank, QrdRlsBank};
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
