//! Tracks a target in a plane with two sensors that report at their own times.
//!
//! A beacon is true but slow, and silent for a while. A radar is fast, but has an unknown offset and some wild
//! readings. The offset joins the state, and a gate turns the wild readings away.
//!
//! `cargo run --example tracking`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::kalman::{Continuous, gate};
use orthofactor::{Covariance, Gaussian, KalmanFilter, Linear, Mat};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The state is east and north of the position, of the velocity, and of the radar's offset.
const STATES: usize = 6;
const SECONDS: f64 = 120.0;

struct Sensor {
    matrix: Mat<f64>,
    deviation: f64,
    period: f64,
    wild_share: f64,
}

fn main() -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    // The velocity is a random walk with a little drag, and the offset is constant.
    let f = Mat::from_fn(STATES, STATES, |i, j| match (i, j) {
        (0, 2) | (1, 3) => 1.0,
        (2, 2) | (3, 3) => -0.02,
        _ => 0.0,
    });
    let g = Mat::from_fn(STATES, 2, |i, j| f64::from(i == j + 2));
    let mut motion = Continuous::new(&f, &g, &Covariance::from_variances(&[0.3, 0.3])?)?;
    let sees = |offset: bool| Mat::from_fn(2, STATES, |i, j| f64::from(j == i || (offset && j == i + 4)));
    let beacon = Sensor { matrix: sees(false), deviation: 3.0, period: 4.0, wild_share: 0.0 };
    let radar = Sensor { matrix: sees(true), deviation: 2.0, period: 0.4, wild_share: 0.06 };

    let mut reports = Vec::new();
    for (sensor, silence) in [(&beacon, 15.0..60.0), (&radar, 85.0..100.0)] {
        let mut t = 0.0;
        while t < SECONDS {
            t += sensor.period * rng.random_range(0.5..1.5);
            reports.extend((!silence.contains(&t)).then_some((t, sensor)));
        }
    }
    reports.sort_by(|a, b| a.0.total_cmp(&b.0));

    let (mut truth, exact) = (vec![0.0, 0.0, 4.0, 1.0, 8.0, -5.0], Covariance::zeros(STATES)?);
    let prior = Covariance::from_variances(&[100.0, 100.0, 25.0, 25.0, 100.0, 100.0])?;
    let (mut kf, threshold) = (KalmanFilter::new(&[0.0; STATES], &prior)?, gate::<f64>(0.999, 2)?);
    let (mut now, mut history, mut nees) = (0.0, Vec::new(), 0.0);
    let (mut accepted, mut rejected, mut wild_count, mut caught) = (Vec::new(), Vec::new(), 0, 0);
    for &(t, sensor) in &reports {
        let step = motion.over(t - now)?;
        now = t;
        // A prediction from a known state is the distribution of the next true one.
        let mut world = KalmanFilter::new(&truth, &exact)?;
        world.predict(&step)?;
        truth = draw(world.estimate(), &mut rng)?;
        let wild = rng.random_bool(sensor.wild_share);
        let z = [0, 1].map(|i| {
            let clean: f64 = (0..STATES).map(|j| sensor.matrix[(i, j)] * truth[j]).sum();
            clean + if wild { 25.0 } else { sensor.deviation } * rng.sample::<f64, _>(StandardNormal)
        });

        kf.predict(&step)?;
        let noise = Covariance::from_variances(&[sensor.deviation.powi(2); 2])?;
        let passed = kf.update_gated(&Linear::new(&sensor.matrix, &noise), &z, threshold)?.is_some();

        if passed { &mut accepted } else { &mut rejected }.push((t, z[0] - truth[0]));
        wild_count += usize::from(wild);
        caught += usize::from(wild && !passed);
        nees += kf.estimate().distance_squared(&truth)? / reports.len() as f64;
        history.push((t, kf.mean().to_vec(), kf.covariance(), truth.clone()));
    }
    println!(
        "{} reports; the gate turned away {caught} of {wild_count} wild ones and {} others",
        reports.len(),
        rejected.len() - caught
    );
    println!("Radar offset: {:.1?} m, truly {:.1?}", &kf.mean()[4..], &truth[4..]);
    println!("Mean NEES: {nees:.1}, where {STATES} is expected");

    let band = |i: usize, centred: bool| -> Vec<_> {
        let around = |t: f64, centre: f64, variance: f64| {
            (t, centre - 2.0 * variance.sqrt(), centre + 2.0 * variance.sqrt())
        };
        history.iter().map(|(t, x, p, _)| around(*t, if centred { 0.0 } else { x[i] }, p[(i, i)])).collect()
    };
    let panels = [
        Panel::new("Readings, less the true position", "time, s", "east, m")
            .scatter("accepted", accepted)
            .scatter("turned away", rejected),
        Panel::new("Error of the position", "time, s", "east, m")
            .band("± 2σ", &band(0, true))
            .line("error", history.iter().map(|(t, x, _, truth)| (*t, x[0] - truth[0]))),
        Panel::new("Offset of the radar", "time, s", "east, m")
            .band("± 2σ", &band(4, false))
            .line("estimate", history.iter().map(|(t, x, ..)| (*t, x[4])))
            .line("truth", [(0.0, truth[4]), (now, truth[4])]),
    ];
    println!("Plot: {}", plot::save("tracking", &panels)?.display());
    Ok(())
}

fn draw(distribution: &Gaussian<f64>, rng: &mut ChaCha8Rng) -> orthofactor::Result<Vec<f64>> {
    distribution.sample(&[(); STATES].map(|()| rng.sample(StandardNormal)))
}
