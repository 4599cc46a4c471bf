//! Conversions to and from faer 0.24.

use faer::{Shape, Stride};

use super::layout::Layout;
use super::{Mat, MatMut, MatRef};
use crate::scalar::Scalar;

impl<'a, T, R: Shape, C: Shape, Down: Stride, Across: Stride> From<faer::MatRef<'a, T, R, C, Down, Across>>
    for MatRef<'a, T>
{
    fn from(view: faer::MatRef<'a, T, R, C, Down, Across>) -> Self {
        let view = view.as_dyn().as_dyn_stride();
        // SAFETY: faer's view makes the same promises for 'a.
        unsafe { Self::from_raw(view.as_ptr(), view.shape(), (view.row_stride(), view.col_stride())) }
    }
}

impl<'a, T, R: Shape, C: Shape, Down: Stride, Across: Stride> From<faer::MatMut<'a, T, R, C, Down, Across>>
    for MatMut<'a, T>
{
    fn from(view: faer::MatMut<'a, T, R, C, Down, Across>) -> Self {
        let view = view.as_dyn_mut().as_dyn_stride_mut();
        // SAFETY: faer's view makes the same promises for 'a, and is consumed.
        unsafe { Self::from_raw(view.as_ptr_mut(), view.shape(), (view.row_stride(), view.col_stride())) }
    }
}

impl<'a, T, R: Shape, C: Shape> From<&'a faer::Mat<T, R, C>> for MatRef<'a, T> {
    fn from(matrix: &'a faer::Mat<T, R, C>) -> Self {
        matrix.as_dyn().into()
    }
}

/// Lends a matrix of faer's to a call that works in place.
///
/// faer's `Llt` does not lend its factor for writing. Keep `llt.L().to_owned()`, or the matrix that
/// `cholesky_in_place` has factored; the other triangle is left alone.
/// ```
/// use orthofactor::cholesky::{Triangle, Workspace, update_in_place};
///
/// let mut l = faer::mat![[4.0, 0.0], [1.0, 2.0_f64]];
/// update_in_place(Triangle::Lower, &mut l, &[3.0, 2.0], &mut Workspace::new())?;
/// assert!((l[(0, 0)] - 5.0).abs() < 1e-14);
/// # Ok::<(), orthofactor::Error>(())
/// ```
impl<'a, T, R: Shape, C: Shape> From<&'a mut faer::Mat<T, R, C>> for MatMut<'a, T> {
    fn from(matrix: &'a mut faer::Mat<T, R, C>) -> Self {
        matrix.as_dyn_mut().into()
    }
}

impl<'a, T> From<MatRef<'a, T>> for faer::MatRef<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        let Layout { nrows, ncols, row_stride, col_stride } = view.layout;
        // SAFETY: our view makes the same promises for 'a.
        unsafe { Self::from_raw_parts(view.origin, nrows, ncols, row_stride, col_stride) }
    }
}

impl<'a, T> From<MatMut<'a, T>> for faer::MatMut<'a, T> {
    fn from(view: MatMut<'a, T>) -> Self {
        let Layout { nrows, ncols, row_stride, col_stride } = view.layout;
        // SAFETY: our view makes the same promises for 'a, and is consumed.
        unsafe { Self::from_raw_parts_mut(view.origin, nrows, ncols, row_stride, col_stride) }
    }
}

/// Copies the entries.
impl<T: Scalar> From<MatRef<'_, T>> for faer::Mat<T> {
    fn from(view: MatRef<'_, T>) -> Self {
        Self::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
    }
}

/// Copies the entries, since faer aligns its columns.
impl<T: Scalar> From<Mat<T>> for faer::Mat<T> {
    fn from(matrix: Mat<T>) -> Self {
        matrix.view().into()
    }
}
