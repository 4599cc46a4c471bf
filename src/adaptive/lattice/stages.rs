//! The stages of a square-root-free lattice: their start, their step, and the FIR filters that they stand for.

use core::fmt;

use num_traits::{ConstOne, ConstZero, Float};

use crate::adaptive::traits::intact;
use crate::error::Result;
use crate::kernel::lattice::{self, Level, Planes, Signal};
use crate::kernel::{self, Mix};
use crate::scalar::{Ranged, Scalar};

/// Samples between two sweeps for ladder coefficients that are decaying towards the subnormal numbers.
pub(in crate::adaptive) const SWEEP: usize = 1024;

/// A lattice without checks or guard. The errors of each order are those of the last [`step`](Self::step).
#[derive(Clone)]
pub(super) struct Stages<T: Scalar> {
    pub(super) planes: Planes<T>,
    lambda: T::Real,
    pub(super) unswept: usize,
}

impl<T: Scalar> Stages<T> {
    /// Stages that have yet to be [`start`](Self::start)ed.
    pub(super) fn new(len: usize, lambda: T::Real) -> Result<Self> {
        Ok(Self { planes: Planes::zeros("taps", len)?, lambda, unswept: 0 })
    }

    /// Forgets every sample. Each energy starts at the prior of the lag whose residual it sums.
    pub(super) fn start(&mut self, prior_at: impl Fn(usize) -> T::Real) {
        self.planes.clear();
        self.unswept = 0;
        for m in 0..self.len() {
            self.planes.set_level(Level::ForwardEnergy, m, prior_at(0));
            self.planes.set_level(Level::BackwardEnergy, m, prior_at(m));
            self.planes.set_level(Level::Conversion, m, T::Real::ONE);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.planes.stages()
    }

    pub(super) fn lambda(&self) -> T::Real {
        self.lambda
    }

    /// Returns whether the floor has raised an energy.
    pub(super) fn step(&mut self, input: T, desired: T, floor: T::Real) -> bool {
        self.sweep(1);
        lattice::step(&mut self.planes, input, desired, self.lambda, floor)
    }

    /// Fails if the latest [`step`](Self::step) left a stage that is not finite.
    pub(super) fn check_step(&self) -> Result<()> {
        intact(kernel::largest(self.planes.levels(Level::Lift))).map(drop)
    }

    /// Fails if an energy is not finite, which no error need show.
    pub(super) fn check_energies(&self) -> Result<()> {
        intact(kernel::largest(self.planes.levels(Level::ForwardEnergy)))?;
        intact(kernel::largest(self.planes.levels(Level::BackwardEnergy))).map(drop)
    }

    /// Queues a sample for a wavefront, `age` places before its last.
    pub(super) fn queue(&mut self, age: usize, input: T, desired: T, floor: T::Real) {
        self.planes.set_signal(Signal::Forward, age, input);
        self.planes.set_signal(Signal::Backward, age, input);
        self.planes.set_signal(Signal::Joint, age, desired);
        self.planes.set_level(Level::Angle, age, T::Real::ONE);
        self.planes.set_level(Level::Floor, age, floor);
        self.planes.set_level(Level::Lift, age, T::Real::ZERO);
    }

    /// Runs as many queued samples as there are `errors`. Returns for how many the floor has raised an energy.
    pub(super) fn run_queued(&mut self, errors: &mut [T]) -> u64 {
        self.sweep(errors.len());
        lattice::wavefront(&mut self.planes, errors.len(), self.lambda);
        for (age, error) in errors.iter_mut().rev().enumerate() {
            *error = self.planes.signal(Signal::Joint, age);
        }
        (0..errors.len()).filter(|&age| self.planes.level(Level::Lift, age) > T::Real::ZERO).count() as u64
    }

    /// While the desired signal is mute the ladder decays, and would stick at subnormal values, which are
    /// slow. From zero it does not move.
    fn sweep(&mut self, samples: usize) {
        self.unswept += samples;
        if self.unswept >= SWEEP {
            self.unswept = 0;
            let negligible = T::Real::min_positive_value() / T::Real::epsilon();
            for m in 0..self.len() {
                if self.planes.signal(Signal::Ladder, m).largest_part() < negligible {
                    self.planes.set_signal(Signal::Ladder, m, T::ZERO);
                }
            }
        }
    }

    /// An a priori error of the given order.
    pub(super) fn error(&self, which: Signal, order: usize) -> T {
        self.planes.signal(which, order)
    }

    /// The a posteriori error of the filter of `order` taps.
    pub(super) fn posterior_error(&self, order: usize) -> T {
        self.error(Signal::Joint, order).unscale(self.planes.level(Level::Angle, order))
    }

    /// The output that the next sample would have.
    pub(super) fn predict(&self, input: T) -> T {
        let (mut forward, mut backward, mut output) = (input, input, T::ZERO);
        for m in 0..self.len() {
            let at = |which| self.planes.signal(which, m);
            output += at(Signal::Ladder) * backward;
            backward = at(Signal::Delayed) - at(Signal::BackwardReflection) * forward;
            forward -= at(Signal::ForwardReflection) * at(Signal::Delayed);
        }
        output
    }

    /// Sets all that the weights depend on in stage `m`: its two reflections, its ladder coefficient and its delayed
    /// error, and its gain.
    pub(super) fn set(&mut self, m: usize, signals: [T; 4], gain: T::Real) {
        let names = [Signal::ForwardReflection, Signal::BackwardReflection, Signal::Ladder, Signal::Delayed];
        names.into_iter().zip(signals).for_each(|(which, value)| self.planes.set_signal(which, m, value));
        self.planes.set_level(Level::Gain, m, gain);
    }

    /// The scratch that [`expand`](Self::expand) needs.
    pub(super) fn scratch_len(&self) -> usize {
        3 * (self.len() + 1)
    }

    /// Finds the FIR filter of `weights.len()` taps. On the way it shows `visit` the forward and backward
    /// prediction-error filters of each lower order, indexed by lag.
    ///
    /// Levinson's step needs the backward predictor of the sample before. The gain vector, built up
    /// alongside, takes it back that one sample; without this the weights are wrong by about `1 − λ`.
    pub(super) fn expand(&self, weights: &mut [T], scratch: &mut [T], mut visit: impl FnMut(&[T], &[T])) {
        let taps = weights.len();
        scratch.fill(T::ZERO);
        weights.fill(T::ZERO);
        let (forward, rest) = scratch.split_at_mut(taps + 1);
        // The backward filter grows to the left, which delays it without moving it.
        let (backward, gain) = rest.split_at_mut(taps + 1);
        (forward[0], backward[taps]) = (T::ONE, T::ONE);
        let cross = |a, b| Mix::of([[T::ONE, a], [b, T::ONE]]);
        for m in 0..taps {
            let at = |which| self.planes.signal(which, m);
            let (delayed, current) = (at(Signal::Delayed), &mut backward[taps - m..]);
            visit(&forward[..=m], current);
            kernel::axpy(&mut weights[..=m], at(Signal::Ladder), current);
            let share = delayed.conj().scale(self.planes.level(Level::Gain, m));
            kernel::mix(current, &mut gain[..=m], &cross(delayed, share));
            let reflection = cross(-at(Signal::ForwardReflection), -at(Signal::BackwardReflection));
            kernel::mix(&mut forward[..m + 2], &mut backward[taps - m - 1..], &reflection);
        }
    }
}

impl<T: Scalar> fmt::Debug for Stages<T> {
    /// For each stage: its two energies, then its two reflections, its ladder coefficient and its delayed error.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let levels = [Level::ForwardEnergy, Level::BackwardEnergy];
        let signals =
            [Signal::ForwardReflection, Signal::BackwardReflection, Signal::Ladder, Signal::Delayed];
        let stage = |m| (levels.map(|l| self.planes.level(l, m)), signals.map(|s| self.planes.signal(s, m)));
        f.debug_list().entries((0..self.len()).map(stage)).finish()
    }
}
