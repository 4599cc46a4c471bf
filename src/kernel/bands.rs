//! The layout in which vectors wait to be folded in.

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, unrolled};
use super::storage::Buffer;
use crate::error::{Result, entries};
use crate::matrix::{MatMut, MatRef};
use crate::scalar::Scalar;

/// A matrix cut into bands of rows, each one vector high (four rows at least) and stored by columns.
/// A tile of rows then streams through all columns from adjacent memory. Zeros fill the last band.
#[derive(Clone, Default)]
pub(crate) struct Bands<T: Scalar> {
    pub(super) data: Buffer<T>,
    pub(super) height: usize,
    nrows: usize,
    ncols: usize,
}

kernels! {
    fn height(witness: T) -> usize = height_on;
    fn load(bands: &mut Bands<T>, column: usize, source: MatRef<'_, T>, conj: bool) = load_on;
}

#[inline(always)]
pub(super) fn height_on<I: Isa, T: Element>(isa: I, _: T) -> usize {
    isa.wide::<T>().len().max(4)
}

impl<T: Scalar> Bands<T> {
    /// Makes room for any shape up to the given one.
    #[inline]
    pub(crate) fn reserve(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<()> {
        entries(argument, nrows, ncols)?;
        self.height = height(T::ZERO);
        self.data.grow(argument, nrows.next_multiple_of(self.height).saturating_mul(ncols))
    }

    /// Takes a shape for which there is room. The caller then sets every entry.
    #[inline]
    pub(crate) fn reshape(&mut self, nrows: usize, ncols: usize) {
        (self.nrows, self.ncols) = (nrows, ncols);
        let whole = nrows & !(self.height - 1);
        if whole < nrows {
            self.data[whole * ncols..][..self.height * ncols].fill(T::ZERO);
        }
    }

    #[inline(always)]
    pub(crate) fn nrows(&self) -> usize {
        self.nrows
    }

    #[inline(always)]
    pub(crate) fn ncols(&self) -> usize {
        self.ncols
    }

    /// Copies `source`, or its conjugate, to the top rows of the columns from `column` on.
    #[inline]
    pub(crate) fn load(&mut self, column: usize, source: MatRef<'_, T>, conj: bool) {
        load(self, column, source, conj);
    }

    /// Overwrites `target` with the conjugate transpose of the leading block.
    pub(crate) fn store_adjoint(&self, mut target: MatMut<'_, T>) {
        for i in 0..target.ncols() {
            self.row(i).take(target.nrows()).enumerate().for_each(|(j, x)| target[(j, i)] = x.conj());
        }
    }

    #[inline]
    fn row_start(&self, i: usize) -> usize {
        (i & !(self.height - 1)) * self.ncols + (i & (self.height - 1))
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> impl Iterator<Item = T> {
        self.data.iter().skip(self.row_start(i)).step_by(self.height).take(self.ncols).copied()
    }

    #[inline]
    pub(crate) fn row_mut(&mut self, i: usize) -> impl Iterator<Item = &mut T> {
        let (start, height, ncols) = (self.row_start(i), self.height, self.ncols);
        self.data.iter_mut().skip(start).step_by(height).take(ncols)
    }

    /// Multiplies each column `j` by `factor(j)`.
    pub(crate) fn scale_columns(&mut self, factor: impl Fn(usize) -> T::Real) {
        let (height, ncols, bands) = (self.height, self.ncols, self.nrows.div_ceil(self.height));
        for j in 0..ncols {
            let factor = factor(j);
            for band in 0..bands {
                self.data[(band * ncols + j) * height..][..height]
                    .iter_mut()
                    .for_each(|x| *x = x.scale(factor));
            }
        }
    }
}

#[inline(always)]
fn load_on<I: Isa, T: Element>(
    isa: I,
    bands: &mut Bands<T>,
    column: usize,
    source: MatRef<'_, T>,
    conj: bool,
) {
    let (height, ncols, (m, k)) = (height_on(isa, T::ZERO), bands.ncols, source.shape());
    assert!(bands.height == height && m <= bands.nrows && column + k <= ncols);
    let data = &mut bands.data[..bands.nrows.next_multiple_of(height) * ncols];
    let four = isa.four::<T>();
    let place = |i: usize, j: usize| (i / height * ncols + column + j) * height + i % height;
    let mut put = core::convert::identity(
        #[inline(always)]
        |i: usize, j: usize, entries: [T; 4]| {
            let v = four.load(&entries);
            // SAFETY: callers pass `i + 4 ≤ m` with `i` a multiple of four, and `j < k`: inside one band.
            unsafe { if conj { v.conj() } else { v }.write(data.as_mut_ptr().add(place(i, j))) }
        },
    );
    let whole = m / 4 * 4;
    if source.has_columns() {
        // A few columns at a time: few enough streams to prefetch, and whole lines written.
        for first in (0..k).step_by(8) {
            for i in (0..whole).step_by(4) {
                for j in first..k.min(first + 8) {
                    // SAFETY: four adjacent entries of column `j`.
                    put(i, j, unsafe { *source.address(i, j).cast() });
                }
            }
        }
    } else {
        for i in (0..whole).step_by(4) {
            for j in 0..k {
                // SAFETY: rows `i..i + 4` of column `j` belong to `source`.
                put(i, j, unrolled!(|b| unsafe { *source.address(i + b, j) }));
            }
        }
    }
    for i in whole..m {
        for j in 0..k {
            data[place(i, j)] = if conj { source[(i, j)].conj() } else { source[(i, j)] };
        }
    }
}
