//! Adds a vector to at most eight columns, unrolled, with the vector in registers throughout.

use num_traits::{ConstOne, ConstZero};

use super::update::MOST_GROWTH;
use super::{Leftover, angle, leftover, scatter};
use crate::kernel::isa::{Element, Isa};
use crate::kernel::lanes::{Lanes, unrolled, upwards};
use crate::matrix::MatMut;
use crate::scalar::real;

/// The update of five to eight columns of `4 R` rows, with zeros above their diagonal. `None`, and no change, if `t`
/// would grow too large.
#[inline(always)]
pub(super) fn update_small<I: Isa, T: Element, const R: usize>(
    isa: I,
    l: &mut MatMut<'_, T>,
    w: &mut [T],
    [decay, inverse_decay]: [T::Real; 2],
) -> Option<Leftover<T::Real>> {
    let (n, v, reals, zero) = (l.ncols(), isa.four::<T>(), isa.four_reals::<T>(), T::Real::ZERO);
    assert!(l.nrows() == 4 * R && w.len() == 4 * R && (5..=8).contains(&n) && R >= 2);
    let has = |j: usize| j < 5 || j < n;
    // SAFETY: only the first `n` columns are used, each in its `4 R` adjacent rows.
    unsafe {
        let pivots: [T::Real; 8] = unrolled!(|j| if has(j) { (*l.address(j, j)).re() } else { T::Real::ONE });
        let inverses: [_; 2] =
            unrolled!(|m| scatter(reals.splat(T::Real::ONE).div_parts(reals.load(&pivots[4 * m..]))));
        // The vector as each column meets it.
        let (mut x, mut met): ([_; R], _) = (unrolled!(|m| v.load(&w[4 * m..])), [[v; R]; 8]);
        let (mut p, mut squares, mut t) = ([T::ZERO; 8], [zero; 8], [T::Real::ONE; 9]);
        upwards!(8, |j| {
            if has(j) {
                (met[j], p[j]) = (x, scatter(x[j / 4])[j % 4].scale(inverses[j / 4][j % 4]));
                for m in j / 4..R {
                    x[m] = v.read(l.address(0, j).add(4 * m)).times_add(-p[j], x[m]);
                }
                squares[j] = p[j].scale(inverse_decay).norm_sqr();
            }
            t[j + 1] = t[j] + squares[j];
        });
        if !(t[8] <= real(MOST_GROWTH)) {
            return None;
        }
        let angles: [_; 2] = unrolled!(|m| {
            let (inverse, change) =
                angle(reals.load(&t[4 * m..]), reals.load(&t[4 * m + 1..]), reals.load(&squares[4 * m..]));
            [
                scatter(inverse.scale(inverse_decay)),
                scatter(change.scale_add(decay, reals.splat(decay - T::Real::ONE))),
            ]
        });
        upwards!(8, |j| if has(j) {
            let (take, change) = (p[j].conj().scale(angles[j / 4][0][j % 4]), angles[j / 4][1][j % 4]);
            // Nothing is added above the diagonal, or to its imaginary part.
            let mut mask: [T; 4] = unrolled!(|b| T::STEP[8 - j % 4 + b]);
            mask[j % 4] = T::ONE;
            for m in j / 4..R {
                let place = l.address(0, j).add(4 * m);
                let kept = v.read(place).scale_add(change, v.read(place));
                match m == j / 4 {
                    true => met[j][m].times(take).mul_add_parts(v.load(&mask), kept).write(place),
                    false => met[j][m].times_add(take, kept).write(place),
                }
            }
        });
        for m in 1..R {
            x[m].store(&mut w[4 * m..]);
        }
        Some(Leftover { length: leftover(&w[n..]), growth: t[8], shrinkage: T::Real::ONE })
    }
}
