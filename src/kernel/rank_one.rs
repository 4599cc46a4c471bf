//! Folds one vector into a lower trapezoid, or out of it.
//!
//! With `L p = w` and `tⱼ = 1 ± |p₀|² ± … ± |pⱼ|²`, the rotation of column `j` depends only on `pⱼ`, `tⱼ₋₁`
//! and `tⱼ`. So the chain from column to column is a forward substitution, free of roots and divisions; one
//! vector root serves four columns; and an entry costs three multiplications, not four. Rows below the
//! triangle are carried along. Every row of `[L w]` must be shorter than [`ceiling`](super::ceiling).

use num_traits::{ConstOne, ConstZero, Float};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector, unrolled};
use super::vector::scale_on;
use crate::matrix::MatMut;
use crate::scalar::{Ranged, Real, Scalar, hypot, real};

kernels! {
    /// `L Lᴴ ← decay² L Lᴴ + w wᴴ`. Spoils `w`, but for its carried rows.
    pub(crate) fn update_one(l: MatMut<'_, T>, w: &mut [T], decay: T::Real) -> Leftover<T::Real> = update_one_on;
    /// `L Lᴴ ← L Lᴴ − w wᴴ`, by Pan's method A in two passes, of which the first only reads `L` and the
    /// second cannot fail. Spoils `w`, and `t`, which is longer than `L` is wide.
    ///
    /// Returns the norm of what the carried rows leave over. Otherwise `L` is as it was, and the error is
    /// the pivot that fails, or the width of `L` if that norm is past `limit` or the ceiling.
    pub(crate) fn downdate_one(l: MatMut<'_, T>, w: &mut [T], t: &mut [T::Real], limit: T::Real) -> Result<T::Real, usize> = downdate_one_on;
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

/// The vector is held `√t` times too large. Past this `t` it goes by plain rotations, and cannot overflow.
const MOST_GROWTH: f64 = 65536.0;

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
            let l = v.read(step.column.add(i));
            x.times_add(step.take, l.scale_add(step.change, l)).write(step.column.add(i));
            x = l.times_add(step.give, x);
        }
        x.write(w.as_mut_ptr().add(i))
    });
}

/// `B` columns of `L` from a diagonal entry on, checked once.
#[derive(Clone, Copy)]
struct Corner<T, const B: usize> {
    columns: [*mut T; B],
    j: usize,
}

impl<T: Element, const B: usize> Corner<T, B> {
    #[inline(always)]
    fn new(l: &mut MatMut<'_, T>, j: usize) -> Self {
        assert!(j + B <= l.ncols());
        Self { columns: unrolled!(|a| l.address(0, j + a)), j }
    }

    /// Entry `(b, a)` of the diagonal block.
    #[inline(always)]
    fn get(self, b: usize, a: usize) -> T {
        assert!(b < B);
        // SAFETY: `L` has contiguous columns and no fewer rows than columns, as both kernels assert.
        unsafe { *self.columns[a].add(self.j + b) }
    }

    #[inline(always)]
    fn set(self, b: usize, a: usize, x: T) {
        assert!(b < B);
        // SAFETY: as in `get`.
        unsafe { *self.columns[a].add(self.j + b) = x }
    }

    /// Forward substitution on the diagonal block: `p`, and in `seen[a]` the vector as column `a` meets it.
    /// A lone column divides, and lets `0 / 0` be zero; a block gives no finite `p` for such pivots.
    #[inline(always)]
    fn substitute<I: Isa>(self, isa: I, w: &[T]) -> ([T; B], [[T; B]; B]) {
        let mut x: [T; B] = unrolled!(|a| w[self.j..][..B][a]);
        if B == 1 {
            return ([if x[0] == T::ZERO { x[0] } else { x[0].unscale(self.get(0, 0).re()) }; B], [x; B]);
        }
        let four = isa.four_reals::<T>();
        let diagonal = gather::<_, _, B>(four, unrolled!(|a| self.get(a, a).re()));
        let inverse = scatter(four.splat(T::Real::ONE).div_parts(diagonal));
        let (mut p, mut seen) = (x, [x; B]);
        for a in 0..B {
            (p[a], seen[a]) = (x[a].scale(inverse[a]), x);
            for b in a + 1..B {
                x[b] = isa.mul_add(self.get(b, a), -p[a], x[b]);
            }
        }
        (p, seen)
    }
}

/// `x` in a vector, its last entry repeated to fill it.
#[inline(always)]
fn gather<R: Real, V: Lanes<R>, const B: usize>(four: V, x: [R; B]) -> V {
    four.load(&[x[0], x[1.min(B - 1)], x[2.min(B - 1)], x[3.min(B - 1)]])
}

#[inline(always)]
fn scatter<R: Real>(v: impl Lanes<R>) -> [R; 4] {
    let mut entries = [R::ZERO; 4];
    v.store(&mut entries);
    entries
}

