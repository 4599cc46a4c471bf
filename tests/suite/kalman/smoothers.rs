//! The three smoothers on published cases, and on bad input.

use orthofactor::kalman::{RtsSmoother, TwoFilterSmoother};
use orthofactor::*;

use super::filter::{scenarios, start};
use super::joint::Scenario;
use crate::factors::{assert_figure, worse};
use crate::support::*;

for_all_scalars!(named_smoothers_condition_the_joint_gaussian, a_failed_step_leaves_no_trace_in_the_record);

/// Runs a scenario through a kind of smoother.
macro_rules! recorded {
    ($kind:ident, $scenario:expr) => {{
        let mut run = $kind::new(start($scenario));
        let steps = $scenario.stages.iter().try_for_each(|stage| {
            run.update_partial(&stage.observation.model(), &stage.z)?;
            run.predict(&stage.transition.model())
        });
        steps.map(|()| run)
    }};
}

fn named_smoothers_condition_the_joint_gaussian<T: Scalar>() {
    let (mut worst, mut refused) = ([0.0; 2], [Vec::new(), Vec::new()]);
    for (case, scenario) in scenarios::<T>().iter().enumerate() {
        let answer = scenario.answer(1, scenario.stages.len());
        let rts = recorded!(RtsSmoother, scenario).and_then(|run| run.smooth());
        let two = recorded!(TwoFilterSmoother, scenario).and_then(|run| run.smooth());
        for (kind, path) in [rts, two].into_iter().enumerate() {
            match path {
                Ok(path) => {
                    worst[kind] = worse(worst[kind], answer.error(path[1].mean(), &path[1].covariance()))
                }
                Err(Error::Singular { .. } | Error::Diffuse { .. }) => refused[kind].push(case),
                Err(error) => panic!("{error}"),
            }
        }
    }
    assert_figure::<T>("RTS", worst[0], tol::<T>(1e-12));
    assert_figure::<T>("two filters", worst[1], tol::<T>(1e-12));
    // A singular prediction and diffuse starts; an exact sensor.
    assert!(
        refused[0].iter().all(|case| [7, 10, 11, 12].contains(case)) && refused[0].contains(&7),
        "{refused:?}"
    );
    assert_eq!(refused[1], [9]);

    let scenario = &Scenario::<T>::random(30, (4, 2, 3), 2, 0.0);
    let gain = wide(&recorded!(RtsSmoother, scenario).unwrap().gains().unwrap()[1]);
    let cross =
        product(&scenario.answer(1, 2).covariance, &adjoint(&wide(&scenario.stages[1].transition.matrix)));
    assert_close(&product(&gain, &scenario.answer(2, 2).covariance), &cross, tol::<T>(1e-13));
}

fn a_failed_step_leaves_no_trace_in_the_record<T: Scalar>() {
    let scenario = &Scenario::<T>::random(31, (3, 3, 3), 3, 0.0);
    let (mut run, map) = (recorded!(Smoother, scenario).unwrap(), &scenario.stages[0].transition);
    let (before, z) = (format!("{:?}", run.smooth()), [T::ONE; 3]);
    let huge = scalar::<T>(if is_single::<T>() { 1e30 } else { 1e300 });
    let (mut broken, mut vast) = (map.clone(), map.clone());
    (broken.matrix[(2, 1)], vast.matrix[(2, 1)]) = (scalar(f64::NAN), huge);
    let narrow = Linear::new(map.matrix.view().block(0..3, 0..2), &map.noise);
    let mut kf = run.filter().clone();
    macro_rules! refuse {
        ($run:ident) => {
            assert_refused!(
                $run,
                $run.predict(&broken.model()),
                Error::NotFinite { row: Some(2), column: Some(1), .. }
            );
            assert_refused!($run, $run.update(&broken.model(), &z), Error::NotFinite { .. });
            assert_refused!(
                $run,
                $run.update(&map.model(), &[T::ONE, scalar(f64::INFINITY), T::ONE]),
                Error::NotFinite { .. }
            );
            assert_refused!(
                $run,
                $run.update_partial(&map.model(), &[None, Some(scalar(f64::NAN)), None]),
                Error::NotFinite { .. }
            );
            assert_refused!($run, $run.predict(&vast.model()), Error::Overflow { .. });
            assert_refused!($run, $run.update(&map.model(), &[huge; 3]), Error::Overflow { .. });
            assert_refused!($run, $run.predict(&narrow), Error::Shape { .. });
            assert_refused!($run, $run.update(&narrow, &z), Error::Shape { .. });
            assert_refused!($run, $run.update(&map.model(), &z[..2]), Error::Length { .. });
            assert_refused!($run, $run.predict(&map.model().offset(&z[..2])), Error::Length { .. });
        };
    }
    refuse!(run);
    refuse!(kf);
    assert_eq!(format!("{:?}", run.smooth()), before);
}

