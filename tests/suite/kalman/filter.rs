//! What only `KalmanFilter` and `Smoother` can do: diffuse starts, changes of size, and smoothing.

use orthofactor::*;

use super::joint::{Map, Scenario};
use crate::factors::{assert_figure, bits, scaled, worse};
use crate::support::*;

for_all_scalars!(filter_and_smoother_condition_the_joint_gaussian);

pub(crate) fn start<T: Scalar>(scenario: &Scenario<T>) -> KalmanFilter<T> {
    KalmanFilter::partly_diffuse(&scenario.x0, &scenario.p0(), &scenario.diffuse).unwrap()
}

/// Models of several sizes, with gaps, and each kind of singularity.
pub(crate) fn scenarios<T: Scalar>() -> Vec<Scenario<T>> {
    let sizes = [(1, 1, 1), (4, 3, 2), (3, 5, 3), (9, 6, 9), (19, 10, 3)];
    let mut all: Vec<_> = sizes.iter().map(|&size| Scenario::random(1, size, 5, 0.0)).collect();
    all.push(Scenario::random(2, (4, 3, 2), 12, 0.4));
    for kind in 0..7 {
        let mut scenario = Scenario::<T>::random(3 + kind, (4, 3, if kind == 1 { 0 } else { 4 }), 8, 0.2);
        match kind {
            0 => scenario.s0 = Mat::zeros(4, 4),
            1 => (1..4).for_each(|j| scenario.s0.col_mut(j).fill(T::ZERO)),
            2 | 3 => {}
            _ => scenario.diffuse = if kind == 4 { vec![3, 1] } else { vec![0, 1, 2, 3] },
        }
        scenario.diffuse.iter().for_each(|&i| (0..4).for_each(|j| scenario.s0[(i, j)] = T::ZERO));
        for stage in &mut scenario.stages {
            if kind == 2 {
                stage.transition.matrix.col_mut(1).fill(T::ZERO);
            } else if kind == 3 {
                let Map { matrix, offset, mut root, .. } = stage.observation.clone();
                root.col_mut(1).fill(T::ZERO);
                stage.observation = Map::new(matrix, offset, root);
            }
        }
        if kind == 6 {
            scenario.stages[0].z.fill(None);
        }
        all.push(scenario);
    }
    all
}

fn filter_and_smoother_condition_the_joint_gaussian<T: Scalar>() {
    let (mut filtered, mut smoothed) = (0.0, 0.0);
    for scenario in scenarios::<T>() {
        let (mut kf, steps, mut likelihood) = (start(&scenario), scenario.stages.len(), 0.0);
        let (mut run, mut lagging) = (Smoother::new(kf.clone()), Smoother::with_lag(kf.clone(), 3).unwrap());
        for stage in &scenario.stages {
            let seen = kf.update_partial(&stage.observation.model(), &stage.z).unwrap();
            likelihood += seen.log_likelihood().into_f64();
            kf.predict(&stage.transition.model()).unwrap();
            for run in [&mut run, &mut lagging] {
                run.update_partial(&stage.observation.model(), &stage.z).unwrap();
                run.predict(&stage.transition.model()).unwrap();
            }
        }
        let answer = scenario.answer(steps, steps);
        filtered = worse(filtered, answer.error(kf.mean(), &kf.covariance()));
        filtered = worse(filtered, (likelihood / answer.log_likelihood - 1.0).abs());
        let (path, oldest) = (run.smooth().unwrap(), lagging.oldest().unwrap());
        assert_eq!((path.len(), lagging.smooth().unwrap().len()), (steps + 1, 4));
        for (k, estimate) in [0, 1, steps].map(|k| (k, &path[k])).into_iter().chain([(steps - 3, &oldest)]) {
            smoothed =
                worse(smoothed, scenario.answer(k, steps).error(estimate.mean(), &estimate.covariance()));
        }
    }
    assert_figure::<T>("filter", filtered, tol::<T>(1e-13));
    assert_figure::<T>("smoother", smoothed, tol::<T>(1e-13));
}

for_all_scalars!(
    a_diffuse_start_is_right_in_any_units,
    states_come_and_go,
    a_proposal_shows_the_update_and_changes_nothing,
    exact_sensors_never_divide_rounding_errors,
    covariances_are_judged_in_any_units,
);

