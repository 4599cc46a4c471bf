//! The filter, against the textbook recursion on covariances.

use std::f64::consts::PI;

use orthofactor::imm::{ImmFilter, ImmSmoother};
use orthofactor::{Covariance, Error, Gaussian, KalmanFilter, Linear, Mat, Real, Rule, Scalar, SigmaPoint};

use super::system::*;
use crate::factors::*;
use crate::support::*;

for_all_scalars!(equals_the_covariance_form, one_mode_is_the_kalman_filter);

/// A mean and a covariance.
type Moments = (Mat<C64>, Mat<C64>);

fn moments<T: Scalar>(estimate: &Gaussian<T>) -> Moments {
    (column(estimate.mean()), wide(&estimate.covariance()))
}

fn distance(found: &Moments, expected: &Moments) -> f64 {
    worse(error(&found.0, &expected.0), error(&found.1, &expected.1))
}

fn mapped(a: &Mat<C64>, (x, p): &Moments) -> Moments {
    (product(a, x), product(&product(a, p), &adjoint(a)))
}

/// The mixture of `parts`, with the states `maps`, in the states `target`.
fn mixture(weights: &[f64], parts: &[Moments], maps: &[&[usize]], target: &[usize]) -> Moments {
    let n = target.len();
    let embedding = |map: &[usize]| Mat::from_fn(n, map.len(), |i, j| f64::from(target[i] == map[j]).into());
    let parts: Vec<_> = parts.iter().zip(maps).map(|(part, map)| mapped(&embedding(map), part)).collect();
    let weighted = || weights.iter().zip(&parts);
    let mean = weighted().fold(Mat::zeros(n, 1), |sum, (&w, (x, _))| plus(&sum, w, x));
    let spread = |(x, p): &Moments| plus(p, 1.0, &outer(&plus(x, -1.0, &mean)));
    let covariance = weighted().fold(Mat::zeros(n, n), |sum, (&w, part)| plus(&sum, w, &spread(part)));
    (mean, covariance)
}

/// Conditions on one or two values, and returns their density.
fn condition(state: &mut Moments, h: &Mat<C64>, r: &Mat<C64>, z: &Mat<C64>, complex: bool) -> f64 {
    let (y, s) = mapped(h, state);
    let (e, s, m) = (plus(z, -1.0, &y), plus(&s, 1.0, r), z.nrows());
    let (det, adjugate) = match m {
        1 => (s[(0, 0)], Mat::identity(1)),
        _ => (
            s[(0, 0)] * s[(1, 1)] - s[(0, 1)] * s[(1, 0)],
            Mat::from([[s[(1, 1)], -s[(0, 1)]], [-s[(1, 0)], s[(0, 0)]]]),
        ),
    };
    let inverse = scaled(&adjugate, |_, _| 1.0 / det.re);
    let gain = product(&product(&state.1, &adjoint(h)), &inverse);
    *state = (plus(&state.0, 1.0, &product(&gain, &e)), plus(&state.1, -1.0, &mapped(&gain, &(y, s)).1));
    let (c, square) =
        (if complex { 1.0 } else { 0.5 }, product(&adjoint(&e), &product(&inverse, &e))[(0, 0)].re);
    ((PI / c).powi(m as i32) * det.re * square.exp()).powf(-c)
}

