//! The guard, for a filter that sees samples and no rows.

use num_traits::Float;

use crate::adaptive::guard::Guard;
use crate::adaptive::settings::Checked;
use crate::scalar::{Real, Scalar};

/// The samples in a lattice's start, and how high its floor may be without being lowered for it.
pub(in crate::adaptive) fn start_of<R: Real>(settings: &Checked<R>) -> (usize, R) {
    (2 * settings.taps, settings.floor.max(settings.prior * R::epsilon()))
}

/// A [`Guard`] that knows when the delay line holds only zeros. The lattice's own delays are then empty too, so a
/// hold is the same as cutting the silence short.
#[derive(Clone, Copy, Debug)]
pub(super) struct Watch<T: Scalar> {
    pub(super) guard: Guard<T::Real>,
    taps: usize,
    /// The zeros that must yet come in a row to empty the line.
    pub(super) ringing: usize,
    /// The samples that are left of the start, and how high the floor may be without being lowered for it.
    pub(super) starting: usize,
    starting_floor: T::Real,
}

impl<T: Scalar> Watch<T> {
    pub(super) fn new(settings: &Checked<T::Real>) -> Self {
        let (starting, starting_floor) = start_of(settings);
        Self { guard: Guard::new(settings), taps: settings.taps, ringing: 0, starting, starting_floor }
    }

    /// The floor for this sample, or `None` if the filter is to be held.
    #[inline]
    pub(super) fn admit(&mut self, input: T) -> Option<T::Real> {
        self.ringing = if input == T::ZERO { self.ringing.saturating_sub(1) } else { self.taps };
        let floor = self.guard.admit(input.norm_sqr(), self.ringing == 0)?;
        if self.starting == 0 || self.ringing == 0 {
            return Some(floor);
        }
        // Stages that the input has not reached yet hold only the prior, and a long filter's floor would pass
        // that. Raising them spoils the exact start, which then takes the filter's whole memory to forget.
        self.starting -= 1;
        Some(floor.min(self.starting_floor).max(floor * T::Real::epsilon()))
    }
}
