//! One-sided Jacobi: rotations from the right that make the columns of a tall matrix orthogonal.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::settings::Settings;
use super::step::{Step, normalize, pair, set_identity};
use super::sweep::{Block, Problem, Progress, converge, tolerance};
use crate::error::Result;
use crate::kernel::{self, Padded};
use crate::matrix::{MatMut, MatRef, grow};
use crate::scalar::{Ranged, Real, Scalar, real};

/// A column of `A V`, which is `2^exponent · scale` times the stored column `slot`.
///
/// The exponent keeps `square` between about ε and 1/ε, so no inner product leaves the range.
#[derive(Clone, Copy, Default)]
struct Column<R> {
    slot: usize,
    exponent: i32,
    scale: R,
    /// The squared length over `4^exponent`, which each rotation updates.
    square: R,
    /// The `square` below which cancellation in those updates calls for a new measurement.
    stale: R,
    /// The exponent of the column's largest entry in `A`.
    origin: i32,
}

impl<R: Real> Column<R> {
    #[inline(always)]
    fn is_longer_than(&self, other: &Self) -> bool {
        if self.exponent == other.exponent || other.square == R::ZERO {
            return self.square > other.square;
        }
        self.square.ldexp(2 * (self.exponent - other.exponent)) > other.square
    }

    fn length(&self) -> R {
        self.square.sqrt().ldexp(self.exponent)
    }

    /// The units of the two columns over the larger of them.
    #[inline(always)]
    fn units(&self, other: &Self) -> [R; 2] {
        match self.exponent - other.exponent {
            0 => [R::ONE; 2],
            lead @ 1.. => [R::ONE, R::ONE.ldexp(-lead)],
            lead => [R::ONE.ldexp(lead), R::ONE],
        }
    }
}

/// The working storage of the method.
#[derive(Clone, Default)]
pub(super) struct Hestenes<T: Scalar> {
    y: Padded<T>,
    /// The product of the rotations, or empty if it is not wanted.
    v: Padded<T>,
    columns: Vec<Column<T::Real>>,
    /// The largest entry in each row of `A`; afterwards scratch.
    rows: Vec<T::Real>,
    /// The exponent of the largest entry of `A`.
    top: i32,
    tolerance: T::Real,
}

impl<T: Scalar> Hestenes<T> {
    /// Orthogonalizes the columns of a finite `a` that is not wide, or of its conjugate, and sorts them.
    pub(super) fn run(
        &mut self,
        a: MatRef<'_, T>,
        conjugate: bool,
        settings: Settings,
    ) -> Result<Progress<T::Real>> {
        self.load(a, conjugate)?;
        set_identity(&mut self.v, if settings.vectors { a.ncols() } else { 0 })?;
        let progress = converge(self, settings)?;
        self.begin_sweep();
        (0..self.order()).for_each(|p| self.begin_row(p));
        Ok(progress)
    }

    fn load(&mut self, a: MatRef<'_, T>, conjugate: bool) -> Result<()> {
        let (m, n) = a.shape();
        self.y.reshape("a", m, n)?;
        grow("a", &mut self.columns, n, Column::default())?;
        self.columns.truncate(n);
        self.rows.clear();
        grow("a", &mut self.rows, if n == 0 { 0 } else { m }, T::Real::ZERO)?;
        let mut y = self.y.view_mut();
        y.copy_from(a);
        if conjugate {
            y.conjugate();
        }
        for (slot, column) in self.columns.iter_mut().enumerate() {
            let y = y.col_mut(slot);
            self.rows.iter_mut().zip(&*y).for_each(|(row, y)| *row = row.max(y.largest_part()));
            let origin = kernel::largest(y).exponent();
            *column = Column { slot, scale: T::Real::ONE, origin, ..Column::default() };
        }
        self.top = kernel::largest(&self.rows).exponent();
        self.tolerance = tolerance(m);
        Ok(())
    }

    /// Recomputes the length of column `j` from its entries, and keeps it in range.
    fn measure(&mut self, j: usize) {
        let (column, epsilon) = (&mut self.columns[j], T::Real::epsilon());
        let y = self.y.in_fours().into_col(column.slot);
        let mut square = kernel::dot(y, y).re();
        if !(square >= epsilon && square * epsilon <= T::Real::ONE) {
            let shift = kernel::largest(y).exponent();
            y.iter_mut().for_each(|y| *y = y.ldexp(-shift));
            column.exponent += shift;
            square = kernel::dot(y, y).re();
        }
        // A dependent column may have no direction left to settle in, as when a row is zero, and would then
        // shrink for ever. It is dropped once each entry is rounding under any scaling of rows and columns.
        let fall = column.exponent + square.exponent() / 2 - column.origin;
        if fall < epsilon.exponent() {
            let floor = column.origin - self.top + epsilon.exponent() - column.exponent - 2;
            let is_rounding = |(y, row): (&T, &T::Real)| y.largest_part() <= row.ldexp(floor);
            if fall < T::Real::min_positive_value().exponent() || y.iter().zip(&self.rows).all(is_rounding) {
                y.fill(T::ZERO);
                square = T::Real::ZERO;
            }
        }
        column.square = square * column.scale * column.scale;
        column.stale = column.square * real(1.0 / 256.0);
    }