fn equals_the_covariance_form<T: Scalar>() {
    let mut source = Source::new(1);
    let maps: [&[usize]; 3] = [&[2, 0], &[3, 1, 0, 2], &[0, 4, 2]];
    let modes = maps.map(|map| Mode::<T>::random(&mut source, map.len()));
    let (mut switch, mut mu) = ([[0.8, 0.2, 0.0], [0.1, 0.6, 0.3], [0.25, 0.25, 0.5]], [0.5, 0.0, 0.5]);
    let transitions = matrix::<T::Real, 3, 3>;
    let mut bank = ImmFilter::with_maps(starts(&modes), &maps, &transitions(switch), &vector(&mu)).unwrap();
    let (mut states, mut worst) = (modes.each_ref().map(|mode| moments(mode.start.estimate())), 0.0);

    // Predict, update, half an update, or new transitions.
    for verb in "uppuuphpusphupupu".chars() {
        if verb == 's' {
            switch.rotate_left(1);
            bank.set_transitions(&transitions(switch)).unwrap();
        } else if verb == 'p' {
            bank.predict(&erased(&modes.each_ref().map(Mode::motion))).unwrap();
            let next = [0, 1, 2].map(|j| (0..3).map(|i| mu[i] * switch[i][j]).sum::<f64>());
            states = [0, 1, 2].map(|j| {
                let weights = [0, 1, 2].map(|i| mu[i] * switch[i][j] / next[j]);
                let (x, p) = mapped(&wide(&modes[j].f), &mixture(&weights, &states, &maps, maps[j]));
                (x, plus(&p, 1.0, &wide(&modes[j].q.to_mat())))
            });
            mu = next;
        } else {
            let (z, sensors) = (source.vector::<T>(2), modes.each_ref().map(Mode::sensor));
            let (first, found) = match verb {
                'u' => (0, bank.update(&erased(&sensors), &z)),
                _ => (1, bank.update_partial(&erased(&sensors), &[None, Some(z[1])])),
            };
            for (j, mode) in modes.iter().enumerate() {
                let (h, r) = (rows_of(&wide(&mode.h), first..2), mode.r.to_mat());
                let r = wide(r.view().block(first..2, first..2));
                let density = condition(&mut states[j], &h, &r, &column(&z[first..]), T::IS_COMPLEX);
                worst = worse(
                    worst,
                    (bank.innovations()[j].log_likelihood().into_f64() / density.ln() - 1.0).abs(),
                );
                mu[j] *= density;
            }
            let density: f64 = mu.iter().sum();
            mu = mu.map(|mu| mu / density);
            worst = worse(worst, (found.unwrap().log_likelihood().into_f64() / density.ln() - 1.0).abs());
        }
        let combined = mixture(&mu, &states, &maps, &[0, 1, 2, 3, 4]);
        worst = worse(worst, distance(&moments(bank.estimate()), &combined));
        worst = worse(worst, error(&column(bank.probabilities()), &column(&mu)));
        worst = (0..3).map(|j| distance(&moments(bank.mode(j)), &states[j])).fold(worst, worse);
    }
    assert_figure::<T>("IMM against the covariance form", worst, tol::<T>(1e-13));
}

/// A second mode that cannot be reached changes nothing, even if it fits far better.
fn one_mode_is_the_kalman_filter<T: Scalar>() {
    let mut source = Source::new(2);
    let modes = [3, 3].map(|n| Mode::<T>::random(&mut source, n));
    let mut kf = modes[0].start.clone();
    let mut one = ImmFilter::new([kf.clone()], &Mat::identity(1), &vector(&[1.0])).unwrap();
    let mut two = ImmFilter::new(starts(&modes), &Mat::identity(2), &vector(&[1.0, 0.0])).unwrap();
    let (motions, sensors) = (modes.each_ref().map(Mode::motion), modes.each_ref().map(Mode::sensor));
    for _ in 0..10 {
        let z: Vec<T> = (0..2).map(|_| source.normal::<T>() * scalar(100.0)).collect();
        kf.predict(&motions[0]).unwrap();
        let expected = kf.update(&sensors[0], &z).unwrap().log_likelihood();
        for (bank, count) in [(&mut one, 1), (&mut two, 2)] {
            bank.predict(&erased(&motions)[..count]).unwrap();
            let found = bank.update(&erased(&sensors)[..count], &z).unwrap().log_likelihood();
            assert_close(&column(&[found]), &column(&[expected]), tol::<T>(1e-14));
            assert!(distance(&moments(bank.estimate()), &moments(kf.estimate())) <= tol::<T>(1e-14));
        }
        assert_eq!(two.probabilities(), vector(&[1.0, 0.0]));
    }
}

#[test]
fn an_outlier_keeps_the_odds_of_modes_that_it_fits_alike() {
    let mode = Mode::<f64>::random(&mut Source::new(3), 2);
    let mut bank = pair(&[mode.clone(), mode.clone()]);
    assert!(bank.update(&[&mode.sensor(), &mode.sensor()], &[1e100, 0.0]).unwrap().log_likelihood() < -1e190);
    assert_close(&column(bank.probabilities()), &column(&[0.6, 0.4]), 1e-15);
    assert_eq!(
        bank.update_partial(&[&mode.sensor(), &mode.sensor()], &[None, None]).unwrap().log_likelihood(),
        0.0
    );
}

