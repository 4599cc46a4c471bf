//! The log-likelihood of a linear state-space model, its exact gradient, and the parameters that maximise it.
//!
//! A [`StateSpace`] has a [`Start`], and an [`Equation`] each for the transition and the observation. Every matrix,
//! offset and [`Noise`] in it may carry its derivative in any of the real parameters, which are numbered from
//! zero. A derivative that is left out is zero.
//!
//! ```
//! use orthofactor::kalman::likelihood::{Equation, StateSpace, Noise, Parameter, Start, fit};
//!
//! // A random walk seen through noise. The parameters are the two variances.
//! let model = |variances: &[f64]| {
//!     let noise = |i| Noise::<f64>::from_variances(&[variances[i]])?.d_variances(i, &[1.0]);
//!     let walk = Equation::new(&[[1.0]], noise(0)?)?;
//!     let sensor = Equation::new(&[[1.0]], noise(1)?)?;
//!     StateSpace::new(Start::diffuse(1)?, walk, sensor)
//! };
//! let data = [1.0, 3.0, 2.0, 5.0, 4.0, 4.5, 8.0, 6.0, 7.0, 5.0, 6.5, 4.0].map(|z| [z]);
//! let best = fit(&data, &[Parameter::positive(1.0); 2], model)?;
//! assert!(best.converged());
//!
//! let there = model(best.parameters())?.likelihood(&data)?;
//! assert!(there.gradient().iter().all(|slope| slope.abs() < 1e-4));
//! # Ok::<(), orthofactor::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | estimate parameters | [`fit`], or [`fit_with`] and [`Settings`] |
//! | feed an optimiser or sampler of your own | [`StateSpace::likelihood`] |
//! | let the model change from step to step | [`StateSpace::varying`] |
//! | compare the differentiated filters | [`StateSpace::likelihood_by`] and [`Method`] |
//! | differentiate an array algorithm of your own | [`qr_derivative`], [`ql_derivative`], [`cholesky_derivative`], [`svd_derivative`] |
//!
//! # Conventions
//! - The start describes the state at the first measurement: the filter updates, then predicts.
//! - Data are a slice of steps, and a step is an array, `Vec` or slice of `T`. Where values are missing it
//!   holds `Option<T>` instead, with `None` in any pattern. NaN is an error, not a gap.
//! - The log-likelihood is the sum of what [`KalmanFilter`](crate::KalmanFilter) reports at each update, with
//!   all constants. Complex noise is circular; a complex unknown is two real parameters.
//! - Gradients go through the factors of the covariances. A variance that is exactly zero therefore has no
//!   derivative; its standard deviation has one, through [`Noise::d_factor`]. For a variance too small to have
//!   any effect, only the derivative in its logarithm is accurate.

mod ascent;
mod factorizations;
mod fit;
mod forms;
mod jet;
mod model;
mod noise;
mod pass;
mod square_root;

pub use ascent::Status;
pub use factorizations::{
    FactorDerivative, SvdDerivative, cholesky_derivative, ql_derivative, qr_derivative, svd_derivative,
};
pub use fit::{Maximum, Parameter, Settings, fit, fit_with};
pub use model::{Equation, Start, StateSpace};
pub use noise::Noise;
pub use pass::{Likelihood, Method};
