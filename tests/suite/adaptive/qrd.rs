//! The two filters that rotate a triangle: the factor, or its inverse.

use orthofactor::adaptive::{InverseQrdRls, Settings};
use orthofactor::{Complex, Error, QrdRls, Regressor, Result, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    both_equal_batch_least_squares,
    both_keep_the_contract,
    both_survive_starvation,
    rows_need_no_delay_line,
    rows_after_a_long_silence_are_fitted
);

fn both_equal_batch_least_squares<T: Scalar>() {
    equals_batch("QrdRls", QrdRls::<T>::new, true);
    equals_batch("InverseQrdRls", InverseQrdRls::<T>::new, true);
}

fn both_keep_the_contract<T: Scalar>() {
    keeps_the_contract(QrdRls::<T>::new);
    keeps_the_contract(InverseQrdRls::<T>::new);
    assert!(matches!(QrdRls::<T>::new(Settings::new(50_000)), Err(Error::TooLarge { .. })));
    assert!(matches!(InverseQrdRls::<T>::new(Settings::new(50_000)), Err(Error::TooLarge { .. })));
}

fn both_survive_starvation<T: Scalar>() {
    survives_starvation(QrdRls::<T>::new);
    survives_starvation(InverseQrdRls::<T>::new);
    guard_is_idle_and_free_of_units(QrdRls::<T>::new);
    guard_is_idle_and_free_of_units(InverseQrdRls::<T>::new);
}

fn regressors<T: Scalar>(settings: Settings) -> Result<[Box<dyn Regressor<T>>; 2]> {
    Ok([Box::new(QrdRls::new(settings)?), Box::new(InverseQrdRls::new(settings)?)])
}

/// The prior is so small that the first rows dwarf it, which takes the fold to its plain rotations.
fn rows_need_no_delay_line<T: Scalar>() {
    let prior = if is_single::<T>() { 1e-5 } else { 1e-8 };
    for mut filter in regressors::<T>(Settings::new(7).forgetting(0.9).prior(prior).unguarded()).unwrap() {
        let (mut source, mut rows, mut w) = (Source::new(5), Vec::new(), vec![C64::from(0.0); 7]);
        let (desireds, bound) = (source.vector::<T>(30), if is_single::<T>() { 1e-3 } else { 1e-10 });
        for &desired in &desireds {
            let row = source.vector::<T>(7);
            let expected = output(&row, &w);
            let found = [filter.predict_row(&row).unwrap(), filter.update(&row, desired).unwrap()];
            assert!(
                distance(&found, &[expected, widen(desired) - expected]) <= bound * (1.0 + expected.norm())
            );
            rows.push(row);
            w = batch(&rows, &desireds, 0.9, &[prior; 7]);
        }
        let before = bits(&filter);
        assert!(matches!(filter.update(&[T::ONE; 6], T::ONE), Err(Error::Length { .. })));
        assert!(matches!(filter.update(&[scalar(f64::NAN); 7], T::ONE), Err(Error::NotFinite { .. })));
        assert_eq!(bits(&filter), before);
    }
}

fn rows_after_a_long_silence_are_fitted<T: Scalar>() {
    for mut filter in regressors::<T>(Settings::new(2).forgetting(0.9)).unwrap() {
        let silence = std::iter::repeat_n(([0.0; 2], 0.0), 10_000);
        for (row, y) in silence.chain([([1.0, 0.0], 2.0), ([0.0, 1.0], -1.0), ([1.0, 1.0], 1.0)]) {
            filter.update(&vector(&row), scalar(y)).unwrap();
            assert!(distance(&filter.weights(), &[0.0; 2]) < 3.0);
        }
        assert!(distance(&filter.weights(), &[2.0, -1.0]) < 1e-4);
    }
}

#[test]
fn nothing_in_the_model_is_conjugated() {
    let (one, i) = (Complex::new(1.0, 0.0), Complex::new(0.0, 1.0));
    for mut filter in regressors::<C64>(Settings::new(2).prior(1e-11)).unwrap() {
        for (row, y) in [
            ([one, 0.0 * i], one),
            ([i, one], 1.5 * i),
            ([-one, i], -1.5 * one),
            ([one + i, -one], one + 0.5 * i),
        ] {
            filter.update(&row, y).unwrap();
        }
        assert!(distance(&filter.weights(), &[one, 0.5 * i]) < 1e-9);
    }
}
