//! Downdates that solve first and rotate afterwards, so that they fail before they write.

use num_traits::{ConstOne, ConstZero, Float};

use crate::kernel;
use crate::matrix::{MatMut, MatRef};
use crate::scalar::{Real, Scalar, hypot};

/// Applies to `[L t]` the rotations that fold `p`, last entry first, into `gamma`. It cannot fail.
///
/// `l` is a lower trapezoid with contiguous columns, `L p = x` in its triangle, and `gamma² = 1 − ‖p‖²`.
/// `t` is as long as a column: zero beside the triangle, and `(x − L p) / gamma` in the carried rows. It ends
/// as `x`, and `L Lᴴ + t tᴴ` is kept.
pub(crate) fn linpack_sweep<T: Scalar>(mut l: MatMut<'_, T>, p: &[T], gamma: T::Real, t: &mut [T]) {
    let mut length = gamma;
    for (j, p) in p.iter().enumerate().rev() {
        let longer = lengthened(length, p.modulus());
        if longer != T::Real::ZERO {
            kernel::rotate(&mut l.col_mut(j)[j..], &mut t[j..], length / longer, -p.conj().unscale(longer));
            length = longer;
        }
    }
}

/// `√(length² + by²)`, as an increment. These lengths end at one, where the root of a rounded sum is more
/// often low than high, and a long run of downdates would drift by that bias.
fn lengthened<R: Real>(length: R, by: R) -> R {
    if by == R::ZERO { length } else { length + by * (by / (length + hypot(length, by))) }
}

/// `w ← L⁻¹ w`, where `0 / 0` is zero. Returns `1 − ‖w‖²`, or the pivot at which nothing is left of it.
fn substitute<T: Scalar>(l: MatRef<'_, T>, w: &mut [T]) -> Result<T::Real, usize> {
    let mut remainder = T::Real::ONE;
    for j in 0..w.len() {
        if w[j] != T::ZERO {
            let p = w[j].unscale(l[(j, j)].re());
            remainder -= p.norm_sqr();
            if !(remainder > kernel::least_remainder()) {
                return Err(j);
            }
            w[j] = p;
            kernel::axpy(&mut w[j + 1..], -p, &l.col(j)[j + 1..]);
        }
    }
    Ok(remainder)
}

/// Removes `w` from a square `L`, and spoils `w` and `t`. Returns `γ²`, or the pivot that fails.
pub(super) fn downdate<T: Scalar>(l: MatMut<'_, T>, w: &mut [T], t: &mut [T]) -> Result<T::Real, usize> {
    let remainder = substitute(l.view(), w)?;
    t.fill(T::ZERO);
    linpack_sweep(l, w, remainder.sqrt(), t);
    Ok(remainder)
}

/// Removes the `k` columns laid end to end in `v` from a square `L` that is not empty, and spoils them.
/// `scratch` has `k (n + k + 1)` entries, and `reals` more than `k`.
///
/// With `L P = V` and `M Mᴴ = I − Pᴴ P`, the triangle `M` stands where one vector has `γ`.
pub(super) fn downdate_block<T: Scalar>(
    mut l: MatMut<'_, T>,
    v: &mut [T],
    scratch: &mut [T],
    reals: &mut [T::Real],
) -> Result<T::Real, usize> {
    let (n, k) = (l.ncols(), v.len() / l.ncols());
    scratch.fill(T::ZERO);
    let (t, rest) = scratch.split_at_mut(n * k);
    let (row, m) = rest.split_at_mut(k);
    let mut m = MatMut::padded(m, k, k, k);
    (0..k).for_each(|j| m[(j, j)] = T::ONE);

    // `M` is downdated a row of `P` at a time, so that a failure can name its pivot of `L`.
    let solvable = v.chunks_exact_mut(n).filter_map(|w| substitute(l.view(), w).err()).min();
    let load =
        |row: &mut [T], i: usize| row.iter_mut().zip(v.chunks_exact(n)).for_each(|(a, p)| *a = p[i].conj());
    for i in 0..solvable.unwrap_or(n) {
        load(row, i);
        kernel::downdate_one(m.view_mut(), kernel::Above::Zeros, row, reals, T::Real::ZERO).map_err(|_| i)?;
        if !(0..k).all(|j| m[(j, j)].norm_sqr() > kernel::least_remainder()) {
            return Err(i);
        }
    }
    if let Some(pivot) = solvable {
        return Err(pivot);
    }
    let remainder = (0..k).fold(T::Real::ONE, |product, j| product * m[(j, j)].norm_sqr());

    for i in (0..n).rev() {
        load(row, i);
        for (j, t) in t.chunks_exact_mut(n).enumerate() {
            let length = lengthened(m[(j, j)].re(), row[j].modulus());
            let (c, s) = (m[(j, j)].re() / length, -row[j].unscale(length));
            m[(j, j)] = T::from_real(length);
            kernel::rotate(&mut row[j + 1..], &mut m.col_mut(j)[j + 1..], c, s);
            kernel::rotate(&mut l.col_mut(i)[i..], &mut t[i..], c, s);
        }
    }
    Ok(remainder)
}
