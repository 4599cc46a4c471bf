//! Tables 5 to 7 of the manual of the EKF/UKF toolbox: mean square errors of a coordinate of the position.

use orthofactor::imm::{ImmFilter, ImmSmoother};
use orthofactor::kalman::Kinematic;
use orthofactor::nonlinear::Extended;
use orthofactor::nonlinear::models::CoordinatedTurn;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat, MatMut, Model, Rule, SigmaPoint, Smoother};

use crate::draw::draw;
use crate::support::*;

const DT: f64 = 0.1;
const STEPS: usize = 200;

/// A mode's number of states, transition and sensor.
type Mode<'a> = (usize, &'a dyn Model<f64>, &'a dyn Model<f64>);

/// The true states from the start on, and the measurements after it.
struct Run {
    truth: Vec<Vec<f64>>,
    data: Vec<Vec<f64>>,
}

fn variances(variances: &[f64]) -> Covariance<f64> {
    Covariance::from_variances(variances).unwrap()
}

fn positions(n: usize) -> Mat<f64> {
    Mat::from_fn(2, n, |i, j| f64::from(i == j))
}

/// The errors of the filter and the smoother of one mode, or of two that keep to their mode with the chance `stay`.
fn errors(runs: &[Run], modes: &[Mode], stay: f64) -> [f64; 2] {
    let (motions, sensors): (Vec<_>, Vec<_>) = modes.iter().map(|mode| (mode.1, mode.2)).unzip();
    let mut sums = [0.0; 2];
    for Run { truth, data } in runs {
        let start =
            |mode: &Mode| KalmanFilter::new(&truth[0][..mode.0], &variances(&vec![0.1; mode.0])).unwrap();
        let mut add = |which: usize, k: usize, x: &[f64]| {
            sums[which] += (x[0] - truth[k][0]).powi(2) + (x[1] - truth[k][1]).powi(2);
        };
        if let [mode] = modes {
            let mut run = Smoother::new(start(mode));
            for (k, z) in data.iter().enumerate() {
                run.predict(mode.1).and_then(|()| run.update(mode.2, z)).unwrap();
                add(0, k + 1, run.filter().mean());
            }
            run.smooth().unwrap().iter().enumerate().skip(1).for_each(|(k, x)| add(1, k, x.mean()));
        } else {
            let (filters, switch) =
                ([start(&modes[0]), start(&modes[1])], [[stay, 1.0 - stay], [1.0 - stay, stay]]);
            let mut run = ImmSmoother::new(ImmFilter::new(filters, &switch, &[0.9, 0.1]).unwrap());
            for (k, z) in data.iter().enumerate() {
                run.predict(&motions).and_then(|()| run.update(&sensors, z)).unwrap();
                add(0, k + 1, run.filter().mean());
            }
            run.smooth_with(|_, j| (j == 1).then_some(motions[j]))
                .unwrap()
                .iter()
                .enumerate()
                .skip(1)
                .for_each(|(k, x)| add(1, k, x.mean()));
        }
    }
    sums.map(|sum| sum / (2 * STEPS * runs.len()) as f64)
}

