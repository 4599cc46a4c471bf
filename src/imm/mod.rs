//! Interacting multiple models (IMM), in square-root form: for a system that switches between *modes*, such as a
//! target that cruises and then manoeuvres.
//!
//! An [`ImmFilter`] is a bank with a [`KalmanFilter`](crate::KalmanFilter) for each mode, and the probability of each.
//! A step takes one model for each mode. They may be of different kinds, linear or not, and of different sizes:
//!
//! ```
//! use orthofactor::{imm::ImmFilter, *};
//!
//! let (small, unit) = (Covariance::from_variances(&[0.01])?, Covariance::from_variances(&[0.01, 1.0])?);
//! let at_rest = KalmanFilter::new(&[0.0], &small)?; // position
//! let moving = KalmanFilter::new(&[0.0, 0.0], &unit)?; // position and speed
//! let mut bank = ImmFilter::new([at_rest, moving], &[[0.95, 0.05], [0.05, 0.95]], &[0.5, 0.5])?;
//! for (z, mode) in [(0.0, 0), (0.0, 0), (0.0, 0), (2.0, 1), (4.0, 1)] {
//!     bank.predict(&[&Linear::new(&[[1.0]], &small), &Linear::new(&[[1.0, 1.0], [0.0, 1.0]], &unit)])?;
//!     bank.update(&[&Linear::new(&[[1.0]], &small), &Linear::new(&[[1.0, 0.0]], &small)], &[z])?;
//!     assert!(bank.probabilities()[mode] > 0.8);
//! }
//! assert_eq!(format!("{:.0?}", bank.mean()), "[4, 2]");
//! # Ok::<(), Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | join modes whose states are in different orders, or overlap only in part | [`ImmFilter::with_maps`] |
//! | let the chance of a switch depend on the time step | [`ImmFilter::set_transitions`] |
//! | wrap states that are angles | [`KalmanFilter::angles`](crate::KalmanFilter::angles), on each filter that has them |
//! | follow a turning target | [`CoordinatedTurn`](crate::nonlinear::models::CoordinatedTurn) |
//! | improve earlier estimates and mode probabilities | [`ImmSmoother`] |
//!
//! # Conventions
//! Entry `(i, j)` of the `transitions` is the probability that mode `j` follows mode `i`, so each row sums to one.
//! The mode switches at the start of each predict, and holds for the updates after it.
//!
//! The *full state* has every state of every mode. A mode takes a state that it lacks to be exactly zero, as suits an
//! acceleration or a turn rate. A state that is far from zero, such as a height, belongs in every mode.

mod backward;
mod chain;
mod evidence;
mod filter;
mod record;
mod smoother;
mod space;
#[cfg(feature = "serde")]
mod stored;

pub use evidence::Evidence;
pub use filter::ImmFilter;
pub use smoother::{ImmSmoother, Smoothed};
