//! The stored form of the reflections of a factorization.
//!
//! The rows of `A` are taken in parts, and each part is reflected into the rows of `R` so far, in groups of four
//! reflections. Neither size depends on the processor. The places of the groups follow from the shape and the size
//! of a part, so no index that the kernels rely on is read from the input, except the checked trades.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};
use serde::{Deserialize, Serialize};

use super::{Block, Reflectors};
use crate::check;
use crate::error::{Error, Result};
use crate::scalar::{Scalar, real};
use crate::stored::{Number, Size, unwrapped, wrapped};

const LARGEST_PART: usize = 128;

/// `I − gain ωᴴ ω`. Before the reflections of a group, each trades its row with the row `trade` of `vector`, and
/// multiplies it by `−phase`.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct Reflection<T: Scalar> {
    trade: usize,
    phase: Number<T>,
    gain: Size<T::Real>,
    /// `ω`: on the group's rows of `R`, then on the rest of the part.
    vector: Vec<Number<T>>,
    /// `−gain ω_b ωᴴ` for each earlier `ω_b` of the group, as it was rounded.
    links: Vec<Number<T>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredReflectors<T: Scalar> {
    part: usize,
    reflections: Vec<Reflection<T>>,
}

impl<T: Scalar> Reflectors<T> {
    pub(crate) fn store(&self) -> StoredReflectors<T> {
        let mut reflections = Vec::new();
        for block in &self.blocks {
            let (omega, count) = (self.omega(block), block.slots.len());
            reflections.extend((0..count).map(|a| Reflection {
                trade: match usize::from(block.trades[a]) {
                    slot @ 0..4 => slot,
                    other => other - 4 + count,
                },
                phase: Number(block.phases[a]),
                gain: Size(block.gains[a]),
                vector: omega[..count].iter().chain(&omega[4..]).map(|entries| Number(entries[a])).collect(),
                links: wrapped(&block.links[a][..a], Number),
            }));
        }
        let part = self.blocks.first().map_or(4, |first| first.vectors.end.next_multiple_of(4));
        StoredReflectors { part, reflections }
    }

    /// The reflections that take `m` rows into `order`, which is no more.
    pub(crate) fn load(form: &StoredReflectors<T>, m: usize, order: usize) -> Result<Self> {
        let (argument, part, mut rest) = ("reflections", form.part, &form.reflections[..]);
        let miscounted = Error::Parameter { argument, requirement: "be as many as the shape needs" };
        let sound = (4..=LARGEST_PART).contains(&part) && part.is_multiple_of(4);
        check::that(sound, "part", "be a multiple of 4 from 4 to 128")?;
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
        let (count, gain) = (self.slots.len(), form.gain.0);
        let vector = unwrapped("vector", &form.vector, count + self.vectors.len())?;
        let place = |i: usize| if i < count { i } else { i - count + 4 };
        check::index("trade", form.trade, vector.len())?;
        (self.trades[a], self.phases[a], self.gains[a]) = (place(form.trade) as u8, form.phase.0, gain);
        self.links[a][..a].copy_from_slice(&unwrapped("links", &form.links, a)?);
        vector.iter().enumerate().for_each(|(i, &x)| omega[place(i)][a] = x);

        let product = |b: usize| omega.iter().map(|x| x[b] * x[a].conj()).sum::<T>().scale(gain);
        let small = |x: T| x.modulus() <= T::Real::epsilon().sqrt();
        let unitary = small(product(a) - T::from_real(real(2.0)))
            && small(T::from_real(form.phase.0.norm_sqr() - T::Real::ONE))
            && gain >= real(0.99)
            && (0..a).all(|b| small(self.links[a][b] + product(b)));
        check::that(unitary, "reflections", "be unitary")
    }
}
