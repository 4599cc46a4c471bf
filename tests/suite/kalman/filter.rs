//! What only `KalmanFilter` and `Smoother` can do: diffuse starts, changes of size, and smoothing.

use orthofactor::*;

use super::joint::{Map, Scenario};
use crate::factors::{assert_figure, worse};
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
