//! Small matrix operations that the forms share.

use alloc::vec::Vec;

use num_traits::Float;

use crate::error::{Error, Result};
use crate::kalman::array::mend_overflow;
use crate::kernel::{self, Padded};
use crate::matrix::{Mat, MatMut, MatRef, grow};
use crate::scalar::{Real, Scalar, hypot, real};

/// Makes `a` a matrix of zeros.
pub(super) fn zeroed<T: Scalar>(a: &mut Padded<T>, nrows: usize, ncols: usize) -> Result<MatMut<'_, T>> {
    a.reshape("model", nrows, ncols)?;
    a.clear();
    Ok(a.view_mut())
}

/// Makes `a` a copy of `source`.
pub(super) fn copied<'a, T: Scalar>(a: &'a mut Padded<T>, source: MatRef<'_, T>) -> Result<MatMut<'a, T>> {
    a.reshape("model", source.nrows(), source.ncols())?;
    a.view_mut().copy_from(source);
    Ok(a.view_mut())
}

/// Makes `a` the identity.
pub(super) fn identity<T: Scalar>(a: &mut Padded<T>, n: usize) -> Result<MatMut<'_, T>> {
    let mut a = zeroed(a, n, n)?;
    (0..n).for_each(|i| a[(i, i)] = T::ONE);
    Ok(a)
}

/// Makes `x` a vector of zeros.
pub(super) fn zeros<T: Scalar>(x: &mut Vec<T>, len: usize) -> Result<&mut [T]> {
    x.clear();
    grow("model", x, len, T::ZERO)?;
    Ok(x)
}

/// `to ← fromᴴ`.
pub(super) fn set_adjoint<T: Scalar>(mut to: MatMut<'_, T>, from: MatRef<'_, T>) {
    to.copy_from(from.transpose());
    to.conjugate();
}

/// `C ← C + alpha A Bᴴ`. `C` and `A` have contiguous columns.
pub(super) fn add_outer<T: Scalar>(c: MatMut<'_, T>, alpha: T, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    kernel::product(c, alpha, a, b.transpose(), true);
}

/// Replaces `A` by `(A + Aᴴ) / 2`.
pub(super) fn symmetrise<T: Scalar>(mut a: MatMut<'_, T>) {
    for j in 0..a.ncols() {
        for i in j..a.nrows() {
            let mean = a[(i, j)].scale(real(0.5)) + a[(j, i)].conj().scale(real(0.5));
            (a[(j, i)], a[(i, j)]) = (mean.conj(), mean);
        }
    }
}

/// `A Bᴴ`, which is known to be Hermitian.
pub(super) fn hermitian_product<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut p = Mat::zeros(a.nrows(), a.nrows());
    add_outer(p.view_mut(), T::ONE, a, b);
    symmetrise(p.view_mut());
    mend_overflow(p.view_mut(), a, b);
    p
}

/// `A ← A diag(weights)`.
pub(super) fn weigh<T: Scalar>(mut a: MatMut<'_, T>, weights: &[T::Real]) {
    weights.iter().enumerate().for_each(|(j, &w)| kernel::scale(a.col_mut(j), T::from_real(w)));
}

/// The length of a vector that is not a slice.
pub(super) fn length<R: Real>(moduli: impl Iterator<Item = R>) -> R {
    moduli.fold(R::ZERO, hypot)
}

/// The logarithm of a triangle's determinant, in `f64` since such sums are subtracted from one another.
pub(super) fn log_det<T: Scalar>(l: MatRef<'_, T>) -> f64 {
    (0..l.ncols()).map(|i| Float::ln(l[(i, i)].re().into_f64())).sum()
}

/// The share of a row's length that may be rounding, after `count` columns have been combined.
pub(super) fn rounding<R: Real>(count: usize) -> R {
    R::epsilon() * real(4.0 + 2.0 * Float::sqrt(count as f64))
}

/// Checks that no pivot of a lower triangle is mere rounding in its row, whose length is left in `lengths`.
pub(super) fn nonsingular<T: Scalar>(
    argument: &'static str,
    l: MatRef<'_, T>,
    lengths: &mut Vec<T::Real>,
) -> Result<()> {
    let n = l.nrows();
    kernel::row_norms(l, zeros(lengths, n)?);
    match (0..n).find(|&i| !(l[(i, i)].re() > rounding::<T::Real>(n) * lengths[i])) {
        Some(pivot) => Err(Error::Singular { argument, pivot }),
        None => Ok(()),
    }
}
