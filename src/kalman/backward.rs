//! The two steps of a smoother that runs a second filter back in time, through the inverse dynamics.

use alloc::vec::Vec;

use super::array::put;
use super::model::{Measurement, Point};
use super::step::Wanted;
use super::{Covariance, Gaussian, Innovation, KalmanFilter, Linear, Model};
use crate::check;
use crate::error::{Error, Result};
use crate::matrix::Mat;
use crate::scalar::Scalar;

const SELF: &str = "self";

/// The scratch of both steps. Each leaves its filter as it was if it fails.
#[derive(Clone)]
pub(crate) struct Backward<T: Scalar> {
    blurred: Gaussian<T>,
    covariance: Covariance<T>,
    matrix: Mat<T>,
    values: Vec<T>,
    angles: Vec<usize>,
}

impl<T: Scalar> Backward<T> {
    pub(crate) fn new() -> Self {
        Self {
            blurred: Gaussian::empty(),
            covariance: Covariance::empty(),
            matrix: Mat::default(),
            values: Vec::new(),
            angles: Vec::new(),
        }
    }

    /// Undoes the step `x ← f(x) + noise`: adds the `noise` first, and then predicts through the `inverse` of `f`.
    /// Any noise of the `inverse` itself is added afterwards, so as a rule it has none.
    pub(crate) fn predict(
        &mut self,
        filter: &mut KalmanFilter<T>,
        noise: &Covariance<T>,
        inverse: &(impl Model<T> + ?Sized),
    ) -> Result<()> {
        let (n, later) = (filter.dim(), filter.estimate());
        check::shape("noise", noise.factor(), (n, n))?;
        let mut both = self.matrix.reset(SELF, n, 2 * n)?;
        put(&mut both, 0, 0, later.factor());
        put(&mut both, 0, n, noise.factor());
        self.covariance.set_factor_of("noise", self.matrix.view())?;
        self.blurred.assign(SELF, later.mean(), self.covariance.factor())?;
        self.blurred.diffuse.assign(SELF, later.diffuse.view())?;

        let at = Point { estimate: &self.blurred, angles: &filter.angles };
        let model = inverse.linearise(at, &mut filter.scratch)?;
        check::shape("inverse", model.noise.factor(), (n, n))?;
        filter.step.predict(&self.blurred, &model, false).map(|()| filter.commit())
    }

    /// Takes the independent estimate `back` into `filter`, as a measurement, whose innovation has the log-likelihood.
    /// For each `(i, k)` of `pairs`, entry `i` of `back` measures state `k`. Its other entries are ignored.
    pub(crate) fn fuse(
        &mut self,
        filter: &mut KalmanFilter<T>,
        back: &Gaussian<T>,
        pairs: &[(usize, usize)],
    ) -> Result<Innovation<T>> {
        if back.is_diffuse() {
            return Err(Error::Diffuse { argument: SELF });
        }
        self.values.clear();
        self.angles.clear();
        let mut factor = self.matrix.reset(SELF, pairs.len(), back.dim())?;
        for (row, &(i, k)) in pairs.iter().enumerate() {
            put(&mut factor, row, 0, back.factor().rows(i..i + 1));
            self.values.push(back.mean()[i]);
            self.angles.extend(filter.angles.contains(&k).then_some(row));
        }
        self.covariance.set_factor_of(SELF, self.matrix.view())?;
        let mut selection = self.matrix.reset(SELF, pairs.len(), filter.dim())?;
        pairs.iter().enumerate().for_each(|(row, &(_, k))| selection[(row, k)] = T::ONE);
        let model = Linear { angles: &self.angles, ..Linear::new(&self.matrix, &self.covariance) };
        filter
            .try_update(&model, Measurement::Whole(&self.values), Wanted::Estimate)
            .inspect(|_| filter.commit())
    }
}
