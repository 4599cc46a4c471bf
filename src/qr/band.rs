//! Band storage.

use alloc::vec::Vec;
use core::ops::Range;

use crate::check;
use crate::error::{Error, Result, entries};
use crate::matrix::{Mat, filled};
use crate::scalar::{Ranged, Scalar};

/// A matrix that is zero outside a band of diagonals, and stores only that band, row by row.
///
/// Its entries are always finite.
///
/// # Examples
/// ```
/// use orthofactor::{Mat, qr::Band};
///
/// let mut a = Band::from_fn(3, 3, 1, 0, |i, j| if i == j { 2.0 } else { -1.0 })?;
/// a.set(2, 2, 5.0)?;
/// assert_eq!(a.to_mat()?, Mat::from([[2.0, 0.0, 0.0], [-1.0, 2.0, 0.0], [0.0, -1.0, 5.0]]));
/// assert!(a.set(0, 2, 1.0).is_err());
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Band<T: Scalar> {
    nrows: usize,
    ncols: usize,
    subdiagonals: usize,
    superdiagonals: usize,
    /// [`width`](Self::width) places for each row, the first for the first of its [`columns`](Self::columns).
    data: Vec<T>,
}

impl<T: Scalar> Band<T> {
    /// A band of zeros. Diagonals that lie wholly outside the matrix are left out.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if the band cannot be stored.
    pub fn zeros(nrows: usize, ncols: usize, subdiagonals: usize, superdiagonals: usize) -> Result<Self> {
        entries("nrows", nrows, 1)?;
        entries("ncols", ncols, 1)?;
        let subdiagonals = subdiagonals.min(nrows.saturating_sub(1));
        let superdiagonals = superdiagonals.min(ncols.saturating_sub(1));
        let band = Self { nrows, ncols, subdiagonals, superdiagonals, data: Vec::new() };
        Ok(Self { data: filled("nrows", entries("nrows", nrows, band.width())?, T::ZERO)?, ..band })
    }

    /// The band whose entries are `entry(i, j)`, which is called only inside it.
    ///
    /// # Errors
    /// As for [`zeros`](Self::zeros), or if an entry is not finite.
    pub fn from_fn(
        nrows: usize,
        ncols: usize,
        subdiagonals: usize,
        superdiagonals: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        let mut band = Self::zeros(nrows, ncols, subdiagonals, superdiagonals)?;
        for i in 0..nrows {
            for (j, place) in band.columns(i).zip(band.row_mut(i)) {
                *place = entry(i, j);
                if !place.finite() {
                    return Err(Error::NotFinite { argument: "entry", row: Some(i), column: Some(j) });
                }
            }
        }
        Ok(band)
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The number of diagonals below the main one.
    pub fn subdiagonals(&self) -> usize {
        self.subdiagonals
    }

    /// The number of diagonals above the main one.
    pub fn superdiagonals(&self) -> usize {
        self.superdiagonals
    }

    /// Entry `(i, j)`, which is zero outside the band, or `None` outside the matrix.
    pub fn get(&self, i: usize, j: usize) -> Option<T> {
        (i < self.nrows && j < self.ncols).then(|| {
            let place = j.checked_sub(self.columns(i).start).and_then(|k| self.row(i).get(k));
            place.copied().unwrap_or(T::ZERO)
        })
    }

    /// Sets entry `(i, j)`.
    ///
    /// # Errors
    /// If that place is outside the band, or `value` is not finite.
    pub fn set(&mut self, i: usize, j: usize, value: T) -> Result<()> {
        check::index("i", i, self.nrows)?;
        check::index("j", j, self.ncols)?;
        let columns = self.columns(i);
        check::that(columns.contains(&j), "j", "be within the band in row `i`")?;
        check::number("value", value)?;
        self.row_mut(i)[j - columns.start] = value;
        Ok(())
    }

    /// The same matrix with all its zeros.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if that cannot be stored.
    pub fn to_mat(&self) -> Result<Mat<T>> {
        let mut dense = Mat::try_zeros("self", self.nrows, self.ncols)?;
        for i in 0..self.nrows {
            self.columns(i).zip(self.row(i)).for_each(|(j, &x)| dense[(i, j)] = x);
        }
        Ok(dense)
    }

    /// The most entries that a row has.
    pub(crate) fn width(&self) -> usize {
        (self.subdiagonals + self.superdiagonals + 1).min(self.ncols)
    }

    /// Where row `i` meets the band.
    pub(crate) fn columns(&self, i: usize) -> Range<usize> {
        i.saturating_sub(self.subdiagonals).min(self.ncols)..(i + self.superdiagonals + 1).min(self.ncols)
    }

    pub(crate) fn row(&self, i: usize) -> &[T] {
        &self.data[i * self.width()..][..self.columns(i).len()]
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [T] {
        let (start, len) = (i * self.width(), self.columns(i).len());
        &mut self.data[start..][..len]
    }
}
