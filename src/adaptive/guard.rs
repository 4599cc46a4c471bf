//! The guard against input that leaves some direction unexcited.

use num_traits::Float;

use super::settings::Checked;
use crate::scalar::{Real, real};

/// The share of its information that a filter forgets in a silence before it is held.
const HOLD_SHARE: f64 = 1e-4;

/// Follows the input, to say when to hold a filter and how far its energies may fall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guard<R> {
    forgetting: R,
    /// The floor is `share` times the energy, and at least `least`. Both are zero if there is no guard.
    pub(super) share: R,
    pub(super) least: R,
    /// The faded sum of the input's power.
    pub(super) energy: R,
    /// The rows of zeros in a row so far, and how many are taken before the filter is held.
    pub(super) zeros: u64,
    pub(super) patience: u64,
    pub(crate) count: u64,
}

impl<R: Real> Guard<R> {
    pub(crate) fn new(settings: &Checked<R>) -> Self {
        let (epsilon, forgetting) = (R::epsilon(), settings.forgetting);
        let mut guard = Self {
            forgetting,
            share: R::ZERO,
            least: R::ZERO,
            energy: R::ZERO,
            zeros: 0,
            patience: u64::MAX,
            count: 0,
        };
        if settings.guarded {
            guard.share = settings.relative_floor.unwrap_or(epsilon.sqrt() * epsilon.sqrt().sqrt());
            // The inverse of an energy must stay in range, but a prior that the user has set is never raised.
            guard.least = settings
                .floor
                .max((R::min_positive_value() / epsilon / epsilon).min(settings.prior * epsilon))
                .max(R::min_positive_value());
            if forgetting < R::ONE {
                guard.patience =
                    Float::ceil(Float::ln(HOLD_SHARE) / Float::ln(forgetting.into_f64())).max(1.0) as u64;
            }
        }
        guard
    }

    /// Notes a row of the given mean square, which is `silent` if it is all zeros. Returns the floor on energies for
    /// this step, or `None` if the filter is to be held.
    #[inline]
    pub(crate) fn admit(&mut self, power: R, silent: bool) -> Option<R> {
        self.zeros = if silent { self.zeros.saturating_add(1) } else { 0 };
        if self.zeros > self.patience {
            self.count += 1;
            return None;
        }
        // The lower bound only keeps subnormal numbers, which are slow, out of the sum.
        self.energy = (self.energy * self.forgetting + power).max(self.least * real(1024.0));
        Some((self.share * self.energy).max(self.least))
    }
}