fn a_diffuse_start_is_right_in_any_units<T: Scalar>() {
    let mut scenario = Scenario::<T>::random(20, (4, 1, 4), 9, 0.0);
    (scenario.s0, scenario.diffuse) = (Mat::zeros(4, 4), vec![0, 1, 2, 3]);
    let answer = scenario.answer(0, 9);
    for units in [[1e6, 1e-6, 1.0, 1e3], [1e-6, 1e-6, 1e6, 1e6]] {
        let mut run = Smoother::new(KalmanFilter::<T>::diffuse(4).unwrap());
        let mut likelihood = 0.0;
        for (k, stage) in scenario.stages.iter().enumerate() {
            assert_eq!(run.filter().estimate().is_diffuse(), k < 4);
            let (h, f) = (&stage.observation, &stage.transition);
            let h = Map::new(scaled(&h.matrix, |_, j| 1.0 / units[j]), h.offset.clone(), h.root.clone());
            let offset = (0..4).map(|i| f.offset[i] * scalar(units[i])).collect();
            let f = Map::new(
                scaled(&f.matrix, |i, j| units[i] / units[j]),
                offset,
                scaled(&f.root, |i, _| units[i]),
            );
            likelihood += run.update_partial(&h.model(), &stage.z).unwrap().log_likelihood().into_f64();
            run.predict(&f.model()).unwrap();
        }
        let first = run.oldest().unwrap();
        let mean: Vec<T> = (0..4).map(|i| first.mean()[i] / scalar(units[i])).collect();
        let covariance = scaled(&first.covariance(), |i, j| 1.0 / (units[i] * units[j]));
        assert_figure::<T>("scaled diffuse start", answer.error(&mean, &covariance), tol::<T>(1e-12));
        // A flat prior has a density of one in the units at hand.
        let shift = units.iter().map(|unit| unit.ln()).sum::<f64>() * if T::IS_COMPLEX { 2.0 } else { 1.0 };
        assert!((likelihood - shift - answer.log_likelihood).abs() < tol::<T>(1e-11));
    }
}

#[test]
fn what_no_measurement_reaches_stays_diffuse() {
    let (r, q) =
        (Covariance::from_variances(&[2.0]).unwrap(), Covariance::from_variances(&[1.0; 3]).unwrap());
    let mut run = Smoother::new(KalmanFilter::<f64>::diffuse(3).unwrap());
    // The same sum again and again, through factors that are no powers of two.
    for factor in [1.0, 0.3, 0.7] {
        run.update(&Linear::new(&[[0.0, 0.1 * factor, 0.7 * factor]], &r), &[1.0]).unwrap();
    }
    run.update(&Linear::new(&[[1.0, 0.0, 0.0]], &r), &[5.0]).unwrap();
    let p = run.filter().covariance();
    assert_eq!([p[(1, 1)], p[(2, 2)], p[(0, 1)], p[(1, 2)]], [f64::INFINITY, f64::INFINITY, 0.0, 0.0]);
    // This transition forgets the two unknown states, so only the smoother still has them.
    run.predict(&Linear::new(&[[1.0, 0.0, 0.0], [0.0, 0.3, 2.1], [0.0; 3]], &q)).unwrap();
    assert!(!run.filter().estimate().is_diffuse());
    run.update(&Linear::new(&[[1.0, 0.0, 0.0]], &r), &[10.0]).unwrap();
    let first = run.oldest().unwrap();
    assert!((first.mean()[0] - 7.0).abs() < 1e-14 && (first.variance(0) - 1.2).abs() < 1e-14);
    assert_eq!((first.variance(1), first.variance(2)), (f64::INFINITY, f64::INFINITY));
}

