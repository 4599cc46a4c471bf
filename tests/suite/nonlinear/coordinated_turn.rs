//! The coordinated turn, against the power series of its arc.

use orthofactor::nonlinear::models::CoordinatedTurn;
use orthofactor::{Error, Mat};

use crate::support::*;

/// `∫₀¹ sᵖ exp(iθs) ds`, by its power series.
fn moment(p: f64, angle: f64) -> C64 {
    let terms = (0..60).scan(C64::from(1.0), |power, k| {
        let term = *power / (f64::from(k) + p + 1.0);
        *power *= C64::new(0.0, angle) / f64::from(k + 1);
        Some(term)
    });
    terms.sum()
}

#[test]
fn every_entry_is_precise_at_any_turn_rate() {
    for rate in [0.0, 1e-150, -1e-12, 1e-8, 1e-4, -0.02, 0.7, 1.999, 2.0, -4.0] {
        let (dt, x) = (0.5, [0.0, 0.0, 3.0, 0.0, rate]);
        let (turn, mut y, mut j) = (CoordinatedTurn::new(dt).unwrap(), [0.0; 5], Mat::zeros(5, 5));
        turn.output(&x, &mut y);
        turn.jacobian(&x, j.view_mut());
        let (arc, spin) = (dt * moment(0.0, rate * dt), C64::cis(rate * dt));
        let column = |k: usize| [j[(0, k)], j[(1, k)], j[(2, k)], j[(3, k)]];
        let cases = [
            ([y[0], y[1], y[2], y[3]], 3.0 * arc, 3.0 * spin),
            (column(2), arc, spin),
            (column(3), C64::I * arc, C64::I * spin),
            (column(4), C64::I * 3.0 * dt * dt * moment(1.0, rate * dt), C64::I * 3.0 * dt * spin),
        ];
        for (found, position, velocity) in cases {
            for (found, exact) in found.into_iter().zip([position.re, position.im, velocity.re, velocity.im])
            {
                assert!((found - exact).abs() <= 4e-15 * exact.abs(), "{found} for {exact} at {rate}");
            }
        }
    }
}

#[test]
fn jacobian_matches_differences_and_a_negative_step_goes_back() {
    let (turn, x) = (CoordinatedTurn::new(0.3).unwrap(), [1.0, -2.0, 3.0, 4.0, 0.8]);
    let moved = |k: usize, step: f64| {
        let (mut x, mut y) = (x, [0.0; 5]);
        x[k] += step;
        turn.output(&x, &mut y);
        y
    };
    let (mut j, mut back) = (Mat::zeros(5, 5), [0.0; 5]);
    turn.jacobian(&x, j.view_mut());
    let differences = Mat::from_fn(5, 5, |i, k| (moved(k, 1e-5)[i] - moved(k, -1e-5)[i]) / 2e-5);
    assert_close(&wide(&j), &wide(&differences), 1e-9);
    CoordinatedTurn::new(-0.3).unwrap().output(&moved(0, 0.0), &mut back);
    assert_close(&column(&back), &column(&x), 1e-15);
}

#[test]
fn wrong_sizes_give_nan() {
    assert_fails!(CoordinatedTurn::new(f32::NAN), Error::NotFinite { argument: "dt", .. });
    let turn = CoordinatedTurn::new(1.0_f32).unwrap();
    for (n, p) in [(4, 5), (5, 4), (6, 6)] {
        let (mut y, mut j) = (vec![0.0; p], Mat::zeros(p, 5));
        turn.output(&vec![0.0; n], &mut y);
        turn.jacobian(&vec![0.0; n], j.view_mut());
        assert!(y.iter().chain(j.as_slice()).all(|y| y.is_nan()));
    }
}
