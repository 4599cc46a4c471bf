//! The fast inverse QR filters, which use the shift structure of a delay line.

use alloc::vec::Vec;
use core::fmt;

use num_traits::{ConstOne, Float};

use super::Settings;
use super::guard::Guard;
use super::settings::Checked;
use super::traits::{AdaptiveFilter, Sealed, check_sample, collected, intact};
use crate::check;
use crate::error::Result;
use crate::matrix::filled;
use crate::scalar::{Scalar, hypot};

/// Exact recursive least squares on a delay line in O(taps), by rotations, with the
/// [lagged prior](Settings::lagged_prior).
///
/// It follows one column of the inverse factor in place of the whole. A step takes two square roots a tap and does not
/// vectorise, so [`Lattice`](super::Lattice) is several times faster. There are two forms, which differ only in how
/// they find the energies of forward prediction. The source is Rontogiannis and Theodoridis (1995), "New fast
/// inverse QR least squares adaptive algorithms".
///
/// # Examples
/// ```
/// use orthofactor::adaptive::{AdaptiveFilter, FastInverseQr, Settings};
///
/// let mut filter = FastInverseQr::new(Settings::new(2).prior(1e-9))?;
/// filter.process(&[1.0, 0.0, 2.0], &[3.0, -1.0, 6.0], &mut [0.0; 3])?;
/// assert_eq!(format!("{:.3?}", filter.weights()), "[3.000, -1.000]");
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone)]
pub struct FastInverseQr<T: Scalar> {
    pub(super) settings: Checked<T::Real>,
    pub(super) by_order: bool,
    pub(super) state: State<T>,
    pub(super) guard: Guard<T::Real>,
    /// The zeros at the head of the delay line, up to its length.
    pub(super) zeros: usize,
    pub(super) posterior_error: T,
    /// Where a step is worked out, so that a prediction, or a failure, changes nothing.
    next: State<T>,
    column: Vec<T>,
}

#[derive(Clone, Debug)]
pub(super) struct State<T: Scalar> {
    pub(super) stages: Vec<Stage<T>>,
    /// The root of the forward energy at the full order.
    pub(super) last_root: T::Real,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Stage<T: Scalar> {
    /// The root of the forward energy at the order before this stage.
    pub(super) root: T::Real,
    /// The normalised a priori backward error, and the rotated input and desired signal.
    pub(super) gain: T,
    pub(super) forward: T,
    pub(super) desired: T,
    /// The rotations that take in a sample, and that raise the order.
    pub(super) time: Turn<T>,
    pub(super) order: Turn<T>,
    /// The a priori error of the filter that ends here.
    pub(super) error: T,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Turn<T: Scalar> {
    pub(super) c: T::Real,
    pub(super) s: T,
}

impl<T: Scalar> Turn<T> {
    /// Rotates `passing` into the faded `held`, and returns what passes on.
    #[inline]
    fn absorb(self, held: &mut T, decay: T::Real, passing: T) -> T {
        let faded = held.scale(decay);
        *held = faded.scale(self.c) + self.s.conj() * passing;
        passing.scale(self.c) - self.s * faded
    }

    /// The entry that this rotation, with `rest`, turns into `entry`; `rest` moves on.
    #[inline]
    fn undo(self, entry: T, rest: &mut T) -> T {
        let found = (entry - self.s.conj() * *rest).unscale(self.c);
        *rest = rest.scale(self.c) - self.s * found;
        found
    }
}

/// Moves a column of the inverse factor one sample on, given its new first entry.
#[inline]
fn shift<'a, T: Scalar>(first: T, column: impl Iterator<Item = (Turn<T>, &'a mut T)>) {
    let (mut rest, mut previous) = (first, first);
    for (order, entry) in column {
        let found = order.undo(*entry, &mut rest);
        *entry = core::mem::replace(&mut previous, found);
    }
}

impl<T: Scalar> State<T> {
    /// Finds each energy from the next higher one, if `descend`, and the rotations between orders.
    fn link_orders(&mut self, descend: bool) {
        let mut above = self.last_root;
        for stage in self.stages.iter_mut().rev() {
            if descend {
                stage.root = hypot(above, stage.forward.modulus());
            }
            stage.order = Turn { c: above / stage.root, s: stage.forward.unscale(stage.root) };
            above = stage.root;
        }
    }

    /// Takes a sample, and returns both errors, and whether the floor acted.
    fn advance(
        &mut self,
        (input, desired): (T, T),
        decay: T::Real,
        floor: T::Real,
        by_order: bool,
    ) -> ([T; 2], bool) {
        let floored = self.last_root * self.last_root < floor;
        if floored {
            self.last_root = floor.sqrt();
            self.link_orders(true);
        }
        let first = input.unscale(decay * self.stages[0].root);
        shift(first, self.stages.iter_mut().map(|stage| (stage.order, &mut stage.gain)));

        let mut passing = input;
        for stage in &mut self.stages {
            if by_order {
                stage.root = hypot(decay * stage.root, passing.modulus());
            }
            passing = stage.time.absorb(&mut stage.forward, decay, passing);
        }
        self.last_root = hypot(decay * self.last_root, passing.modulus());
        self.link_orders(!by_order);

        let (mut length, mut passing) = (T::Real::ONE, desired);
        for stage in &mut self.stages {
            let before = length;
            length = hypot(length, stage.gain.modulus());
            stage.time = Turn { c: before / length, s: stage.gain.unscale(length) };
            passing = stage.time.absorb(&mut stage.desired, decay, passing);
            stage.error = passing.scale(length);
        }
        ([passing.scale(length), passing.unscale(length)], floored)
    }

