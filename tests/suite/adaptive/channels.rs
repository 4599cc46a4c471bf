//! The equalisation experiments of Gomes and Barroso (2008), *Array-Based QR-RLS Multichannel Lattice Filtering*.

use std::f64::consts::PI;

use orthofactor::Scalar;
use orthofactor::adaptive::{LatticeRotation, MultichannelLattice, Settings};

use crate::support::*;

/// Three inputs, from which the symbols are to be recovered.
pub(crate) struct Experiment {
    pub(crate) lengths: [usize; 3],
    pub(crate) inputs: Vec<[C64; 3]>,
    pub(crate) symbols: Vec<C64>,
    /// The first sample that counts towards the level.
    settled: usize,
}

pub(crate) fn settings() -> Settings {
    Settings::new(1).forgetting(0.99).prior(0.01)
}

fn symbols(source: &mut Source, len: usize) -> Vec<C64> {
    (0..len).map(|_| C64::i().powi(source.below(4) as i32)).collect()
}

/// Adds noise, and scales to a peak of one.
fn received(source: &mut Source, clean: Vec<C64>, snr: f64) -> Vec<C64> {
    let power = clean.iter().map(C64::norm_sqr).sum::<f64>() / clean.len() as f64;
    let size = (0.5 * power * 10_f64.powf(-0.1 * snr)).sqrt();
    let noisy: Vec<_> = clean.iter().map(|x| x + source.normal::<C64>() * size).collect();
    let peak = noisy.iter().map(|x| x.norm()).fold(0.0, f64::max);
    noisy.iter().map(|x| x / peak).collect()
}

/// A monic polynomial with its roots within 0.95 of the origin.
fn polynomial(source: &mut Source, order: usize) -> Vec<C64> {
    let mut p = vec![C64::from(0.0); order + 1];
    p[0] = 1.0.into();
    for _ in 0..order {
        let root = C64::from_polar(0.95 * source.uniform().sqrt(), 2.0 * PI * source.uniform());
        (1..=order).rev().for_each(|k| p[k] = p[k] - root * p[k - 1]);
    }
    p
}

impl Experiment {
    /// A three-path channel with raised-cosine pulses, sampled twice a symbol, and the past symbols.
    pub(crate) fn feedback(seed: u64, snr: f64) -> Self {
        let mut source = Source::new(seed);
        let sent = symbols(&mut source, 2020);
        let sinc = |t: f64| if t == 0.0 { 1.0 } else { (PI * t).sin() / (PI * t) };
        let pulse = |t: f64| sinc(2.0 * t) + 0.5 * (sinc(2.0 * t - 1.0) + sinc(2.0 * t + 1.0));
        let path = |t: f64| pulse(t) + 0.6 * pulse(t - 1.3) + 0.3 * pulse(t - 4.6);
        let [even, odd] = [0.0, 0.5].map(|offset| {
            let at = |n: usize| {
                (n.saturating_sub(12)..n + 8).map(|k| sent[k] * path(n as f64 + offset - k as f64)).sum()
            };
            received(&mut source, (3..2003).map(at).collect(), snr)
        });
        let inputs =
            (0..2000).map(|n| [even[n], odd[n], if n == 0 { 0.0.into() } else { sent[n - 1] }]).collect();
        Self { lengths: [5, 5, 10], inputs, symbols: sent[..2000].to_vec(), settled: 1500 }
    }

    /// Random all-pole or all-zero channels of orders 6, 3 and 2, which change at sample 341.
    pub(crate) fn random(seed: u64, all_pole: bool) -> Self {
        let mut source = Source::new(seed);
        let sent = symbols(&mut source, 1006);
        let channels = [6, 3, 2].map(|order| {
            let (both, mut y) = ([(); 2].map(|()| polynomial(&mut source, order)), sent.clone());
            for n in 0..sent.len() {
                let (p, past) = (&both[usize::from(n >= 341)], if all_pole { &y } else { &sent });
                let sum: C64 = (1..=order.min(n)).map(|k| p[k] * past[n - k]).sum();
                y[n] += if all_pole { -sum } else { sum };
            }
            received(&mut source, y[if all_pole { 0 } else { order }..].to_vec(), 20.0)
        });
        let inputs = (0..1000).map(|n| [0, 1, 2].map(|j| channels[j][n])).collect();
        let lengths = if all_pole { [6, 3, 2] } else { [18, 9, 6] };
        Self { lengths, inputs, symbols: sent[..1000].to_vec(), settled: 800 }
    }

    /// The a priori errors of a floating-point lattice.
    pub(crate) fn errors<T: Scalar>(&self, rotation: Option<LatticeRotation>) -> Vec<C64> {
        let mut filter = match rotation {
            Some(rotation) => {
                MultichannelLattice::<T>::with_rotation(&self.lengths, settings(), rotation).unwrap()
            }
            None => MultichannelLattice::new(&self.lengths, settings()).unwrap(),
        };
        let step = |(x, &d): (&[C64; 3], _)| widen(filter.step(&x.map(narrow), narrow(d)).unwrap());
        self.inputs.iter().zip(&self.symbols).map(step).collect()
    }

    /// The mean square of the settled errors.
    pub(crate) fn level(&self, errors: &[C64]) -> f64 {
        errors[self.settled..].iter().map(C64::norm_sqr).sum::<f64>() / (errors.len() - self.settled) as f64
    }
}