/// A row's name, its errors, the published ones, and the shares by which it may exceed those.
type Row = (&'static str, [f64; 2], [f64; 2], [f64; 2]);

/// If `two_sided`, an error may not fall short by more than its share either.
fn assert_table(rows: &[Row], two_sided: bool) {
    rows.iter()
        .for_each(|(name, found, published, _)| println!("{name}: {found:.4?}, published {published:?}"));
    for (name, found, published, shares) in rows {
        for i in 0..2 {
            let excess = found[i] / published[i] - 1.0;
            assert!(excess <= shares[i] && !(two_sided && excess < -shares[i]), "{name} is off by {excess}");
        }
    }
}

fn observed(
    truth: Vec<Vec<f64>>,
    sensor: &dyn Fn(&[f64]) -> Vec<f64>,
    deviation: f64,
    source: &mut Source,
) -> Run {
    let mut noisy = |x: &Vec<f64>| sensor(x).iter().map(|y| y + deviation * source.normal::<f64>()).collect();
    Run { data: truth[1..].iter().map(&mut noisy).collect(), truth }
}

#[test]
#[ignore = "200 Monte Carlo runs"]
fn simple_manoeuvres() {
    let mut source = Source::new(5);
    let mut velocity = Kinematic::constant_velocity(&[0.01; 2]).unwrap();
    let mut acceleration = Kinematic::constant_acceleration(&[1.0; 2]).unwrap();
    let (velocity, acceleration) = (velocity.over(DT).unwrap(), acceleration.over(DT).unwrap());
    let simulate = |_| {
        let mut truth = vec![vec![0.0, 0.0, 0.0, -1.0, 0.0, 0.0]];
        for k in 0..STEPS {
            let mut next = match k + 1 {
                51..=70 | 121..=150 => draw(&acceleration, &truth[k], &mut source),
                _ => draw(&velocity, &truth[k][..4], &mut source),
            };
            next.resize(6, 0.0);
            truth.push(next);
        }
        observed(truth, &|x| x[..2].to_vec(), 0.1_f64.sqrt(), &mut source)
    };
    let runs: Vec<_> = (0..200).map(simulate).collect();
    let (h, r) = ([4, 6].map(positions), variances(&[0.1; 2]));
    let modes: [Mode; 2] =
        [(4, &velocity, &Linear::new(&h[0], &r)), (6, &acceleration, &Linear::new(&h[1], &r))];
    let rows = [
        ("5, velocity", errors(&runs, &modes[..1], 1.0), [0.1554, 0.0314], [0.25; 2]),
        ("5, acceleration", errors(&runs, &modes[1..], 1.0), [0.0317, 0.0071], [0.1; 2]),
        ("5, IMM", errors(&runs, &modes, 0.98), [0.0229, 0.0057], [0.1, 0.15]),
    ];
    assert_table(&rows, true);
}

/// Sixty runs along a path with a left and a right turn.
fn turning_runs(sensor: &dyn Fn(&[f64]) -> Vec<f64>, deviation: f64, seed: u64) -> Vec<Run> {
    let (mut truth, mut source) = (vec![vec![0.0, 0.0, 1.0, 0.0, 0.0]], Source::new(seed));
    for k in 0..STEPS {
        let (mut x, mut next) = (truth[k].clone(), vec![0.0; 5]);
        x[4] = f64::from((40..90).contains(&k)) - f64::from((110..160).contains(&k));
        CoordinatedTurn::new(DT).unwrap().output(&x, &mut next);
        truth.push(next);
    }
    (0..60).map(|_| observed(truth.clone(), sensor, deviation, &mut source)).collect()
}

/// The manual's unscented rule.
fn rule(n: usize) -> Rule<f64> {
    Rule::scaled_unscented(n, 0.5, 2.0, 3.0 - n as f64).unwrap()
}

/// The errors of the velocity model alone, and of the extended and the unscented bank. The `sensors` of each are
/// for four states and for five.
fn turning_errors(runs: &[Run], sensors: [[&dyn Model<f64>; 2]; 2]) -> [[f64; 2]; 3] {
    let [mut loose, mut tight] = [0.05, 0.01].map(|q| Kinematic::constant_velocity(&[q; 2]).unwrap());
    let (loose, tight) = (loose.over(DT).unwrap(), tight.over(DT).unwrap());
    let (turn, q, rule) =
        (CoordinatedTurn::new(DT).unwrap(), variances(&[0.0, 0.0, 0.0, 0.0, 0.15 * DT]), rule(5));
    let extended = Extended::new(|x, y| turn.output(x, y), |x, j| turn.jacobian(x, j), &q);
    let unscented = SigmaPoint::new(&rule, |x, y| turn.output(x, y), &q);
    [
        errors(runs, &[(4, &loose, sensors[0][0])], 1.0),
        errors(runs, &[(4, &tight, sensors[0][0]), (5, &extended, sensors[0][1])], 0.9),
        errors(runs, &[(4, &tight, sensors[1][0]), (5, &unscented, sensors[1][1])], 0.9),
    ]
}

#[test]
#[ignore = "60 Monte Carlo runs"]
fn coordinated_turns() {
    let runs = turning_runs(&|x| x[..2].to_vec(), 0.05_f64.sqrt(), 6);
    let (h, r) = ([4, 5].map(positions), variances(&[0.05; 2]));
    let [single, extended, unscented] =
        turning_errors(&runs, [[&Linear::new(&h[0], &r), &Linear::new(&h[1], &r)]; 2]);
    let rows = [
        ("6, velocity", single, [0.0253, 0.0052], [0.1; 2]),
        ("6, extended IMM", extended, [0.0179, 0.0039], [0.1, 0.3]),
        ("6, unscented IMM", unscented, [0.0155, 0.0036], [0.1, 0.3]),
    ];
    assert_table(&rows, false);
}

#[test]
#[ignore = "60 Monte Carlo runs"]
fn bearings_of_a_turning_target() {
    let stations = [[-0.5, 3.5], [-0.5, -3.5], [7.0, -3.5], [7.0, 3.5]];
    let bearings = |x: &[f64]| stations.map(|s| f64::atan2(x[1] - s[1], x[0] - s[0]));
    let output = |x: &[f64], y: &mut [f64]| y.copy_from_slice(&bearings(x));
    let jacobian = |x: &[f64], mut j: MatMut<'_, f64>| {
        for (i, [u, v]) in stations.map(|s| [x[0] - s[0], x[1] - s[1]]).into_iter().enumerate() {
            (j[(i, 0)], j[(i, 1)]) = (-v / (u * u + v * v), u / (u * u + v * v));
        }
    };
    let (runs, r, all) =
        (turning_runs(&|x| bearings(x).to_vec(), 0.1, 7), variances(&[0.01; 4]), [0, 1, 2, 3]);
    let (tangent, rules) = (Extended::new(output, jacobian, &r).angles(&all), [4, 5].map(rule));
    let [four, five] = rules.each_ref().map(|rule| SigmaPoint::new(rule, output, &r).angles(&all));
    let [single, extended, unscented] = turning_errors(&runs, [[&tangent, &tangent], [&four, &five]]);
    let rows = [
        ("7, velocity", single, [0.0606, 0.0145], [0.1; 2]),
        ("7, extended IMM", extended, [0.0544, 0.0094], [0.1; 2]),
        ("7, unscented IMM", unscented, [0.0441, 0.0089], [0.1; 2]),
    ];
    assert_table(&rows, false);
}