fn states_come_and_go<T: Scalar>() {
    let source = &mut Source::new(21);
    let (x, p, h, r) =
        (source.vector::<T>(5), source.definite::<T>(5), source.matrix::<T>(2, 5), source.definite::<T>(2));
    let mut kf = KalmanFilter::new(&x, &Covariance::new(&p).unwrap()).unwrap();
    let noise = Covariance::new(&r).unwrap();
    kf.add_dependent_states(&Linear::new(&h, &noise)).unwrap();
    kf.add_states(&x[..2], &noise).unwrap();
    kf.add_diffuse_states(1).unwrap();
    assert!(kf.estimate().variance(9).into_f64().is_infinite());
    kf.remove_states(9..10).unwrap();
    kf.remove_states(1..4).unwrap();
    assert!(!kf.estimate().is_diffuse());
    let map = Mat::from_fn(6, 5, |i, j| match i {
        0 | 1 => C64::from(f64::from(j == 4 * i)),
        2 | 3 => widen(h[(i - 2, j)]),
        _ => C64::from(0.0),
    });
    let own =
        Mat::from_fn(
            6,
            6,
            |i, j| if i >= 2 && i / 2 == j / 2 { widen(r[(i % 2, j % 2)]) } else { 0.0.into() },
        );
    let expected = plus(&product(&product(&map, &wide(&p)), &adjoint(&map)), 1.0, &own);
    assert_close(&wide(&kf.covariance()), &expected, tol::<T>(1e-14));
    assert_close(
        &column(&kf.mean()[..4]),
        &product(&map, &column(&x)).view().block(0..4, 0..1).to_mat(),
        tol::<T>(1e-14),
    );
    assert_eq!(kf.mean()[4..], x[..2]);
    assert_refused!(kf, kf.remove_states(5..7), Error::Index { .. });
    assert_refused!(kf, kf.add_states(&x, &noise), Error::Length { .. });
    assert_refused!(kf, kf.add_diffuse_states(usize::MAX), Error::TooLarge { .. });
}

fn a_proposal_shows_the_update_and_changes_nothing<T: Scalar>() {
    let scenario = Scenario::<T>::random(22, (7, 6, 2), 1, 0.0);
    let (h, z) = (&scenario.stages[0].observation, Source::new(1).vector::<T>(6));
    let mut kf = start(&scenario);
    let (before, cross) = (bits(&kf), product(&wide(&kf.covariance()), &adjoint(&wide(&h.matrix))));
    let would = kf.innovation(&h.model(), &z).unwrap();
    let proposal = kf.propose(&h.model(), &z).unwrap();
    let (re, gain) = (wide(&proposal.covariance().unwrap()), wide(&proposal.gain().unwrap()));
    let (e, bound) = (column(proposal.residual()), tol::<T>(1e-14));
    assert_close(&re, &plus(&product(&wide(&h.matrix), &cross), 1.0, &outer(&wide(&h.root))), bound);
    assert_close(&product(&gain, &re), &cross, bound);
    assert_close(&plus(&e, 1.0, &column(proposal.predicted())), &column(&z), bound);
    assert_close(&product(&reference_cholesky(&re), &column(proposal.whitened())), &e, bound);
    assert_close(
        &column(proposal.estimate().mean()),
        &plus(&column(&scenario.x0), 1.0, &product(&gain, &e)),
        bound,
    );
    assert_eq!(proposal.innovation(), would);
    let distance = would.distance_squared();
    assert_eq!(kf.update_gated(&h.model(), &z, distance * real::<T>(0.99)).unwrap(), None);
    assert_eq!(bits(&kf), before);
    assert_eq!(kf.update_gated(&h.model(), &z, distance).unwrap(), Some(would));
    assert_ne!(bits(&kf), before);
}

fn exact_sensors_never_divide_rounding_errors<T: Scalar>() {
    let (source, exact) = (&mut Source::new(23), Covariance::<T>::zeros(1).unwrap());
    for h in [matrix::<T, 1, 3>([[0.0, 0.0, 1.0]]), source.matrix(1, 3)] {
        let mut kf =
            KalmanFilter::new(&source.vector(3), &Covariance::new(&source.definite::<T>(3)).unwrap())
                .unwrap();
        kf.update(&Linear::new(&h, &exact), &[T::ONE]).unwrap();
        assert_close(&product(&wide(&h), &column(kf.mean())), &Mat::identity(1), tol::<T>(1e-14));
        assert_refused!(kf, kf.update(&Linear::new(&h, &exact), &[T::ZERO]), Error::Singular { .. });
    }
}

