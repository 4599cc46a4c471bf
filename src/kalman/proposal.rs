//! An update that has been worked out, but not yet made.

use super::array::{divide, squared};
use super::{Gaussian, Innovation, KalmanFilter};

use crate::error::{Error, Result};

use crate::matrix::Mat;
use crate::scalar::Scalar;

/// An update to look at before it is made. If it is dropped, the filter stays as it was.
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let mut kf = KalmanFilter::new(&[0.0, 0.0], &Covariance::new(&[[4.0, 2.0], [2.0, 3.0]])?)?;
/// let r = Covariance::from_variances(&[1.0])?;
/// let proposal = kf.propose(&Linear::new(&[[1.0, 0.0]], &r), &[1.0])?;
/// assert_eq!(format!("{:.3}", proposal.covariance()?), "[5.000]");
/// assert_eq!(format!("{:.3}", proposal.gain()?), "[0.800]\n[0.400]");
/// proposal.accept();
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the filter changes only if this is accepted"]
pub struct Proposal<'a, T: Scalar> {
    filter: &'a mut KalmanFilter<T>,
    innovation: Innovation<T>,
}

impl<'a, T: Scalar> Proposal<'a, T> {
    pub(super) fn new(filter: &'a mut KalmanFilter<T>, innovation: Innovation<T>) -> Self {
        super::angles::wrap(filter.step.next.mean_mut(), &filter.angles);
        Self { filter, innovation }
    }

    /// Makes the update.
    pub fn accept(self) -> Innovation<T> {
        self.filter.commit();
        self.innovation
    }

    /// The distance and the likelihood of the measurement.
    pub fn innovation(&self) -> Innovation<T> {
        self.innovation
    }

    /// The estimate that the filter would have.
    pub fn estimate(&self) -> &Gaussian<T> {
        &self.filter.step.next
    }

    /// The measurement that was expected.
    pub fn predicted(&self) -> &[T] {
        &self.filter.step.sweep.predicted[..self.innovation.dim()]
    }

    /// The measurement less the one expected: the innovation `e`.
    pub fn residual(&self) -> &[T] {
        &self.filter.step.sweep.residual[..self.innovation.dim()]
    }

    /// `E⁻¹ e`, for the lower factor `E` of the covariance of `e`. It is white if the model is right.
    pub fn whitened(&self) -> &[T] {
        &self.filter.step.sweep.whitened[..self.innovation.dim()]
    }

    /// The covariance of `e`.
    ///
    /// # Errors
    /// [`Error::Diffuse`] if that is infinite.
    pub fn covariance(&self) -> Result<Mat<T>> {
        Ok(squared(self.root()?.view()))
    }

    /// The gain `K`, by which the mean moves by `K e`.
    ///
    /// # Errors
    /// [`Error::Diffuse`] if the measurement sees a diffuse direction; or if the gain overflows.
    pub fn gain(&self) -> Result<Mat<T>> {
        let (root, scaled) = (self.root()?, self.filter.step.sweep.gain.view());
        divide("model", scaled, root.view())
    }

    fn root(&self) -> Result<Mat<T>> {
        let (root, p) = (self.filter.step.sweep.root.view(), self.innovation.dim());
        match self.filter.step.joint.resolved {
            0 => Ok(Mat::from_fn(p, p, |i, j| if j <= i { root[(i, j)] } else { T::ZERO })),
            _ => Err(Error::Diffuse { argument: "model" }),
        }
    }
}
