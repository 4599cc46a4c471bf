//! A smoothing spline through a million noisy points, by banded least squares.
//!
//! The curve is a sum of cubic B-splines on even knots, with a penalty on the second differences of their
//! coefficients. A point touches four of them and a penalty three, so the design is a staircase of width four.
//!
//! `cargo run --release --example smoothing_spline`

mod common;

use std::f64::consts::TAU;
use std::time::Instant;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::least_squares::BandedProblem;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const INTERVALS: usize = 1000;
const COEFFICIENTS: usize = INTERVALS + 3;
const NOISE: f64 = 0.5;

/// The weight of each second difference, where a point has one.
const PENALTY: f64 = 1e5;

fn main() -> Outcome {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let points: Vec<(f64, f64)> = (0..1_000_000)
        .map(|_| {
            let (x, noise): (f64, f64) = (random.random(), random.sample(StandardNormal));
            (x, truth(x) + NOISE * noise)
        })
        .collect();
    let grid = || (0..=1000).map(|i| f64::from(i) / 1000.0);

    let mut curves = Panel::new("A smoothing spline through a million points", "x", "y")
        .scatter("one point in 500", points.iter().copied().step_by(500));
    let mut errors = Panel::new("Spline less true curve", "x", "error, in thousandths");
    println!("Noise of standard deviation {NOISE}, {COEFFICIENTS} coefficients, points in random order");
    println!("{:>9}  {:>9}  {:>9}  {:>12}", "points", "RMS error", "time, ms", "ns per point");
    for count in [100_000, points.len()] {
        let (coefficients, seconds) = fit(&points[..count])?;
        let error = |x| evaluate(&coefficients, x) - truth(x);
        let rms = (grid().map(|x| error(x).powi(2)).sum::<f64>() / grid().count() as f64).sqrt();
        println!("{count:>9}  {rms:>9.4}  {:>9.1}  {:>12.0}", seconds * 1e3, seconds * 1e9 / count as f64);
        errors = errors.line(&format!("{count} points"), grid().map(|x| (x, 1e3 * error(x))));
        if count == points.len() {
            curves = curves.line("spline", grid().map(|x| (x, evaluate(&coefficients, x))));
        }
    }
    println!("Plot: {}", plot::save("smoothing_spline", &[curves, errors])?.display());
    Ok(())
}

/// A chirp that fades.
fn truth(x: f64) -> f64 {
    2.0 * (-x).exp() * (TAU * x * (1.0 + 4.0 * x)).sin()
}

/// The spline's coefficients, and the seconds that the solve took.
fn fit(points: &[(f64, f64)]) -> Outcome<(Vec<f64>, f64)> {
    let (mut firsts, mut rows): (Vec<_>, Vec<_>) = points.iter().map(|&(x, _)| basis(x)).unzip();
    let mut targets: Vec<_> = points.iter().map(|&(_, y)| y).collect();
    let mut weights = vec![1.0; points.len()];
    for first in 0..COEFFICIENTS - 2 {
        firsts.push(first);
        rows.push([1.0, -2.0, 1.0, 0.0]);
        targets.push(0.0);
        weights.push(PENALTY);
    }
    let begun = Instant::now();
    let fit = BandedProblem::staircase(COEFFICIENTS, &firsts, &rows[..]).weights(&weights).solve(&targets)?;
    Ok((fit.coefficients().to_vec(), begun.elapsed().as_secs_f64()))
}

/// The first of the four B-splines that are not zero at `x`, and their values.
fn basis(x: f64) -> (usize, [f64; 4]) {
    let position = x * INTERVALS as f64;
    let first = (position as usize).min(INTERVALS - 1);
    let t = position - first as f64;
    let outer = |t: f64| t.powi(3) / 6.0;
    let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0);
    (first, [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)])
}

fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    let (first, values) = basis(x);
    values.iter().zip(&coefficients[first..]).map(|(value, coefficient)| value * coefficient).sum()
}
