//! The conventional and the square-root Kalman filter in `f32`, on two precise sensors that nearly agree.
//!
//! One sensor reads `a + b` and the other `a + (1 + δ) b`, both to within δ, so only their difference tells `b`
//! from `a`. That difference is δ² of the innovation covariance, which `f32` rounds away, but δ of its factor.
//!
//! `cargo run --release --example single_precision`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::kalman::forms::{ConventionalFilter, Filter};
use orthofactor::{Covariance, KalmanFilter, Linear, Real};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const STEPS: usize = 200;
/// A power of two, so that both precisions get the same model.
const DELTA: f64 = 1.0 / 4096.0;
/// The standard deviations of a step of `a` and of `b`.
const DRIFT: [f64; 2] = [1.0, 0.05];

/// The mean and the variance of `b` after each step, and the number of updates that were refused.
type Track = (Vec<(f64, f64)>, usize);

fn main() -> Outcome {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(StandardNormal);
    let (mut a, mut b, mut truth, mut data) = (normal(), normal(), Vec::new(), Vec::new());
    for _ in 0..STEPS {
        (a, b) = (a + DRIFT[0] * normal(), b + DRIFT[1] * normal());
        truth.push(b);
        data.push([a + b, a + (1.0 + DELTA) * b].map(|z| (z + DELTA * normal()) as f32));
    }

    let (exact, _) =
        track(&mut KalmanFilter::<f64>::new(&[0.0; 2], &Covariance::from_variances(&[1.0; 2])?)?, &data)?;
    let p0 = Covariance::<f32>::from_variances(&[1.0; 2])?;
    let tracks = [
        ("Conventional, f32", track(&mut ConventionalFilter::new(&[0.0; 2], &p0)?, &data)?),
        ("Square-root, f32", track(&mut KalmanFilter::new(&[0.0; 2], &p0)?, &data)?),
    ];

    println!(
        "{:<18} {:>18} {:>22} {:>8}",
        "against f64", "worst mean, in σ", "worst variance, in %", "refused"
    );
    let mut panels = Vec::new();
    for (name, (track, refused)) in tracks {
        let pairs = || track.iter().zip(&exact);
        let mean = pairs().map(|((x, _), (x64, p64))| (x - x64).abs() / p64.sqrt()).fold(0.0, f64::max);
        let variance = pairs().map(|((_, p), (_, p64))| 100.0 * (p / p64 - 1.0).abs()).fold(0.0, f64::max);
        println!("{name:<18} {mean:>18.4} {variance:>22.2} {refused:>8}");

        let times = || (1..).map(f64::from);
        let band = times().zip(&track).map(|(t, (x, p))| (t, x - 2.0 * p.sqrt(), x + 2.0 * p.sqrt()));
        panels.push(
            Panel::new(&format!("{name}: {refused} of {STEPS} updates refused as singular"), "step", "b")
                .band("± 2σ", &band.collect::<Vec<_>>())
                .line("estimate", times().zip(track.iter().map(|(x, _)| *x)))
                .line("truth", times().zip(truth.iter().copied()))
                .scatter("estimate in f64", times().zip(exact.iter().map(|(x, _)| *x)).step_by(4)),
        );
    }
    println!("Plot: {}", plot::save("single_precision", &panels)?.display());
    Ok(())
}

fn track<T: Real>(filter: &mut dyn Filter<T>, data: &[[f32; 2]]) -> Outcome<Track> {
    let f = [[1.0, 0.0], [0.0, 1.0]].map(|row| row.map(T::from_f64));
    let h = [[1.0, 1.0], [1.0, 1.0 + DELTA]].map(|row| row.map(T::from_f64));
    let q = Covariance::from_variances(&DRIFT.map(|drift| T::from_f64(drift * drift)))?;
    let r = Covariance::from_variances(&[T::from_f64(DELTA * DELTA); 2])?;
    let (mut track, mut refused) = (Vec::new(), 0);
    for z in data {
        filter.predict(&Linear::new(&f, &q))?;
        // A refused update changes nothing, so the filter can go on without it.
        refused +=
            usize::from(filter.update(&Linear::new(&h, &r), &z.map(|z| T::from_f64(z.into()))).is_err());
        track.push((filter.mean()[1].into_f64(), filter.covariance()[(1, 1)].into_f64()));
    }
    Ok((track, refused))
}