#[test]
fn a_mode_recovers_from_a_probability_that_underflows() {
    let (unit, exact) = (Covariance::from_variances(&[1.0_f32]).unwrap(), Covariance::zeros(1).unwrap());
    let filters = [-1.0, 1.0].map(|x| KalmanFilter::new(&[x], &exact).unwrap());
    let mut bank = ImmFilter::<f32>::new(filters, &Mat::identity(2), &[0.5, 0.5]).unwrap();
    let (still, sensor) = (Linear::new(&[[1.0]], &exact), Linear::new(&[[1.0]], &unit));
    bank.update(&[&sensor, &sensor], &[500.0]).unwrap();
    assert_eq!(bank.probabilities(), [0.0, 1.0]);
    assert!((bank.log_probabilities()[0] + 1000.0).abs() < 0.05);
    bank.predict(&[&still, &still]).unwrap();
    bank.update(&[&sensor, &sensor], &[-500.0]).unwrap();
    assert!((bank.probabilities()[0] - 0.5).abs() < 0.02);
}

#[test]
fn bad_banks_are_refused() {
    let kf = |n: usize| Mode::<f64>::random(&mut Source::new(4), n).start;
    let (even, half) = ([[0.5; 2]; 2], [0.5; 2]);
    let with = |filters: [KalmanFilter<f64>; 2]| ImmFilter::new(filters, &even, &half);
    assert_fails!(ImmFilter::<f64>::new([], &even, &[]), Error::Parameter { argument: "filters", .. });
    assert_fails!(
        with([kf(1), KalmanFilter::diffuse(1).unwrap()]),
        Error::Diffuse { argument: "filters", .. }
    );
    assert_fails!(with([kf(1), kf(2).angles(&[0]).unwrap()]), Error::Parameter { argument: "filters", .. });
    for probabilities in [&[1.0][..], &[0.5, 0.6], &[1.5, -0.5], &[f64::NAN, 1.0], &[0.0, 0.0]] {
        let error = ImmFilter::new([kf(1), kf(2)], &even, probabilities).unwrap_err();
        assert!(error.to_string().contains("`probabilities`"), "{error}");
    }
    for map in [&[0][..], &[1, 1], &[0, 2], &[0, usize::MAX], &[0, 1, 2]] {
        let error = ImmFilter::with_maps([kf(1), kf(2)], &[&[0], map], &even, &half).unwrap_err();
        assert!(error.to_string().contains("`maps`"), "{error}");
    }
}

#[test]
fn a_step_that_fails_in_the_last_mode_changes_nothing() {
    let mut source = Source::new(5);
    let modes = [2, 3].map(|n| Mode::<f64>::random(&mut source, n));
    let (motions, sensors) = (modes.each_ref().map(Mode::motion), modes.each_ref().map(Mode::sensor));
    let (rule, z) = (Rule::cubature(3).unwrap(), [1.0, 2.0]);
    let poison = |noise| SigmaPoint::new(&rule, |_: &[f64], y: &mut [f64]| y.fill(f64::NAN), noise);
    let (mut run, mut twin) = (ImmSmoother::new(pair(&modes)), ImmSmoother::new(pair(&modes)));
    for _ in 0..2 {
        assert_refused!(run, run.predict(&[&motions[0]]), Error::Length { argument: "models", .. });
        assert_refused!(run, run.predict(&[&motions[0], &motions[0]]), Error::Shape { .. });
        assert_refused!(run, run.predict(&[&motions[0], &sensors[1]]), Error::Shape { .. });
        assert_refused!(run, run.predict(&[&motions[0], &poison(&modes[1].q)]), Error::NotFinite { .. });
        assert_refused!(run, run.update(&[], &z), Error::Length { argument: "models", .. });
        assert_refused!(
            run,
            run.update(&[&sensors[0], &motions[1]], &z),
            Error::Length { argument: "z", .. }
        );
        assert_refused!(run, run.update(&[&sensors[0], &poison(&modes[1].r)], &z), Error::NotFinite { .. });
        assert_refused!(run, run.update(&erased(&sensors), &[0.0, f64::NAN]), Error::NotFinite { .. });
        assert_refused!(run, run.update(&erased(&sensors), &[0.0, 1e300]), Error::Overflow { .. });
        assert_refused!(run, run.set_transitions(&[[0.5, 0.5], [0.5, 0.6]]), Error::Parameter { .. });
        assert_refused!(run, run.set_transitions(&[[0.5, 0.5], [1.5, -0.5]]), Error::Parameter { .. });
        assert_refused!(run, run.set_transitions(&[[1.0]]), Error::Shape { .. });
        for run in [&mut run, &mut twin] {
            run.predict(&erased(&motions)).unwrap();
            run.update(&erased(&sensors), &z).unwrap();
        }
        assert_eq!(bits(&(&run, run.smooth().unwrap())), bits(&(&twin, twin.smooth().unwrap())));
    }
    assert_fails!(run.inflation(0.5), Error::Parameter { argument: "inflation", .. });
}
