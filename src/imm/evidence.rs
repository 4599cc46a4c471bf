//! How well a measurement fits a bank.

use crate::scalar::Scalar;

/// How well a measurement fitted the bank as a whole. For each mode, see
/// [`ImmFilter::innovations`](super::ImmFilter::innovations).
///
/// # Examples
/// ```
/// use orthofactor::{imm::ImmFilter, *};
///
/// let half = Covariance::from_variances(&[0.5])?;
/// let mut bank = ImmFilter::new([KalmanFilter::new(&[0.0], &half)?], &[[1.0]], &[1.0])?;
/// let seen = bank.update(&[&Linear::new(&[[1.0]], &half)], &[0.0])?;
/// assert_eq!(format!("{:.3}", seen.log_likelihood()), "-0.919"); // −½ ln 2π
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Evidence<T: Scalar>(pub(super) T::Real);

impl<T: Scalar> Evidence<T> {
    /// The log density of the measurement given all before it. Their sum is the log-likelihood of a series.
    pub fn log_likelihood(&self) -> T::Real {
        self.0
    }
}
