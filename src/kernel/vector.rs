//! Kernels on one or two vectors.

use num_traits::{ConstZero, Float};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::{Inner, Lanes, each_vector};
use crate::matrix::MatRef;
use crate::scalar::{Ranged, Scalar, larger};

kernels! {
    /// `xᴴ y`.
    pub(crate) fn dot(x: &[T], y: &[T]) -> T = dot_on;
    /// `y ← y + alpha x`.
    pub(crate) fn axpy(y: &mut [T], alpha: T, x: &[T]) = axpy_on;
    /// `x ← alpha x`.
    pub(crate) fn scale(x: &mut [T], alpha: T) = scale_on;
    /// `‖x‖`, also where its square is out of range.
    pub(crate) fn norm(x: &[T]) -> T::Real = norm_on;
    /// The largest real or imaginary part in `x`, by size; not finite if some entry is not.
    pub(crate) fn largest(x: &[T]) -> T::Real = largest_on;
    /// [`largest`], over a matrix.
    pub(crate) fn largest_in(a: MatRef<'_, T>) -> T::Real = largest_in_on;
    /// [`largest`], over the lower trapezoid of a matrix with contiguous columns.
    pub(crate) fn largest_in_lower(l: MatRef<'_, T>) -> T::Real = largest_in_lower_on;
}

/// `x ← 2^exponent x`, in two steps if the power itself is out of range.
pub(crate) fn scale_by_power<T: Scalar>(x: &mut [T], exponent: i32) {
    let first = if exponent.abs() > 100 { exponent / 2 } else { 0 };
    for step in [first, exponent - first].into_iter().filter(|&step| step != 0) {
        scale(x, T::ONE.ldexp(step));
    }
}

/// Scales `x` by a power of two to a largest part near one, and returns the exponent that undoes it.
pub(crate) fn normalise<T: Scalar>(x: &mut [T]) -> i32 {
    let exponent = largest(x).exponent();
    scale_by_power(x, -exponent);
    exponent
}

#[inline(always)]
pub(super) fn dot_on<I: Isa, T: Element>(isa: I, x: &[T], y: &[T]) -> T {
    assert_eq!(x.len(), y.len());
    let v = isa.wide::<T>();
    let (mut sums, step) = ([Inner::new(v); 4], 4 * v.len());
    for (x, y) in x.chunks_exact(step).zip(y.chunks_exact(step)) {
        for (k, sum) in sums.iter_mut().enumerate() {
            sum.add(v.load(&x[k * v.len()..]), v.load(&y[k * v.len()..]));
        }
    }
    let mut sum = sums[0].merge(sums[1]).merge(sums[2].merge(sums[3]));
    let mut i = x.len() / step * step;
    while i + v.len() <= x.len() {
        sum.add(v.load(&x[i..]), v.load(&y[i..]));
        i += v.len();
    }
    let mut rest = T::ZERO;
    for (x, y) in x[i..].iter().zip(&y[i..]) {
        rest = isa.mul_add(x.conj(), *y, rest);
    }
    sum.total() + rest
}

#[inline(always)]
pub(super) fn axpy_on<I: Isa, T: Element>(isa: I, y: &mut [T], alpha: T, x: &[T]) {
    assert_eq!(x.len(), y.len());
    // SAFETY: each vector lies inside both slices.
    each_vector!(isa, T, 0..x.len(), |v, i| unsafe {
        let y = y.as_mut_ptr().add(i);
        v.read(x.as_ptr().add(i)).times_add(alpha, v.read(y)).write(y)
    });
}

#[inline(always)]
pub(super) fn scale_on<I: Isa, T: Element>(isa: I, x: &mut [T], alpha: T) {
    // SAFETY: each vector lies inside the slice.
    each_vector!(isa, T, 0..x.len(), |v, i| unsafe {
        let x = x.as_mut_ptr().add(i);
        v.read(x).times(alpha).write(x)
    });
}

#[inline(always)]
pub(super) fn norm_on<I: Isa, T: Element>(isa: I, x: &[T]) -> T::Real {
    let square = dot_on(isa, x, x).re();
    if square.is_safe_square() { square.sqrt() } else { scaled_norm(x) }
}

#[cold]
fn scaled_norm<T: Element>(x: &[T]) -> T::Real {
    let size = largest(x);
    if size == T::Real::ZERO || !size.is_finite() {
        return size;
    }
    let exponent = size.exponent();
    x.iter().map(|v| v.ldexp(-exponent).norm_sqr()).sum::<T::Real>().sqrt().ldexp(exponent)
}

/// The largest part seen so far. `poison` sums `0 · x`, since a vector maximum may drop a NaN.
struct Largest<V, R> {
    size: [V; 2],
    poison: [V; 2],
    rest: R,
}

impl<V: Copy, R: crate::scalar::Real> Largest<V, R> {
    #[inline(always)]
    fn new(zero: V) -> Self {
        Self { size: [zero; 2], poison: [zero; 2], rest: R::ZERO }
    }

    #[inline(always)]
    fn see<T: Element<Real = R>>(&mut self, x: &[T])
    where
        V: Lanes<T>,
    {
        if x.len() < V::LEN {
            return x.iter().for_each(|v| self.rest = larger(v.largest_part(), self.rest));
        }
        // The last vectors may overlap, which a maximum does not mind.
        let (last, mut i) = (x.len() - V::LEN, 0);
        while i < x.len() {
            for k in 0..2 {
                // SAFETY: the vector starts at `last` or before.
                let part = unsafe { self.size[k].read(x.as_ptr().add(last.min(i + k * V::LEN))) };
                self.size[k] = self.size[k].max_parts(part.abs_parts());
                self.poison[k] = self.poison[k] + part.scale(R::ZERO);
            }
            i += 2 * V::LEN;
        }
    }

    #[inline(always)]
    fn total<T: Element<Real = R>>(self) -> R
    where
        V: Lanes<T>,
    {
        let size = self.size[0].max_parts(self.size[1]).max_of_parts();
        larger(size, self.rest) + (self.poison[0] + self.poison[1]).sum_of_parts()
    }
}

#[inline(always)]
pub(super) fn largest_on<I: Isa, T: Element>(isa: I, x: &[T]) -> T::Real {
    let mut largest = Largest::new(isa.wide::<T>());
    largest.see(x);
    largest.total::<T>()
}

#[inline(always)]
fn largest_in_on<I: Isa, T: Element>(isa: I, a: MatRef<'_, T>) -> T::Real {
    if a.nrows() == 0 || a.ncols() == 0 {
        return T::Real::ZERO;
    }
    let a =
        if a.transpose().has_columns() && (a.nrows() == 1 || !a.has_columns()) { a.transpose() } else { a };
    let a = a.as_slice().map_or(a, MatRef::from_column);
    let mut largest = Largest::new(isa.wide::<T>());
    for j in 0..a.ncols() {
        if a.has_columns() {
            largest.see(a.col(j));
        } else {
            (0..a.nrows()).for_each(|i| largest.rest = larger(a[(i, j)].largest_part(), largest.rest));
        }
    }
    largest.total::<T>()
}

#[inline(always)]
fn largest_in_lower_on<I: Isa, T: Element>(isa: I, l: MatRef<'_, T>) -> T::Real {
    let mut largest = Largest::new(isa.wide::<T>());
    for j in 0..l.ncols() {
        largest.see(&l.col(j)[j..]);
    }
    largest.total::<T>()
}
