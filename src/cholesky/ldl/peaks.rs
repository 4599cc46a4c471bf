//! What the rank test must know of past downdates, kept with no square root.

use num_traits::{ConstZero, Float};

use super::weighted_square;
use crate::scalar::{Ranged, Scalar, hypot};

/// The history of one row and column of `A`. A square is held as a weight and an entry, to keep it in range.
#[derive(Clone, Copy)]
pub(super) struct Peak<T: Scalar> {
    /// The largest pivot that a downdate has met.
    pub(super) pivot: (T::Real, T),
    /// How far the diagonal entry of `A` is below its own peak.
    pub(super) deficit: (T::Real, T::Real),
}

impl<T: Scalar> Peak<T> {
    pub(super) fn new() -> Self {
        Self { pivot: (T::Real::ZERO, T::ONE), deficit: (T::Real::ZERO, T::Real::ZERO) }
    }

    pub(super) fn note_pivot(&mut self, weight: T::Real, entry: T) {
        if self.pivot.0 == T::Real::ZERO || weighted_square(weight, entry.over(self.pivot.1)) > self.pivot.0 {
            self.pivot = (weight, entry);
        }
    }

    /// Notes that the diagonal entry of `A` gained `weight |entry|²`.
    pub(super) fn note_change(&mut self, weight: T::Real, entry: T) {
        let (zero, (sum, unit)) = (T::Real::ZERO, self.deficit);
        if sum == zero && weight >= zero || entry == T::ZERO {
            return;
        }
        let size = if sum == zero { entry.largest_part() } else { entry.largest_part().max(unit) };
        let before = if sum == zero { zero } else { weighted_square(sum, unit / size) };
        self.deficit = ((before - weighted_square(weight, entry.unscale(size))).max(zero), size);
    }

    pub(super) fn fade(&mut self, alpha: T::Real) {
        self.pivot.0 *= alpha;
        self.deficit.0 *= alpha;
    }

    /// The peak of the Cholesky factor's pivot.
    pub(super) fn pivot(&self) -> T::Real {
        self.pivot.0.sqrt() * self.pivot.1.modulus()
    }

    /// The peak length of the Cholesky factor's row, given its length `now`.
    pub(super) fn length(&self, now: T::Real) -> T::Real {
        hypot(now, self.deficit.0.sqrt() * self.deficit.1)
    }
}
