//! The multichannel lattice as an equaliser.

use orthofactor::adaptive::LatticeRotation;
use orthofactor::{Complex, Mat};

use super::channels::Experiment;
use crate::factors::*;
use crate::support::*;

const CELLS: [Option<LatticeRotation>; 2] = [None, Some(LatticeRotation::SquareRoot)];

/// The a priori errors of the covariance form of RLS, with the lattice's prior.
fn plain_rls(case: &Experiment) -> Vec<C64> {
    let taps: Vec<_> = (0..3).flat_map(|j| (0..case.lengths[j]).map(move |lag| (j, lag))).collect();
    let (n, zero) = (taps.len(), C64::from(0.0));
    let mut p =
        Mat::from_fn(
            n,
            n,
            |i, j| if i == j { (100.0 * f64::powi(0.99, taps[i].1 as i32)).into() } else { zero },
        );
    let mut w = vec![zero; n];
    let step = |(t, d): (usize, &C64)| {
        let x: Vec<_> =
            taps.iter().map(|&(j, lag)| t.checked_sub(lag).map_or(zero, |i| case.inputs[i][j])).collect();
        let q: Vec<C64> = (0..n).map(|i| (0..n).map(|j| p[(i, j)] * x[j].conj()).sum()).collect();
        let divisor = 0.99 + (0..n).map(|i| x[i] * q[i]).sum::<C64>().re;
        let error = d - (0..n).map(|i| x[i] * w[i]).sum::<C64>();
        (0..n).for_each(|i| w[i] += q[i] * error / divisor);
        p = Mat::from_fn(n, n, |i, j| (p[(i, j)] - q[i] * q[j].conj() / divisor) / 0.99);
        error
    };
    case.symbols.iter().enumerate().map(step).collect()
}

fn farthest(a: &[C64], b: &[C64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, worse)
}

#[test]
fn decision_feedback_reaches_its_levels() {
    for (snr, expected) in [(20.0, -20.7), (35.0, -35.7)] {
        let cases = (0..10).map(|seed| Experiment::feedback(seed, snr));
        let level =
            10.0 * (cases.map(|case| case.level(&case.errors::<C64>(None))).sum::<f64>() / 10.0).log10();
        println!("decision feedback at {snr} dB: {level:.2} dB");
        assert!((level - expected).abs() <= 0.5, "{level} dB at {snr} dB");
    }
}

#[test]
fn lattice_equalisers_equal_plain_rls() {
    for case in [Experiment::random(1, true), Experiment::random(2, false), Experiment::feedback(3, 35.0)] {
        let expected = plain_rls(&case);
        for cell in CELLS {
            assert_figure::<C64>(
                "equaliser against RLS",
                farthest(&case.errors::<C64>(cell), &expected),
                1e-10,
            );
        }
    }
}

#[test]
fn single_precision_equaliser_follows_double() {
    let case = Experiment::feedback(4, 35.0);
    for cell in CELLS {
        let gap = farthest(&case.errors::<Complex<f32>>(cell), &case.errors::<C64>(cell));
        assert_figure::<Complex<f32>>("equaliser against f64", gap, 1e-4);
    }
}