fn covariances_are_judged_in_any_units<T: Scalar>() {
    let (source, mut worst) = (&mut Source::new(24), 0.0);
    let mut covariance = Covariance::<T>::zeros(1).unwrap();
    for case in 0..120 {
        let units: Vec<f64> = (0..6).map(|_| 2f64.powi(source.below(41) as i32 - 20)).collect();
        let plain = narrowed::<T>(&outer(&wide(&source.matrix::<T>(6, case % 7))));
        let mut p = scaled(&plain, |i, j| units[i] * units[j]);
        covariance.set(&p).unwrap();
        let back = scaled(&covariance.to_mat(), |i, j| 1.0 / (units[i] * units[j]));
        worst = worse(worst, error(&wide(&back), &wide(&plain)));
        if (1..6).contains(&(case % 7)) {
            (0..6).for_each(|i| p[(i, i)] *= scalar(0.99));
            assert_refused!(covariance, covariance.set(&p), Error::NotPositiveDefinite { .. });
        }
    }
    assert_figure::<T>("semidefinite factor", worst, tol::<T>(1e-14));
    for p in [[[0.0, 1e-30], [1e-30, 1.0]], [[1.0, 0.0], [0.0, -1e-30]], [[1e-30, 1e30], [1e30, 1e-30]]] {
        assert_fails!(Covariance::new(&matrix::<T, 2, 2>(p)), Error::NotPositiveDefinite { .. });
    }
    assert_fails!(Covariance::new(&matrix::<T, 2, 2>([[1.0, 0.5], [0.0, 1.0]])), Error::NotHermitian { .. });
    assert_fails!(Covariance::<T>::from_variances(&[real::<T>(-1.0)]), Error::NotPositiveDefinite { .. });
    assert_fails!(Covariance::<T>::from_variances(&[real::<T>(f64::NAN)]), Error::NotFinite { .. });
}

#[test]
fn more_states_than_one_fold_takes() {
    let scenario = Scenario::<C64>::random(25, (70, 5, 3), 2, 0.0);
    let mut kf = start(&scenario);
    for stage in &scenario.stages {
        kf.update_partial(&stage.observation.model(), &stage.z).unwrap();
        kf.predict(&stage.transition.model()).unwrap();
    }
    assert_figure::<C64>("70 states", scenario.answer(2, 2).error(kf.mean(), &kf.covariance()), 1e-13);
}

#[test]
fn angles_go_the_short_way_round() {
    let (degree, unit) = (1f64.to_radians(), Covariance::from_variances(&[1.0]).unwrap());
    let mut kf = KalmanFilter::new(&[359.0 * degree], &unit).unwrap().angles(&[0]).unwrap();
    kf.update(&Linear::new(&[[1.0]], &unit).angles(&[0]), &[361.0 * degree]).unwrap();
    assert!(kf.mean()[0].abs() < 1e-14 && (kf.estimate().variance(0) - 0.5).abs() < 1e-15);
    assert_refused!(kf, kf.update(&Linear::new(&[[1.0]], &unit).angles(&[1]), &[0.0]), Error::Index { .. });
    assert_fails!(kf.angles(&[1]), Error::Index { .. });
}

#[test]
fn a_million_steps_in_single_precision_stay_consistent() {
    let (f, h) = ([[1.0_f32, 0.1, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, 1.0]], [[1.0_f32, 0.0, 0.0]]);
    let (q, r) = (
        Covariance::from_variances(&[0.0, 0.01, 0.0]).unwrap(),
        Covariance::from_variances(&[0.25]).unwrap(),
    );
    let mut kf =
        KalmanFilter::new(&[0.0; 3], &Covariance::from_variances(&[1.0, 1.0, 9.0]).unwrap()).unwrap();
    let (source, mut truth, mut sums, steps) = (&mut Source::new(26), [0.0_f64; 2], [0.0; 2], 1_000_000);
    for _ in 0..steps {
        truth = [truth[0] + 0.1 * truth[1], 0.9 * truth[1] + 0.1 * source.normal::<f64>()];
        kf.predict(&Linear::new(&f, &q)).unwrap();
        let seen =
            kf.update(&Linear::new(&h, &r), &[(truth[0] + 0.5 * source.normal::<f64>()) as f32]).unwrap();
        sums[0] += f64::from(seen.distance_squared());
        sums[1] += (f64::from(kf.mean()[0]) - truth[0]).powi(2) / f64::from(kf.estimate().variance(0));
    }
    let [innovations, errors] = sums.map(|sum| sum / f64::from(steps));
    assert!((innovations - 1.0).abs() < 0.01 && (errors - 1.0).abs() < 0.05, "{innovations} {errors}");
    assert!((kf.estimate().variance(2) - 9.0).abs() < 1e-5, "a state that nothing observes has drifted");
}
