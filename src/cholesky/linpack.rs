//! Downdates that solve first and rotate afterwards, so that they fail before they write.

use num_traits::ConstZero;

use crate::kernel;
use crate::matrix::MatMut;
use crate::scalar::{Scalar, hypot};

/// Applies to `[L t]` the rotations that fold `p`, last entry first, into `gamma`. It cannot fail.
///
/// `l` is a lower trapezoid with contiguous columns, `L p = x` in its triangle, and `gamma² = 1 − ‖p‖²`.
/// `t` is as long as a column: zero beside the triangle, and `(x − L p) / gamma` in the carried rows. It ends
/// as `x`, and `L Lᴴ + t tᴴ` is kept.
#[allow(dead_code)]
pub(crate) fn linpack_sweep<T: Scalar>(mut l: MatMut<'_, T>, p: &[T], gamma: T::Real, t: &mut [T]) {
    let mut length = gamma;
    for (j, p) in p.iter().enumerate().rev() {
        let longer = hypot(length, p.modulus());
        if longer != T::Real::ZERO {
            kernel::rotate(&mut l.col_mut(j)[j..], &mut t[j..], length / longer, -p.conj().unscale(longer));
            length = longer;
        }
    }
}
