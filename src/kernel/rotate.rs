//! Plane rotations of two vectors.

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector};

kernels! {
    /// `(x, y) ← (c x + s y, c y − s̄ x)`.
    pub(crate) fn rotate(x: &mut [T], y: &mut [T], c: T::Real, s: T) = rotate_on;
    /// `x ← (x − s̄ y) / c`, then `y ← c y − s x` with the new `x`.
    pub(crate) fn rotate_hyperbolic(x: &mut [T], y: &mut [T], c: T::Real, s: T) = rotate_hyperbolic_on;
}

#[inline(always)]
fn rotate_on<I: Isa, T: Element>(isa: I, x: &mut [T], y: &mut [T], c: T::Real, s: T) {
    assert_eq!(x.len(), y.len());
    let mirrored = -s.conj();
    // SAFETY: each vector lies inside both slices.
    each_vector!(isa, T, 0..x.len(), |v, i| unsafe {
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
