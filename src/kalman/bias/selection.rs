//! The part of a measurement that is present, and its innovation.

use alloc::vec::Vec;

use num_traits::{ConstZero, Float};

use super::model::{Observation, image};
use crate::check;
use crate::error::{Error, Result};
use crate::kalman::Innovation;
use crate::kalman::angles::wrap;
use crate::kalman::array::Array;
use crate::kalman::model::Measurement;
use crate::kernel::{self, Padded};
use crate::matrix::{MatMut, MatRef, grow};
use crate::scalar::{Ranged, Scalar, real};

/// The rows of an observation whose values are present.
pub(super) struct Seen<'a, T> {
    pub(super) c: MatRef<'a, T>,
    pub(super) d: MatRef<'a, T>,
    /// A square lower factor of their noise.
    pub(super) noise: MatRef<'a, T>,
    pub(super) residual: &'a mut [T],
}

/// Room for a [`Seen`].
#[derive(Clone, Default)]
pub(super) struct Selection<T: Scalar> {
    residual: Vec<T>,
    rows: Padded<T>,
    noise: Array<T>,
}

impl<T: Scalar> Selection<T> {
    /// Checks `model` and `z`, and compares them with a `mean` of `n` states and then the biases.
    pub(super) fn select<'a>(
        &'a mut self,
        model: &Observation<'a, T>,
        z: Measurement<'_, T>,
        mean: &[T],
        n: usize,
    ) -> Result<Seen<'a, T>> {
        let (p, size) = (model.state.check(n)?, mean.len());
        check::matrix("bias", model.bias, (p, size - n))?;
        let m = z.check(p)?;
        grow("z", &mut self.residual, p, T::ZERO)?;
        let residual = &mut self.residual[..p];
        image(&model.state, model.bias, mean, residual);
        residual.iter_mut().enumerate().for_each(|(i, e)| *e = z.get(i).map_or(T::ZERO, |z| z - *e));
        wrap(residual, model.state.angles);
        let (c, d, noise) = (model.state.matrix, model.bias, model.state.noise.factor());
        if m == p {
            return Ok(Seen { c, d, noise, residual });
        }

        self.rows.reserve("z", p, size)?;
        self.rows.reshape("z", m, size)?;
        let (mut kept_c, mut kept_d) = self.rows.view_mut().split_columns(n);
        // A row keeps all its columns: its noise may be correlated with that of a missing value.
        let mut kept_noise = self.noise.start("z", m, p)?;
        for (k, i) in (0..p).filter(|&i| z.get(i).is_some()).enumerate() {
            residual[k] = residual[i];
            for (kept, whole) in [(&mut kept_c, c), (&mut kept_d, d), (&mut kept_noise, noise)] {
                (0..whole.ncols()).for_each(|j| kept[(k, j)] = whole[(i, j)]);
            }
        }
        self.noise.triangularise("z", m)?;
        let (rows, noise) = (self.rows.view(), self.noise.view().columns(0..m));
        Ok(Seen { c: rows.columns(0..n), d: rows.columns(n..size), noise, residual: &mut residual[..m] })
    }
}

/// Whether pivot `i` of a lower factor is only the rounding of its row.
pub(super) fn is_lost<T: Scalar>(l: MatRef<'_, T>, i: usize) -> bool {
    let largest = (0..i).map(|j| l[(i, j)].largest_part()).fold(T::Real::ZERO, Float::max);
    l[(i, i)].re() <= largest * (T::Real::epsilon() * real(4.0 * l.nrows() as f64))
}

impl<T: Scalar> Seen<'_, T> {
    /// Checks that `e`, a factor of the noise's covariance plus another, can be inverted.
    pub(super) fn check(&self, e: MatRef<'_, T>) -> Result<()> {
        // A pivot is at least the noise's own, so beside a vague prior it can be tiny and still true.
        match (0..e.nrows()).find(|&i| is_lost(self.noise, i) && is_lost(e, i)) {
            Some(pivot) => Err(Error::Singular { argument: "model", pivot }),
            None => Ok(()),
        }
    }

    /// Divides the residual by `e`, the factor of its covariance.
    pub(super) fn whiten(&mut self, e: MatRef<'_, T>) -> Result<Innovation<T>> {
        self.check(e)?;
        kernel::solve_lower(e, MatMut::from_column(self.residual));
        let square = kernel::dot(self.residual, self.residual).re();
        if !square.is_finite() {
            return Err(Error::Overflow { argument: "z" });
        }
        let half: T::Real = (0..e.nrows()).map(|i| e[(i, i)].re().ln()).sum();
        Ok(Innovation::new(e.nrows(), square, half + half))
    }
}
