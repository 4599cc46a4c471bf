//! A row and column moved to another place.

use num_traits::ConstZero;

use super::factor::Factor;
use crate::error::Result;
use crate::givens::Givens;
use crate::matrix::MatMut;
use crate::scalar::{Ranged, Scalar};
use crate::{check, kernel};

impl<T: Scalar> Factor<T> {
    /// Checks both indices, and moves row and column `from` of `A` to `to`.
    pub(super) fn shift(&mut self, from: usize, to: usize) -> Result<()> {
        check::index("from", from, self.dim())?;
        check::index("to", to, self.dim())?;
        if from == to {
            return Ok(());
        }
        let bound = self.bound_after(T::Real::ZERO);
        self.in_range("to", bound, false, |factor, _| {
            let (mut l, first, last) = (factor.l.view_mut(), from.min(to), from.max(to));
            // With its rows moved `L` is already a factor, and rotating its columns makes it a triangle again.
            if from < to {
                (0..=last).for_each(|j| l.col_mut(j)[first..=last].rotate_left(1));
                (first..last).for_each(|j| clear_right_of(l.view_mut(), j, j));
            } else {
                (0..=last).for_each(|j| l.col_mut(j)[first..=last].rotate_right(1));
                (first..last).rev().for_each(|j| clear_right_of(l.view_mut(), first, j));
            }
            for j in first..=last {
                let (column, pivot) = (j + 1..l.nrows(), l[(j, j)]);
                if pivot != T::from_real(pivot.modulus()) {
                    kernel::scale(&mut l.col_mut(j)[column], pivot.phase().conj());
                }
                l[(j, j)] = T::from_real(pivot.modulus());
            }
            Ok(())
        })
    }
}

/// Rotates entry `(i, j + 1)` into `(i, j)`. In the other rows up to `j`, both columns must be zero.
fn clear_right_of<T: Scalar>(l: MatMut<'_, T>, i: usize, j: usize) {
    let (left, right) = l.split_columns(j + 1);
    let (left, right) = (left.into_col(j), right.into_col(0));
    let (rotation, length) = Givens::new(left[i], right[i]);
    (left[i], right[i]) = (length, T::ZERO);
    rotation.apply(&mut left[j + 1..], &mut right[j + 1..]);
}
