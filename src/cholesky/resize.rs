//! A row and column more, or less.

use num_traits::{ConstOne, ConstZero, Float};

use super::factor::{Factor, copy_lower};
use crate::error::{Error, Result};
use crate::matrix::{MatMut, MatRef};
use crate::scalar::{Scalar, real};
use crate::{check, kernel};

impl<T: Scalar> Factor<T> {
    /// Checks `column`, and makes it (or its conjugate) column `j` of `A`.
    pub(super) fn insert(&mut self, j: usize, column: &[T], conj: bool) -> Result<()> {
        let (argument, n) = ("column", self.dim());
        check::index("j", j, n + 1)?;
        check::vector(argument, column, n + 1)?;
        let square = column[j].re();
        if column[j].im().abs() > square.abs() * T::Real::epsilon() * real(64.0) {
            return Err(Error::NotHermitian { argument, row: j, column: j });
        }
        self.reserve_vector(argument, n + 1)?;
        let bound = self.bound_after(square.abs().sqrt());
        let shrink = kernel::shrink_to_ceiling(bound);
        self.replace(argument, (n + 1, n + 1), shrink, |factor| {
            let (old, mut new, x) = (factor.spare.view(), factor.l.view_mut(), &mut factor.vector[..=n]);
            x.iter_mut().zip(column).for_each(|(x, a)| *x = if conj { a.conj() } else { *a });
            let (row, below) = x.split_at_mut(j);
            let below = &mut below[1..];

            // The new row and pivot, as the factorization itself would find them.
            kernel::solve_lower(old.block(0..j, 0..j), MatMut::from_column(row));
            let remainder = square - kernel::dot(row, row).re();
            if !(remainder > square * kernel::least_remainder::<T::Real>() && square > T::Real::ZERO) {
                let pivot = row.iter().position(|x| !x.norm_sqr().is_finite()).unwrap_or(j);
                return Err(Error::NotPositiveDefinite { argument, pivot });
            }
            let pivot = remainder.sqrt();
            copy_around(new.view_mut(), old, j, [j + 1, j]);
            row.iter().enumerate().for_each(|(k, x)| new[(j, k)] = x.conj());
            new[(j, j)] = T::from_real(pivot);

            // The new column, which the trailing block then gives up.
            row.iter_mut().chain(&mut *below).for_each(|x| *x = x.unscale(pivot));
            kernel::product(
                MatMut::from_column(below),
                -T::ONE,
                old.block(j..n, 0..j),
                MatRef::from_column(row),
                false,
            );
            new.col_mut(j)[j + 1..].copy_from_slice(below);
            if shrink != T::Real::ONE {
                new.map(|x| x.scale(shrink));
                kernel::scale(below, T::from_real(shrink));
            }
            kernel::downdate_one(
                new.block(j + 1..n + 1, j + 1..n + 1),
                kernel::Above::Zeros,
                below,
                &mut factor.reals,
                T::Real::ZERO,
            )
            .map_err(|pivot| Error::NotPositiveDefinite { argument, pivot: j + 1 + pivot })
        })?;
        self.bound = bound;
        Ok(())
    }

    /// Checks `j`, and drops that row and column of `A`.
    pub(super) fn remove(&mut self, j: usize) -> Result<()> {
        check::index("j", j, self.dim())?;
        let (n, shrink) = (self.dim() - 1, kernel::shrink_to_ceiling(self.bound_after(T::Real::ZERO)));
        self.replace("j", (n, n), shrink, |factor| {
            let (old, mut new, x) = (factor.spare.view(), factor.l.view_mut(), &mut factor.vector[..n - j]);
            copy_around(new.view_mut(), old, j, [j, j + 1]);
            x.copy_from_slice(&old.col(j)[j + 1..]);
            if shrink != T::Real::ONE {
                new.map(|x| x.scale(shrink));
                kernel::scale(x, T::from_real(shrink));
            }
            kernel::update_one(new.block(j..n, j..n), kernel::Above::Zeros, x, T::Real::ONE);
            Ok(())
        })
    }
}

/// Copies the rows and columns before `j` to the same place, and those from `from` on to `to` and after.
fn copy_around<T: Scalar>(mut new: MatMut<'_, T>, old: MatRef<'_, T>, j: usize, [to, from]: [usize; 2]) {
    let (after, before) = (to..new.nrows(), from..old.nrows());
    copy_lower(new.view_mut().block(0..j, 0..j), old.block(0..j, 0..j));
    new.view_mut().block(after.clone(), 0..j).copy_from(old.block(before.clone(), 0..j));
    copy_lower(new.block(after.clone(), after), old.block(before.clone(), before));
}
