//! Adds a row to a least-squares problem that is held as an upper triangular `S = R⁻¹` and its solution.
//!
//! With `g = Sᵀ x` and `tⱼ = 1 + |g₀|² + … + |gⱼ|²`, every rotation is known before the first is applied. As in
//! the rank-1 fold, the gain is held `√t` times too large, which saves a multiplication an entry.

use num_traits::{ConstOne, Float};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Inner, Lanes, each_vector, unrolled};
use super::storage::Padded;

/// The columns after `S`: the weights, then scratch for the conjugated row, `g` and the gain.
pub(crate) const INVERSE_EXTRA: usize = 4;

kernels! {
    /// Divides `S` by `decay`, adds the row, and returns its a priori and a posteriori errors. The order of `S` is
    /// the row's length rounded up to a multiple of four, with zeros in the rest and below the diagonal.
    pub(crate) fn update_inverse(state: &mut Padded<T>, row: &[T], desired: T, decay: T::Real) -> [T; 2] = update_inverse_on;
}

#[inline(always)]
fn update_inverse_on<I: Isa, T: Element>(
    isa: I,
    state: &mut Padded<T>,
    row: &[T],
    desired: T,
    decay: T::Real,
) -> [T; 2] {
    let n = state.nrows();
    assert!(n == row.len().next_multiple_of(4) && state.ncols() == n + INVERSE_EXTRA);
    let (data, stride) = state.raw_mut();
    let (origin, growth) = (data.as_mut_ptr(), decay.recip());
    let column = |j: usize| origin.wrapping_add(j * stride);
    let (w, x, g, gain) = (column(n), column(n + 1), column(n + 2), column(n + 3));
    let (v, reals) = (isa.wide::<T>(), isa.four_reals::<T>());
    // SAFETY: every column has at least `n` entries, and zeros from there to a whole number of vectors.
    unsafe {
        each_vector!(isa, T, 0..row.len(), |v, i| v.read(row.as_ptr().add(i)).conj().write(x.add(i)));
        let (mut output, mut i) = (Inner::new(v), 0);
        while i < n {
            output.add(v.read(x.add(i)), v.read(w.add(i)));
            v.write(gain.add(i));
            i += v.len();
        }
        for j in (0..n).step_by(4) {
            let (mut sums, mut i) = ([Inner::new(v); 4], 0);
            while i < j + 4 {
                let x = v.read(x.add(i));
                for a in 0..4 {
                    sums[a].add(x, v.read(column(j + a).add(i)));
                }
                i += v.len();
            }
            for a in 0..4 {
                *g.add(j + a) = sums[a].total::<T>().scale(growth);
            }
        }

        let mut total = T::Real::ONE;
        for j in (0..n).step_by(4) {
            let g: [T; 4] = unrolled!(|a| *g.add(j + a));
            let mut t = [total; 5];
            for a in 0..4 {
                t[a + 1] = t[a] + g[a].norm_sqr();
            }
            total = t[4];
            // The root of a quotient, since a product of two could overflow.
            let before = reals.load(&[t[0], t[1], t[2], t[3]]);
            let cosine = before.div_parts(reals.load(&[t[1], t[2], t[3], t[4]])).sqrt_parts();
            let (mut keep, mut inverse) = ([growth; 4], [growth; 4]);
            cosine.scale(growth).store(&mut keep);
            cosine.div_parts(before).store(&mut inverse);
            let steps: [_; 4] =
                unrolled!(|a| (column(j + a), keep[a], -g[a].scale(inverse[a]), g[a].conj().scale(growth)));
            let mut i = 0;
            while i < j + 4 {
                let mut k = v.read(gain.add(i));
                for (column, keep, take, give) in steps {
                    let s = v.read(column.add(i));
                    k.times_add(take, s.scale(keep)).write(column.add(i));
                    k = s.times_add(give, k);
                }
                k.write(gain.add(i));
                i += v.len();
            }
        }

        let error = desired - output.total::<T>();
        let posterior = if total.is_finite() { error.unscale(total) } else { T::from_real(total) };
        let mut i = 0;
        while i < n {
            v.read(gain.add(i)).times_add(posterior, v.read(w.add(i))).write(w.add(i));
            i += v.len();
        }
        [error, posterior]
    }
}
