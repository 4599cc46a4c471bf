//! The interpolation lattice, and the RLS that takes its gain from it.

use orthofactor::adaptive::{InterpolationRls, Interpolator, Settings};
use orthofactor::{AdaptiveFilter, Error, Scalar};

use super::checks::*;
use super::lattice::WORKED_INPUTS;
use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    residuals_equal_batch_least_squares,
    rls_equals_batch_least_squares,
    rls_keeps_the_shared_contract,
    rls_survives_silence_and_tones,
    rls_survives_a_constant,
    interpolator_refuses_bad_input,
    interpolator_recovers_from_starvation,
);

fn residuals_equal_batch_least_squares<T: Scalar>() {
    let (inputs, mut worst) = (coloured::<T>(&mut Source::new(1), 70, 0.6), 0.0);
    for (taps, future) in [(2, 0), (2, 1), (5, 2), (7, 0), (7, 6), (9, 3)] {
        let settings = Settings::new(taps).forgetting(0.95).prior(0.1);
        let mut lattices =
            [None, Some(1), Some(7)].map(|p| Interpolator::with_reseeding(settings, future, p).unwrap());
        let priors: Vec<_> =
            (0..taps).filter(|&k| k != future).map(|k| 0.1 / 0.95_f64.powi(k as i32)).collect();
        let (mut rows, mut targets, mut old) = (Vec::new(), Vec::new(), Vec::new());
        for t in 0..inputs.len() {
            rows.push(delayed(&inputs, t, taps));
            targets.push(rows[t].remove(future));
            let w = batch(&rows, &targets, 0.95, &priors);
            let expected = [&old, &w].map(|w| widen(targets[t]) - output(&rows[t], w));
            for lattice in &mut lattices {
                worst = worse(
                    worst,
                    distance(&[lattice.step(inputs[t]).unwrap(), lattice.posterior_error()], &expected),
                );
            }
            old = w;
        }
    }
    assert_figure::<T>(
        "Interpolator against batch least squares",
        worst,
        if is_single::<T>() { 1e-3 } else { 1e-11 },
    );
}

fn rls_equals_batch_least_squares<T: Scalar>() {
    equals_batch("InterpolationRls", InterpolationRls::<T>::new, false);
    equals_batch(
        "InterpolationRls, never reseeded",
        |s| InterpolationRls::<T>::with_reseeding(s, None),
        false,
    );
}

fn rls_keeps_the_shared_contract<T: Scalar>() {
    keeps_the_contract(InterpolationRls::<T>::new);
    assert!(InterpolationRls::<T>::with_reseeding(Settings::new(3), Some(0)).is_err());
}

fn rls_survives_silence_and_tones<T: Scalar>() {
    survives_starvation(InterpolationRls::<T>::new);
    guard_is_idle_and_free_of_units(InterpolationRls::<T>::new);
}

fn rls_survives_a_constant<T: Scalar>() {
    let found = starve(InterpolationRls::<T>::new, 80_000, |_| 1.0);
    assert!(found.noise < 1.5 && found.last < 0.005 && found.back <= 2000, "{found:?}");
}

fn interpolator_refuses_bad_input<T: Scalar>() {
    let settings = Settings::new(4).forgetting(0.9);
    assert!(matches!(Interpolator::<T>::new(settings, 4), Err(Error::Index { argument: "future", .. })));
    assert!(Interpolator::<T>::new(settings.prior(0.0), 1).is_err());
    let (mut lattice, inputs) = (Interpolator::new(settings, 1).unwrap(), Source::new(2).vector::<T>(50));
    let first: Vec<_> = inputs.iter().map(|&x| lattice.step(x).unwrap()).collect();
    let before = bits(&lattice);
    for bad in [f64::NAN, f64::INFINITY, if is_single::<T>() { 1e30 } else { 1e200 }] {
        assert!(lattice.step(scalar(bad)).is_err());
    }
    assert_eq!(bits(&lattice), before);
    lattice.reset();
    assert!(inputs.iter().map(|&x| lattice.step(x).unwrap()).eq(first));
}

/// Long after a gap, the residuals are those of a lattice that never saw it.
fn interpolator_recovers_from_starvation<T: Scalar>() {
    let gaps: [fn(f64) -> f64; 3] = [|_| 0.0, |_| 1.0, |t| (0.3 * t).sin()];
    for gap in gaps {
        let (mut source, mut worst) = (Source::new(3), 0.0);
        let mut starved = Interpolator::<T>::new(Settings::new(9).forgetting(0.99), 4).unwrap();
        let mut fresh = starved.clone();
        for t in 0..80_000 {
            starved.step(if t < 1000 { source.normal() } else { scalar(gap(t.into())) }).unwrap();
        }
        assert!(starved.guard_count() > 0);
        for t in 0..5000 {
            let x = source.normal();
            let gap = widen(starved.step(x).unwrap() - fresh.step(x).unwrap()).norm();
            worst = if t < 4900 { 0.0 } else { worse(worst, gap) };
        }
        assert_figure::<T>("interpolation after a gap", worst, tol::<T>(1e-13));
    }
}

#[test]
fn without_a_guard_a_breakdown_is_reported() {
    let settings = Settings::new(4).forgetting(0.5).unguarded();
    let (mut rls, mut lattice) =
        (InterpolationRls::<f32>::new(settings).unwrap(), Interpolator::new(settings, 2).unwrap());
    assert_eq!(rls.process(&[0.0; 400], &[1.0; 400], &mut [0.0; 400]), Err(Error::Breakdown));
    assert_eq!((0..400).try_for_each(|_| lattice.step(0.0_f32).map(drop)), Err(Error::Breakdown));
}

/// The values are those of batch least squares.
#[test]
fn a_worked_example_comes_out() {
    let mut lattice = Interpolator::new(Settings::new(3).forgetting(0.9).prior(0.5), 1).unwrap();
    let found = [WORKED_INPUTS.map(|x| lattice.step(x).unwrap())[4], lattice.posterior_error()];
    let expected = [C64::new(2.141646385953, -0.519815466455), C64::new(0.938349310165, -0.227753978229)];
    assert!(distance(&found, &expected) < 1e-11);
}
