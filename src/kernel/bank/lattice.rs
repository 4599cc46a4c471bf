//! A step of many square-root-free QRD-LSL lattices. The lanes are independent, so the stages simply run in turn.

use num_traits::{ConstOne, Float};

use super::Planes;
use super::guard::{Admitted, Fading, Port, admit};
use super::pack::Pack;
use crate::kernel::dispatch::kernels;
use crate::kernel::isa::{Element, Isa};
use crate::kernel::lanes::Lanes;
use crate::scalar::Scalar;

/// The variables of a stage, as in the single lattice. The first four are real, with the value in both parts.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    ForwardEnergy,
    BackwardEnergy,
    Conversion,
    Gain,
    ForwardReflection,
    BackwardReflection,
    Ladder,
    Delayed,
}

impl Stage {
    pub(crate) const COUNT: usize = Self::Delayed as usize + 1;

    /// This variable of stage `m`.
    #[inline(always)]
    pub(crate) fn of(self, m: usize) -> usize {
        m * Self::COUNT + self as usize
    }
}

kernels! {
    /// Takes the one variable of `inputs` through every stage.
    pub(crate) fn lattice_step(
        fading: &Fading<T::Real>,
        stages: &mut Planes<T>,
        inputs: &Planes<T>,
        ports: &mut Planes<T>,
    ) = step_on;
}

#[inline(always)]
fn step_on<I: Isa, T: Element>(
    isa: I,
    fading: &Fading<T::Real>,
    stages: &mut Planes<T>,
    inputs: &Planes<T>,
    ports: &mut Planes<T>,
) {
    blocks(Pack::zero(isa.wide_reals::<T>()), fading, stages, inputs, ports);
}

#[inline(always)]
fn blocks<T: Scalar, V: Lanes<T::Real>>(
    zero: Pack<T, V>,
    fading: &Fading<T::Real>,
    stages: &mut Planes<T>,
    inputs: &Planes<T>,
    ports: &mut Planes<T>,
) {
    use Stage::*;
    let (n, len) = (stages.variables() / Stage::COUNT, Pack::<T, V>::LEN);
    for block in 0..stages.blocks() {
        let (stages, input) = (stages.block_mut(block, n * Stage::COUNT, len), inputs.block(block, 1, len));
        let ports = ports.block_mut(block, Port::COUNT, len);
        // SAFETY: the blocks have the numbers of planes that were just checked, and each index is below its number.
        unsafe {
            let (mut f, mut e) = (zero.read(input, 0), zero.read(ports, Port::Sample as usize));
            // In a held lattice every forward and backward error is zero, so no coefficient moves.
            let Admitted { forgetting, floor, .. } = admit(fading, ports, f.norm_sqr_add(zero));
            let capped = floor.min(zero.read(ports, Port::Cap as usize));
            let floor = capped.max(floor.scale(zero.real(T::Real::epsilon())));
            let (mut b, mut gamma, mut doubt) = (f, zero.real(T::Real::ONE), zero);
            for m in 0..n {
                macro_rules! old {
                    ($variable:ident) => {
                        zero.read(stages, $variable.of(m))
                    };
                }
                let (delayed, old_gamma) = (old!(Delayed), old!(Conversion));
                let next_f = old!(ForwardReflection).mul_add(delayed.neg(), f);
                let reflection = delayed.conj().scale(old!(Gain)).mul_add(next_f, old!(ForwardReflection));
                reflection.write(stages, ForwardReflection.of(m));

                let forward = f.weighted_sqr_add(old_gamma, old!(ForwardEnergy).scale(forgetting).max(floor));
                forward.write(stages, ForwardEnergy.of(m));
                let next_b = old!(BackwardReflection).mul_add(f.neg(), delayed);
                let share = f.conj().scale(old_gamma.ratio(forward));
                share.mul_add(next_b, old!(BackwardReflection)).write(stages, BackwardReflection.of(m));

                let kept = old!(BackwardEnergy).scale(forgetting).max(floor);
                let backward = b.weighted_sqr_add(gamma, kept);
                let gain = gamma.ratio(backward);
                e = old!(Ladder).mul_add(b.neg(), e);
                b.conj().scale(gain).mul_add(e, old!(Ladder)).write(stages, Ladder.of(m));
                backward.write(stages, BackwardEnergy.of(m));
                gamma.write(stages, Conversion.of(m));
                gain.write(stages, Gain.of(m));
                b.write(stages, Delayed.of(m));
                // An infinite energy would only freeze its stage, and never reach the error by itself.
                doubt = forward.scale_add(zero, backward.scale_add(zero, doubt));
                (f, b, gamma) = (next_f, next_b, gain.scale(kept));
            }
            e.add(gamma.scale_add(zero, doubt)).write(ports, Port::Sample as usize);
        }
    }
}
