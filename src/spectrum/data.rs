//! The forward-backward data matrix, which is never formed, and its two factorizations.

use alloc::vec::Vec;

use num_traits::{ConstZero, Float};

use crate::cholesky::Factor;
use crate::error::{Error, Result};
use crate::givens::Givens;
use crate::hyperbolic::Hyperbolic;
use crate::matrix::{Mat, MatRef, filled};
use crate::scalar::{Ranged, Scalar, hypot};
use crate::{check, kernel};

/// `K`, whose rows are the runs of `order + 1` entries in each of two series.
pub(super) struct Data<T: Scalar> {
    /// The samples over `2^exponent`, and their conjugates in reverse.
    series: [Vec<T>; 2],
    pub(super) exponent: i32,
    /// The largest part of any entry: zero, or from one to two.
    pub(super) largest: T::Real,
    pub(super) order: usize,
    /// The rows that each series gives.
    pub(super) runs: usize,
}

impl<T: Scalar> Data<T> {
    /// Needs more samples than `order`.
    pub(super) fn new(samples: &[T], order: usize) -> Result<Self> {
        let len = samples.len();
        let largest = check::vector("samples", samples, len)?;
        let exponent = largest.exponent();
        let mut forward = filled("samples", len, T::ZERO)?;
        forward.copy_from_slice(samples);
        // In halves, since the whole power may be out of range.
        for half in [exponent / 2, exponent - exponent / 2] {
            kernel::scale(&mut forward, T::ONE.ldexp(-half));
        }
        let mut backward = filled("samples", len, T::ZERO)?;
        backward.iter_mut().zip(forward.iter().rev()).for_each(|(b, f)| *b = f.conj());
        let largest = largest.ldexp(-exponent);
        Ok(Self { series: [forward, backward], exponent, largest, order, runs: len - order })
    }

    /// Both halves of column `j`.
    fn column(&self, j: usize) -> [&[T]; 2] {
        self.series.each_ref().map(|series| &series[j..j + self.runs])
    }

    /// Fills `out` with the leading entries of `Kᴴ x`.
    pub(super) fn correlate(&self, x: [&[T]; 2], out: &mut [T]) {
        for (j, entry) in out.iter_mut().enumerate() {
            let [forward, backward] = self.column(j);
            *entry = kernel::dot(forward, x[0]) + kernel::dot(backward, x[1]);
        }
    }

    /// The errors of prediction with the weights `w`, oldest first, and their norm.
    pub(super) fn residual(&self, w: &[T]) -> Result<([Vec<T>; 2], T::Real)> {
        let mut errors = [filled("samples", self.runs, T::ZERO)?, filled("samples", self.runs, T::ZERO)?];
        for (half, error) in errors.iter_mut().enumerate() {
            error.copy_from_slice(self.column(self.order)[half]);
            w.iter().enumerate().for_each(|(j, w)| kernel::axpy(error, -*w, self.column(j)[half]));
        }
        let norm = hypot(kernel::norm(&errors[0]), kernel::norm(&errors[1]));
        Ok((errors, norm))
    }

    /// The first `count` columns of `L = Rᴴ`, from the shift structure of `K`.
    ///
    /// `K` without its first column is `K` without its last, but that each series has lost its first run and
    /// gained one at the end. So column `i + 1` of `L` is column `i` with those four vectors folded in, and
    /// with the first column of `L` taken out.
    pub(super) fn factor_fast(&self, count: usize) -> Result<Mat<T>> {
        let m = self.order;
        let breakdown = |pivot| Error::NotPositiveDefinite { argument: "samples", pivot };
        let mut l = Mat::try_zeros("order", m + 1, count)?;
        let first = l.col_mut(0);
        self.correlate(self.column(0), first);
        if !first[0].is_safe_square() {
            return Err(breakdown(0));
        }
        let length = first[0].re().sqrt();
        first.iter_mut().for_each(|x| *x = x.unscale(length));
        first[0] = T::from_real(length);

        let run = |half: usize, at: usize| self.series[half][at..at + m].iter().map(|x| x.conj()).collect();
        let mut added: [Vec<T>; 2] = [run(0, self.runs), run(1, self.runs)];
        let mut removed: [Vec<T>; 3] = [run(0, 0), run(1, 0), first[1..].to_vec()];
        for i in 1..count {
            let (done, rest) = l.as_mut_slice().split_at_mut(i * (m + 1));
            let below = &mut rest[i + 1..=m];
            let above = &done[(i - 1) * (m + 1)..];
            below.copy_from_slice(&above[i..m]);
            let mut pivot = above[i - 1];
            for x in &mut added {
                let rotation;
                (rotation, pivot) = Givens::new(pivot, x[i - 1]);
                rotation.apply(below, &mut x[i..]);
            }
            for y in &mut removed {
                let rotation;
                (rotation, pivot) = match Hyperbolic::new(pivot, y[i - 1]) {
                    Ok(step) => step,
                    // The last pivot is the residual norm, which an exact fit makes zero.
                    Err(_) if i == m => (Hyperbolic::identity(), T::ZERO),
                    Err(_) => return Err(breakdown(i)),
                };
                rotation.apply(below, &mut y[i..]);
            }
            rest[i] = T::from_parts(pivot.re(), T::Real::ZERO);
        }
        check::result("samples", l.view()).map(|()| l)
    }

    /// The first `count` columns of `L = Rᴴ`, by reflections.
    pub(super) fn factor_dense(&self, count: usize) -> Result<Mat<T>> {
        // Few enough that a view of them is never too large.
        const ROWS: usize = 4096;
        let n = self.order + 1;
        let mut factor = Factor::zeros("order", n, count)?;
        for series in &self.series {
            for first in (0..self.runs).step_by(ROWS) {
                let rows = MatRef::from_strided(&series[first..], n, ROWS.min(self.runs - first), 1, 1)?;
                factor.modify(rows, rows.columns(0..0), true, self.largest, ["samples"; 2])?;
            }
        }
        factor.view().try_to_mat("order")
    }
}
