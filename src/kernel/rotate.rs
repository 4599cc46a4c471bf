//! Plane rotations of two vectors.

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector, unrolled};
use crate::scalar::Scalar;

/// A linear map of two vectors `u` and `v`: `u′ = first₀ u + first₁ v`, then `v′ = second₀ v + second₁ u`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mix<T> {
    pub(crate) first: [T; 2],
    pub(crate) second: [T; 2],
    /// Whether `v′` is made from `u′` in place of `u`.
    pub(crate) chained: bool,
    /// Whether `(u, v)` is `(y, x)` rather than `(x, y)`.
    pub(crate) reads_crossed: bool,
    /// The same for `(u′, v′)`.
    pub(crate) writes_crossed: bool,
}

impl<T: Scalar> Mix<T> {
    /// The product with a matrix, given row by row.
    #[inline]
    pub(crate) fn of([first, [c, d]]: [[T; 2]; 2]) -> Self {
        Self { first, second: [d, c], chained: false, reads_crossed: false, writes_crossed: false }
    }
}

kernels! {
    /// `(x, y) ← (c x + s y, c y − s̄ x)`.
    pub(crate) fn rotate(x: &mut [T], y: &mut [T], c: T::Real, s: T) = rotate_on;
    /// `x ← (x − s̄ y) / c`, then `y ← c y − s x` with the new `x`.
    pub(crate) fn rotate_hyperbolic(x: &mut [T], y: &mut [T], c: T::Real, s: T) = rotate_hyperbolic_on;
    /// Applies `map` to `(x, y)`, and spares the multiplications by ±1 of the fast rotations.
    pub(crate) fn mix(x: &mut [T], y: &mut [T], map: &Mix<T>) = mix_on;
}

#[inline(always)]
fn rotate_on<I: Isa, T: Element>(isa: I, x: &mut [T], y: &mut [T], c: T::Real, s: T) {
    assert_eq!(x.len(), y.len());
    let mirrored = -s.conj();
    // Four vectors at a time, all read before any is written: the loop is otherwise bound by its own counting.
    let v = isa.wide::<T>();
    let (step, whole) = (4 * v.len(), x.len() / (4 * v.len()) * (4 * v.len()));
    for (x, y) in x.chunks_exact_mut(step).zip(y.chunks_exact_mut(step)) {
        let old: [_; 4] = unrolled!(|k| (v.load(&x[k * v.len()..]), v.load(&y[k * v.len()..])));
        for k in 0..4 {
            old[k].1.times_add(s, old[k].0.scale(c)).store(&mut x[k * v.len()..]);
        }
        for k in 0..4 {
            old[k].0.times_add(mirrored, old[k].1.scale(c)).store(&mut y[k * v.len()..]);
        }
    }
    // SAFETY: each vector lies inside both slices.
    each_vector!(isa, T, whole..x.len(), |v, i| unsafe {
        let (x, y) = (x.as_mut_ptr().add(i), y.as_mut_ptr().add(i));
        let (old_x, old_y) = (v.read(x), v.read(y));
        old_y.times_add(s, old_x.scale(c)).write(x);
        old_x.times_add(mirrored, old_y.scale(c)).write(y)
    });
}

#[inline(always)]
fn rotate_hyperbolic_on<I: Isa, T: Element>(isa: I, x: &mut [T], y: &mut [T], c: T::Real, s: T) {
    assert_eq!(x.len(), y.len());
    // SAFETY: each vector lies inside both slices.
    each_vector!(isa, T, 0..x.len(), |v, i| unsafe {
        let (x, y) = (x.as_mut_ptr().add(i), y.as_mut_ptr().add(i));
        let old_y = v.read(y);
        // A rounded reciprocal would push every entry the same way.
        let new_x = old_y.times_add(-s.conj(), v.read(x)).div_parts(v.splat(c));
        new_x.write(x);
        new_x.times_add(-s, old_y.scale(c)).write(y)
    });
}

#[inline(always)]
fn mix_on<I: Isa, T: Element>(isa: I, x: &mut [T], y: &mut [T], map: &Mix<T>) {
    assert_eq!(x.len(), y.len());
    let Mix { first: [k, beta], second: [l, gamma], chained, reads_crossed, writes_crossed } = *map;
    let (len, x, y) = (x.len(), x.as_mut_ptr(), y.as_mut_ptr());
    let from = if reads_crossed { (y, x) } else { (x, y) };
    let to = if writes_crossed { (y, x) } else { (x, y) };
    macro_rules! run {
        ($chained:literal, |$u:ident, $v:ident| $own_u:expr, $own_v:expr) => {{
            // SAFETY: each vector lies inside both slices, and both are read before either is written.
            each_vector!(isa, T, 0..len, |lanes, i| unsafe {
                let ($u, $v) = (lanes.read(from.0.add(i)), lanes.read(from.1.add(i)));
                let new_u = $v.times_add(beta, $own_u);
                new_u.write(to.0.add(i));
                (if $chained { new_u } else { $u }).times_add(gamma, $own_v).write(to.1.add(i))
            });
        }};
    }
    let one = T::ONE;
    match chained {
        true if k == one && l == one => run!(true, |u, v| u, v),
        true if k == one && l == -one => run!(true, |u, v| u, -v),
        true if k == -one && l == one => run!(true, |u, v| -u, v),
        true if k == one => run!(true, |u, v| u, v.times(l)),
        true => run!(true, |u, v| u.times(k), v.times(l)),
        false if k == one && l == one => run!(false, |u, v| u, v),
        false if k == one && l == -one => run!(false, |u, v| u, -v),
        false if l == one => run!(false, |u, v| u.times(k), v),
        false if T::IS_COMPLEX && k == l.conj() && k == l => {
            run!(false, |u, v| u.scale(k.re()), v.scale(k.re()))
        }
        false => run!(false, |u, v| u.times(k), v.times(l)),
    }
}
