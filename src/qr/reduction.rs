//! Reflections with row and column pivoting: the one engine for problems that are stiff, constrained or
//! short of rank.
//!
//! Beside each entry it keeps a *size*: the largest term that has gone into the entry, directly or through
//! the rounding of a multiplier. An entry that is within rounding of its size has cancelled, and is set to
//! zero before it can become part of a pivot. Sizes scale with their row and their column, so neither weights
//! nor units enter the decision.
//!
//! Errors of opposite sign cancel and sizes do not, so unchecked sizes would grow exponentially with the steps.
//! They therefore combine by maximum, and a multiplier passes on no more than a fixed multiple of its own terms.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use crate::error::{Error, Result};
use crate::householder::Householder;
use crate::matrix::{Mat, MatRef, filled};
use crate::scalar::{Ranged, Scalar, real};
use crate::{check, kernel, rank};

/// A matrix before its reduction, with the size of each entry.
#[derive(Clone, Debug)]
pub(crate) struct Tracked<T: Scalar> {
    pub(crate) values: Mat<T>,
    pub(crate) sizes: Mat<T::Real>,
    /// The rows and the steps of earlier reductions, whose rounding is in the entries.
    pub(crate) history: (usize, usize),
}

impl<T: Scalar> Tracked<T> {
    /// A matrix of data, each entry being its own size.
    pub(crate) fn from_fn(
        argument: &'static str,
        (m, n): (usize, usize),
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<Self> {
        Self::with_sizes(argument, (m, n), (0, 0), |i, j| {
            let value = entry(i, j);
            (value, value.largest_part())
        })
    }

    pub(crate) fn with_sizes(
        argument: &'static str,
        (m, n): (usize, usize),
        history: (usize, usize),
        entry: impl Fn(usize, usize) -> (T, T::Real),
    ) -> Result<Self> {
        let (mut values, mut sizes) = (Mat::try_zeros(argument, m, n)?, Mat::try_zeros(argument, m, n)?);
        for j in 0..n {
            (0..m).for_each(|i| (values[(i, j)], sizes[(i, j)]) = entry(i, j));
        }
        check::result(argument, values.view()).map(|()| Self { values, sizes, history })
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> (T, T::Real) {
        (self.values[(i, j)], self.sizes[(i, j)])
    }

    /// The share of its size below which an entry is rounding, after `steps` steps.
    pub(crate) fn rounding(&self, steps: usize) -> T::Real {
        let (rows, steps) = (self.values.nrows() + self.history.0, steps + self.history.1);
        let share = rank::tolerance::<T::Real>(rows as f64) * real(2.0 * Float::sqrt(steps as f64));
        share.min(T::Real::epsilon().sqrt() / real(8.0))
    }

    /// Zeroes what has cancelled in rows `k..end` of column `j`, where it would rival the rest of that column or
    /// is all that its row has left in columns `k..n`. Returns whether there was any.
    ///
    /// Any other small entry may be small by chance, and zeroing it would add more than rounding.
    fn flush(&mut self, (k, end): (usize, usize), (j, n): (usize, usize), rounding: T::Real) -> bool {
        let value = |this: &Self, i, j| this.values[(i, j)].largest_part();
        let cancelled = |this: &Self, i, j| value(this, i, j) <= rounding * this.sizes[(i, j)];
        let sound = (k..end).filter(|&i| !cancelled(self, i, j));
        let rival = sound.fold(T::Real::ZERO, |most, i| most.max(value(self, i, j))) / real(16.0);
        let mut changed = false;
        for i in k..end {
            if cancelled(self, i, j)
                && self.sizes[(i, j)] > T::Real::ZERO
                && (value(self, i, j) >= rival || (k..n).all(|j| cancelled(self, i, j)))
            {
                changed |= self.values[(i, j)] != T::ZERO;
                (self.values[(i, j)], self.sizes[(i, j)]) = (T::ZERO, T::Real::ZERO);
            }
        }
        changed
    }
}

/// When a column counts as dependent.
#[derive(Clone, Copy)]
pub(crate) enum Cut<R> {
    /// When nothing is left of it.
    Exact,
    /// When only rounding is left.
    Rounding,
    /// That, or when no more than this share of its length is left.
    Share(R),
}

/// `Q` and `P`, and in the place of the matrix `R` with zeros below it.
#[derive(Clone, Debug)]
pub(crate) struct Reduction<T: Scalar> {
    pub(crate) matrix: Tracked<T>,
    /// Where each of the pivoted columns came from. The columns after them are only carried along.
    pub(crate) order: Vec<usize>,
    /// For each step, the row exchanged with the pivot's, and the reflector.
    steps: Vec<(usize, Householder<T>)>,
}

impl<T: Scalar> Reduction<T> {
    /// Reduces the first `n` columns.
    pub(crate) fn new(
        argument: &'static str,
        matrix: Tracked<T>,
        n: usize,
        cut: Cut<T::Real>,
    ) -> Result<Self> {
        let mut reduction = Self::start(argument, matrix, n)?;
        reduction.advance(argument, reduction.nrows(), cut).map(|()| reduction)
    }

    /// No step yet.
    pub(crate) fn start(argument: &'static str, matrix: Tracked<T>, n: usize) -> Result<Self> {
        let mut order = filled(argument, n, 0)?;
        order.iter_mut().enumerate().for_each(|(j, place)| *place = j);
        Ok(Self { matrix, order, steps: Vec::new() })
    }

    pub(crate) fn nrows(&self) -> usize {
        self.matrix.values.nrows()
    }

    pub(crate) fn rank(&self) -> usize {
        self.steps.len()
    }

    pub(crate) fn values(&self) -> MatRef<'_, T> {
        self.matrix.values.view()
    }

    /// Takes pivots from the rows before `end` until those have none left. The other rows count as infinitely
    /// lighter, so their reflections become Gaussian steps, which `Q` omits.
    pub(crate) fn advance(&mut self, argument: &'static str, end: usize, cut: Cut<T::Real>) -> Result<()> {
        let (m, n) = (self.nrows(), self.order.len());
        let mut terms = self.matrix.sizes.view().try_to_mat(argument)?;
        let mut scratch = Mat::try_zeros(argument, m, 2)?;
        let (mut units, mut scores) =
            (filled(argument, n, T::Real::ONE)?, filled(argument, n, T::Real::ZERO)?);
        if let Cut::Share(_) = cut {
            for j in 0..n {
                units[self.order[j]] = kernel::norm(self.values().col(j)).max(T::Real::min_positive_value());
            }
        }
        for k in self.rank()..end.min(n) {
            let Some(j) = self.choose((k, end), cut, &units, &mut scores) else { break };
            let column = &self.values().col(j)[..end];
            let size = kernel::largest(&column[k..]);
            let i = (k..end).find(|&i| column[i].largest_part() == size).unwrap_or(k);
            self.order.swap(k, j);
            exchange(&mut self.matrix.values, k, (i, j));
            exchange(&mut self.matrix.sizes, k, (i, j));
            exchange(&mut terms, k, (i, j));
            let reflector = self
                .eliminate((k, end), &mut terms, &mut scratch)
                .map_err(|_| Error::Overflow { argument })?;
            self.steps.try_reserve(1).map_err(|_| Error::TooLarge { argument })?;
            self.steps.push((i, reflector));
        }
        check::result(argument, self.values())?;
        check::result(argument, self.matrix.sizes.view())
    }

    /// The column with the most left in rows `k..end`, rounding aside.
    fn choose(
        &mut self,
        (k, end): (usize, usize),
        cut: Cut<T::Real>,
        units: &[T::Real],
        scores: &mut [T::Real],
    ) -> Option<usize> {
        // Downdated lengths would lose the light rows.
        let score =
            |this: &Self, j: usize| kernel::norm(&this.values().col(j)[k..end]) / units[this.order[j]];
        let n = scores.len();
        (k..n).for_each(|j| scores[j] = score(self, j));
        let (rounding, least) = match cut {
            Cut::Exact => (T::Real::ZERO, T::Real::ZERO),
            Cut::Rounding => (self.matrix.rounding(k), T::Real::ZERO),
            Cut::Share(share) => (self.matrix.rounding(k), share),
        };
        // A column can be flushed only once, so this ends.
        loop {
            let best = (k..n).fold(k, |best, j| if scores[j] > scores[best] { j } else { best });
            if !scores[best].is_finite() {
                // The reflector reports the overflow.
                return Some(best);
            } else if scores[best] <= least {
                (k..n).for_each(|j| self.matrix.values.col_mut(j)[k..end].fill(T::ZERO));
                return None;
            } else if !self.matrix.flush((k, end), (best, n), rounding) {
                return Some(best);
            }
            scores[best] = score(self, best);
        }
    }

    /// Clears column `k` below its pivot. `terms` is like the sizes, without the rounding of the multipliers.
    fn eliminate(
        &mut self,
        (k, end): (usize, usize),
        terms: &mut Mat<T::Real>,
        scratch: &mut Mat<T::Real>,
    ) -> Result<Householder<T>> {
        let (zero, rounding) = (T::Real::ZERO, self.matrix.rounding(k + 1));
        let reach = T::Real::epsilon().sqrt().sqrt().recip() / real(4.0);
        let passed_on = |value: T::Real, size: T::Real, term: T::Real| {
            if value <= rounding * size { size } else { size.min(reach * term) }
        };
        let (done, mut rest) = self.matrix.values.view_mut().split_columns(k + 1);
        let (pivots, len) = (&mut done.into_col(k)[k..], end - k);
        let (reflector, r) = Householder::new(&pivots[..len])?;

        // The multipliers by size, and the sizes that their rounding is relative to.
        let (shares, doubts) = scratch.view_mut().split_columns(1);
        let (shares, doubts) = (&mut shares.into_col(0)[k..], &mut doubts.into_col(0)[k..]);
        let sizes = &mut self.matrix.sizes.col_mut(k)[k..];
        for (i, (x, term)) in pivots.iter_mut().zip(&terms.col(k)[k..]).enumerate() {
            sizes[i] = passed_on(x.largest_part(), sizes[i], *term);
            *x = x.unscale(r);
            shares[i] = x.largest_part();
        }
        let lead = |sizes: &[T::Real], value: T::Real| {
            sizes[0].max(value).max(kernel::largest_product(&shares[..len], &sizes[..len]))
        };
        let size = lead(sizes, r);
        doubts.fill(zero);
        kernel::raise(doubts, size, shares, T::Real::ONE, sizes);
        sizes.fill(zero);
        sizes[0] = size;

        for j in k + 1..terms.ncols() {
            let (heavy, light) = rest.col_mut(j - k - 1)[k..].split_at_mut(len);
            let old = heavy[0].largest_part();
            reflector.apply(heavy);
            kernel::axpy(light, -heavy[0], &pivots[len..]);
            let (sizes, terms) = (&mut self.matrix.sizes.col_mut(j)[k..], &mut terms.col_mut(j)[k..]);
            let value = heavy[0].largest_part();
            sizes[0] = lead(sizes, value);
            let size = passed_on(value, sizes[0], lead(terms, value));
            let ratio = (value / r).min(T::Real::max_value());
            kernel::raise(&mut sizes[1..], size, &shares[1..], ratio, &doubts[1..]);
            kernel::raise(terms, value.max(old), shares, zero, shares);
        }
        pivots.fill(T::ZERO);
        pivots[0] = T::from_real(r);
        Ok(reflector)
    }

    /// `y ← Q y`.
    pub(crate) fn apply_q(&self, y: &mut [T]) {
        for (k, (i, reflector)) in self.steps.iter().enumerate().rev() {
            reflector.apply_adjoint(&mut y[k..k + reflector.dim()]);
            y.swap(k, *i);
        }
    }

    /// `y ← Qᴴ y`.
    pub(crate) fn apply_q_adjoint(&self, y: &mut [T]) {
        for (k, (i, reflector)) in self.steps.iter().enumerate() {
            y.swap(k, *i);
            reflector.apply(&mut y[k..k + reflector.dim()]);
        }
    }

    /// The adjoint of the leading triangle of `R`.
    pub(crate) fn lower(&self, argument: &'static str) -> Result<Mat<T>> {
        let mut l = self.values().block(0..self.rank(), 0..self.rank()).transpose().try_to_mat(argument)?;
        l.view_mut().conjugate();
        Ok(l)
    }

    /// [`Error::RankDeficient`] unless every column has a pivot with all its digits.
    pub(crate) fn require_full_rank(&self, argument: &'static str) -> Result<()> {
        let lacks = |k: usize| k >= self.rank() || self.values()[(k, k)].re() < T::Real::min_positive_value();
        match (0..self.order.len()).find(|&k| lacks(k)) {
            Some(k) => Err(Error::RankDeficient { argument, column: self.order[k] }),
            None => Ok(()),
        }
    }

    /// The `x` with `R Pᵀ x = c` that is zero for the columns without a pivot. `c` has an entry for each pivot.
    pub(crate) fn basic_solution(&self, argument: &'static str, c: &[T]) -> Result<Vec<T>> {
        let (mut y, mut x) = (c.to_vec(), filled(argument, self.order.len(), T::ZERO)?);
        for k in (0..self.rank()).rev() {
            let column = self.values().col(k);
            let value = y[k].unscale(column[k].re());
            kernel::axpy(&mut y[..k], -value, &column[..k]);
            x[self.order[k]] = value;
        }
        check::result(argument, MatRef::from_column(&x)).map(|()| x)
    }

    /// With `M` the matrix that was reduced, the leading entries of `Qᴴ x` for any `x` with `Mᴴ x = d`, followed
    /// by zeros.
    pub(crate) fn solve_adjoint(&self, argument: &'static str, d: &[T]) -> Result<Vec<T>> {
        let mut y = filled(argument, self.nrows(), T::ZERO)?;
        for k in 0..self.rank() {
            let column = self.values().col(k);
            y[k] = (d[self.order[k]] - kernel::dot(&column[..k], &y[..k])).unscale(column[k].re());
        }
        Ok(y)
    }

    /// The length of what the steps have left of the first carried column, rounding aside. A heavy row's
    /// rounding would hide the residuals of all the light ones.
    pub(crate) fn residual_norm(&mut self, argument: &'static str) -> Result<T::Real> {
        let (k, n) = (self.rank(), self.order.len());
        self.matrix.flush((k, self.nrows()), (n, n), self.matrix.rounding(k));
        let norm = kernel::norm(&self.values().col(n)[k..]);
        check::result(argument, MatRef::from_column(&[norm])).map(|()| norm)
    }

    /// `Zᴴ`, where the columns of `Z` are the changes in `x` that the first `fixed` rows of `R Pᵀ` do not see:
    /// one for each later column of `R`, whose own coefficient it changes by one.
    pub(crate) fn free_directions(&self, argument: &'static str, fixed: usize) -> Result<Mat<T>> {
        let n = self.order.len();
        let mut w = self.values().block(0..fixed, fixed..n).try_to_mat(argument)?;
        if fixed > 0 && fixed < n {
            kernel::solve_lower_adjoint(self.lower(argument)?.view().block(0..fixed, 0..fixed), w.view_mut());
        }
        let mut directions = Mat::try_zeros(argument, n - fixed, n)?;
        for j in 0..n - fixed {
            (0..fixed).for_each(|k| directions[(j, self.order[k])] = -w[(k, j)].conj());
            directions[(j, self.order[fixed + j])] = T::ONE;
        }
        Ok(directions)
    }
}

/// Brings entry `(i, j)` to `(k, k)`.
fn exchange<T: Scalar>(a: &mut Mat<T>, k: usize, (i, j): (usize, usize)) {
    if j != k {
        let (left, right) = a.view_mut().split_columns(j);
        left.into_col(k).swap_with_slice(right.into_col(0));
    }
    (k..a.ncols()).for_each(|j| a.col_mut(j).swap(k, i));
}
