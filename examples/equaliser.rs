//! A decision-feedback equaliser for QPSK from two antennas, on a multichannel lattice.
//!
//! Run with `cargo run --release --example equaliser`. It trains on known symbols, and then follows a drifting
//! channel on its own decisions.

mod common;

use std::f64::consts::FRAC_1_SQRT_2;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::Complex;
use orthofactor::adaptive::{MultichannelLattice, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

type C64 = Complex<f64>;

const SYMBOLS: usize = 4000;
const TRAINING: usize = 150;
/// The equaliser decides on a symbol this long after it first arrives.
const DELAY: usize = 3;
const NOISE: f64 = 0.12;
/// For each antenna and each lag: the size of the path, its phase, and the drift of that phase in a symbol.
const PATHS: [[(f64, f64, f64); 4]; 2] = [
    [(0.5, 0.3, 6e-4), (0.7, 2.0, -4e-4), (0.4, -1.0, 8e-4), (0.3, 0.7, 2e-4)],
    [(0.4, -2.1, -5e-4), (0.5, 0.9, 7e-4), (0.7, 2.6, 3e-4), (0.2, -0.4, -6e-4)],
];

/// The nearest symbol.
fn decide(z: C64) -> C64 {
    C64::new(FRAC_1_SQRT_2.copysign(z.re), FRAC_1_SQRT_2.copysign(z.im))
}

fn main() -> Outcome {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let mut normal =
        || C64::new(generator.sample(StandardNormal), generator.sample(StandardNormal)) * FRAC_1_SQRT_2;
    let sent: Vec<C64> = (0..SYMBOLS).map(|_| decide(normal())).collect();

    // Five taps on each antenna, and three on the latest decisions.
    let mut equaliser = MultichannelLattice::new(&[5, 5, 3], Settings::new(13).forgetting(0.985))?;
    let (mut decision, mut wrong) = (C64::ZERO, 0);
    let (mut received, mut equalised, mut squares) = (Vec::new(), Vec::new(), Vec::new());
    for t in 0..SYMBOLS {
        let [first, second] = PATHS.map(|paths| {
            let echoes = paths.iter().zip(sent[..=t].iter().rev());
            let signal: C64 = echoes
                .map(|(&(size, phase, drift), s)| s * C64::from_polar(size, phase + drift * t as f64))
                .sum();
            signal + NOISE * normal()
        });
        let inputs = [first, second, decision];
        let output = equaliser.predict(&inputs)?;
        let truth = t.checked_sub(DELAY).map_or(C64::ZERO, |t| sent[t]);
        decision = if t < TRAINING { truth } else { decide(output) };
        equaliser.step(&inputs, decision)?;

        squares.push((output - truth).norm_sqr());
        if t >= TRAINING {
            wrong += usize::from(decision != truth);
            received.push((first.re, first.im));
            equalised.push((output.re, output.im));
        }
    }

    let decibels = |squares: &[f64]| 10.0 * (squares.iter().sum::<f64>() / squares.len() as f64).log10();
    println!("After {TRAINING} training symbols: {wrong} wrong of {}", SYMBOLS - TRAINING);
    println!("Mean squared error: {:.1} dB", decibels(&squares[TRAINING..]));
    let curve = squares.chunks(25).enumerate().map(|(k, part)| (25.0 * (k + 1) as f64, decibels(part)));
    let panels = [
        Panel::new("Constellation", "in phase", "quadrature")
            .scatter("first antenna", received)
            .scatter("equalised", equalised),
        Panel::new("Learning curve", "symbol", "mean squared error, dB").line("", curve),
    ];
    println!("Plot: {}", plot::save("equaliser", &panels)?.display());
    Ok(())
}
