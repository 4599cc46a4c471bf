//! What filters do alike to a factor of the conjugated rows whose last, carried row has the desired values.

use num_traits::Float;

use crate::kernel;
use crate::matrix::{MatMut, MatRef};
use crate::scalar::Scalar;

/// The weights, by back substitution.
pub(super) fn solve<T: Scalar>(l: MatRef<'_, T>, weights: &mut [T]) {
    let n = weights.len();
    weights.iter_mut().enumerate().for_each(|(j, w)| *w = l[(n, j)].conj());
    kernel::solve_lower_adjoint(l.rows(0..n), MatMut::from_column(weights));
}

/// Whether some squared pivot is below `floor`.
pub(super) fn is_below<T: Scalar>(l: MatRef<'_, T>, floor: T::Real) -> bool {
    let root = floor.sqrt();
    (0..l.ncols()).any(|j| l[(j, j)].re() < root)
}

/// Scales up each column whose squared pivot is below `floor`, which leaves the weights as they are. Returns whether
/// there was one, and the least squared pivot.
#[cold]
pub(super) fn raise_pivots<T: Scalar>(mut l: MatMut<'_, T>, floor: T::Real) -> (bool, T::Real) {
    let (root, mut raised, mut least) = (floor.sqrt(), false, T::Real::infinity());
    for j in 0..l.ncols() {
        let column = &mut l.col_mut(j)[j..];
        if column[0].re() < root {
            kernel::scale(column, T::from_real(root / column[0].re()));
            raised = true;
        }
        least = least.min(column[0].re());
    }
    (raised, least * least)
}
