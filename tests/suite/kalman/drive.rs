//! A minute of a car's sensors from comma2k19, against its publishers' reference path.

use std::path::PathBuf;

use orthofactor::kalman::Kinematic;
use orthofactor::{Covariance, KalmanFilter, Linear, Mat};

use super::bias::{Model, Trio};
use crate::factors::*;

fn read(name: &str) -> Vec<Vec<f64>> {
    let folder = PathBuf::from(std::env::var_os("ORTHOFACTOR_DATA").expect("ORTHOFACTOR_DATA is not set"));
    let text = std::fs::read_to_string(folder.join(format!("drive/{name}.csv"))).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(|x| x.parse().unwrap()).collect()).collect()
}

/// The fixes of both receivers in order of time, as `(t, receiver, [east, north])`. The first stamps 0.1 s late.
fn fixes() -> Vec<(f64, usize, [f64; 2])> {
    let receiver =
        |k: usize, name, lag| read(name).into_iter().map(move |row| (row[0] - lag, k, [row[6], row[7]]));
    let mut fixes: Vec<_> = receiver(0, "gps_10hz", 0.1).chain(receiver(1, "gps_phone", 0.0)).collect();
    fixes.sort_by(|a, b| a.0.total_cmp(&b.0));
    fixes
}

/// The RMS distance from the reference of pairs that start at its column `first`.
fn distance(path: &[(f64, [f64; 2])], first: usize) -> f64 {
    let reference = read("reference");
    let square = |&(t, found): &(f64, [f64; 2])| {
        let k = reference.partition_point(|row| row[0] < t).clamp(1, reference.len() - 1);
        let (a, b) = (&reference[k - 1], &reference[k]);
        let between = |j: usize| a[j] + (b[j] - a[j]) * (t - a[0]) / (b[0] - a[0]);
        (found[0] - between(first)).powi(2) + (found[1] - between(first + 1)).powi(2)
    };
    (path.iter().map(square).sum::<f64>() / path.len() as f64).sqrt()
}

fn noise(receiver: usize) -> Covariance<f64> {
    Covariance::from_variances(&[[0.16, 9.0][receiver]; 2]).unwrap()
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn two_receivers_at_their_own_rates_follow_the_reference() {
    let mut motion = Kinematic::constant_velocity(&[1.0; 2]).unwrap();
    let mut kf = KalmanFilter::new(&[0.0; 4], &Covariance::from_variances(&[100.0; 4]).unwrap()).unwrap();
    let (mut now, mut positions, mut velocities) = (0.0, Vec::new(), Vec::new());
    for (t, receiver, z) in fixes() {
        kf.predict(&motion.over(t - now).unwrap()).unwrap();
        kf.update(&Linear::new(motion.positions(), &noise(receiver)), &z).unwrap();
        now = t;
        positions.push((t, [kf.mean()[0], kf.mean()[1]]));
        velocities.push((t, [kf.mean()[2], kf.mean()[3]]));
    }
    // The receivers alone are off by 0.55 m and 3.98 m, the first mostly by a steady offset.
    assert_figure::<f64>("fused position, m", distance(&positions, 1), 0.6);
    assert_figure::<f64>("fused velocity, m/s", distance(&velocities[10..], 4), 0.6);
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn the_bias_filters_match_the_augmented_filter_on_the_phones_offset() {
    let fixes = fixes();
    let mut trio = Trio::new(&[0.0; 6], &Covariance::from_variances(&[100.0; 6]).unwrap(), 2);
    for pair in fixes.windows(2) {
        let ((_, receiver, z), dt) = (pair[0], pair[1].0 - pair[0].0);
        let axis = [[dt.powi(3) / 3.0, dt * dt / 2.0], [dt * dt / 2.0, dt]];
        let model = Model {
            a: Mat::from_fn(4, 4, |i, j| f64::from(i == j) + dt * f64::from(j == i + 2)),
            b: Mat::zeros(4, 2),
            c: rows_of(&Mat::identity(4), 0..2),
            d: scaled(&Mat::identity(2), |_, _| receiver as f64),
            q: Covariance::new(&Mat::from_fn(4, 4, |i, j| f64::from(i % 2 == j % 2) * axis[i / 2][j / 2]))
                .unwrap(),
            drift: Covariance::from_variances(&[0.01 * dt; 2]).unwrap(),
            coupling: Mat::zeros(4, 2),
            r: noise(receiver),
            input: vec![0.0; 4],
            offset: vec![0.0; 2],
        };
        trio.step(&model, &z.map(Some));
    }
    assert!(trio.two_stage.is_some());
    assert_figure::<f64>("bias filters on the drive", trio.worst, 1e-12);
}
