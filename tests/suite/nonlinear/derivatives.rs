//! The check of derivatives, and the stock models that it vouches for.

use orthofactor::nonlinear::Mismatch;
use orthofactor::nonlinear::models::{Bearings, Reentry, runge_kutta};
use orthofactor::*;

use crate::support::*;

fn around<T: Scalar>(mean: &[T], deviation: f64) -> Gaussian<T> {
    Gaussian::new(mean, &variances(mean.len(), deviation)).unwrap()
}

fn variances<T: Scalar>(n: usize, deviation: f64) -> Covariance<T> {
    Covariance::from_variances(&vec![real::<T>(deviation * deviation); n]).unwrap()
}

fn places<T: Scalar>(wrong: Result<Vec<Mismatch<T>>>) -> Vec<(Option<usize>, (usize, usize))> {
    wrong.unwrap().iter().map(|mismatch| (mismatch.hessian(), mismatch.entry())).collect()
}

fn bearings<T: Real>() {
    let (source, r) = (&mut Source::new(1), variances::<T>(3, 1.0));
    for trial in 0..90 {
        let metre = [1e-8, 1.0, 1e8][trial % 3];
        let mut at =
            around(&vector::<T>(&[0.2 * source.uniform(), 0.0, 1.0].map(|x| x * metre)), 0.1 * metre);
        if trial >= 3 {
            at = around(&vector::<T>(&[(); 3].map(|()| 0.2 * source.normal::<f64>() * metre)), 0.1 * metre);
        }
        // The first trials lie on the cut of the last station.
        let stations = [[-1.0, -2.0], [1.0, 3.0], [4.0, 0.0]].map(|s| s.map(|x| scalar::<T>(x * metre)));
        let sensor = Bearings::new(&stations).unwrap();
        let model = |factor: f64| {
            let jacobian = move |x: &[T], mut j: MatMut<T>| {
                sensor.jacobian(x, j.view_mut());
                j[(1, 0)] *= scalar(factor);
            };
            Extended::new(move |x, y| sensor.output(x, y), jacobian, &r).angles(&[0, 1, 2])
        };
        let right = |x: &[T], i: usize, h: MatMut<T>| sensor.hessian(x, i, h);
        let flipped = |x: &[T], i: usize, mut h: MatMut<T>| {
            sensor.hessian(x, i, h.view_mut());
            h[(1, 1)] *= scalar(if i == 0 { -1.0 } else { 1.0 });
        };
        assert_eq!(places(model(1.0).hessians(right).check_derivatives(&at)), []);
        assert_eq!(places(model(1.05).hessians(right).check_derivatives(&at)), [(None, (1, 0))]);
        assert_eq!(places(model(1.0).hessians(flipped).check_derivatives(&at)), [(Some(0), (1, 1))]);
        let bare = Extended::by_differences(|x, y| sensor.output(x, y), &r).angles(&[0, 1, 2]);
        assert_eq!(places(bare.hessians(right).check_derivatives(&at)), []);
        if !is_single::<T>() {
            assert_eq!(places(bare.hessians(flipped).check_derivatives(&at)), [(Some(0), (1, 1))]);
        }
    }
}

#[test]
fn the_check_passes_the_bearings_and_finds_each_planted_mistake() {
    bearings::<f32>();
    bearings::<f64>();
}

#[test]
fn the_check_refuses_a_conjugate_and_a_state_without_scale() {
    let (r, at) = (variances::<C64>(1, 1.0), around(&[C64::new(1.0, 2.0)], 1.0));
    let square = Extended::new(|x, y| y[0] = x[0] * x[0], |x, mut j| j[(0, 0)] = x[0] * 2.0, &r);
    assert_eq!(places(square.check_derivatives(&at)), []);
    let mirror = Extended::new(|x: &[C64], y| y[0] = x[0].conj(), |_, mut j| j[(0, 0)] = 1.0.into(), &r);
    assert_eq!(places(mirror.check_derivatives(&at)), [(None, (0, 0))]);
    assert!(square.check_derivatives(&around(&[C64::from(0.0)], 0.0)).is_err());
}

#[test]
fn reentry_has_its_jacobian_for_both_steps() {
    let (q, step) = (variances::<f64>(5, 1.0), Reentry::new(0.5).unwrap());
    for (fall, speed) in [(step, 1.0), (step.euler(), 1.0), (step, 0.0)] {
        let model = Extended::new(|x, y| fall.output(x, y), |x, j| fall.jacobian(x, j), &q);
        let at = around(&[6400.0, 350.0, -1.8 * speed, -6.8 * speed, 0.7], 0.1);
        assert_eq!(places(model.check_derivatives(&at)), []);
    }
}

#[test]
fn runge_kutta_has_order_four() {
    let miss = |steps: i32| {
        let end = (0..steps)
            .fold([1.0], |x, _| runge_kutta(|&[x]: &[f64; 1]| [x * (2.0 - x)], x, 1.0 / f64::from(steps)));
        end[0] - 2.0 / (1.0 + f64::exp(-2.0))
    };
    let order = (miss(32) / miss(64)).log2();
    assert!((order - 4.0).abs() < 0.1, "{order}");
}

#[test]
fn wrong_sizes_give_nan() {
    let (sensor, fall) = (Bearings::new(&[[0.0, 1.0]]).unwrap(), Reentry::new(0.1).unwrap());
    type Call<'a> = &'a dyn Fn(&mut Mat<f64>);
    let calls: [Call; 5] = [
        &|m| sensor.output(&[1.0], m.col_mut(0)),
        &|m| sensor.jacobian(&[1.0, 2.0], m.view_mut()),
        &|m| sensor.hessian(&[1.0, 2.0], 1, m.view_mut()),
        &|m| fall.output(&[1.0; 5], m.col_mut(0)),
        &|m| fall.jacobian(&[1.0; 5], m.view_mut()),
    ];
    for call in calls {
        let mut m = Mat::zeros(1, 1);
        call(&mut m);
        assert!(m[(0, 0)].is_nan());
    }
    assert!(Bearings::new(&[[0.0, f64::NAN]]).is_err() && Reentry::new(f64::INFINITY).is_err());
}
