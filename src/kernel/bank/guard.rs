//! What the steps of adaptive filters share: their ports, and the floor of their guard.

use num_traits::{ConstOne, ConstZero};

use super::pack::Pack;
use crate::kernel::lanes::Lanes;
use crate::scalar::{Scalar, real};

/// What a filter has beside its recursion. All but the first are real, with the value in both parts.
#[derive(Clone, Copy)]
pub(crate) enum Port {
    /// The desired value before a step. After it the a priori error, which is not finite if the filter broke down.
    Sample,
    /// One if the filter adapts; zero if it is held, for which its row must be zero.
    Live,
    /// The faded sum of the input's power.
    Energy,
    /// How high a lattice's floor may be without being lowered for its start.
    Cap,
}

impl Port {
    pub(crate) const COUNT: usize = Self::Cap as usize + 1;
}

/// How filters forget: by `forgetting`, down to `share` times the input's energy, and no lower than `least`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fading<R> {
    pub(crate) forgetting: R,
    pub(crate) share: R,
    pub(crate) least: R,
}

/// The guard of a block, for one step. A held filter gets a `forgetting` of one and a `floor` of zero.
pub(super) struct Admitted<T, V> {
    pub(super) live: Pack<T, V>,
    pub(super) forgetting: Pack<T, V>,
    pub(super) floor: Pack<T, V>,
}

/// Notes rows whose mean square is `power`.
///
/// # Safety
/// `ports` must start a plane for each [`Port`].
#[inline(always)]
pub(super) unsafe fn admit<T: Scalar, V: Lanes<T::Real>>(
    fading: &Fading<T::Real>,
    ports: *mut T::Real,
    power: Pack<T, V>,
) -> Admitted<T, V> {
    let zero = power.real(T::Real::ZERO);
    // SAFETY: the caller's promise.
    unsafe {
        let live = zero.read(ports, Port::Live as usize);
        let forgetting = live.select(zero.real(fading.forgetting), zero.real(T::Real::ONE));
        let energy = zero.read(ports, Port::Energy as usize).scale_add(forgetting, power);
        // The lower bound only keeps subnormal numbers, which are slow, out of the sum.
        let energy = energy.max(zero.real(fading.least * real(1024.0)));
        energy.write(ports, Port::Energy as usize);
        let floor = energy.scale(zero.real(fading.share)).max(zero.real(fading.least)).scale(live);
        Admitted { live, forgetting, floor }
    }
}
