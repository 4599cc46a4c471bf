//! The stored form of the lattices of rotations, which have one unit and one rung in each stage.

use alloc::vec::Vec;

use num_traits::ConstZero;
use serde::{Deserialize, Serialize};

use super::cell::{Rotating, Rotation, Scaling};
use super::floating::Floating;
use super::network::{Stage, Unit};
use super::rotation::{Angle, Turn};
use super::{GivensLattice, LatticeRotation, RampedLattice, ScaledLattice};
use crate::adaptive::Settings;
use crate::adaptive::stored::StoredSettings;
use crate::check;
use crate::error::Result;
use crate::scalar::{Real, Scalar, real};
use crate::stored::{Bound, Count, Number, Size, Store, stored};

#[derive(Serialize, Deserialize)]
#[serde(remote = "LatticeRotation", deny_unknown_fields, rename_all = "snake_case")]
enum StoredMethod {
    SquareRoot,
    Newton,
    Cordic { steps: u32 },
}

/// Whether the vector was negated, and the directions of the steps from the lowest bit up.
type StoredAngle = (bool, u64);

/// An error, and the product of the cosines that it has passed.
type StoredSignal<T> = (Number<T>, Size<<T as Scalar>::Real>);

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredStage<T: Scalar> {
    forward_root: Size<T::Real>,
    backward_root: Size<T::Real>,
    earlier_root: Size<T::Real>,
    forward: Number<T>,
    backward: Number<T>,
    ladder: Number<T>,
    delayed_error: StoredSignal<T>,
    forward_error: StoredSignal<T>,
    error: StoredSignal<T>,
    cosine: Size<T::Real>,
    sine: Number<T>,
    #[serde(deserialize_with = "Option::deserialize")]
    cordic_angles: Option<(StoredAngle, StoredAngle)>,
    fade: Size<T::Real>,
    input_scale: Size<T::Real>,
}

impl<T: Scalar> StoredStage<T> {
    fn new(stage: &Stage<T, Rotation<T>>, unit: &Unit<T>, ladder: T) -> Self {
        let (signal, angle) =
            (|(x, g)| (Number(x), Size(g)), |angle: Angle| (angle.negated, angle.clockwise));
        let Rotation { turn, fade, b } = stage.rotation;
        Self {
            forward_root: Size(unit.forward_energy),
            backward_root: Size(unit.backward_energy),
            earlier_root: Size(stage.earlier_energy),
            forward: Number(unit.forward),
            backward: Number(unit.backward),
            ladder: Number(ladder),
            delayed_error: signal(stage.delayed),
            forward_error: signal(stage.forward),
            error: signal(stage.error),
            cosine: Size(turn.c),
            sine: Number(turn.s),
            cordic_angles: turn.angles.map(|(phase, turn)| (angle(phase), angle(turn))),
            fade: Size(fade),
            input_scale: Size(b),
        }
    }

    fn load(&self) -> Result<(Stage<T, Rotation<T>>, Unit<T>, T)> {
        let positive = [self.forward_root, self.backward_root, self.earlier_root, self.input_scale];
        check::that(
            positive.iter().all(|x| x.0 > T::Real::ZERO),
            "stages",
            "have positive energies and scales",
        )?;
        check::that(self.cosine.0 <= real(1.01), "cosine", "be at most 1")?;
        let signal = |(x, g): StoredSignal<T>| (x.0, g.0);
        let angle = |(negated, clockwise)| Angle { negated, clockwise };
        let angles = self.cordic_angles.map(|(phase, turn)| (angle(phase), angle(turn)));
        let turn = Turn { c: self.cosine.0, s: self.sine.0, angles };
        let stage = Stage {
            delayed: signal(self.delayed_error),
            rotation: Rotation { turn, fade: self.fade.0, b: self.input_scale.0 },
            earlier_energy: self.earlier_root.0,
            forward: signal(self.forward_error),
            error: signal(self.error),
        };
        let unit = Unit {
            forward_energy: self.forward_root.0,
            backward_energy: self.backward_root.0,
            forward: self.forward.0,
            backward: self.backward.0,
        };
        Ok((stage, unit, self.ladder.0))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredRotating<T: Scalar> {
    settings: StoredSettings,
    #[serde(with = "StoredMethod")]
    rotation: LatticeRotation,
    input_energy: Bound<T::Real>,
    samples: Count,
    zeros: usize,
    guard_count: Count,
    stages: Vec<StoredStage<T>>,
}

impl<T: Scalar> Floating<T, Rotating<T>> {
    fn store(&self) -> Result<StoredRotating<T>> {
        let (network, state) = (&self.network, &self.network.state);
        let settings = Settings {
            taps: network.taps(),
            forgetting: self.forgetting.into_f64(),
            prior: network.prior,
            lagged: false,
            guarded: network.hold,
            relative_floor: Some(self.share.into_f64()).filter(|&share| share > 0.0),
            floor: self.least.into_f64(),
        };
        let stage = |m: usize| StoredStage::new(&state.stages[m], &state.units[m], state.ladder[m]);
        Ok(StoredRotating {
            settings: settings.store()?,
            rotation: network.cell.rotor.method,
            input_energy: Bound::new(self.energy),
            samples: Count(network.seen),
            zeros: network.silence,
            guard_count: Count(network.guard_count),
            stages: (0..network.taps()).map(stage).collect(),
        })
    }

    fn load(form: StoredRotating<T>, scaling: Scaling) -> Result<Self> {
        let settings = Settings::load(form.settings)?.checked()?;
        check::length("stages", &form.stages, settings.taps)?;
        let mut filter = Self::rotating(&[settings.taps], settings, scaling, form.rotation)?;
        let network = &mut filter.network;
        for (m, stage) in form.stages.iter().enumerate() {
            (network.state.stages[m], network.state.units[m], network.state.ladder[m]) = stage.load()?;
        }
        (network.seen, network.silence, network.guard_count) =
            (form.samples.0, form.zeros, form.guard_count.0);
        filter.energy = form.input_energy.get();
        Ok(filter)
    }
}

macro_rules! stored_lattices {
    ($($name:ident: $scaling:ident),*) => {$(
        impl<T: Scalar> Store for $name<T> {
            type Form = StoredRotating<T>;

            fn store(&self) -> Result<Self::Form> {
                self.0.store()
            }

            fn load(form: Self::Form) -> Result<Self> {
                Floating::load(form, Scaling::$scaling).map(Self)
            }
        }

        stored!($name);
    )*};
}

stored_lattices!(GivensLattice: Sums, ScaledLattice: Means, RampedLattice: Ramped);
