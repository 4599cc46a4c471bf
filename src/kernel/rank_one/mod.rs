//! Folds one vector into a lower trapezoid, or out of it.
//!
//! With `L p = w` and `tⱼ = 1 ± |p₀|² ± … ± |pⱼ|²`, the rotation of column `j` depends only on `pⱼ`, `tⱼ₋₁`
//! and `tⱼ`. So the chain from column to column is a forward substitution, free of roots and divisions; one
//! vector root serves four columns; and an entry costs three multiplications, not four. Rows below the
//! triangle are carried along. Every row of `[L w]` must be shorter than [`ceiling`](super::ceiling).

mod downdate;
mod rows;
mod small;
mod update;

pub(crate) use rows::modify_by_rows;

use num_traits::{ConstOne, ConstZero};

use self::downdate::downdate_one_on;
use self::update::update_one_on;
use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector, unrolled};
use crate::matrix::MatMut;
use crate::scalar::{Real, Scalar, hypot, real};

// The view goes by reference: copying it just after it was written stalls a small fold for a tenth of its time.
kernels! {
    fn update(l: &mut MatMut<'_, T>, above: Above, w: &mut [T], decay: T::Real, inverse: T::Real) -> Leftover<T::Real> = update_one_on;
    fn downdate(l: &mut MatMut<'_, T>, above: Above, w: &mut [T], t: &mut [T::Real], limit: T::Real)
        -> Result<T::Real, usize> = downdate_one_on;
}

/// `L Lᴴ ← decay² L Lᴴ + w wᴴ`. Spoils `w`, but for its carried rows.
#[inline]
pub(crate) fn update_one<T: Scalar>(
    mut l: MatMut<'_, T>,
    above: Above,
    w: &mut [T],
    mut decay: T::Real,
) -> Leftover<T::Real> {
    if decay < real(0.5) {
        // As a change, so strong a decay would cancel.
        l.map(|x| x.scale(decay));
        decay = T::Real::ONE;
    }
    update(&mut l, above, w, decay, T::Real::ONE / decay)
}

/// `L Lᴴ ← L Lᴴ − w wᴴ`, by Pan's method A in two passes, of which the first only reads `L` and the second cannot
/// fail. Spoils `w`, and `t`, which is longer than `L` is wide.
///
/// Returns the norm of what the carried rows leave over. Otherwise `L` is as it was, and the error is the pivot that
/// fails, or the width of `L` if that norm is past `limit` or the ceiling.
#[inline]
pub(crate) fn downdate_one<T: Scalar>(
    mut l: MatMut<'_, T>,
    above: Above,
    w: &mut [T],
    t: &mut [T::Real],
    limit: T::Real,
) -> Result<T::Real, usize> {
    downdate(&mut l, above, w, t, limit)
}

/// What lies above the diagonal of `L`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Above {
    /// Zeros, so that a diagonal block is read and written as whole vectors.
    Zeros,
    /// Entries that belong to someone else.
    Foreign,
}

/// How to read the carried rows of `w` after an update.
pub(crate) struct Leftover<R> {
    length: R,
    /// They are `√growth` times what plain rotations leave over,
    pub(crate) growth: R,
    /// and `1 / shrinkage` times what a forward substitution does, which is an a priori error.
    pub(crate) shrinkage: R,
}

impl<R: Real> Leftover<R> {
    /// The norm of what plain rotations leave over.
    #[inline]
    pub(crate) fn norm(&self) -> R {
        if self.length == R::ZERO { self.length } else { self.length / self.growth.sqrt() }
    }
}

/// The columns whose roots and divisions are all taken together, before any of them is swept. A sweep that waited
/// for its own would keep the processor from starting on the next.
const RUN: usize = 16;

/// What one column does to a row: `(l, w) ← (l + change · l + take · w, w + give · l)`.
///
/// `change` is the cosine less one. The cosine itself would be rounded the same way at every step of a steady
/// stream, such as a column of ones, and the error would grow with the number of steps and not with its root.
#[derive(Clone, Copy)]
struct Step<T: Element> {
    column: *mut T,
    change: T::Real,
    take: T,
    give: T,
}

impl<T: Element> Step<T> {
    #[inline(always)]
    fn apply<V: Lanes<T>>(&self, l: V, w: V) -> (V, V) {
        (w.times_add(self.take, l.scale_add(self.change, l)), l.times_add(self.give, w))
    }
}

/// Applies the steps, in order, to the rows from `top` on.
///
/// # Safety
/// The columns must be writable, and as long as `w`.
#[inline(always)]
unsafe fn sweep<I: Isa, T: Element, const B: usize>(isa: I, steps: [Step<T>; B], w: &mut [T], top: usize) {
    // SAFETY: each vector lies inside `w`, and so inside the columns.
    each_vector!(isa, T, top..w.len(), |v, i| unsafe {
        let mut x = v.read(w.as_ptr().add(i));
        for step in &steps {
            let l;
            (l, x) = step.apply(v.read(step.column.add(i)), x);
            l.write(step.column.add(i));
        }
        x.write(w.as_mut_ptr().add(i))
    });
}

/// Four columns of `L`, and their diagonal block as vectors with zeros above the diagonal.
#[derive(Clone, Copy)]
struct Corner<T, V> {
    columns: [*mut T; 4],
    block: [V; 4],
    j: usize,
    above: Above,
}

impl<T: Element, V: Lanes<T>> Corner<T, V> {
    #[inline(always)]
    fn load(four: V, l: &mut MatMut<'_, T>, above: Above, j: usize) -> Self {
        let columns = four_columns(l, j);
        // SAFETY: rows `j..j + 4` are inside `L`.
        let block = unsafe {
            match above {
                Above::Zeros => unrolled!(|a| four.read(columns[a].add(j))),
                Above::Foreign => unrolled!(|a| {
                    let entries: [T; 4] = unrolled!(|b| if b < a { T::ZERO } else { *columns[a].add(j + b) });
                    four.load(&entries)
                }),
            }
        };
        Self { columns, block, j, above }
    }

    #[inline(always)]
    fn store(self, block: [V; 4]) {
        for a in 0..4 {
            // SAFETY: as in `load`.
            unsafe {
                let top = self.columns[a].add(self.j);
                match self.above {
                    Above::Zeros => block[a].write(top),
                    Above::Foreign => {
                        top.add(a).copy_from_nonoverlapping(scatter(block[a])[a..].as_ptr(), 4 - a)
                    }
                }
            }
        }
    }
}

/// Columns `j..j + 4` of `L`, which has contiguous columns and no fewer rows than columns, as both kernels assert.
#[inline(always)]
fn four_columns<T>(l: &mut MatMut<'_, T>, j: usize) -> [*mut T; 4] {
    assert!(j + 4 <= l.ncols());
    unrolled!(|a| l.address(0, j + a))
}

/// Forward substitution on a diagonal block, in scalars, which have the shortest chain. A pivot that is zero or
/// subnormal gives no finite result.
///
/// # Safety
/// Each of `columns` must point at the block's first row.
#[inline(always)]
unsafe fn substitute<I: Isa, T: Element>(isa: I, columns: [*mut T; 4], x: &[T]) -> [T; 4] {
    let (reals, mut p): (_, [T; 4]) = (isa.four_reals::<T>(), unrolled!(|a| x[..4][a]));
    // SAFETY: the caller's promise.
    unsafe {
        let diagonal: [T::Real; 4] = unrolled!(|a| (*columns[a].add(a)).re());
        let inverse = scatter(reals.splat(T::Real::ONE).div_parts(reals.load(&diagonal)));
        for a in 0..4 {
            p[a] = p[a].scale(inverse[a]);
            for b in a + 1..4 {
                p[b] = isa.mul_add(*columns[a].add(b), -p[a], p[b]);
            }
        }
    }
    p
}

/// `x ← x − columns · p` from row `top` on.
///
/// # Safety
/// The columns must be as long as `x`.
#[inline(always)]
unsafe fn subtract<I: Isa, T: Element, const B: usize>(
    isa: I,
    columns: [*mut T; B],
    p: [T; B],
    x: &mut [T],
    top: usize,
) {
    // SAFETY: each vector lies inside `x`, and so inside the columns.
    each_vector!(isa, T, top..x.len(), |v, i| unsafe {
        let mut rest = v.read(x.as_ptr().add(i));
        for a in 0..B {
            rest = v.read(columns[a].add(i)).times_add(-p[a], rest);
        }
        rest.write(x.as_mut_ptr().add(i))
    });
}

#[inline(always)]
fn scatter<T: Scalar>(four: impl Lanes<T>) -> [T; 4] {
    let mut entries = [T::ZERO; 4];
    four.store(&mut entries);
    entries
}

/// `x / pivot`, where `0 / 0` is zero.
#[inline(always)]
fn quotient<T: Scalar>(x: T, pivot: T) -> T {
    if x == T::ZERO { x } else { x.unscale(pivot.re()) }
}

/// For a `step`, in size, of `t` from `before` to `after`. With `h` the root of their product, returns `1 / h`, and the cosine
/// less one, free of cancellation: that is `before / h` in an update, and `after / h` in a downdate.
#[inline(always)]
fn angle<R: Real, V: Lanes<R>>(before: V, after: V, step: V) -> (V, V) {
    let h = before.mul_parts(after).sqrt_parts();
    (h.splat(R::ONE).div_parts(h), -step.div_parts(before.max_parts(after) + h))
}

/// The norm of the few carried entries, most of which are padding.
#[inline(always)]
fn leftover<T: Element>(carried: &[T]) -> T::Real {
    let mut norm = T::Real::ZERO;
    for x in carried {
        if *x != T::ZERO {
            norm = if norm == T::Real::ZERO { x.modulus() } else { hypot(norm, x.modulus()) };
        }
    }
    norm
}
