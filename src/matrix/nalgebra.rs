//! Conversions to and from nalgebra 0.35.

use nalgebra::{
    DMatrix, DMatrixView, DMatrixViewMut, Dim, Dyn, Matrix, MatrixView, MatrixViewMut, RawStorage,
    RawStorageMut, VecStorage, ViewStorage, ViewStorageMut,
};

use super::layout::Layout;
use super::{Mat, MatMut, MatRef};
use crate::error::{Error, Result};
use crate::scalar::Scalar;

fn signed((down, across): (usize, usize)) -> (isize, isize) {
    (down as isize, across as isize)
}

/// The shape and strides of a view for nalgebra, whose iterators only move forwards.
fn forwards(layout: Layout) -> Result<((Dyn, Dyn), (Dyn, Dyn))> {
    let Layout { nrows, ncols, row_stride, col_stride } = layout;
    let stride = |count: usize, stride: isize, unused: usize| match stride {
        _ if count == 1 || nrows == 0 || ncols == 0 => Ok(Dyn(unused)),
        1.. => Ok(Dyn(stride.unsigned_abs())),
        _ => Err(Error::Parameter { argument: "view", requirement: "have positive strides" }),
    };
    Ok(((Dyn(nrows), Dyn(ncols)), (stride(nrows, row_stride, 1)?, stride(ncols, col_stride, nrows)?)))
}

impl<'a, T, R: Dim, C: Dim, S: RawStorage<T, R, C>> From<&'a Matrix<T, R, C, S>> for MatRef<'a, T> {
    fn from(matrix: &'a Matrix<T, R, C, S>) -> Self {
        // SAFETY: the storage vouches for its entries, and is borrowed for 'a.
        unsafe { Self::from_raw(matrix.data.ptr(), matrix.shape(), signed(matrix.strides())) }
    }
}

/// Lends a matrix of nalgebra's to a call that works in place.
///
/// nalgebra's `Cholesky` hands over its factor, and takes it back, without a copy:
/// ```
/// use nalgebra::{Cholesky, Matrix2, Vector2};
/// use orthofactor::cholesky::{Triangle, Workspace, update_in_place};
///
/// let (a, x) = (Matrix2::new(16.0, 4.0, 4.0, 5.0), Vector2::new(3.0, 2.0));
/// let mut l = a.cholesky().unwrap().unpack_dirty();
/// update_in_place(Triangle::Lower, &mut l, x.as_slice(), &mut Workspace::new())?;
/// let updated = Cholesky::pack_dirty(l);
/// assert!((updated.solve(&((a + x * x.transpose()) * x)) - x).norm() < 1e-13);
/// # Ok::<(), orthofactor::Error>(())
/// ```
impl<'a, T, R: Dim, C: Dim, S: RawStorageMut<T, R, C>> From<&'a mut Matrix<T, R, C, S>> for MatMut<'a, T> {
    fn from(matrix: &'a mut Matrix<T, R, C, S>) -> Self {
        let (shape, strides) = (matrix.shape(), signed(matrix.strides()));
        // SAFETY: writable storage vouches for distinct entries, and is borrowed exclusively for 'a.
        unsafe { Self::from_raw(matrix.data.ptr_mut(), shape, strides) }
    }
}

impl<'a, T, R: Dim, C: Dim, Down: Dim, Across: Dim> From<MatrixView<'a, T, R, C, Down, Across>>
    for MatRef<'a, T>
{
    fn from(view: MatrixView<'a, T, R, C, Down, Across>) -> Self {
        // SAFETY: the entries are not in the view itself, but borrowed by it for 'a.
        unsafe { Self::from_raw(view.data.ptr(), view.shape(), signed(view.strides())) }
    }
}

impl<'a, T, R: Dim, C: Dim, Down: Dim, Across: Dim> From<MatrixViewMut<'a, T, R, C, Down, Across>>
    for MatMut<'a, T>
{
    fn from(mut view: MatrixViewMut<'a, T, R, C, Down, Across>) -> Self {
        // SAFETY: the view borrows distinct entries exclusively for 'a, and is consumed.
        unsafe { Self::from_raw(view.data.ptr_mut(), view.shape(), signed(view.strides())) }
    }
}

/// Fails with [`Error::Parameter`] if a stride is negative or zero. `DMatrix::from` copies any view.
impl<'a, T> TryFrom<MatRef<'a, T>> for DMatrixView<'a, T, Dyn, Dyn> {
    type Error = Error;

    fn try_from(view: MatRef<'a, T>) -> Result<Self> {
        let (shape, strides) = forwards(view.layout)?;
        // SAFETY: these strides reach the entries of the view, which are borrowed for 'a.
        Ok(Self::from_data(unsafe { ViewStorage::from_raw_parts(view.origin, shape, strides) }))
    }
}

/// Fails with [`Error::Parameter`] if a stride is negative.
impl<'a, T> TryFrom<MatMut<'a, T>> for DMatrixViewMut<'a, T, Dyn, Dyn> {
    type Error = Error;

    fn try_from(view: MatMut<'a, T>) -> Result<Self> {
        let (shape, strides) = forwards(view.layout)?;
        // SAFETY: these strides reach the entries of the view, which is exclusive for 'a and is consumed.
        Ok(Self::from_data(unsafe { ViewStorageMut::from_raw_parts(view.origin, shape, strides) }))
    }
}

/// Hands over the memory, without a copy.
impl<T> From<Mat<T>> for DMatrix<T> {
    fn from(matrix: Mat<T>) -> Self {
        Self::from_data(VecStorage::new(Dyn(matrix.nrows), Dyn(matrix.ncols), matrix.data))
    }
}

/// Copies the entries.
impl<T: Scalar> From<MatRef<'_, T>> for DMatrix<T> {
    fn from(view: MatRef<'_, T>) -> Self {
        view.to_mat().into()
    }
}
