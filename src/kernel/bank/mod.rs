//! Many small problems at once, one in each vector lane.
//!
//! Problems come in blocks of [`width`]. Within a block each variable has a *plane*: its real parts for all the
//! problems side by side, and then any imaginary parts. So lanes never mix, and no operation shuffles.

mod kalman;
mod pack;
mod planes;

pub(crate) use kalman::{Shared, kalman_step};
pub(crate) use planes::Planes;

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
