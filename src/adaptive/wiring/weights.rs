//! The FIR weights of a lattice.
//!
//! Each signal in the lattice is the output of some FIR filter, and those filters obey the lattice's own
//! recursions. The delay is the exception: it holds the output of the backward predictor of one sample ago.
//! Levinson's step-up takes the present predictor for it, and is inexact. Here the predictor's last update
//! is undone, with the gain vector that is built alongside.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero};

use super::cell::{Cell, FloatOf};
use super::network::Network;
use crate::error::{Result, entries};
use crate::kernel::axpy;
use crate::matrix::filled;

impl<C: Cell> Network<C> {
    /// A filter is stored lag after lag, so that a delay is a shift and only a prefix is ever in use.
    fn filter_len(&self) -> usize {
        self.order.len() * (self.lengths[self.order[0]] + 1)
    }

    /// The room that [`weights_into`](Self::weights_into) needs.
    pub(crate) fn workspace(&self) -> Result<Vec<FloatOf<C>>> {
        let len = entries("lengths", self.filter_len(), 3 * self.order.len() + 4)?;
        filled("lengths", len, FloatOf::<C>::ZERO)
    }

    /// The weights channel after channel in the caller's order, each with its newest tap first.
    pub(crate) fn weights_into(&self, workspace: &mut [FloatOf<C>], weights: &mut [FloatOf<C>]) {
        let (zero, channels, len) = (FloatOf::<C>::ZERO, self.order.len(), self.filter_len());
        workspace.fill(zero);
        let (forward, rest) = workspace.split_at_mut(channels * len);
        let (backward, rest) = rest.split_at_mut(channels * len);
        let (rungs, rest) = rest.split_at_mut((channels + 1) * len);
        let (gain, rest) = rest.split_at_mut(len);
        let (mut passed, mut earlier) = rest.split_at_mut(len);
        (0..channels).for_each(|j| rungs[j * len + j] = FloatOf::<C>::ONE);

        let (mut units, mut ladder) = (self.state.units.as_slice(), self.state.ladder.iter());
        let (mut joined, mut used) = (0, 0);
        for (stage, place) in self.state.stages.iter().zip(&self.places) {
            let width = place.width;
            let (here, later) = units.split_at(width);
            let joining = joined * len..width * len;
            forward[joining.clone()].copy_from_slice(&rungs[joining.clone()]);
            backward[joining.clone()].copy_from_slice(&rungs[joining]);
            (units, joined, used) = (later, width, used.max(channels * (place.lag + 3)).min(len));
            let filter = |i: usize| i * len..i * len + used;

            let (last, energy) = (&backward[filter(width - 1)], here[0].backward_energy);
            let (step, error) = C::gain_and_error(&stage.rotation, stage.delayed.0, stage.delayed.1, energy);
            passed[..channels].fill(zero);
            passed[channels..used].copy_from_slice(&last[..used - channels]);
            axpy(&mut passed[channels..used], error, &gain[..used - channels]);
            axpy(&mut gain[..used], step, last);
            for (j, &k) in (width..=channels).zip(ladder.by_ref()) {
                axpy(&mut rungs[filter(j)], -C::coefficient(k, energy), last);
            }
            for (i, unit) in here.iter().enumerate() {
                let (a, c) = (&mut forward[filter(i)], &mut backward[filter(i)]);
                let energy = if i == 0 { stage.earlier_energy } else { unit.backward_energy };
                earlier[..used].copy_from_slice(c);
                c.copy_from_slice(&passed[..used]);
                axpy(c, -C::coefficient(unit.backward, unit.forward_energy), a);
                axpy(a, -C::coefficient(unit.forward, energy), &passed[..used]);
                core::mem::swap(&mut passed, &mut earlier);
            }
        }

        for (j, &channel) in self.order.iter().enumerate() {
            let start: usize = self.lengths[..channel].iter().sum();
            for (lag, weight) in weights[start..][..self.lengths[channel]].iter_mut().enumerate() {
                *weight = zero - rungs[channels * len + lag * channels + j];
            }
        }
    }
}
