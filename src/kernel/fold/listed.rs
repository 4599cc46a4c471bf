//! The reflections of a factorization as a plain list, for storing them.
//!
//! The rows of `A` are taken in parts, and each part is reflected into the rows of `R` so far, in groups of four
//! reflections. Neither size depends on the processor. The places of the groups follow from the shape and the size
//! of a part, so no index that the kernels rely on is read from the input, except the checked trades.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::{Block, Reflectors};
use crate::error::{Error, Result};
use crate::scalar::{Scalar, real};

const LARGEST_PART: usize = 128;

/// `I − gain ωᴴ ω`. Before the reflections of a group, each trades its row with the row `trade` of `vector`, and
/// multiplies it by `−phase`.
pub(crate) struct Reflection<T: Scalar> {
    pub(crate) trade: usize,
    pub(crate) phase: T,
    pub(crate) gain: T::Real,
    /// `ω`: on the group's rows of `R`, then on the rest of the part.
    pub(crate) vector: Vec<T>,
    /// `−gain ω_b ωᴴ` for each earlier `ω_b` of the group, as it was rounded.
    pub(crate) links: Vec<T>,
}

fn require(condition: bool, argument: &'static str, requirement: &'static str) -> Result<()> {
    condition.then_some(()).ok_or(Error::Parameter { argument, requirement })
}

impl<T: Scalar> Reflectors<T> {
    /// The size of a part, and the reflections.
    pub(crate) fn list(&self) -> (usize, Vec<Reflection<T>>) {
        let mut reflections = Vec::new();
        for block in &self.blocks {
            let (omega, count) = (self.omega(block), block.slots.len());
            reflections.extend((0..count).map(|a| Reflection {
                trade: match usize::from(block.trades[a]) {
                    slot @ 0..4 => slot,
                    other => other - 4 + count,
                },
                phase: block.phases[a],
                gain: block.gains[a],
                vector: omega[..count].iter().chain(&omega[4..]).map(|entries| entries[a]).collect(),
                links: block.links[a][..a].to_vec(),
            }));
        }
        let part = self.blocks.first().map_or(4, |first| first.vectors.end.next_multiple_of(4));
        (part, reflections)
    }

    /// The reflections that take `m` rows into `order`, which is no more.
    pub(crate) fn from_list(part: usize, mut rest: &[Reflection<T>], m: usize, order: usize) -> Result<Self> {
        let argument = "reflections";
        let miscounted = Error::Parameter { argument, requirement: "be as many as the shape needs" };
        let sound = (4..=LARGEST_PART).contains(&part) && part.is_multiple_of(4);
        require(sound, "part", "be a multiple of 4 from 4 to 128")?;
        let (mut reflectors, mut entries) = (Self::default(), Vec::new());
        for origin in (0..if order == 0 { 0 } else { m }).step_by(part) {
            let rows = part.min(m - origin);
            let reached = order.min(origin + rows);
            for j in (0..reached).step_by(4) {
                let (slots, taken) = (j..reached.min(j + 4), j >= origin);
                let group = rest.split_off(..slots.len()).ok_or(miscounted)?;
                let mut block = Block {
                    vectors: if taken { slots.end - origin } else { 0 }..rows,
                    slots,
                    negative: rows,
                    taken,
                    plain: false,
                    trades: [0, 1, 2, 3],
                    phases: [T::ONE; 4],
                    gains: [T::Real::ZERO; 4],
                    links: [[T::ZERO; 4]; 4],
                    offset: entries.len(),
                    origin,
                };
                entries.resize(block.offset + 4 * (4 + block.vectors.len()), T::ZERO);
                let omega = entries[block.offset..].as_chunks_mut().0;
                group.iter().enumerate().try_for_each(|(a, reflection)| block.load(a, reflection, omega))?;
                reflectors.blocks.push(block);
            }
        }
        if !rest.is_empty() {
            return Err(miscounted);
        }
        reflectors.entries.grow(argument, entries.len())?;
        reflectors.entries.copy_from_slice(&entries);
        Ok(reflectors)
    }
}

impl<T: Scalar> Block<T> {
    fn load(&mut self, a: usize, form: &Reflection<T>, omega: &mut [[T; 4]]) -> Result<()> {
        let (count, gain) = (self.slots.len(), form.gain);
        let vector = &form.vector;
        require(
            vector.len() == count + self.vectors.len() && form.links.len() == a,
            "reflections",
            "have the lengths that the shape needs",
        )?;
        let place = |i: usize| if i < count { i } else { i - count + 4 };
        require(form.trade < vector.len(), "trade", "be an entry of its vector")?;
        (self.trades[a], self.phases[a], self.gains[a]) = (place(form.trade) as u8, form.phase, gain);
        self.links[a][..a].copy_from_slice(&form.links);
        vector.iter().enumerate().for_each(|(i, &x)| omega[place(i)][a] = x);

        let product = |b: usize| omega.iter().map(|x| x[b] * x[a].conj()).sum::<T>().scale(gain);
        let small = |x: T| x.modulus() <= T::Real::epsilon().sqrt();
        let unitary = small(product(a) - T::from_real(real(2.0)))
            && small(T::from_real(form.phase.norm_sqr() - T::Real::ONE))
            && gain >= real(0.99)
            && (0..a).all(|b| small(self.links[a][b] + product(b)));
        require(unitary, "reflections", "be unitary")
    }
}
