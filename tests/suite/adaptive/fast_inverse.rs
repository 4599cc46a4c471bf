//! The fast inverse QR filters, and the experiments that set them beside the triangular ones.

use orthofactor::adaptive::{FastInverseQr, InverseQrdRls, Settings};
use orthofactor::{AdaptiveFilter, QrdRls, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    both_forms_equal_batch_least_squares,
    both_forms_keep_the_contract,
    both_forms_survive_starvation,
    every_order_is_exact,
    a_long_run_stays_at_the_batch_answer
);

fn both_forms_equal_batch_least_squares<T: Scalar>() {
    equals_batch("FastInverseQr", FastInverseQr::<T>::new, false);
    equals_batch("FastInverseQr, lattice form", FastInverseQr::<T>::lattice, false);
}

fn both_forms_keep_the_contract<T: Scalar>() {
    keeps_the_contract(FastInverseQr::<T>::new);
    keeps_the_contract(FastInverseQr::<T>::lattice);
}

fn both_forms_survive_starvation<T: Scalar>() {
    for make in [FastInverseQr::<T>::new, FastInverseQr::<T>::lattice] {
        survives_starvation(make);
        guard_is_idle_and_free_of_units(make);
    }
}

fn every_order_is_exact<T: Scalar>() {
    let settings = |taps| Settings::new(taps).forgetting(0.95).lagged_prior();
    for make in [FastInverseQr::<T>::new, FastInverseQr::<T>::lattice] {
        let (mut source, mut filter) = (Source::new(1), make(settings(5)).unwrap());
        let mut shorter: Vec<_> = (1..=5).map(|taps| QrdRls::<T>::new(settings(taps)).unwrap()).collect();
        for _ in 0..100 {
            let (x, d) = (source.normal(), source.normal());
            filter.step(x, d).unwrap();
            let expected: Vec<_> = shorter.iter_mut().map(|filter| filter.step(x, d).unwrap()).collect();
            assert_close(
                &column(&filter.errors_by_order().collect::<Vec<_>>()),
                &column(&expected),
                tol::<T>(1e-12),
            );
        }
    }
}

fn exact_filters<T: Scalar>(settings: Settings) -> [Box<dyn AdaptiveFilter<T>>; 4] {
    [
        Box::new(QrdRls::new(settings).unwrap()),
        Box::new(InverseQrdRls::new(settings).unwrap()),
        Box::new(FastInverseQr::new(settings).unwrap()),
        Box::new(FastInverseQr::lattice(settings).unwrap()),
    ]
}

/// A million samples if real, unguarded. Only the last few thousand still count.
fn a_long_run_stays_at_the_batch_answer<T: Scalar>() {
    let (mut source, len) = (Source::new(2), if T::IS_COMPLEX { 100_000 } else { 1_000_000 });
    let (inputs, taps) = (source.vector::<T>(len), system::<T>(&mut source, 10));
    let desireds = response(&mut source, &inputs, &taps, 0.03);
    let rows: Vec<_> = (len - 4000..len).map(|t| delayed(&inputs, t, 10)).collect();
    let expected = batch(&rows, &desireds[len - 4000..], 0.98, &[0.0; 10]);
    let mut worst = 0.0;
    for mut filter in exact_filters::<T>(Settings::new(10).forgetting(0.98).unguarded()) {
        filter.process(&inputs, &desireds, &mut vec![T::ZERO; len]).unwrap();
        worst = worse(worst, distance(&filter.weights(), &expected));
    }
    assert_figure::<T>("weights after a long run", worst, if is_single::<T>() { 1e-5 } else { 1e-12 });
}

/// Ten taps at 30 dB, over 200 runs.
#[test]
fn learning_curves_reach_the_noise_floor() {
    let (mut source, mut power) = (Source::new(3), [[0.0; 500]; 4]);
    let settings = Settings::new(10).forgetting(0.98).prior(0.01 * 0.98_f64.powi(10)).lagged_prior();
    for _ in 0..200 {
        let (inputs, taps) = (source.vector::<f64>(500), system::<f64>(&mut source, 10));
        let desireds = response(&mut source, &inputs, &taps, 0.001_f64.sqrt());
        for (mut filter, power) in exact_filters::<f64>(settings).into_iter().zip(&mut power) {
            (0..500).for_each(|t| power[t] += filter.step(inputs[t], desireds[t]).unwrap().powi(2) / 200.0);
        }
    }
    for power in power {
        let level = |part: &[f64]| 10.0 * (part.iter().sum::<f64>() / part.len() as f64).log10();
        let (early, late) = (level(&power[40..50]), level(&power[300..]));
        println!("mean squared error: {early:.1} dB at samples 41 to 50, {late:.2} dB from 301");
        assert!(early < -27.5 && (-30.0..=-29.2).contains(&late));
    }
}

#[test]
fn a_worked_example_gives_its_digits() {
    let settings = Settings::new(2).forgetting(0.9);
    let lagged = (settings.prior(0.81).lagged_prior(), 4, [-0.389423013468, 0.508955981632, 0.547457057011]);
    for (settings, count, expected) in
        [(settings.prior(1.0), 2, [-0.368251343861, 0.503589034238, 0.543586439262]), lagged]
    {
        for mut filter in exact_filters::<f64>(settings).into_iter().take(count) {
            let mut errors = [0.0; 5];
            filter.process(&[1.0, -2.0, 0.5, 3.0, -1.0], &[1.0, 0.0, -1.0, 2.0, 1.0], &mut errors).unwrap();
            assert!(distance(&[&errors[4..], &filter.weights()].concat(), &expected) < 1e-12);
        }
    }
}
