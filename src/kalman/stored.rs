//! The stored forms of covariances, estimates and the Kalman filter.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::angles::check_angles;
use super::{Covariance, Gaussian, KalmanFilter};
use crate::check;
use crate::error::Result;
use crate::matrix::Mat;
use crate::scalar::Scalar;
use crate::stored::{Lower, Number, Store, stored, unwrapped, wrapped};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredCovariance<T: Scalar> {
    factor: Lower<T>,
}

impl<T: Scalar> Store for Covariance<T> {
    type Form = StoredCovariance<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredCovariance { factor: Lower::new(self.factor()) })
    }

    fn load(StoredCovariance { factor }: Self::Form) -> Result<Self> {
        let mut covariance = Self::empty();
        covariance.lower = factor.load("factor", (factor.ncols(), factor.ncols()))?;
        covariance.note_rank();
        Ok(covariance)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredGaussian<T: Scalar> {
    mean: Vec<Number<T>>,
    factor: Lower<T>,
    /// The directions along which nothing is known.
    diffuse: Vec<Vec<Number<T>>>,
}

impl<T: Scalar> Store for Gaussian<T> {
    type Form = StoredGaussian<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredGaussian {
            mean: wrapped(self.mean(), Number),
            factor: Lower::new(self.factor()),
            diffuse: (0..self.diffuse.ncols()).map(|j| wrapped(self.diffuse.col(j), Number)).collect(),
        })
    }

    fn load(StoredGaussian { mean, factor, diffuse }: Self::Form) -> Result<Self> {
        let n = factor.ncols();
        let lower = factor.load("factor", (n, n))?;
        let mut estimate = Self::from_lower("mean", &unwrapped("mean", &mean, n)?, lower.view())?;
        if !diffuse.is_empty() {
            diffuse.iter().try_for_each(|direction| check::length("diffuse", direction, n))?;
            check::that(diffuse.iter().flatten().any(|x| x.0 != T::ZERO), "diffuse", "not be all zero")?;
            estimate.diffuse = Mat::from_fn(n, diffuse.len(), |i, j| diffuse[j][i].0);
        }
        Ok(estimate)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredFilter<T: Scalar> {
    estimate: StoredGaussian<T>,
    angles: Vec<usize>,
}

impl<T: Scalar> Store for KalmanFilter<T> {
    type Form = StoredFilter<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredFilter { estimate: self.estimate.store()?, angles: self.angles.clone() })
    }

    fn load(StoredFilter { estimate, angles }: Self::Form) -> Result<Self> {
        let estimate = Gaussian::load(estimate)?;
        check_angles(&angles, estimate.dim())?;
        check::that(!T::IS_COMPLEX || angles.is_empty(), "angles", "be empty for a complex filter")?;
        Ok(Self { angles, ..estimate.into() })
    }
}

stored!(Covariance, Gaussian, KalmanFilter);
