//! Tracks a boat from the bearings of two stations on the shore, and smooths its path afterwards.
//!
//! Where the boat crosses the line between the stations, both look along that line, and neither can tell where on it
//! the boat is. The filter grows unsure there. The smoother knows where the boat came out.
//!
//! `cargo run --example bearings`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::kalman::Kinematic;
use orthofactor::nonlinear::models::Bearings;
use orthofactor::{Covariance, Extended, Gaussian, KalmanFilter, Smoother};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const STATIONS: [[f64; 2]; 2] = [[-100.0, -350.0], [300.0, 350.0]];
/// Of a bearing, in radians.
const DEVIATION: f64 = 0.03;

fn main() -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let truth: Vec<_> =
        (0..300).map(f64::from).map(|t| [4.0 * t - 600.0, 120.0 * (t / 35.0).sin()]).collect();

    let (stations, noise) = (Bearings::new(&STATIONS)?, Covariance::from_variances(&[DEVIATION.powi(2); 2])?);
    let sensor =
        Extended::new(|x, y| stations.output(x, y), |x, j| stations.jacobian(x, j), &noise).angles(&[0, 1]);
    let mut motion = Kinematic::constant_velocity(&[0.05, 0.05])?;
    let prior = Covariance::from_variances(&[1e4, 1e4, 25.0, 25.0])?;
    let mut run = Smoother::new(KalmanFilter::new(&[-550.0, 40.0, 0.0, 0.0], &prior)?);
    assert_eq!(sensor.check_derivatives(run.filter().estimate())?, []);

    let mut filtered = Vec::new();
    for position in &truth {
        let mut z = [0.0; 2];
        stations.output(position, &mut z);
        run.update(&sensor, &z.map(|z| z + DEVIATION * rng.sample::<f64, _>(StandardNormal)))?;
        filtered.push(run.filter().estimate().clone());
        run.predict(&motion.over(1.0)?)?;
    }
    let smoothed = &run.smooth()?[..truth.len()];

    let mut map = Panel::new("The boat's path", "east, m", "north, m");
    let mut errors = Panel::new("Error of the position", "time, s", "distance, m");
    let mut claims = Panel::new("The error that each expects", "time, s", "root of the summed variances, m");
    for (name, path) in [("filtered", &filtered[..]), ("smoothed", smoothed)] {
        let miss = |(at, x): (&Gaussian<f64>, &[f64; 2])| (at.mean()[0] - x[0]).hypot(at.mean()[1] - x[1]);
        let misses: Vec<_> = path.iter().zip(&truth).map(miss).collect();
        let mean_square = misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64;
        println!("RMS error, {name}: {:.1} m", mean_square.sqrt());
        let seconds = || (0..).map(f64::from);
        map = map.line(name, path.iter().map(|at| (at.mean()[0], at.mean()[1])));
        errors = errors.line(name, seconds().zip(misses));
        claims =
            claims.line(name, seconds().zip(path.iter().map(|at| (at.variance(0) + at.variance(1)).sqrt())));
    }
    map = map.line("truth", truth.iter().map(|&x| x.into())).scatter("stations", STATIONS.map(Into::into));
    println!("Plot: {}", plot::save("bearings", &[map, errors, claims])?.display());
    Ok(())
}
