//! Memory laid out for the kernels: aligned to cache lines, and padded with zeros to whole vectors.

use alloc::alloc::{Layout, alloc_zeroed};
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use crate::error::{Error, Result, entries};
use crate::matrix::{MatMut, MatRef};
use crate::scalar::Scalar;

/// The bytes of a cache line, which is also the widest vector.
const LINE: usize = 64;

/// Scalars that start on a cache line.
#[derive(Default)]
pub(crate) struct Buffer<T> {
    // Has a line more than `len` scalars need, unless `len` is zero. Over-aligned allocation is slower.
    words: Vec<u64>,
    len: usize,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Buffer<T> {
    /// Lengthens the buffer to at least `len`, keeping what it holds and adding zeros.
    #[inline]
    pub(crate) fn grow(&mut self, argument: &'static str, len: usize) -> Result<()> {
        if len > self.len {
            let mut longer = Self::zeros(len).ok_or(Error::TooLarge { argument })?;
            longer[..self.len].copy_from_slice(self);
            *self = longer;
        }
        Ok(())
    }

    fn zeros(len: usize) -> Option<Self> {
        let count = len.checked_mul(size_of::<T>())?.div_ceil(8).checked_add(LINE / 8)?;
        let layout = Layout::array::<u64>(count).ok()?;
        // SAFETY: the layout is not empty. Zeroed pages cost nothing until they are touched.
        let start = unsafe { alloc_zeroed(layout) }.cast::<u64>();
        // SAFETY: the global allocator has just given `count` initialised words.
        let words = (!start.is_null()).then(|| unsafe { Vec::from_raw_parts(start, count, count) })?;
        Some(Self { words, len, scalar: PhantomData })
    }

    /// The bytes before the first cache line.
    #[inline(always)]
    fn lead(&self) -> usize {
        self.words.as_ptr().addr().wrapping_neg() % LINE
    }
}

impl<T: Scalar> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the spare line covers `lead`; the address is aligned and not null; any bits are a scalar.
        unsafe {
            core::slice::from_raw_parts(self.words.as_ptr().wrapping_byte_add(self.lead()).cast(), self.len)
        }
    }
}

impl<T: Scalar> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        let lead = self.lead();
        // SAFETY: as in `deref`.
        unsafe {
            core::slice::from_raw_parts_mut(self.words.as_mut_ptr().wrapping_byte_add(lead).cast(), self.len)
        }
    }
}

impl<T: Scalar> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        let mut copy = Self { words: alloc::vec![0; self.words.len()], ..*self };
        copy.copy_from_slice(self);
        copy
    }
}

/// A matrix by columns, each starting on a cache line and ending in zeros that fill its last line.
#[derive(Clone, Default)]
pub(crate) struct Padded<T: Scalar> {
    data: Buffer<T>,
    nrows: usize,
    ncols: usize,
    stride: usize,
}

impl<T: Scalar> Padded<T> {
    pub(crate) fn zeros(argument: &'static str, nrows: usize, ncols: usize) -> Result<Self> {
        let mut matrix = Self { data: Buffer::default(), nrows, ncols, stride: 0 };
        matrix.stride = matrix.reserve(argument, nrows, ncols)?;
        Ok(matrix)
    }

    /// The entries of a column of `nrows`, in whole cache lines.
    #[inline]
    pub(crate) fn column_len(nrows: usize) -> usize {
        nrows.next_multiple_of(LINE / size_of::<T>())
    }

    /// Makes room for any shape up to the given one, and returns the stride of that shape.
    pub(crate) fn reserve(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<usize> {
        entries(argument, nrows, ncols)?;
        // Columns a large power of two apart would compete for the same sets of the cache.
        let lines = nrows.div_ceil(LINE / size_of::<T>());
        let stride = if lines >= 8 { lines | 1 } else { lines } * (LINE / size_of::<T>());
        self.data.grow(argument, stride.saturating_mul(ncols))?;
        Ok(stride)
    }

    /// Takes the given shape. The entries stay if that is no change, and are zero otherwise.
    #[inline]
    pub(crate) fn reshape(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<()> {
        if (nrows, ncols) != (self.nrows, self.ncols) {
            (self.stride, self.nrows, self.ncols) = (self.reserve(argument, nrows, ncols)?, nrows, ncols);
            self.clear();
        }
        Ok(())
    }

    pub(crate) fn clear(&mut self) {
        self.data[..self.stride * self.ncols].fill(T::ZERO);
    }

    #[inline(always)]
    pub(crate) fn nrows(&self) -> usize {
        self.nrows
    }

    #[inline(always)]
    pub(crate) fn ncols(&self) -> usize {
        self.ncols
    }

    #[inline(always)]
    pub(crate) fn is_square(&self, order: usize) -> bool {
        self.nrows == order && self.ncols == order
    }

    #[inline(always)]
    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::padded(&self.data, self.nrows, self.ncols, self.stride)
    }

    #[inline(always)]
    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::padded(&mut self.data, self.nrows, self.ncols, self.stride)
    }

    /// The matrix with enough of its rows of zeros to make a multiple of four. They must stay zero.
    #[inline(always)]
    pub(crate) fn in_fours(&mut self) -> MatMut<'_, T> {
        MatMut::padded(&mut self.data, self.nrows.next_multiple_of(4), self.ncols, self.stride)
    }

    /// All columns with their padding, and the distance from one to the next.
    #[inline(always)]
    pub(super) fn raw(&self) -> (&[T], usize) {
        (&self.data, self.stride)
    }

    #[inline(always)]
    pub(super) fn raw_mut(&mut self) -> (&mut [T], usize) {
        (&mut self.data, self.stride)
    }
}
