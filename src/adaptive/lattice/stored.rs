//! The stored form of the lattice filter.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero};
use serde::{Deserialize, Serialize};

use super::{Lattice, SWEEP};
use crate::adaptive::Settings;
use crate::adaptive::stored::{StoredGuard, StoredSettings};
use crate::check;
use crate::error::Result;
use crate::kernel::lattice::{Level, Signal};
use crate::scalar::{Scalar, real};
use crate::stored::{Bound, Number, Size, Store, stored};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredStage<T: Scalar> {
    forward_energy: Size<T::Real>,
    backward_energy: Size<T::Real>,
    conversion: Size<T::Real>,
    gain: Size<T::Real>,
    forward_reflection: Number<T>,
    backward_reflection: Number<T>,
    ladder: Number<T>,
    delayed_error: Number<T>,
}

/// The errors of the latest sample.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", rename_all = "snake_case")]
enum StoredErrors<T: Scalar> {
    /// That of every order, since the sample did not go through the stages.
    Held(Number<T>),
    /// From order one on, the a priori error and its ratio to the a posteriori one.
    ByOrder(Vec<(Number<T>, Bound<T::Real>)>),
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredLattice<T: Scalar> {
    settings: StoredSettings,
    guard: StoredGuard<T::Real>,
    ringing: usize,
    starting: usize,
    unswept: usize,
    stages: Vec<StoredStage<T>>,
    errors: StoredErrors<T>,
}

impl<T: Scalar> Store for Lattice<T> {
    type Form = StoredLattice<T>;

    fn store(&self) -> Result<Self::Form> {
        let (planes, taps) = (&self.stages.planes, self.settings.taps);
        let stage = |m: usize| StoredStage {
            forward_energy: Size(planes.level(Level::ForwardEnergy, m)),
            backward_energy: Size(planes.level(Level::BackwardEnergy, m)),
            conversion: Size(planes.level(Level::Conversion, m)),
            gain: Size(planes.level(Level::Gain, m)),
            forward_reflection: Number(planes.signal(Signal::ForwardReflection, m)),
            backward_reflection: Number(planes.signal(Signal::BackwardReflection, m)),
            ladder: Number(planes.signal(Signal::Ladder, m)),
            delayed_error: Number(planes.signal(Signal::Delayed, m)),
        };
        let error =
            |m: usize| (Number(planes.signal(Signal::Joint, m)), Bound::new(planes.level(Level::Angle, m)));
        Ok(StoredLattice {
            settings: self.settings.widened().store()?,
            guard: StoredGuard::new(&self.watch.guard),
            ringing: self.watch.ringing,
            starting: self.watch.starting,
            unswept: self.stages.unswept,
            stages: (0..taps).map(stage).collect(),
            errors: match self.held {
                Some(error) => StoredErrors::Held(Number(error)),
                None => StoredErrors::ByOrder((1..=taps).map(error).collect()),
            },
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let settings = Settings::load(form.settings)?;
        check::length("stages", &form.stages, settings.taps)?;
        check::that(settings.lagged, "lagged_prior", "be set for a lattice")?;
        let mut lattice = Self::new(settings)?;
        check::index("ringing", form.ringing, settings.taps + 1)?;
        check::index("starting", form.starting, lattice.watch.starting + 1)?;
        check::index("unswept", form.unswept, SWEEP)?;
        lattice.watch.guard = form.guard.load(&lattice.settings);
        (lattice.watch.ringing, lattice.watch.starting) = (form.ringing, form.starting);
        lattice.stages.unswept = form.unswept;
        for (m, stage) in form.stages.iter().enumerate() {
            let (forward, backward) = (stage.forward_energy.0, stage.backward_energy.0);
            let sound = !settings.guarded || forward > T::Real::ZERO && backward > T::Real::ZERO;
            check::that(sound, "stages", "have positive energies under the guard")?;
            check::that(stage.conversion.0 <= real(1.01), "conversion", "be at most 1")?;
            let signals =
                [stage.forward_reflection, stage.backward_reflection, stage.ladder, stage.delayed_error];
            lattice.stages.set(m, signals.map(|x| x.0), stage.gain.0);
            let planes = &mut lattice.stages.planes;
            planes.set_level(Level::ForwardEnergy, m, forward);
            planes.set_level(Level::BackwardEnergy, m, backward);
            planes.set_level(Level::Conversion, m, stage.conversion.0);
        }
        lattice.held = match form.errors {
            StoredErrors::Held(error) => Some(error.0),
            StoredErrors::ByOrder(errors) => {
                check::length("errors", &errors, settings.taps)?;
                for (order, (error, ratio)) in (1..).zip(errors) {
                    check::that(ratio.get() >= T::Real::ONE, "errors", "have ratios of at least 1")?;
                    lattice.stages.planes.set_signal(Signal::Joint, order, error.0);
                    lattice.stages.planes.set_level(Level::Angle, order, ratio.get());
                }
                None
            }
        };
        Ok(lattice)
    }
}

stored!(Lattice);
