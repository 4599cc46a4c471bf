//! A step of many least-squares filters, each of which rotates a row into its own `[R z]`.

use num_traits::{ConstOne, Float};

use super::Planes;
use super::guard::{Admitted, Fading, Port, admit};
use super::pack::Pack;
use crate::kernel::dispatch::kernels;
use crate::kernel::isa::{Element, Isa};
use crate::kernel::lanes::Lanes;
use crate::scalar::{Scalar, real};

/// The variable of pivot `j` of `n`. The rest of its row of `[R z]` follows, so that a step walks straight on.
#[inline(always)]
pub(crate) fn pivot_at(n: usize, j: usize) -> usize {
    j * (2 * n + 3 - j) / 2
}

kernels! {
    /// Folds in the `n` variables of `rows`, which start at `first` and wrap around. Pivots have their value in both
    /// parts, and `work` has `n + 1` variables.
    pub(crate) fn qrd_step(
        fading: &Fading<T::Real>,
        factors: &mut Planes<T>,
        rows: &Planes<T>,
        first: usize,
        ports: &mut Planes<T>,
        work: &mut Planes<T>,
    ) = step_on;
}

#[inline(always)]
fn step_on<I: Isa, T: Element>(
    isa: I,
    fading: &Fading<T::Real>,
    factors: &mut Planes<T>,
    rows: &Planes<T>,
    first: usize,
    ports: &mut Planes<T>,
    work: &mut Planes<T>,
) {
    blocks(Pack::zero(isa.wide_reals::<T>()), fading, factors, rows, first, ports, work);
}

#[inline(always)]
fn blocks<T: Scalar, V: Lanes<T::Real>>(
    zero: Pack<T, V>,
    fading: &Fading<T::Real>,
    factors: &mut Planes<T>,
    rows: &Planes<T>,
    first: usize,
    ports: &mut Planes<T>,
    work: &mut Planes<T>,
) {
    let (n, len) = (rows.variables(), Pack::<T, V>::LEN);
    assert!(first < n);
    let (work, one, half) = (work.block_mut(0, n + 1, len), zero.real(T::Real::ONE), zero.real(real(0.5)));
    let (per_tap, decay) = (real(1.0 / n as f64), fading.forgetting.sqrt());
    // Rotations square the pivots, so even an unguarded filter keeps those squares normal.
    let fading = Fading { least: fading.least.max(T::Real::min_positive_value()), ..*fading };

    for block in 0..factors.blocks() {
        let (factor, row) = (factors.block_mut(block, pivot_at(n, n), len), rows.block(block, n, len));
        let ports = ports.block_mut(block, Port::COUNT, len);
        // SAFETY: the blocks have the numbers of planes that were just checked, and each index is below its number.
        unsafe {
            let (mut energy, mut lowest) = (zero, zero.read(factor, 0));
            for j in 0..n {
                let x = zero.read(row, if first + j < n { first + j } else { first + j - n });
                x.write(work, j);
                energy = x.norm_sqr_add(energy);
                lowest = lowest.min(zero.read(factor, pivot_at(n, j)));
            }
            zero.read(ports, Port::Sample as usize).write(work, n);
            let Admitted { live, floor, .. } = admit(&fading, ports, energy.scale(zero.real(per_tap)));
            let decay = live.select(zero.real(decay), one);
            lowest = lowest.scale(decay);
            if lowest.neg().scale_add(lowest, floor).any_positive() {
                raise_pivots(factor, n, floor.sqrt().ratio(decay));
            }

            let mut cosines = one;
            for j in 0..n {
                let (entries, x) = (factor.add(pivot_at(n, j) * len), zero.read(work, j));
                let (pivot, square) = (zero.read(entries, 0).scale(decay), x.norm_sqr_add(zero));
                let root = pivot.scale_add(pivot, square).sqrt();
                // One quotient gives both `1 / root` and `1 − c`. The cosine itself would be rounded the same way
                // at every step of a steady stream, and the factor would drift.
                let mean = root.add(pivot).scale(half);
                let quotient = root.scale(mean).recip();
                let (inverse, loss) = (quotient.scale(mean), square.scale(quotient).scale(half));
                let (c, s) = (pivot.scale(inverse), x.scale(inverse));
                loss.scale_add(root, pivot).write(entries, 0);
                cosines = cosines.scale(c);
                let (change, take, give) = (loss.neg(), s.conj(), s.neg());
                for k in 1..n + 1 - j {
                    let (r, x) = (zero.read(entries, k).scale(decay), zero.read(work, j + k));
                    x.mul_add(take, r.scale_add(change, r)).write(entries, k);
                    r.mul_add(give, x.scale(c)).write(work, j + k);
                }
            }
            let error = zero.read(work, n).over(cosines);
            live.select(error, zero.read(ports, Port::Sample as usize)).write(ports, Port::Sample as usize);
        }
    }
}

/// Scales up each row whose pivot is below `least`, which leaves the weights as they are.
///
/// # Safety
/// `factor` must start the planes of a factor of order `n`.
#[inline(always)]
unsafe fn raise_pivots<T: Scalar, V: Lanes<T::Real>>(factor: *mut T::Real, n: usize, least: Pack<T, V>) {
    for j in 0..n {
        // SAFETY: the caller's promise.
        unsafe {
            let pivot = least.read(factor, pivot_at(n, j));
            if least.add(pivot.neg()).any_positive() {
                let lift = least.ratio(pivot).max(least.real(T::Real::ONE));
                for k in pivot_at(n, j)..pivot_at(n, j + 1) {
                    least.read(factor, k).scale(lift).write(factor, k);
                }
            }
        }
    }
}