    /// The singular values, largest first. One that overflows is infinite.
    pub(super) fn values(&self) -> impl DoubleEndedIterator<Item = T::Real> {
        self.columns.iter().map(Column::length)
    }

    /// Writes the left singular vectors.
    pub(super) fn left(&mut self, mut u: MatMut<'_, T>) {
        let rank = self.columns.iter().take_while(|column| column.square > T::Real::ZERO).count();
        for j in 0..rank {
            normalize(u.col_mut(j), self.y.view().col(self.columns[j].slot));
        }
        if rank < u.ncols() {
            complete(u, rank, &mut self.rows);
        }
    }

    /// Writes the right singular vectors.
    pub(super) fn right(&self, mut v: MatMut<'_, T>) {
        for (j, column) in self.columns.iter().enumerate() {
            normalize(v.col_mut(j), self.v.view().col(column.slot));
        }
    }
}

/// Extends the first `rank` columns of `u` to an orthonormal set. `covered` is scratch, one for each row.
fn complete<T: Scalar>(mut u: MatMut<'_, T>, rank: usize, covered: &mut [T::Real]) {
    covered.fill(T::Real::ZERO);
    for j in 0..u.ncols() {
        let (before, rest) = u.view_mut().split_columns(j);
        let x = rest.into_col(0);
        if j >= rank {
            // The axis that the span covers least is at least 1/√m away from it.
            let axis = (0..x.len()).fold(0, |best, i| if covered[i] < covered[best] { i } else { best });
            x.fill(T::ZERO);
            x[axis] = T::ONE;
            for k in (0..j).chain(0..j) {
                let known = before.view().col(k);
                kernel::axpy(x, -kernel::dot(known, x), known);
            }
            kernel::scale(x, T::from_real(kernel::norm(x).recip()));
        }
        covered.iter_mut().zip(&*x).for_each(|(sum, x)| *sum += x.norm_sqr());
    }
}

impl<T: Scalar> Problem<T> for Hestenes<T> {
    fn order(&self) -> usize {
        self.columns.len()
    }

    fn begin_sweep(&mut self) {
        (0..self.order()).for_each(|j| self.measure(j));
    }

    /// De Rijk's ordering, longest column first, saves sweeps. The entries stay where they are.
    fn begin_row(&mut self, p: usize) {
        let columns = &mut self.columns;
        let longer = |best: usize, j: usize| if columns[j].is_longer_than(&columns[best]) { j } else { best };
        let longest = (p + 1..columns.len()).fold(p, longer);
        columns.swap(p, longest);
    }

    #[inline(always)]
    fn block(&mut self, p: usize, q: usize) -> Block<T> {
        let (a, b) = (&self.columns[p], &self.columns[q]);
        let ((x, y), [of_a, of_b]) = (pair(&mut self.y, a.slot, b.slot), a.units(b));
        Block {
            coupling: kernel::dot(x, y).scale(a.scale * b.scale),
            gap: b.square * of_b * of_b - a.square * of_a * of_a,
            rho: of_a * of_b,
            scales: [a.scale, b.scale],
            noise: self.tolerance * (a.square * b.square).sqrt(),
        }
    }

    #[inline(always)]
    fn rotate(&mut self, p: usize, q: usize, step: &Step<T>) {
        let (a, b) = (self.columns[p], self.columns[q]);
        let [of_a, of_b] = a.units(&b);
        let units = [of_b * of_b, of_a * of_a];
        step.apply(&mut self.y, a.slot, b.slot, units);
        if self.v.ncols() > 0 {
            step.apply(&mut self.v, a.slot, b.slot, [of_a * of_b; 2]);
        }
        for (k, j, change) in [(0, p, -step.transfer), (1, q, step.transfer)] {
            let column = &mut self.columns[j];
            column.scale = step.scales[k];
            column.square += change * units[k];
            if column.square < column.stale {
                self.measure(j);
            }
        }
    }
}
