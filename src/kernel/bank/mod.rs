//! Many small problems at once, one in each vector lane.
//!
//! Problems come in blocks of [`width`]. Within a block each variable has a *plane*: its real parts for all the
//! problems side by side, and then any imaginary parts. So lanes never mix, and no operation shuffles.

mod guard;
mod kalman;
mod lattice;
mod pack;
mod planes;
mod qrd;

pub(crate) use guard::{Fading, Port};
pub(crate) use kalman::{Readings, Shared, kalman_step};
pub(crate) use lattice::{Stage, lattice_step};
pub(crate) use planes::Planes;
pub(crate) use qrd::{pivot_at, qrd_step};

use super::dispatch::kernels;
use super::isa::{Element, Isa};
use super::lanes::Lanes;

kernels! {
    /// The problems in a block.
    fn width(witness: T) -> usize = width_on;
}

#[inline(always)]
fn width_on<I: Isa, T: Element>(isa: I, _: T) -> usize {
    isa.wide_reals::<T>().len() * pack::vectors::<T>()
}
