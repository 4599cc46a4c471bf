//! Views of memory that another crate's matrix describes.

use core::marker::PhantomData;

use super::layout::Layout;
use super::{MatMut, MatRef};

impl<T> MatRef<'_, T> {
    /// # Safety
    /// `origin` is aligned and not null, and every entry that the strides reach from it lies in one allocation
    /// and is borrowed for the life of the view.
    #[inline]
    pub(super) unsafe fn from_raw(origin: *const T, shape: (usize, usize), strides: (isize, isize)) -> Self {
        Self { origin, layout: layout(shape, strides), borrow: PhantomData }
    }
}

impl<T> MatMut<'_, T> {
    /// # Safety
    /// As for [`MatRef::from_raw`]; besides, the entries are distinct and the borrow is exclusive.
    #[inline]
    pub(super) unsafe fn from_raw(origin: *mut T, shape: (usize, usize), strides: (isize, isize)) -> Self {
        Self { origin, layout: layout(shape, strides), borrow: PhantomData }
    }
}

#[inline]
fn layout((nrows, ncols): (usize, usize), (row_stride, col_stride): (isize, isize)) -> Layout {
    Layout { nrows, ncols, row_stride, col_stride }
}
