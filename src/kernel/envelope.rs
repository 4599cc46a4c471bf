//! Kernels on the sizes of entries, which are real and not negative.

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Lanes, each_vector};

kernels! {
    /// The largest `xᵢ yᵢ`, or zero.
    pub(crate) fn largest_product(x: &[T], y: &[T]) -> T::Real = largest_product_on;
    /// `zᵢ ← max(zᵢ, alpha xᵢ, beta yᵢ)`.
    pub(crate) fn raise(z: &mut [T], alpha: T::Real, x: &[T], beta: T::Real, y: &[T]) = raise_on;
}

#[inline(always)]
fn largest_product_on<I: Isa, T: Element>(isa: I, x: &[T], y: &[T]) -> T::Real {
    assert_eq!(x.len(), y.len());
    let mut most = isa.wide::<T>();
    let (step, mut i) = (most.len(), 0);
    while i + step <= x.len() {
        most = most.max_parts(most.load(&x[i..]).mul_parts(most.load(&y[i..])));
        i += step;
    }
    let mut most = most.max_of_parts();
    for (x, y) in x[i..].iter().zip(&y[i..]) {
        most = crate::scalar::larger(x.re() * y.re(), most);
    }
    most
}

#[inline(always)]
fn raise_on<I: Isa, T: Element>(isa: I, z: &mut [T], alpha: T::Real, x: &[T], beta: T::Real, y: &[T]) {
    assert!(x.len() == z.len() && y.len() == z.len());
    // SAFETY: each vector lies inside all three slices.
    each_vector!(isa, T, 0..z.len(), |v, i| unsafe {
        let (x, y, z) = (v.read(x.as_ptr().add(i)), v.read(y.as_ptr().add(i)), z.as_mut_ptr().add(i));
        v.read(z).max_parts(x.scale(alpha).max_parts(y.scale(beta))).write(z)
    });
}
