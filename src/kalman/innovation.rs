//! How well a measurement fits its prediction.

use core::f64::consts::PI;

use num_traits::Float;

use crate::scalar::{Real, Scalar, real};

/// The statistics of a residual `e`, the measurement less its prediction, whose covariance is `Rₑ`.
///
/// For `e` and `Rₑ` themselves, and the gain, see [`Proposal`](super::Proposal).
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let mut kf = KalmanFilter::new(&[0.0], &Covariance::from_variances(&[3.0])?)?;
/// let seen = kf.update(&Linear::new(&[[1.0]], &Covariance::from_variances(&[1.0])?), &[6.0_f64])?;
/// assert!((seen.distance_squared() - 9.0).abs() < 1e-14); // three standard deviations off
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Innovation<T: Scalar> {
    pub(crate) observed: usize,
    pub(crate) distance_squared: T::Real,
    /// `ln det Rₑ = log_det + 2 ln root_det`. The logarithm waits until someone asks for the likelihood.
    pub(crate) log_det: f64,
    pub(crate) root_det: f64,
}

impl<T: Scalar> Innovation<T> {
    pub(crate) fn new(observed: usize, distance_squared: T::Real, log_det: T::Real) -> Self {
        Self { observed, distance_squared, log_det: log_det.into_f64(), root_det: 1.0 }
    }

    /// Counts a further `pivot` of the factor of `Rₑ`, and its `whitened` residual.
    #[inline]
    pub(crate) fn include(&mut self, pivot: T::Real, whitened: T) {
        let product = self.root_det * pivot.into_f64();
        if product.is_normal() {
            self.root_det = product;
        } else {
            self.log_det += 2.0 * Float::ln(pivot.into_f64());
        }
        self.distance_squared += whitened.norm_sqr();
    }

    /// Whether a pivot of the factor of `Rₑ` has overflowed.
    #[inline]
    pub(crate) fn overflowed(&self) -> bool {
        !(self.log_det < f64::INFINITY)
    }

    /// The number of values that were observed.
    pub fn dim(&self) -> usize {
        self.observed
    }

    /// `eᴴ Rₑ⁻¹ e`, whose mean is [`dim`](Self::dim) if the model is right. A value that only fixes a diffuse
    /// direction adds nothing.
    pub fn distance_squared(&self) -> T::Real {
        self.distance_squared
    }

    /// The log density of the measurement given all before it: `−c (m ln(π/c) + ln det Rₑ + eᴴ Rₑ⁻¹ e)`, where
    /// `c` is ½ for real values and 1 for complex ones. Their sum is the log-likelihood of a series.
    ///
    /// After a diffuse start that sum is the diffuse log-likelihood, as statsmodels defines it.
    pub fn log_likelihood(&self) -> T::Real {
        let c = if T::IS_COMPLEX { 1.0 } else { 0.5 };
        let log_det = self.log_det + 2.0 * Float::ln(self.root_det);
        real(
            0.0 - c * (self.observed as f64 * Float::ln(PI / c) + log_det + self.distance_squared.into_f64()),
        )
    }
}
