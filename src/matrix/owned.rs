//! The owned matrix, and vectors whose allocation can fail.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{Index, IndexMut};

use super::layout::Layout;
use super::{MatMut, MatRef};
use crate::error::{Error, Result, entries};
use crate::scalar::Scalar;

/// An owned matrix, stored one column after another.
///
/// # Examples
/// ```
/// use orthofactor::Mat;
///
/// let m = Mat::from_fn(2, 3, |i, j| (10 * i + j) as f64);
/// assert_eq!(m[(1, 2)], 12.0);
/// assert_eq!(m.to_string(), "[ 0   1   2]\n[10  11  12]");
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct Mat<T> {
    pub(super) data: Vec<T>,
    pub(super) nrows: usize,
    pub(super) ncols: usize,
}

impl<T: Scalar> Mat<T> {
    /// A matrix of zeros.
    ///
    /// # Panics
    /// If the size overflows, as `Vec` does.
    pub fn zeros(nrows: usize, ncols: usize) -> Self {
        Self { data: vec![T::ZERO; nrows.checked_mul(ncols).expect("capacity overflow")], nrows, ncols }
    }

    /// The identity matrix of order `n`.
    ///
    /// # Panics
    /// If the size overflows, as `Vec` does.
    pub fn identity(n: usize) -> Self {
        Self::from_fn(n, n, |i, j| if i == j { T::ONE } else { T::ZERO })
    }

    /// The matrix whose entry `(i, j)` is `entry(i, j)`, called column by column.
    ///
    /// # Panics
    /// If the size overflows, as `Vec` does.
    pub fn from_fn(nrows: usize, ncols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut matrix = Self::zeros(nrows, ncols);
        for (j, column) in matrix.data.chunks_exact_mut(nrows.max(1)).enumerate() {
            column.iter_mut().enumerate().for_each(|(i, x)| *x = entry(i, j));
        }
        matrix
    }

    /// A matrix of zeros, or an error that names `argument` if there is no room for it.
    pub(crate) fn try_zeros(argument: &'static str, nrows: usize, ncols: usize) -> Result<Self> {
        Ok(Self { data: filled(argument, entries(argument, nrows, ncols)?, T::ZERO)?, nrows, ncols })
    }

    /// Makes room for this many entries.
    pub(crate) fn reserve(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<usize> {
        let len = entries(argument, nrows, ncols)?;
        let more = len.saturating_sub(self.data.len());
        self.data.try_reserve_exact(more).map(|()| len).map_err(|_| Error::TooLarge { argument })
    }

    /// Becomes zeros of the given shape, in the memory that it has if that is enough.
    pub(crate) fn reset(
        &mut self,
        argument: &'static str,
        nrows: usize,
        ncols: usize,
    ) -> Result<MatMut<'_, T>> {
        let len = self.reserve(argument, nrows, ncols)?;
        self.data.clear();
        self.data.resize(len, T::ZERO);
        (self.nrows, self.ncols) = (nrows, ncols);
        Ok(self.view_mut())
    }

    /// Takes the given shape, for a caller that then sets every entry.
    #[inline]
    pub(crate) fn resize(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<&mut [T]> {
        if (nrows, ncols) != (self.nrows, self.ncols) {
            let len = self.reserve(argument, nrows, ncols)?;
            self.data.resize(len, T::ZERO);
            (self.nrows, self.ncols) = (nrows, ncols);
        }
        Ok(&mut self.data)
    }

    /// Becomes a copy of `source`, in its own memory.
    pub(crate) fn assign(&mut self, argument: &'static str, source: MatRef<'_, T>) -> Result<()> {
        self.reset(argument, source.nrows(), source.ncols()).map(|mut copy| copy.copy_from(source))
    }
}

impl<T> Mat<T> {
    #[inline]
    fn layout(&self) -> Layout {
        Layout::by_columns(self.nrows, self.ncols, self.nrows)
    }

    /// The number of rows.
    #[inline]
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    #[inline]
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// A view of the whole matrix.
    #[inline]
    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::padded(&self.data, self.nrows, self.ncols, self.nrows)
    }

    /// A writable view of the whole matrix.
    #[inline]
    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::padded(&mut self.data, self.nrows, self.ncols, self.nrows)
    }

    /// Column `j`.
    ///
    /// # Panics
    /// If there is no such column.
    #[inline]
    #[track_caller]
    pub fn col(&self, j: usize) -> &[T] {
        self.view().col(j)
    }

    /// Column `j`, to write to.
    ///
    /// # Panics
    /// If there is no such column.
    #[inline]
    #[track_caller]
    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        self.view_mut().into_col(j)
    }

    /// All entries, one column after another.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.data
    }

    /// All entries, one column after another, to write to.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.data
    }
}

/// `len` copies of `value`, or an error that names `argument` if there is no room for them.
pub(crate) fn filled<T: Clone>(argument: &'static str, len: usize, value: T) -> Result<Vec<T>> {
    let mut data = Vec::new();
    grow(argument, &mut data, len, value)?;
    Ok(data)
}

/// Lengthens scratch to at least `len`, with copies of `value`.
#[inline]
pub(crate) fn grow<T: Clone>(argument: &'static str, data: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    if len > data.len() {
        let more = entries(argument, len, 1)? - data.len();
        data.try_reserve_exact(more).map_err(|_| Error::TooLarge { argument })?;
        data.resize(len, value);
    }
    Ok(())
}

impl<T> Index<(usize, usize)> for Mat<T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[self.layout().offset(i, j) as usize]
    }
}

impl<T> IndexMut<(usize, usize)> for Mat<T> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        let offset = self.layout().offset(i, j);
        &mut self.data[offset as usize]
    }
}

impl<'a, T> From<&'a Mat<T>> for MatRef<'a, T> {
    #[inline]
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.view()
    }
}

impl<'a, T> From<&'a mut Mat<T>> for MatMut<'a, T> {
    #[inline]
    fn from(matrix: &'a mut Mat<T>) -> Self {
        matrix.view_mut()
    }
}

/// Copies an array of rows.
impl<T: Scalar, const R: usize, const C: usize> From<[[T; C]; R]> for Mat<T> {
    fn from(rows: [[T; C]; R]) -> Self {
        MatRef::from(&rows).to_mat()
    }
}

impl<T: fmt::Debug> fmt::Debug for Mat<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}

impl<T: fmt::Display> fmt::Display for Mat<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}
