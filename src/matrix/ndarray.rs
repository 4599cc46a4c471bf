//! Conversions to and from ndarray 0.17.

use ndarray::{
    Array2, ArrayBase, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, Data, DataMut, Ix2, RawData, ShapeBuilder,
    StrideShape,
};

use super::layout::Layout;
use super::{Mat, MatMut, MatRef};
use crate::scalar::Scalar;

const TOO_LARGE: &str = "ndarray holds at most isize::MAX entries";

fn strides<T>(array: &ArrayRef2<T>) -> (isize, isize) {
    (array.strides()[0], array.strides()[1])
}

/// ndarray builds views with forward strides only. This is that view, and the distance to its first entry.
fn forwards(layout: Layout) -> (StrideShape<Ix2>, isize) {
    let Layout { nrows, ncols, row_stride, col_stride } = layout;
    assert!(
        nrows.max(1).checked_mul(ncols.max(1)).is_some_and(|len| len <= isize::MAX as usize),
        "{TOO_LARGE}"
    );
    if nrows == 0 || ncols == 0 {
        // The default strides of an empty array are zero, which keeps its pointer in bounds.
        return ((nrows, ncols).into(), 0);
    }
    let lowest = |count: usize, stride: isize| if stride < 0 { count - 1 } else { 0 };
    let step = |count: usize, stride: isize| if count > 1 { stride.unsigned_abs() } else { 0 };
    (
        (nrows, ncols).strides((step(nrows, row_stride), step(ncols, col_stride))),
        layout.distance(lowest(nrows, row_stride), lowest(ncols, col_stride)),
    )
}

/// Turns back the axes that [`forwards`] has turned.
fn oriented<S: RawData>(mut array: ArrayBase<S, Ix2>, layout: Layout) -> ArrayBase<S, Ix2> {
    for (axis, stride) in [layout.row_stride, layout.col_stride].into_iter().enumerate() {
        if stride < 0 {
            array.invert_axis(Axis(axis));
        }
    }
    array
}

impl<'a, T> From<ArrayView2<'a, T>> for MatRef<'a, T> {
    fn from(view: ArrayView2<'a, T>) -> Self {
        // SAFETY: ndarray's view makes the same promises for 'a.
        unsafe { Self::from_raw(view.as_ptr(), view.dim(), strides(&view)) }
    }
}

impl<'a, T> From<ArrayViewMut2<'a, T>> for MatMut<'a, T> {
    fn from(mut view: ArrayViewMut2<'a, T>) -> Self {
        // SAFETY: ndarray's view makes the same promises for 'a, and is consumed.
        unsafe { Self::from_raw(view.as_mut_ptr(), view.dim(), strides(&view)) }
    }
}

/// An array with one axis becomes a column through `v.view().insert_axis(Axis(1))`.
/// ```
/// use ndarray::{Array2, array, s};
///
/// let a = array![[5.0, 4.0], [4.0, 16.0_f64]];
/// assert_eq!(orthofactor::Cholesky::new(&a)?.dim(), 2);
///
/// let reversed = orthofactor::MatRef::from(a.slice(s![..;-1, ..;-1]));
/// assert_eq!(Array2::from(reversed), array![[16.0, 4.0], [4.0, 5.0]]);
/// # Ok::<(), orthofactor::Error>(())
/// ```
impl<'a, T, S: Data<Elem = T>> From<&'a ArrayBase<S, Ix2>> for MatRef<'a, T> {
    fn from(array: &'a ArrayBase<S, Ix2>) -> Self {
        array.view().into()
    }
}

/// An array that shares its memory first takes a copy of its own, as for any write.
impl<'a, T, S: DataMut<Elem = T>> From<&'a mut ArrayBase<S, Ix2>> for MatMut<'a, T> {
    fn from(array: &'a mut ArrayBase<S, Ix2>) -> Self {
        array.view_mut().into()
    }
}

impl<'a, T> From<&'a ArrayRef2<T>> for MatRef<'a, T> {
    fn from(array: &'a ArrayRef2<T>) -> Self {
        array.view().into()
    }
}

impl<'a, T> From<&'a mut ArrayRef2<T>> for MatMut<'a, T> {
    fn from(array: &'a mut ArrayRef2<T>) -> Self {
        array.view_mut().into()
    }
}

/// # Panics
/// If the shape is past ndarray's limit of `isize::MAX`, as only an empty view or a zero stride allows.
impl<'a, T> From<MatRef<'a, T>> for ArrayView2<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        let (shape, lowest) = forwards(view.layout);
        // SAFETY: from the lowest entry, these strides reach those of the view, which are borrowed for 'a.
        oriented(unsafe { Self::from_shape_ptr(shape, view.origin.offset(lowest)) }, view.layout)
    }
}

/// # Panics
/// If the view is empty and has more than `isize::MAX` rows or columns.
impl<'a, T> From<MatMut<'a, T>> for ArrayViewMut2<'a, T> {
    fn from(view: MatMut<'a, T>) -> Self {
        let (shape, lowest) = forwards(view.layout);
        // SAFETY: as for a read-only view; this one is exclusive, and is consumed.
        oriented(unsafe { Self::from_shape_ptr(shape, view.origin.offset(lowest)) }, view.layout)
    }
}

/// Hands over the memory, without a copy. The array is stored by columns.
///
/// # Panics
/// If the matrix is empty and has more than `isize::MAX` rows or columns.
impl<T> From<Mat<T>> for Array2<T> {
    fn from(matrix: Mat<T>) -> Self {
        Self::from_shape_vec((matrix.nrows, matrix.ncols).f(), matrix.data).expect(TOO_LARGE)
    }
}

/// Copies the entries.
impl<T: Scalar> From<MatRef<'_, T>> for Array2<T> {
    fn from(view: MatRef<'_, T>) -> Self {
        view.to_mat().into()
    }
}