#[test]
fn each_step_is_smoothed_with_its_own_model() {
    let unit = Covariance::from_variances(&[1.0_f64]).unwrap();
    let mut run = Smoother::new(KalmanFilter::new(&[0.0], &unit).unwrap());
    run.update(&Linear::new(&[[1.0]], &unit), &[1.0]).unwrap();
    for (f, z) in [(2.0, 3.0), (0.5, 2.0)] {
        run.predict(&Linear::new(&[[f]], &unit)).unwrap();
        run.update(&Linear::new(&[[1.0]], &unit), &[z]).unwrap();
    }
    let exact = [(73.0_f64, 17.0_f64), (184.0, 48.0), (116.0, 38.0)];
    for (estimate, (mean, variance)) in run.smooth().unwrap().iter().zip(exact) {
        assert!(
            (70.0 * estimate.mean()[0] - mean).abs() + (70.0 * estimate.variance(0) - variance).abs() < 1e-12
        );
    }
}

#[test]
fn a_decaying_mode_without_noise_is_smoothed_exactly() {
    let mut scenario = Scenario::<f64>::random(32, (2, 1, 0), 60, 0.0);
    for stage in &mut scenario.stages {
        stage.transition.matrix = Mat::from([[0.75, 0.25], [0.25, 0.75]]);
        stage.observation.matrix = Mat::from([[1.0, 0.0]]);
    }
    let first = recorded!(Smoother, &scenario).unwrap().oldest().unwrap();
    assert_figure::<f64>(
        "no process noise",
        scenario.answer(0, 60).error(first.mean(), &first.covariance()),
        1e-12,
    );
}

#[test]
fn the_nile_gives_its_published_levels_in_any_units() {
    let rows = include_str!("../../../examples/data/nile.csv").lines().skip(1);
    let flows: Vec<f64> = rows.map(|row| row.split(',').nth(1).unwrap().trim().parse().unwrap()).collect();
    // The index of a year; the filtered level and variance; the smoothed ones.
    let whole = [
        (0, [1120.0, 15099.0, 1111.668319, 4032.157942]),
        (1, [1140.927840, 7899.736379, 1110.857665, 3242.930073]),
        (28, [1037.222326, 4032.158084, 950.930087, 2326.756917]),
        (99, [798.370293, 4032.157942, 798.370293, 4032.157942]),
    ];
    let gapped = [(29, [1026.141555, 18723.196160, 903.421103, 9715.005902])];
    for s in [1.0_f64, 1e-10, 1e140] {
        for (table, gaps, likelihood) in
            [(&whole[..], false, -633.4645636489), (&gapped, true, -381.5060013085)]
        {
            let [r, q] =
                [15099.0, 1469.1].map(|variance| Covariance::from_variances(&[variance * s * s]).unwrap());
            let (mut run, mut filtered, mut sum) =
                (Smoother::new(KalmanFilter::diffuse(1).unwrap()), Vec::new(), 0.0);
            for (t, flow) in flows.iter().enumerate() {
                let z = (!gaps || t / 20 % 2 == 0).then_some(flow * s);
                sum += run.update_partial(&Linear::new(&[[1.0]], &r), &[z]).unwrap().log_likelihood();
                filtered.push(run.filter().estimate().clone());
                run.predict(&Linear::new(&[[1.0]], &q)).unwrap();
            }
            assert!((sum + if gaps { 59.0 } else { 99.0 } * s.ln() - likelihood).abs() < 1e-8, "{sum}");
            let path = run.smooth().unwrap();
            for &(t, expected) in table {
                let found =
                    [&filtered[t], &path[t]].map(|level| [level.mean()[0] / s, level.variance(0) / s / s]);
                assert!(
                    found.as_flattened().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
                    "{found:?}"
                );
            }
        }
    }
}
