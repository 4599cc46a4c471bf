//! A step of many square-root Kalman filters that share a linear model.
//!
//! Both steps rotate the rows of `[N  M S]` into the noise factor `N`, as the single filter's update does. Rotations
//! need no exchange of columns to bear a large prior, and so no lane needs a decision of its own.

use num_traits::{ConstOne, Float, FloatConst};

use super::Planes;
use super::pack::Pack;
use crate::kernel::dispatch::kernels;
use crate::kernel::isa::{Element, Isa};
use crate::kernel::lanes::Lanes;
use crate::matrix::MatRef;
use crate::scalar::{Scalar, real};

/// The model `y = M x + offset + N w` of `p` outputs and `n` states.
pub(crate) struct Shared<'a, T> {
    pub(crate) matrix: MatRef<'a, T>,
    pub(crate) noise: MatRef<'a, T>,
    pub(crate) offset: Option<&'a [T]>,
    pub(crate) angles: &'a [usize],
}

kernels! {
    /// A predict, or with `measured` an update, from `old` to `new`. Each has the mean and then the factor's rows.
    ///
    /// `measured` has `z`, and then one where there is a measurement and zero where not. `report` gets a variable
    /// that is not zero where a lane has left the safe range, and means nothing; and for an update, the squared
    /// distance and the `p` pivots. `work` has `p (n + 1) + 2 n` variables.
    pub(crate) fn kalman_step(
        model: &Shared<'_, T>,
        old: &Planes<T>,
        new: &mut Planes<T>,
        measured: Option<&Planes<T>>,
        report: &mut Planes<T>,
        work: &mut Planes<T>,
    ) = step_on;
}

#[inline(always)]
fn step_on<I: Isa, T: Element>(
    isa: I,
    model: &Shared<'_, T>,
    old: &Planes<T>,
    new: &mut Planes<T>,
    measured: Option<&Planes<T>>,
    report: &mut Planes<T>,
    work: &mut Planes<T>,
) {
    blocks(Pack::zero(isa.wide_reals::<T>()), model, old, new, measured, report, work);
}

