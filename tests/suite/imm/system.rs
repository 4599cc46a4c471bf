//! Random switching systems.

use orthofactor::imm::ImmFilter;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat, Model, Scalar};

use crate::factors::scaled;
use crate::support::*;

/// One mode, with two measurements.
#[derive(Clone)]
pub(super) struct Mode<T: Scalar> {
    pub(super) start: KalmanFilter<T>,
    pub(super) f: Mat<T>,
    pub(super) q: Covariance<T>,
    pub(super) h: Mat<T>,
    pub(super) r: Covariance<T>,
}

impl<T: Scalar> Mode<T> {
    pub(super) fn random(source: &mut Source, n: usize) -> Self {
        let mut noise = |n: usize| Covariance::new(&scaled(&source.definite::<T>(n), |_, _| 0.1)).unwrap();
        let (p, q, r) = (noise(n), noise(n), noise(2));
        let f =
            Mat::from_fn(n, n, |i, j| scalar::<T>(0.15) * source.normal() + scalar(0.7 * f64::from(i == j)));
        Self { start: KalmanFilter::new(&source.vector(n), &p).unwrap(), f, q, h: source.matrix(2, n), r }
    }

    pub(super) fn motion(&self) -> Linear<'_, T> {
        Linear::new(&self.f, &self.q)
    }

    pub(super) fn sensor(&self) -> Linear<'_, T> {
        Linear::new(&self.h, &self.r)
    }
}

pub(super) fn starts<T: Scalar>(modes: &[Mode<T>]) -> Vec<KalmanFilter<T>> {
    modes.iter().map(|mode| mode.start.clone()).collect()
}

/// A bank of two modes that switches unevenly.
pub(super) fn pair<T: Scalar>(modes: &[Mode<T>; 2]) -> ImmFilter<T> {
    let transitions = matrix::<T::Real, 2, 2>([[0.9, 0.1], [0.2, 0.8]]);
    ImmFilter::new(starts(modes), &transitions, &vector(&[0.6, 0.4])).unwrap()
}

pub(super) fn erased<T: Scalar, M: Model<T>, const N: usize>(models: &[M; N]) -> [&dyn Model<T>; N] {
    models.each_ref().map(|model| model as _)
}
