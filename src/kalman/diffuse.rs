//! The diffuse directions of an estimate, through a predict and an update.
//!
//! Whether a value is diffuse must be decided exactly, in any units. So each entry of the directions is set
//! against the terms that made it, and becomes zero if they cancel.

use num_traits::{ConstZero, Float};

use crate::givens::Givens;
use crate::matrix::{MatMut, MatRef};
use crate::scalar::{Ranged, Scalar, real};

/// `sum`, or zero if it is no more than the rounding that many steps leave in terms of this `size`.
fn unless_cancelled<T: Scalar>(sum: T, size: T::Real) -> T {
    let tolerance: T::Real = real(if size_of::<T::Real>() == 4 { 3e-5 } else { 3e-11 });
    if sum.largest_part() <= tolerance * size && size.is_finite() { T::ZERO } else { sum }
}

/// `C ← H A`.
pub(super) fn product<T: Scalar>(mut c: MatMut<'_, T>, h: MatRef<'_, T>, a: MatRef<'_, T>) {
    for j in 0..a.ncols() {
        for i in 0..h.nrows() {
            let terms = (0..h.ncols()).map(|k| h[(i, k)] * a[(k, j)]);
            let (sum, size) =
                terms.fold((T::ZERO, T::Real::ZERO), |(sum, size), x| (sum + x, size + x.largest_part()));
            c[(i, j)] = unless_cancelled(sum, size);
        }
    }
}

/// Rotates the columns of `a` until its first row is zero but for its last entry, and returns that entry.
pub(super) fn gather<T: Scalar>(mut a: MatMut<'_, T>) -> T {
    let Some(last) = a.ncols().checked_sub(1) else { return T::ZERO };
    for j in 0..last {
        if a[(0, j)] == T::ZERO {
            continue;
        }
        let (rotation, pivot) = Givens::new(a[(0, last)], a[(0, j)]);
        let (c, s) = (rotation.c(), rotation.s());
        let add = |x: T, y: T| unless_cancelled(x + y, x.largest_part() + y.largest_part());
        for i in 1..a.nrows() {
            let (x, y) = (a[(i, last)], a[(i, j)]);
            (a[(i, last)], a[(i, j)]) = (add(x.scale(c), s * y), add(y.scale(c), -s.conj() * x));
        }
        (a[(0, last)], a[(0, j)]) = (pivot, T::ZERO);
    }
    a[(0, last)]
}
