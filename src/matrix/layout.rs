//! Where the entries of a view lie.

use core::ops::Range;

use crate::error::{Error, Result};

/// A shape and the distance, in entries, from one row or column to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub(super) nrows: usize,
    pub(super) ncols: usize,
    pub(super) row_stride: isize,
    pub(super) col_stride: isize,
}

impl Layout {
    /// Columns that lie `stride` apart.
    #[inline]
    pub(super) fn by_columns(nrows: usize, ncols: usize, stride: usize) -> Self {
        Self { nrows, ncols, row_stride: 1, col_stride: stride as isize }
    }

    /// Columns that fill a slice of length `len` exactly.
    #[inline]
    pub(super) fn dense(len: usize, nrows: usize, ncols: usize) -> Result<Self> {
        let expected = nrows.checked_mul(ncols).ok_or(Error::TooLarge { argument: "nrows" })?;
        if len != expected {
            return Err(Error::Length { argument: "data", expected, found: len });
        }
        Ok(Self::by_columns(nrows, ncols, nrows))
    }

    /// Any strides that stay inside a slice of length `len`, with the index there of entry (0, 0).
    pub(super) fn strided(
        len: usize,
        shape: (usize, usize),
        strides: (isize, isize),
    ) -> Result<(Self, usize)> {
        let layout = Self { nrows: shape.0, ncols: shape.1, row_stride: strides.0, col_stride: strides.1 };
        if shape.0 == 0 || shape.1 == 0 {
            return Ok((layout, 0));
        }
        let span = |count: usize, stride: isize| (count - 1).saturating_mul(stride.unsigned_abs());
        let (down, across) = (span(shape.0, strides.0), span(shape.1, strides.1));
        let expected = down.saturating_add(across).saturating_add(1);
        if len < expected || expected == usize::MAX {
            return Err(Error::Length { argument: "data", expected, found: len });
        }
        Ok((layout, if strides.0 < 0 { down } else { 0 } + if strides.1 < 0 { across } else { 0 }))
    }

    /// Whether each step along one axis clears the whole of the other, so that no two entries coincide.
    pub(super) fn is_disjoint(self) -> bool {
        let rows = (self.nrows, self.row_stride.unsigned_abs());
        let columns = (self.ncols, self.col_stride.unsigned_abs());
        let nested = |inner: (usize, usize), outer: (usize, usize)| {
            (inner.0 == 1 || inner.1 > 0) && (outer.0 == 1 || outer.1 > (inner.0 - 1) * inner.1)
        };
        self.nrows == 0 || self.ncols == 0 || nested(rows, columns) || nested(columns, rows)
    }

    #[inline(always)]
    pub(super) fn transpose(self) -> Self {
        Self {
            nrows: self.ncols,
            ncols: self.nrows,
            row_stride: self.col_stride,
            col_stride: self.row_stride,
        }
    }

    /// The distance from entry (0, 0) to `(i, j)`, which may lie outside the view.
    #[inline(always)]
    pub(super) fn distance(self, i: usize, j: usize) -> isize {
        (i as isize).wrapping_mul(self.row_stride).wrapping_add((j as isize).wrapping_mul(self.col_stride))
    }

    /// The distance to an entry of the view.
    #[inline(always)]
    #[track_caller]
    pub(super) fn offset(self, i: usize, j: usize) -> isize {
        if i >= self.nrows || j >= self.ncols {
            outside(i, j, self.nrows, self.ncols);
        }
        self.distance(i, j)
    }

    /// A block of the view, and the distance to its first entry.
    #[inline(always)]
    #[track_caller]
    pub(super) fn block(self, rows: Range<usize>, columns: Range<usize>) -> (Self, isize) {
        assert!(rows.start <= rows.end && rows.end <= self.nrows, "the rows are not inside the matrix");
        assert!(
            columns.start <= columns.end && columns.end <= self.ncols,
            "the columns are not inside the matrix"
        );
        (Self { nrows: rows.len(), ncols: columns.len(), ..self }, self.distance(rows.start, columns.start))
    }

    /// Whether each column is a slice.
    #[inline(always)]
    pub(super) fn has_columns(self) -> bool {
        self.row_stride == 1 || self.nrows <= 1
    }

    /// The distance to column `j`, which must be a slice; zero if it is empty.
    #[inline(always)]
    #[track_caller]
    pub(super) fn column(self, j: usize) -> isize {
        assert!(self.has_columns() && j < self.ncols, "no such contiguous column");
        if self.nrows == 0 { 0 } else { self.distance(0, j) }
    }

    /// The distance to the first entry of a block; zero if it is empty, to keep the pointer in bounds.
    #[inline(always)]
    pub(super) fn start(self, distance: isize) -> isize {
        if self.nrows == 0 || self.ncols == 0 { 0 } else { distance }
    }
}

#[cold]
#[track_caller]
fn outside(i: usize, j: usize, nrows: usize, ncols: usize) -> ! {
    panic!("index ({i}, {j}) is outside a {nrows} × {ncols} matrix")
}
