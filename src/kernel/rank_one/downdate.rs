//! Removes a vector, in two passes.

use num_traits::{ConstOne, ConstZero, Float};

use super::{Above, Corner, RUN, Step, angle, four_columns, leftover, quotient, substitute, subtract, sweep};
use crate::kernel::isa::{Element, Isa};
use crate::kernel::lanes::{Lanes, unrolled};
use crate::kernel::{ceiling, least_remainder};
use crate::matrix::MatMut;

#[inline(always)]
pub(super) fn downdate_one_on<I: Isa, T: Element>(
    isa: I,
    l: &mut MatMut<'_, T>,
    above: Above,
    w: &mut [T],
    t: &mut [T::Real],
    limit: T::Real,
) -> Result<T::Real, usize> {
    assert!(l.view().has_columns() && l.ncols() <= l.nrows() && l.nrows() == w.len());
    let n = l.ncols();
    t[0] = T::Real::ONE;
    let mut j = 0;
    while j < n {
        let done = j + 4 <= n && {
            let columns = four_columns(l, j);
            // SAFETY: the columns belong to `L`, which has as many rows as `w`.
            unsafe {
                eliminate(isa, columns, substitute(isa, unrolled!(|a| columns[a].add(j)), &w[j..]), j, w, t)
            }
        };
        for j in j..if done { j } else { n.min(j + 4) } {
            // SAFETY: as above.
            if !unsafe { eliminate(isa, [l.address(0, j)], [quotient(w[j], l[(j, j)])], j, w, t) } {
                return Err(j);
            }
        }
        j += 4;
    }
    let rest = leftover(&w[n..]);
    let rest = if rest == T::Real::ZERO { rest } else { rest / t[n].sqrt() };
    if !(rest <= limit && rest <= ceiling()) {
        return Err(n);
    }
    // Backwards, which starts on the columns that are still in the cache.
    for j in (n / 4 * 4..n).rev() {
        let (one, p, pivot) = (isa.single::<T::Real>(), w[j], l[(j, j)].re());
        let (inverse, change) = angle(one.splat(t[j]), one.splat(t[j + 1]), one.splat(p.norm_sqr()));
        let (take, change) = (-p.conj().scale(inverse.sum_of_parts()), change.sum_of_parts());
        (l[(j, j)], w[j]) = (T::from_real(pivot + pivot * change), p.scale(pivot));
        // SAFETY: the column belongs to `L`, which has as many rows as `w`.
        unsafe { sweep(isa, [Step { column: l.address(0, j), change, take, give: p }], w, j + 1) };
    }
    let (mut end, reals, mut angles) = (n / 4, isa.four_reals::<T>(), [[[T::Real::ZERO; 4]; 2]; RUN / 4]);
    while end > 0 {
        let start = end.saturating_sub(RUN / 4);
        for (block, [inverse, change]) in (start..end).zip(&mut angles) {
            let (p, t) = (&w[4 * block..][..4], &t[4 * block..][..5]);
            let squares: [T::Real; 4] = unrolled!(|a| p[a].norm_sqr());
            let found = angle(reals.load(t), reals.load(&t[1..]), reals.load(&squares));
            found.0.store(inverse);
            found.1.store(change);
        }
        for (block, angles) in (start..end).zip(&angles).rev() {
            downdate_four(isa, Corner::load(isa.four::<T>(), l, above, 4 * block), w, angles);
        }
        end = start;
    }
    Ok(rest)
}

/// The first pass on the columns from `j` on, which leaves their `p` in `w`; or `false`, and `w` unchanged, if they fail.
///
/// # Safety
/// The columns must be as long as `w`.
#[inline(always)]
unsafe fn eliminate<I: Isa, T: Element, const B: usize>(
    isa: I,
    columns: [*mut T; B],
    p: [T; B],
    j: usize,
    w: &mut [T],
    t: &mut [T::Real],
) -> bool {
    let t = &mut t[j..][..B + 1];
    for a in 0..B {
        t[a + 1] = t[a] - p[a].norm_sqr();
    }
    if !(t[B] > least_remainder()) {
        return false;
    }
    w[j..][..B].copy_from_slice(&p);
    // SAFETY: the caller's promise.
    unsafe { subtract(isa, columns, p, w, j + B) };
    true
}

/// The second pass on four columns, last first. It rebuilds the vector in `w` as it uses up `p`.
#[inline(always)]
fn downdate_four<I: Isa, T: Element, V: Lanes<T>>(
    isa: I,
    corner: Corner<T, V>,
    w: &mut [T],
    [inverse, change]: &[[T::Real; 4]; 2],
) {
    let j = corner.j;
    let p: [T; 4] = unrolled!(|a| w[j..][..4][a]);
    let steps: [Step<T>; 4] = unrolled!(|k| {
        let a = 3 - k;
        Step {
            column: corner.columns[a],
            change: change[a],
            take: -p[a].conj().scale(inverse[a]),
            give: p[a],
        }
    });
    // Each row of the vector is zero until its own column, so zeros above the diagonal stay.
    let (mut block, mut x) = (corner.block, corner.block[0].splat(T::Real::ZERO));
    for (k, step) in steps.iter().enumerate() {
        (block[3 - k], x) = step.apply(block[3 - k], x);
    }
    corner.store(block);
    x.store(&mut w[j..]);
    // SAFETY: the columns belong to `L`, which has as many rows as `w`.
    unsafe { sweep(isa, steps, w, j + 4) };
}