#[inline(always)]
fn blocks<T: Scalar, V: Lanes<T::Real>>(
    zero: Pack<T, V>,
    model: &Shared<'_, T>,
    old: &Planes<T>,
    new: &mut Planes<T>,
    measured: Option<&Planes<T>>,
    report: &mut Planes<T>,
    work: &mut Planes<T>,
) {
    let ((p, n), len, update) = (model.matrix.shape(), Pack::<T, V>::LEN, measured.is_some());
    assert!(model.noise.shape() == (p, p) && (update || p == n) && model.angles.iter().all(|&i| i < p));
    let (size, work) = (n + n * (n + 1) / 2, work.block_mut(0, p * (n + 1) + 2 * n, len));
    let (outputs, turns) = (p * n, p * n + p);
    let row = |i: usize| n + i * (i + 1) / 2;
    // A pivot starts no smaller than this, so that a row of zeros needs no test. It must end far above.
    let floor = T::Real::min_positive_value() / T::Real::epsilon();
    let (least, one) = (floor / T::Real::epsilon() / T::Real::epsilon(), zero.real(T::Real::ONE));

    for block in 0..old.blocks() {
        let (from, to) = (old.block(block, size, len), new.block_mut(block, size, len));
        let z = measured.map(|z| z.block(block, p + 1, len));
        let report = report.block_mut(block, if update { 2 + p } else { 1 }, len);
        // SAFETY: the blocks have the numbers of planes that were just checked, and each index is below its number.
        unsafe {
            let mut doubt = zero;
            for i in 0..p {
                let mut y = zero.splat(model.offset.map_or(T::ZERO, |b| b[i]));
                for j in 0..n {
                    y = zero.read(from, j).mul_add(zero.splat(*model.matrix.address(i, j)), y);
                    let mut sum = zero;
                    for k in j..n {
                        sum =
                            zero.read(from, row(k) + j).mul_add(zero.splat(*model.matrix.address(i, k)), sum);
                    }
                    if let Some(z) = z {
                        sum = sum.scale(zero.read(z, p));
                    }
                    sum.write(work, i * n + j);
                }
                match z {
                    Some(z) => y.neg().add(zero.read(z, i)).scale(zero.read(z, p)).write(work, outputs + i),
                    None => y.write(to, i),
                }
                doubt = y.scale_add(zero, doubt);
            }
            for &i in model.angles {
                let plane = if update { work.add((outputs + i) * len) } else { to.add(i * len) };
                for x in core::slice::from_raw_parts_mut(plane, len) {
                    *x -= (*x / T::Real::TAU() - real(0.5)).ceil() * T::Real::TAU();
                }
            }

            let mut distance = zero;
            for i in 0..p {
                let start = (*model.noise.address(i, i)).norm_sqr().max(floor);
                let (mut sum, mut pivot, mut inverse) = (zero.real(start), zero.real(start.sqrt()), zero);
                let last = !update && i + 1 == p;
                for j in (0..n).rev() {
                    let entry = zero.read(work, i * n + j);
                    sum = entry.norm_sqr_add(sum);
                    if !last {
                        let root = sum.sqrt();
                        inverse = root.recip();
                        let sine = entry.scale(inverse);
                        // The second bound makes the cosine exactly one for a zero entry, so that nothing drifts.
                        let bound = sine.norm_sqr_add(zero).scale_add(zero.real(real(-2.0)), one);
                        pivot.scale(inverse).max(bound).write(work, turns + 2 * j);
                        sine.write(work, turns + 2 * j + 1);
                        pivot = root;
                    }
                }
                if last || n == 0 {
                    pivot = sum.sqrt();
                    inverse = pivot.recip();
                }
                doubt = doubt.add(zero.real(least).add(sum.neg()).max(zero));
                doubt = sum.scale(zero.real(T::Real::epsilon().recip())).scale_add(zero, doubt);

                let whitened = if update { zero.read(work, outputs + i).scale(inverse) } else { zero };
                for t in i + 1..p {
                    let (start, entries) = (zero.splat(*model.noise.address(t, i)), work.add(t * n * len));
                    let k = turn(start, work.add(turns * len), entries, entries, n);
                    if update {
                        k.mul_add(whitened.neg(), zero.read(work, outputs + t)).write(work, outputs + t);
                    } else {
                        k.write(to, row(t) + i);
                    }
                }
                if !update {
                    pivot.scalars().write(to, row(i) + i);
                    continue;
                }
                pivot.scalars().write(report, 2 + i);
                distance = whitened.norm_sqr_add(distance);
                let from = if i == 0 { from } else { to.cast_const() };
                for t in 0..n {
                    let k = turn(
                        zero,
                        work.add(turns * len),
                        from.add(row(t) * len),
                        to.add(row(t) * len),
                        t + 1,
                    );
                    let mean = k.mul_add(whitened, zero.read(from, t));
                    mean.write(to, t);
                    if i + 1 == p {
                        doubt = mean.scale_add(zero, doubt);
                    }
                }
            }
            distance.scale_add(zero, doubt).write(report, 0);
            if update {
                distance.scalars().write(report, 1);
            }
        }
    }
}

/// Rotates the `count` entries of a row against `k`, from the last to the first, and returns `k`.
///
/// # Safety
/// `turns` must start a cosine and a sine for each entry, and `from` and `to` as many planes as there are entries.
#[inline(always)]
unsafe fn turn<T: Scalar, V: Lanes<T::Real>>(
    mut k: Pack<T, V>,
    turns: *const T::Real,
    from: *const T::Real,
    to: *mut T::Real,
    count: usize,
) -> Pack<T, V> {
    for j in (0..count).rev() {
        // SAFETY: the caller's promise.
        unsafe {
            let (c, s, x) = (k.read(turns, 2 * j), k.read(turns, 2 * j + 1), k.read(from, j));
            k.neg().mul_add(s, x.scale(c)).write(to, j);
            k = x.mul_add(s.conj(), k.scale(c));
        }
    }
    k
}
