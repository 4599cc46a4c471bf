//! The orbit and radar models, against what physics and geometry conserve.

use orthofactor::nonlinear::models::{RangeAzimuthElevation, TwoBody};
use orthofactor::{Mat, MatMut};

use crate::support::*;

const START: [f64; 6] = [1.0, 0.3, 0.5, -0.2, 0.8, 0.4];

fn after(model: TwoBody<f64>, x: [f64; 6]) -> [f64; 6] {
    let mut y = [0.0; 6];
    model.output(&x, &mut y);
    y
}

fn oblate(steps: usize) -> TwoBody<f64> {
    TwoBody::new(1.1, 2.0, steps).unwrap().oblate(0.1, 0.8).unwrap()
}

#[test]
fn an_orbit_keeps_its_energy_and_its_momentum_about_the_pole() {
    let kept = |x: [f64; 6]| {
        let r = frobenius(&column(&x[..3]));
        let potential = -1.1 / r * (1.0 - 0.05 * (0.8 / r).powi(2) * (3.0 * (x[2] / r).powi(2) - 1.0));
        column(&[0.5 * frobenius(&column(&x[3..])).powi(2) + potential, x[0] * x[4] - x[1] * x[3]])
    };
    assert_close(&kept(after(oblate(1000), START)), &kept(START), 1e-11);
    // A circle of 7000 km, for one step of 30 s.
    let (rate, mut y) = ((3.986004418e14 / 7e6_f64.powi(3)).sqrt(), [0.0; 6]);
    TwoBody::new(3.986004418e14, 30.0, 1).unwrap().output(&[7e6, 0.0, 0.0, 0.0, 7e6 * rate, 0.0], &mut y);
    let miss = (y[0] - 7e6 * (30.0 * rate).cos()).hypot(y[1] - 7e6 * (30.0 * rate).sin());
    println!("one step misses by {miss:.4} m");
    assert!(miss < 0.003);
}

#[test]
fn a_rotating_frame_sees_the_same_orbit() {
    let seen = |x: [f64; 6], t: f64| {
        let ((sin, cos), u, v) = ((0.7 * t).sin_cos(), x[3] + 0.7 * x[1], x[4] - 0.7 * x[0]);
        [cos * x[0] + sin * x[1], cos * x[1] - sin * x[0], x[2], cos * u + sin * v, cos * v - sin * u, x[5]]
    };
    let found = after(oblate(1000).rotating(0.7).unwrap(), seen(START, 0.0));
    assert_close(&column(&found), &column(&seen(after(oblate(1000), START), 2.0)), 1e-10);
}

#[test]
fn a_horizon_points_east_north_and_up() {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
    // On the equator at 90° east, up is y and east is −x.
    let radar = RangeAzimuthElevation::new([0.0, 5.0, 0.0]).unwrap().horizon(0.0, FRAC_PI_2).unwrap();
    let mut y = [0.0; 3];
    radar.output(&[-1.0, 5.0 + 2.0_f64.sqrt(), 1.0], &mut y);
    assert_close(&column(&y), &column(&[2.0, FRAC_PI_4, FRAC_PI_4]), 1e-14);
    // The pole star stands due north, as high as the latitude.
    radar.horizon(0.6, 2.0).unwrap().position([3, 0, 1]).unwrap().output(&[5.0, 9.0, 7.0, 0.0], &mut y);
    assert_close(&column(&y), &column(&[9.0, 0.0, 0.6]), 1e-14);
}

#[test]
fn jacobians_match_differences() {
    let compare = |p: usize, output: &dyn Fn(&[f64], &mut [f64]), jacobian: &dyn Fn(MatMut<'_, f64>)| {
        let at = |i: usize, k: usize, step: f64| {
            let (mut x, mut y) = (START, vec![0.0; p]);
            x[k] += step;
            output(&x, &mut y);
            y[i]
        };
        let mut found = Mat::from_fn(p, 6, |_, _| 9.0);
        jacobian(found.view_mut());
        let slopes = Mat::from_fn(p, 6, |i, k| (at(i, k, 1e-6) - at(i, k, -1e-6)) / 2e-6);
        assert_close(&wide(&found), &wide(&slopes), 1e-8);
    };
    let orbit = oblate(7).rotating(0.7).unwrap();
    compare(6, &|x, y| orbit.output(x, y), &|j| orbit.jacobian(&START, j));
    let radar = RangeAzimuthElevation::new([0.1, -0.4, 0.2]).unwrap().horizon(0.6, 2.0).unwrap();
    let radar = radar.position([4, 0, 2]).unwrap();
    compare(3, &|x, y| radar.output(x, y), &|j| radar.jacobian(&START, j));
}

#[test]
fn bad_parameters_are_refused_and_bad_sizes_give_nan() {
    let (orbit, radar) =
        (TwoBody::<f32>::earth(30.0, 1).unwrap(), RangeAzimuthElevation::new([0.0_f32; 3]).unwrap());
    for (mu, dt, steps) in
        [(0.0, 1.0, 1), (f32::INFINITY, 1.0, 1), (1.0, f32::NAN, 1), (1.0, 1.0, 0), (1.0, 1.0, usize::MAX)]
    {
        assert!(TwoBody::new(mu, dt, steps).is_err());
    }
    assert!(orbit.oblate(f32::NAN, 1.0).or(orbit.oblate(0.1, -1.0)).or(orbit.rotating(f32::NAN)).is_err());
    assert!(radar.horizon(45.0, 0.0).or(radar.horizon(0.0, f32::NAN)).or(radar.position([0, 1, 0])).is_err());
    assert!(RangeAzimuthElevation::new([f32::NAN; 3]).is_err());
    for (n, p) in [(2, 3), (2, 6), (6, 4)] {
        let (x, mut y, mut j) =
            (vec![7e6; n], [vec![0.0; p], vec![0.0; p]], [Mat::zeros(p, n), Mat::zeros(p, n)]);
        orbit.output(&x, &mut y[0]);
        radar.output(&x, &mut y[1]);
        orbit.jacobian(&x, j[0].view_mut());
        radar.jacobian(&x, j[1].view_mut());
        assert!(y.iter().flatten().chain(j.iter().flat_map(Mat::as_slice)).all(|x| x.is_nan()));
    }
}
