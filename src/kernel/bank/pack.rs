//! A plane in registers.

use core::marker::PhantomData;

use num_traits::ConstZero;

use crate::kernel::lanes::{Lanes, unrolled};
use crate::scalar::Scalar;

/// The vectors in each part of a plane. Several hide the wait for one's root and quotient.
pub(super) const fn vectors<T: Scalar>() -> usize {
    if T::IS_COMPLEX { 2 } else { 4 }
}

/// One scalar for each problem of a block: four vectors of reals, or two of real and two of imaginary parts.
///
/// A *real* pack of a complex type has its value in both halves, so that it multiplies part by part.
#[derive(Clone, Copy)]
pub(super) struct Pack<T, V>([V; 4], PhantomData<T>);

macro_rules! each {
    (|$m:ident| $vector:expr) => {
        Pack(unrolled!(|$m| $vector), PhantomData)
    };
}

impl<T: Scalar, V: Lanes<T::Real>> Pack<T, V> {
    /// The reals in a plane.
    pub(super) const LEN: usize = 4 * V::LEN;

    #[inline(always)]
    pub(super) fn zero(v: V) -> Self {
        Self([v.splat(T::Real::ZERO); 4], PhantomData)
    }

    /// `x` in every lane.
    #[inline(always)]
    pub(super) fn splat(self, x: T) -> Self {
        each!(|m| self.0[0].splat(if m < vectors::<T>() { x.re() } else { x.im() }))
    }

    /// The real pack with `r` in every lane.
    #[inline(always)]
    pub(super) fn real(self, r: T::Real) -> Self {
        Self([self.0[0].splat(r); 4], PhantomData)
    }

    /// Plane `index` from `start` on.
    ///
    /// # Safety
    /// It must be readable.
    #[inline(always)]
    pub(super) unsafe fn read(self, start: *const T::Real, index: usize) -> Self {
        // SAFETY: the caller's promise.
        unsafe { each!(|m| self.0[0].read(start.add(index * Self::LEN + m * V::LEN))) }
    }

    /// Overwrites plane `index` from `start` on.
    ///
    /// # Safety
    /// It must be writable.
    #[inline(always)]
    pub(super) unsafe fn write(self, start: *mut T::Real, index: usize) {
        for m in 0..4 {
            // SAFETY: the caller's promise.
            unsafe { self.0[m].write(start.add(index * Self::LEN + m * V::LEN)) };
        }
    }

    #[inline(always)]
    pub(super) fn add(self, other: Self) -> Self {
        each!(|m| self.0[m] + other.0[m])
    }

    #[inline(always)]
    pub(super) fn neg(self) -> Self {
        each!(|m| -self.0[m])
    }

    #[inline(always)]
    pub(super) fn conj(self) -> Self {
        each!(|m| if m < vectors::<T>() { self.0[m] } else { -self.0[m] })
    }

    /// The product with a real pack.
    #[inline(always)]
    pub(super) fn scale(self, real: Self) -> Self {
        each!(|m| self.0[m].mul_parts(real.0[m % vectors::<T>()]))
    }

    /// `real · self + addend`.
    #[inline(always)]
    pub(super) fn scale_add(self, real: Self, addend: Self) -> Self {
        each!(|m| self.0[m].mul_add_parts(real.0[m % vectors::<T>()], addend.0[m]))
    }

    /// `self · other + addend`.
    #[inline(always)]
    pub(super) fn mul_add(self, other: Self, addend: Self) -> Self {
        let sum = self.scale_add(other, addend);
        if !T::IS_COMPLEX {
            return sum;
        }
        each!(|m| if m < 2 { -self.0[m + 2] } else { self.0[m - 2] }
            .mul_add_parts(other.0[2 + m % 2], sum.0[m]))
    }

    /// The real pack whose first half is `first`'s.
    #[inline(always)]
    fn mirrored(first: Self) -> Self {
        each!(|m| first.0[m % vectors::<T>()])
    }

    /// The real pack `|self|² + addend`.
    #[inline(always)]
    pub(super) fn norm_sqr_add(self, addend: Self) -> Self {
        let sum: Self = each!(|m| self.0[m].mul_add_parts(self.0[m], addend.0[m]));
        if T::IS_COMPLEX {
            each!(|m| self.0[2 + m % 2].mul_add_parts(self.0[2 + m % 2], sum.0[m % 2]))
        } else {
            sum
        }
    }

    /// The root of a real pack.
    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        Self::mirrored(each!(|m| self.0[m].sqrt_parts()))
    }

    /// The reciprocal of a real pack.
    #[inline(always)]
    pub(super) fn recip(self) -> Self {
        let one = self.0[0].splat(<T::Real as num_traits::ConstOne>::ONE);
        Self::mirrored(each!(|m| one.div_parts(self.0[m])))
    }

    /// The larger of two real packs; either, if one is NaN.
    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        Self::mirrored(each!(|m| self.0[m].max_parts(other.0[m])))
    }

    /// The smaller of two real packs; either, if one is NaN.
    #[inline(always)]
    pub(super) fn min(self, other: Self) -> Self {
        self.neg().max(other.neg()).neg()
    }

    /// The quotient by a real pack.
    #[inline(always)]
    pub(super) fn over(self, real: Self) -> Self {
        each!(|m| self.0[m].div_parts(real.0[m % vectors::<T>()]))
    }

    /// The quotient of two real packs.
    #[inline(always)]
    pub(super) fn ratio(self, other: Self) -> Self {
        Self::mirrored(self.over(other))
    }

    /// The real pack `weight |self|² + addend`. The weight goes in first, since it is small where the square is huge.
    #[inline(always)]
    pub(super) fn weighted_sqr_add(self, weight: Self, addend: Self) -> Self {
        let weighted = self.scale(weight);
        let sum: Self = each!(|m| weighted.0[m].mul_add_parts(self.0[m], addend.0[m]));
        if T::IS_COMPLEX {
            each!(|m| weighted.0[2 + m % 2].mul_add_parts(self.0[2 + m % 2], sum.0[m % 2]))
        } else {
            sum
        }
    }

    /// `yes` where this real pack is one, and `no` where it is zero. NaN if either is not finite.
    #[inline(always)]
    pub(super) fn select(self, yes: Self, no: Self) -> Self {
        yes.scale_add(self, no.neg().scale_add(self, no))
    }

    /// Whether a real pack is above zero in some lane. A NaN in one lane hides nothing in the others.
    #[inline(always)]
    pub(super) fn any_positive(self) -> bool {
        let zero = self.0[0].splat(T::Real::ZERO);
        let parts: Self = each!(|m| self.0[m].max_parts(zero));
        let parts = Self::mirrored(parts).0;
        (parts[0] + parts[1] + (parts[2] + parts[3])).sum_of_parts() != T::Real::ZERO
    }

    /// Whether a pack with no negative part is all zero.
    #[inline(always)]
    pub(super) fn is_zero(self) -> bool {
        ((self.0[0] + self.0[1]) + (self.0[2] + self.0[3])).sum_of_parts() == T::Real::ZERO
    }

    /// A real pack as scalars, with no imaginary parts.
    #[inline(always)]
    pub(super) fn scalars(self) -> Self {
        each!(|m| if m < vectors::<T>() { self.0[m] } else { self.0[0].splat(T::Real::ZERO) })
    }
}
