//! Tracks a boat that holds its course and then turns, with a model for each, and finds out when it did which.
//!
//! A single model is either too stiff for the turns or too loose for the straight runs. The bank has a linear mode of
//! four states and an unscented one of five, whose extra state is the turn rate.
//!
//! `cargo run --example manoeuvres`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::imm::{ImmFilter, ImmSmoother};
use orthofactor::kalman::Kinematic;
use orthofactor::nonlinear::models::CoordinatedTurn;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat, Rule, SigmaPoint};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Each leg's length in seconds, and its turn rate in radians a second.
const LEGS: [(usize, f64); 7] =
    [(40, 0.0), (15, 0.1), (25, 0.0), (20, -0.14), (35, 0.0), (15, 0.1), (35, 0.0)];
const DEVIATION: f64 = 5.0;

fn main() -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (turn, rule) = (CoordinatedTurn::new(1.0)?, Rule::unscented(5)?);
    let (mut cruise, mut loose) =
        (Kinematic::constant_velocity(&[1e-3; 2])?, Kinematic::constant_velocity(&[0.5; 2])?);
    let turn_noise = Covariance::from_variances(&[0.0, 0.0, 1e-3, 1e-3, 1e-3])?;
    let turning = SigmaPoint::new(&rule, |x, y| turn.output(x, y), &turn_noise);
    let r = Covariance::from_variances(&[DEVIATION * DEVIATION; 2])?;
    let h = [4, 5].map(|n| Mat::from_fn(2, n, |i, j| f64::from(i == j)));
    let sensors = [Linear::new(&h[0], &r), Linear::new(&h[1], &r)];

    let (mut truth, prior) = ([0.0, 0.0, 10.0, 0.0, 0.0], [25.0, 25.0, 4.0, 4.0, 1e-3]);
    let start = |n: usize| KalmanFilter::new(&truth[..n], &Covariance::from_variances(&prior[..n])?);
    let (mut single, filters) = (start(4)?, [start(4)?, start(5)?]);
    let mut run = ImmSmoother::new(ImmFilter::new(filters, &[[0.97, 0.03], [0.06, 0.94]], &[0.9, 0.1])?);

    // A row of each track is east, north, turn rate and the probability of turning.
    let row = |x: &[f64], turning: f64| [x[0], x[1], x[4], turning];
    let (mut actual, mut filtered, mut plain, mut readings) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for rate in LEGS.into_iter().flat_map(|(seconds, rate)| std::iter::repeat_n(rate, seconds)) {
        turn.output(&[truth[0], truth[1], truth[2], truth[3], rate], &mut truth);
        let z = [0, 1].map(|i| truth[i] + DEVIATION * rng.sample::<f64, _>(StandardNormal));
        run.predict(&[&cruise.over(1.0)?, &turning])?;
        run.update(&[&sensors[0], &sensors[1]], &z)?;
        single.predict(&loose.over(1.0)?)?;
        single.update(&sensors[0], &z)?;

        actual.push(row(&truth, f64::from(rate != 0.0)));
        filtered.push(row(run.filter().mean(), run.filter().probabilities()[1]));
        plain.push([single.mean()[0], single.mean()[1], 0.0, 0.0]);
        readings.push([z[0], z[1], 0.0, 0.0]);
    }
    let path = run.smooth_with(|_, mode| (mode == 1).then_some(&turning))?;
    let smoothed: Vec<_> = path[1..].iter().map(|at| row(at.mean(), at.probabilities()[1])).collect();

    println!("Root mean square error of the position:");
    let tracks = [
        ("readings", &readings),
        ("one model", &plain),
        ("IMM filter", &filtered),
        ("IMM smoother", &smoothed),
    ];
    for (name, track) in tracks {
        let squares = track.iter().zip(&actual).map(|(x, t)| (x[0] - t[0]).powi(2) + (x[1] - t[1]).powi(2));
        println!("{name:>14} {:.1} m", (squares.sum::<f64>() / actual.len() as f64).sqrt());
    }

    let in_time = |title: &str, label: &str, i: usize| {
        let tracks = [("truth", &actual), ("filtered", &filtered), ("smoothed", &smoothed)];
        tracks.iter().fold(Panel::new(title, "time, s", label), |panel, (name, track)| {
            panel.line(name, track.iter().zip(1..).map(|(x, t)| (f64::from(t), x[i])))
        })
    };
    let panels = [
        Panel::new("Path", "east, m", "north, m")
            .line("truth", actual.iter().map(|x| (x[0], x[1])))
            .scatter("readings", readings.iter().map(|x| (x[0], x[1]))),
        in_time("Probability of the turning mode", "probability", 3),
        in_time("Turn rate", "rad/s", 2),
    ];
    println!("Plot: {}", plot::save("manoeuvres", &panels)?.display());
    Ok(())
}
