//! A matrix that gains and loses rows and columns in place.

use crate::error::{Result, entries};
use crate::kernel::Padded;
use crate::matrix::{MatMut, MatRef};
use crate::scalar::Scalar;

/// The leading block of a larger matrix. Whatever adds to it needs the room reserved.
#[derive(Clone, Default)]
pub(super) struct Growing<T: Scalar> {
    room: Padded<T>,
    nrows: usize,
    ncols: usize,
}

impl<T: Scalar> Growing<T> {
    pub(super) fn copy_of(argument: &'static str, a: MatRef<'_, T>) -> Result<Self> {
        let mut room = Padded::zeros(argument, a.nrows(), a.ncols())?;
        room.view_mut().copy_from(a);
        Ok(Self { room, nrows: a.nrows(), ncols: a.ncols() })
    }

    /// Makes room for the given shape, and for an eighth more where it must move, so that it seldom does.
    pub(super) fn reserve(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<()> {
        let (rows, columns) = (self.room.nrows(), self.room.ncols());
        if nrows <= rows && ncols <= columns {
            return Ok(());
        }
        entries(argument, nrows, ncols)?;
        let ample =
            |needed: usize, had: usize| if needed > had { needed.max(had + had / 8 + 4) } else { had };
        let mut room = Padded::zeros(argument, ample(nrows, rows), ample(ncols, columns))
            .or_else(|_| Padded::zeros(argument, nrows.max(self.nrows), ncols.max(self.ncols)))?;
        room.view_mut().block(0..self.nrows, 0..self.ncols).copy_from(self.view());
        self.room = room;
        Ok(())
    }

    #[inline]
    pub(super) fn view(&self) -> MatRef<'_, T> {
        self.room.view().block(0..self.nrows, 0..self.ncols)
    }

    #[inline]
    pub(super) fn view_mut(&mut self) -> MatMut<'_, T> {
        self.room.view_mut().block(0..self.nrows, 0..self.ncols)
    }

    #[inline]
    pub(super) fn col_mut(&mut self, j: usize) -> &mut [T] {
        self.view_mut().into_col(j)
    }

    /// Adds a last column, which the caller then sets.
    pub(super) fn push_column(&mut self) {
        self.ncols += 1;
    }

    pub(super) fn pop_column(&mut self) {
        self.ncols -= 1;
    }

    /// Adds a row of zeros at `i`.
    pub(super) fn insert_row(&mut self, i: usize) {
        self.nrows += 1;
        let (last, mut a) = (self.nrows - 1, self.view_mut());
        for j in 0..a.ncols() {
            let column = a.col_mut(j);
            column.copy_within(i..last, i + 1);
            column[i] = T::ZERO;
        }
    }

    pub(super) fn remove_row(&mut self, i: usize) {
        let mut a = self.view_mut();
        (0..a.ncols()).for_each(|j| a.col_mut(j).copy_within(i + 1.., i));
        self.nrows -= 1;
    }

    /// Moves row `from` to `to`, and those between by one place.
    pub(super) fn move_row(&mut self, from: usize, to: usize) {
        let mut a = self.view_mut();
        for j in 0..a.ncols() {
            move_entry(a.col_mut(j), from, to);
        }
    }
}

pub(super) fn move_entry<X>(x: &mut [X], from: usize, to: usize) {
    if from < to { x[from..=to].rotate_left(1) } else { x[to..=from].rotate_right(1) }
}