    /// Builds the inverse factor a column at a time, in `column`.
    fn weights(&self, decay: T::Real, column: &mut [T], weights: &mut [T]) {
        column.fill(T::ZERO);
        let mut first = T::from_real(self.stages[0].root.recip());
        for weight in weights {
            shift(core::mem::take(&mut first), self.stages.iter().map(|stage| stage.order).zip(&mut *column));
            *weight = self.stages.iter().zip(&*column).map(|(stage, &entry)| stage.desired * entry).sum();
            let mut rest = T::ZERO;
            for (stage, entry) in self.stages.iter().zip(&mut *column) {
                *entry = Turn { s: stage.time.s.conj(), ..stage.time }.undo(*entry, &mut rest).scale(decay);
            }
        }
    }
}

impl<T: Scalar> FastInverseQr<T> {
    /// The fixed-order form, which updates the energy of the full order in time, and finds the others from it.
    ///
    /// # Errors
    /// If a setting is invalid.
    pub fn new(settings: Settings) -> Result<Self> {
        Self::with_form(settings, false)
    }

    /// The lattice form, which updates the energy of each order in time.
    ///
    /// # Errors
    /// If a setting is invalid.
    pub fn lattice(settings: Settings) -> Result<Self> {
        Self::with_form(settings, true)
    }

    fn with_form(settings: Settings, by_order: bool) -> Result<Self> {
        let settings = settings.lagged_prior().checked()?;
        let state = State {
            stages: filled("taps", settings.taps, Self::start(&settings))?,
            last_root: settings.prior.sqrt(),
        };
        let (guard, column) = (Guard::new(&settings), filled("taps", settings.taps, T::ZERO)?);
        Ok(Self {
            settings,
            by_order,
            next: state.clone(),
            state,
            guard,
            zeros: settings.taps,
            posterior_error: T::ZERO,
            column,
        })
    }

    fn start(settings: &Checked<T::Real>) -> Stage<T> {
        let (zero, idle) = (T::ZERO, Turn { c: T::Real::ONE, s: T::ZERO });
        Stage {
            root: settings.prior.sqrt(),
            gain: zero,
            forward: zero,
            desired: zero,
            time: idle,
            order: idle,
            error: zero,
        }
    }

    /// The a priori errors, in the latest step that was not held, of the exact filters of 1, 2, … taps.
    pub fn errors_by_order(&self) -> impl ExactSizeIterator<Item = T> {
        self.state.stages.iter().map(|stage| stage.error)
    }

    /// Works out a step in `next`, and returns both errors with the guard and the count of zeros that go with it.
    fn attempt(&mut self, input: T, desired: T) -> Result<([T; 2], Guard<T::Real>, usize)> {
        check_sample("input", input)?;
        check_sample("desired", desired)?;
        let (taps, mut guard) = (self.settings.taps, self.guard);
        let zeros = if input == T::ZERO { taps.min(self.zeros + 1) } else { 0 };
        self.next.stages.copy_from_slice(&self.state.stages);
        self.next.last_root = self.state.last_root;
        let Some(floor) = guard.admit(input.norm_sqr(), zeros == taps) else {
            return Ok(([desired; 2], guard, zeros));
        };
        let (errors, floored) =
            self.next.advance((input, desired), self.settings.decay, floor, self.by_order);
        guard.count += u64::from(floored);
        intact(self.next.stages[0].root)?;
        intact(errors[0]).map(|_| (errors, guard, zeros))
    }
}

impl<T: Scalar> Sealed for FastInverseQr<T> {}

impl<T: Scalar> AdaptiveFilter<T> for FastInverseQr<T> {
    fn taps(&self) -> usize {
        self.settings.taps
    }

    fn step(&mut self, input: T, desired: T) -> Result<T> {
        let ([error, posterior_error], guard, zeros) = self.attempt(input, desired)?;
        (self.posterior_error, self.guard, self.zeros) = (posterior_error, guard, zeros);
        core::mem::swap(&mut self.state, &mut self.next);
        Ok(error)
    }

    fn predict(&mut self, input: T) -> Result<T> {
        self.attempt(input, T::ZERO).map(|([error, _], ..)| -error)
    }

    fn filter(&mut self, input: T) -> Result<T> {
        let output = self.predict(input)?;
        self.step(input, output).map(|_| output)
    }

    fn posterior_error(&self) -> T {
        self.posterior_error
    }

    fn weights(&self) -> Vec<T> {
        collected(self.taps(), |weights| {
            self.state.weights(self.settings.decay, &mut self.column.clone(), weights)
        })
    }

    fn weights_into(&mut self, weights: &mut [T]) -> Result<()> {
        check::length("weights", weights, self.taps())?;
        self.state.weights(self.settings.decay, &mut self.column, weights);
        Ok(())
    }

    fn guard_count(&self) -> u64 {
        self.guard.count
    }

    fn reset(&mut self) {
        self.state.stages.fill(Self::start(&self.settings));
        (self.state.last_root, self.guard) = (self.settings.prior.sqrt(), Guard::new(&self.settings));
        (self.zeros, self.posterior_error) = (self.settings.taps, T::ZERO);
    }
}

impl<T: Scalar> fmt::Debug for FastInverseQr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FastInverseQr")
            .field("settings", &self.settings)
            .field("by_order", &self.by_order)
            .field("state", &self.state)
            .field("guard", &self.guard)
            .field("zeros", &self.zeros)
            .finish_non_exhaustive()
    }
}
