//! Cancels the echo of a speech-like signal in a room that changes halfway, with several filters side by side.
//!
//! Run with `cargo run --release --example echo_cancellation`. The voice and the room are simulated.

mod common;

use std::f64::consts::TAU;
use std::time::Instant;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::adaptive::{AdaptiveFilter, Lattice, Nlms, QrdRls, Settings, TransformLms};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const RATE: f64 = 8000.0;
const TAPS: usize = 128;
const SAMPLES: usize = 32_000;
/// The samples in one point of a learning curve.
const FRAME: usize = 200;

/// Noise through the resonances of a vowel, rising and falling like syllables.
fn voice(mut noise: impl FnMut() -> f64) -> Vec<f32> {
    let mut memory = [[0.0; 2]; 2];
    let sample = |t: usize| {
        let mut x = noise() * (1.2 + (TAU * 3.0 * t as f64 / RATE).sin());
        for ([last, older], frequency) in memory.iter_mut().zip([600.0, 1700.0]) {
            x += 2.0 * 0.92 * (TAU * frequency / RATE).cos() * *last - 0.92 * 0.92 * *older;
            (*last, *older) = (x, *last);
        }
        (0.05 * x) as f32
    };
    (0..SAMPLES).map(sample).collect()
}

fn main() -> Outcome {
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    let mut normal = || generator.sample::<f64, _>(StandardNormal);
    let far_end = voice(&mut normal);
    let mut room =
        || (0..TAPS).map(|k| (0.2 * normal() * (-(k as f64) / 30.0).exp()) as f32).collect::<Vec<_>>();
    let rooms = [room(), room()];
    let echo = |t: usize| {
        rooms[2 * t / SAMPLES].iter().zip(far_end[..=t].iter().rev()).map(|(h, x)| h * x).sum::<f32>()
    };
    let microphone: Vec<f32> = (0..SAMPLES).map(|t| echo(t) + 2e-4 * normal() as f32).collect();

    let settings = Settings::new(TAPS).forgetting(0.998).prior(1e-3);
    let filters: [(&str, Box<dyn AdaptiveFilter<f32>>); 4] = [
        ("QrdRls", Box::new(QrdRls::new(settings)?)),
        ("Lattice", Box::new(Lattice::new(settings)?)),
        ("TransformLms", Box::new(TransformLms::new(settings)?)),
        ("Nlms", Box::new(Nlms::new(settings)?)),
    ];
    let energy = |x: &[f32]| x.iter().map(|&x| f64::from(x * x)).sum::<f64>();
    let mut curves =
        Panel::new("Echo left over (QrdRls and Lattice coincide); the room changes at 2 s", "seconds", "dB");
    let mut taps = Panel::new("The second room", "tap", "weight")
        .line("true", (0..).map(f64::from).zip(rooms[1].iter().map(|&h| h.into())));
    println!("{TAPS} taps, in f32\n\nfilter         cancelled at 0.25 s   at 2 s    ns a sample");
    for (name, mut filter) in filters {
        let (mut errors, begun) = (vec![0.0; SAMPLES], Instant::now());
        filter.process(&far_end, &microphone, &mut errors)?;
        let time = begun.elapsed().as_nanos() / SAMPLES as u128;
        let frames = errors.chunks(FRAME).zip(microphone.chunks(FRAME));
        let left: Vec<f64> =
            frames.map(|(errors, echo)| 10.0 * (energy(errors) / energy(echo)).log10()).collect();
        let at = |seconds: f64| -left[(seconds * RATE) as usize / FRAME - 1];
        println!("{name:14} {:13.0} dB {:8.0} dB {time:11}", at(0.25), at(2.0));
        curves = curves.line(name, (1..).map(|frame| f64::from(frame) * FRAME as f64 / RATE).zip(left));
        if name == "Lattice" {
            taps = taps.scatter(name, (0..).map(f64::from).zip(filter.weights().into_iter().map(f64::from)));
        }
    }
    println!("\nPlot: {}", plot::save("echo_cancellation", &[curves, taps])?.display());
    Ok(())
}