/// With `h = √(tₐ tₐ₊₁)` and the `steps` of `t`: `1 − tₐ / h`, `tₐ₊₁ / h − 1` and `1 / h`, free of cancellation.
#[inline(always)]
fn angles<I: Isa, T: Element, const B: usize>(
    isa: I,
    t: &[T::Real],
    steps: [T::Real; B],
) -> [[T::Real; 4]; 3] {
    let four = isa.four_reals::<T>();
    let before = gather::<_, _, B>(four, unrolled!(|a| t[a]));
    let after = gather::<_, _, B>(four, unrolled!(|a| t[a + 1]));
    let (h, steps) = (before.mul_parts(after).sqrt_parts(), gather(four, steps));
    let inverse = four.splat(T::Real::ONE).div_parts(h);
    [scatter(steps.div_parts(after + h)), scatter(steps.div_parts(before + h)), scatter(inverse)]
}

/// `x + change · x`, rounded as in a vector.
#[inline(always)]
fn changed<I: Isa, T: Scalar>(isa: I, x: T, change: T::Real) -> T {
    let (v, mut result) = (isa.single::<T>().load(&[x]), [x]);
    v.scale_add(change, v).store(&mut result);
    result[0]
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

#[inline(always)]
fn update_one_on<I: Isa, T: Element>(
    isa: I,
    mut l: MatMut<'_, T>,
    w: &mut [T],
    decay: T::Real,
) -> Leftover<T::Real> {
    assert!(l.view().has_columns() && l.ncols() <= l.nrows() && l.nrows() == w.len());
    let (n, mut decay) = (l.ncols(), [decay, decay.recip()]);
    if decay[0] < real(0.5) {
        // As a change, so strong a decay would cancel.
        l.map(|x| x.scale(decay[0]));
        decay = [T::Real::ONE; 2];
    }
    let (mut t, mut shrinkage, mut j) = (T::Real::ONE, T::Real::ONE, 0);
    while j < n {
        if j + 4 <= n && update_columns::<I, T, 4>(isa, Corner::new(&mut l, j), w, &mut t, decay) {
            j += 4;
            continue;
        }
        // Singly up to the next multiple of four, which keeps the vectors aligned.
        for j in j..n.min(j + 4) {
            if !update_columns::<I, T, 1>(isa, Corner::new(&mut l, j), w, &mut t, decay) {
                let (column, w) = (&mut l.col_mut(j)[j..], &mut w[j..]);
                shrinkage *= isa.apart(
                    #[inline(always)]
                    move || rotate_column(isa, column, w, t, decay[0]),
                );
                t = T::Real::ONE;
            }
        }
        j += 4;
    }
    let rest = leftover(&w[n..]);
    Leftover { length: rest, growth: t, shrinkage }
}

/// Updates `B` columns, or returns `false` and changes nothing if `t` would grow too large.
#[inline(always)]
fn update_columns<I: Isa, T: Element, const B: usize>(
    isa: I,
    corner: Corner<T, B>,
    w: &mut [T],
    growth: &mut T::Real,
    [decay, inverse_decay]: [T::Real; 2],
) -> bool {
    let (p, seen) = corner.substitute(isa, w);
    let squares: [T::Real; B] = unrolled!(|a| p[a].scale(inverse_decay).norm_sqr());
    let mut t = [*growth; 5];
    for a in 0..B {
        t[a + 1] = t[a] + squares[a];
    }
    if !(t[B] <= real(MOST_GROWTH)) {
        return false;
    }
    *growth = t[B];
    let [fall, rise, inverse] = angles::<I, T, B>(isa, &t, squares);
    let mut steps = [Step { column: corner.columns[0], change: decay, take: T::ZERO, give: T::ZERO }; B];
    for a in 0..B {
        let change = (decay - T::Real::ONE) - fall[a] * decay;
        let take = p[a].conj().scale(inverse_decay).scale(inverse[a]);
        steps[a] = Step { column: corner.columns[a], change, take, give: -p[a] };
        corner.set(a, a, T::from_real(changed(isa, corner.get(a, a).re() * decay, rise[a])));
        for b in a + 1..B {
            corner.set(b, a, isa.mul_add(seen[a][b], take, changed(isa, corner.get(b, a), change)));
        }
    }
    // SAFETY: the columns belong to `L`, which has as many rows as `w`.
    unsafe { sweep(isa, steps, w, corner.j + B) };
    true
}

/// A plain rotation of `decay · column` against `w / √t`, for a pivot of any size. Returns `√t` over its cosine.
#[inline(always)]
fn rotate_column<I: Isa, T: Element>(
    isa: I,
    column: &mut [T],
    w: &mut [T],
    t: T::Real,
    decay: T::Real,
) -> T::Real {
    scale_on(isa, w, T::from_real(t.sqrt().recip()));
    let (d, x) = (column[0].re() * decay, w[0]);
    // Scaling first keeps c² + |s|² at one where the length is subnormal.
    let exponent = d.max(x.largest_part()).exponent();
    let (d, x) = (d.ldexp(-exponent), x.ldexp(-exponent));
    let length = (d * d + x.norm_sqr()).sqrt();
    let (c, s) = if x == T::ZERO { (T::Real::ONE, x) } else { (d / length, x.unscale(length)) };
    column[0] = T::from_real(length.ldexp(exponent));
    each_vector!(isa, T, 1..w.len(), |v, i| {
        let (l, x) = (v.load(&column[i..]).scale(decay), v.load(&w[i..]));
        x.times_add(s.conj(), l.scale(c)).store(&mut column[i..]);
        l.times_add(-s, x.scale(c)).store(&mut w[i..])
    });
    t.sqrt() / c
}

#[inline(always)]
fn downdate_one_on<I: Isa, T: Element>(
    isa: I,
    mut l: MatMut<'_, T>,
    w: &mut [T],
    t: &mut [T::Real],
    limit: T::Real,
) -> Result<T::Real, usize> {
    assert!(l.view().has_columns() && l.ncols() <= l.nrows() && l.nrows() == w.len());
    let n = l.ncols();
    t[0] = T::Real::ONE;
    let mut j = 0;
    while j < n {
        if j + 4 > n || !solve_columns::<I, T, 4>(isa, Corner::new(&mut l, j), w, t) {
            for j in j..n.min(j + 4) {
                if !solve_columns::<I, T, 1>(isa, Corner::new(&mut l, j), w, t) {
                    return Err(j);
                }
            }
        }
        j += 4;
    }
    let rest = leftover(&w[n..]);
    let rest = if rest == T::Real::ZERO { rest } else { rest / t[n].sqrt() };
    if !(rest <= limit && rest <= super::ceiling()) {
        return Err(n);
    }
    // Backwards, which starts on the columns that are still in the cache.
    for j in (n / 4 * 4..n).rev() {
        downdate_columns::<I, T, 1>(isa, Corner::new(&mut l, j), w, t);
    }
    for block in (0..n / 4).rev() {
        downdate_columns::<I, T, 4>(isa, Corner::new(&mut l, 4 * block), w, t);
    }
    Ok(rest)
}

/// The first pass on `B` columns, which leaves `p` in `w`; or `false`, and `w` unchanged, if they fail.
#[inline(always)]
fn solve_columns<I: Isa, T: Element, const B: usize>(
    isa: I,
    corner: Corner<T, B>,
    w: &mut [T],
    t: &mut [T::Real],
) -> bool {
    let (j, (p, _)) = (corner.j, corner.substitute(isa, w));
    let t = &mut t[j..][..B + 1];
    for a in 0..B {
        t[a + 1] = t[a] - p[a].norm_sqr();
    }
    if !(t[B] > super::least_remainder()) {
        return false;
    }
    w[j..][..B].copy_from_slice(&p);
    // SAFETY: each vector lies inside `w`, and so inside the columns.
    each_vector!(isa, T, j + B..w.len(), |v, i| unsafe {
        let mut x = v.read(w.as_ptr().add(i));
        for a in 0..B {
            x = v.read(corner.columns[a].add(i)).times_add(-p[a], x);
        }
        x.write(w.as_mut_ptr().add(i))
    });
    true
}

/// The second pass on `B` columns, last first. It rebuilds the vector in `w` as it uses up `p`.
#[inline(always)]
fn downdate_columns<I: Isa, T: Element, const B: usize>(
    isa: I,
    corner: Corner<T, B>,
    w: &mut [T],
    t: &[T::Real],
) {
    let j = corner.j;
    let mut x: [T; B] = unrolled!(|a| w[j..][..B][a]);
    let [_, fall, inverse] = angles::<I, T, B>(isa, &t[j..][..B + 1], unrolled!(|a| -x[a].norm_sqr()));
    let mut steps = [Step { column: corner.columns[0], change: fall[0], take: T::ZERO, give: T::ZERO }; B];
    for a in (0..B).rev() {
        let (change, take, give) = (fall[a], -x[a].conj().scale(inverse[a]), x[a]);
        steps[B - 1 - a] = Step { column: corner.columns[a], change, take, give };
        for b in a + 1..B {
            let l = corner.get(b, a);
            corner.set(b, a, isa.mul_add(x[b], take, changed(isa, l, change)));
            x[b] = isa.mul_add(l, give, x[b]);
        }
        let d = corner.get(a, a).re();
        x[a] = give.scale(d);
        corner.set(a, a, T::from_real(changed(isa, d, change)));
    }
    w[j..][..B].copy_from_slice(&x);
    // SAFETY: the columns belong to `L`, which has as many rows as `w`.
    unsafe { sweep(isa, steps, w, j + B) };
}
