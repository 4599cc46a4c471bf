//! Banks against their filters, run one by one.

use orthofactor::adaptive::{LatticeBank, QrdRlsBank, Settings};
use orthofactor::*;

use crate::factors::{assert_figure, worse};
use crate::support::*;

for_all_scalars!(
    each_filter_equals_the_single_one,
    silence_holds_only_its_own_filter,
    the_floor_acts_as_in_the_single_filter,
    rows_equal_those_of_the_single_filter,
    a_bad_sample_names_its_filter_and_changes_none,
    extreme_samples_spoil_no_filter_silently,
);

#[derive(Clone)]
enum Bank<T: Scalar> {
    Qrd(QrdRlsBank<T>),
    Lattice(LatticeBank<T>),
}

macro_rules! on {
    ($bank:expr, $($call:tt)*) => {
        match &mut $bank {
            Bank::Qrd(bank) => bank.$($call)*,
            Bank::Lattice(bank) => bank.$($call)*,
        }
    };
}

/// A bank, and its filters one by one.
struct Pair<T: Scalar> {
    bank: Bank<T>,
    singles: Vec<Box<dyn AdaptiveFilter<T>>>,
}

fn pairs<T: Scalar>(count: usize, settings: Settings) -> [Pair<T>; 2] {
    [
        Pair {
            bank: Bank::Qrd(QrdRlsBank::new(count, settings).unwrap()),
            singles: (0..count).map(|_| Box::new(QrdRls::new(settings).unwrap()) as _).collect(),
        },
        Pair {
            bank: Bank::Lattice(LatticeBank::new(count, settings).unwrap()),
            singles: (0..count).map(|_| Box::new(Lattice::new(settings).unwrap()) as _).collect(),
        },
    ]
}

impl<T: Scalar> Pair<T> {
    /// Steps on inputs of the size `level(time, filter)`, with desired values of the size `unit(filter)`. Returns the
    /// worst gap in an error or, at the end, in the weights.
    fn run(&mut self, steps: usize, level: &dyn Fn(usize, usize) -> f64, unit: &dyn Fn(usize) -> f64) -> f64 {
        let (source, count, mut worst) = (&mut Source::new(steps as u64), self.singles.len(), 0.0);
        let mut errors = vec![T::ZERO; count];
        for t in 0..steps {
            let x: Vec<T> = (0..count).map(|i| source.normal::<T>() * scalar(level(t, i))).collect();
            let d: Vec<T> = (0..count).map(|i| x[i] + source.normal::<T>() * scalar(0.1 * unit(i))).collect();
            on!(self.bank, step(&x, &d, &mut errors)).unwrap();
            for (i, single) in self.singles.iter_mut().enumerate() {
                let expected = widen(single.step(x[i], d[i]).unwrap());
                worst = worse(worst, (widen(errors[i]) - expected).norm() / (unit(i) + expected.norm()));
            }
        }
        for (i, single) in self.singles.iter().enumerate() {
            let mut weights = vec![T::ONE; single.taps()];
            on!(self.bank, weights_into(i, &mut weights)).unwrap();
            assert_eq!(weights, on!(self.bank, weights(i)).unwrap());
            worst = worse(worst, error(&column(&weights), &column(&single.weights())));
        }
        worst
    }
}

fn each_filter_equals_the_single_one<T: Scalar>() {
    let (far, mut worst) = (if is_single::<T>() { 1e12 } else { 1e120 }, 0.0);
    let plain = |taps| Settings::new(taps).prior(1.0);
    for (count, settings) in [
        (0, plain(2)),
        (1, plain(1)),
        (67, plain(4).forgetting(0.95)),
        (19, plain(13).forgetting(0.98).lagged_prior().unguarded()),
    ] {
        for mut pair in pairs::<T>(count, settings) {
            worst = worse(worst, pair.run(100, &|_, _| 1.0, &|_| 1.0));
            if count > 0 {
                on!(pair.bank, reset_filter(count / 2)).unwrap();
                pair.singles[count / 2].reset();
            }
            worst = worse(worst, pair.run(20, &|_, _| 1.0, &|_| 1.0));
            on!(pair.bank, reset());
            pair.singles.iter_mut().for_each(|single| single.reset());
            worst = worse(worst, pair.run(21, &|_, _| 1.0, &|_| 1.0));
        }
    }
    assert_figure::<T>("bank", worst, tol::<T>(1e-13));

    // No prior suits all of these levels, so the start is ill-conditioned, and is left to fade.
    let level = |i: usize| [1.0, far, 1.0 / far][i % 3];
    for mut pair in pairs::<T>(7, Settings::new(3).forgetting(0.8).prior(1.0 / (far * far))) {
        pair.run(400, &|_, i| level(i), &level);
        assert_figure::<T>("levels", pair.run(50, &|_, i| level(i), &level), tol::<T>(1e-13));
    }
}

fn silence_holds_only_its_own_filter<T: Scalar>() {
    // The hold starts after 88 rows of zeros. Gaps end before, around and long after that.
    let gap = |i: usize| [0, 1, 40, 89, 90, 91, 92, 2000][i % 8];
    let level =
        |t: usize, i: usize| if (50..50 + gap(i)).contains(&t) || i == 9 && t < 300 { 0.0 } else { 1.0 };
    for mut pair in pairs::<T>(11, Settings::new(3).forgetting(0.9).prior(1.0)) {
        assert_figure::<T>("silence", pair.run(2060, &level, &|_| 1.0), tol::<T>(1e-13));
        pair.run(100, &|_, i| (i % 2) as f64, &|_| 1.0);
        let before = [0, 1].map(|i| on!(pair.bank, weights(i)).unwrap());
        pair.run(100, &|_, i| (i % 2) as f64, &|_| 1.0);
        assert_eq!(on!(pair.bank, weights(0)).unwrap(), before[0]);
        assert_ne!(on!(pair.bank, weights(1)).unwrap(), before[1]);
    }
}

fn the_floor_acts_as_in_the_single_filter<T: Scalar>() {
    let settings = Settings::new(4).forgetting(0.9).prior(1.0);
    for settings in [settings.relative_floor(0.9), settings.floor(3.0)] {
        for mut pair in pairs::<T>(5, settings) {
            let level = |t: usize, i: usize| if i == 1 && t > 60 { 1e-3 } else { 1.0 };
            assert_figure::<T>("floor", pair.run(200, &level, &|_| 1.0), tol::<T>(1e-13));
            assert!(pair.singles[1].guard_count() > 10);
        }
    }
    // With the default floor, a constant and a tone.
    for mut pair in pairs::<T>(2, settings) {
        let mut errors = [T::ZERO; 2];
        for t in 0..3000 {
            let x = [T::ONE, scalar((0.3 * f64::from(t)).sin())];
            on!(pair.bank, step(&x, &x, &mut errors)).unwrap();
        }
        assert!(frobenius(&column(&errors)) < 1e-4);
        assert!((0..2).all(|i| frobenius(&column(&on!(pair.bank, weights(i)).unwrap())) < 10.0));
    }
}

fn rows_equal_those_of_the_single_filter<T: Scalar>() {
    let (source, settings, mut worst) =
        (&mut Source::new(3), Settings::new(3).forgetting(0.9).prior(1.0), 0.0);
    let (mut bank, mut errors) = (QrdRlsBank::<T>::new(35, settings).unwrap(), [T::ZERO; 35]);
    let mut singles = vec![QrdRls::new(settings).unwrap(); 35];
    for t in 0..300 {
        let (mut rows, d) = (source.matrix::<T>(3, 35), source.vector(35));
        if (20..250).contains(&t) {
            rows.col_mut(33).fill(T::ZERO);
        }
        let by_columns = rows.view().transpose().to_mat();
        match t % 3 {
            0 => bank.update(rows.view().transpose(), &d, &mut errors).unwrap(),
            1 => bank.update(&by_columns, &d, &mut errors).unwrap(),
            _ => bank.step(by_columns.col(0), &d, &mut errors).unwrap(),
        }
        for (i, single) in singles.iter_mut().enumerate() {
            let expected =
                if t % 3 == 2 { single.step(rows[(0, i)], d[i]) } else { single.update(rows.col(i), d[i]) };
            let expected = widen(expected.unwrap());
            worst = worse(worst, (widen(errors[i]) - expected).norm() / (1.0 + expected.norm()));
        }
    }
    assert_figure::<T>("rows", worst, tol::<T>(1e-13));
}

fn a_bad_sample_names_its_filter_and_changes_none<T: Scalar>() {
    let (settings, good) = (Settings::new(3).forgetting(0.9), Source::new(4).vector::<T>(37));
    let blamed = |result: Result<()>| match result {
        Err(Error::Member { argument, index, .. }) => (argument, index),
        other => panic!("{other:?}"),
    };
    for mut pair in pairs::<T>(37, settings) {
        pair.run(10, &|_, _| 1.0, &|_| 1.0);
        let (mut twin, mut errors, mut expected) = (pair.bank.clone(), good.clone(), good.clone());
        for value in [f64::NAN, f64::INFINITY, if is_single::<T>() { 1e20 } else { 1e160 }] {
            let mut bad = good.clone();
            bad[36] = if T::IS_COMPLEX { narrow(C64::new(1.0, value)) } else { scalar(value) };
            assert_eq!(blamed(on!(pair.bank, step(&bad, &good, &mut errors))), ("inputs", 36));
            assert_eq!(blamed(on!(pair.bank, step(&good, &bad, &mut errors))), ("desireds", 36));
            if let Bank::Qrd(bank) = &mut pair.bank {
                let rows = Mat::from_fn(37, 3, |i, k| if k == 1 { bad[i] } else { good[i] });
                assert_eq!(blamed(bank.update(&rows, &good, &mut errors)), ("rows", 36));
                assert_eq!(blamed(bank.update(&Mat::zeros(37, 3), &bad, &mut errors)), ("desireds", 36));
                assert!(matches!(
                    bank.update(&Mat::zeros(3, 37), &good, &mut errors),
                    Err(Error::Shape { .. })
                ));
            }
        }
        for result in [
            on!(pair.bank, step(&good[1..], &good, &mut errors)),
            on!(pair.bank, step(&good, &good[1..], &mut errors)),
            on!(pair.bank, step(&good, &good, &mut errors[1..])),
            on!(pair.bank, weights_into(0, &mut errors)),
        ] {
            assert!(matches!(result, Err(Error::Length { .. })));
        }
        assert!(on!(pair.bank, weights(37)).is_err() && on!(pair.bank, reset_filter(37)).is_err());
        assert_eq!(errors, good);
        for _ in 0..4 {
            on!(pair.bank, step(&good, &good, &mut errors)).unwrap();
            on!(twin, step(&good, &good, &mut expected)).unwrap();
            assert_eq!(errors, expected);
        }
    }
    assert!(matches!(QrdRlsBank::<T>::new(usize::MAX, settings), Err(Error::TooLarge { .. })));
    assert!(matches!(LatticeBank::<T>::new(usize::MAX, settings), Err(Error::TooLarge { .. })));
    QrdRlsBank::new(0, settings).unwrap().update(&Mat::<T>::zeros(0, 3), &[], &mut []).unwrap();
}

fn extreme_samples_spoil_no_filter_silently<T: Scalar>() {
    let (loud, faint) = if is_single::<T>() { (1e14, 1e-42) } else { (1e148, 1e-320) };
    let settings = Settings::new(3).forgetting(0.5);
    for mut pair in pairs::<T>(6, settings) {
        let (source, mut errors) = (&mut Source::new(6), [T::ZERO; 6]);
        for t in 0..404 {
            let level = |i: usize| [1.0, loud, faint, 0.0][t / (1 + 20 * i) % 4];
            let x: Vec<T> = (0..6).map(|i| source.normal::<T>() * scalar(level(i))).collect();
            let d: Vec<T> = x.iter().map(|&x| x + source.normal()).collect();
            let result = on!(pair.bank, step(&x, &d, &mut errors));
            let broken: Vec<_> = (0..6).filter(|&i| !widen(errors[i]).is_finite()).collect();
            assert_eq!(result, if broken.is_empty() { Ok(()) } else { Err(Error::Breakdown) });
            // Swings over the whole range can overflow a lattice's energies, but not rotations.
            assert!(broken.is_empty() || matches!(pair.bank, Bank::Lattice(_)));
            for (i, single) in pair.singles.iter_mut().enumerate() {
                if single.step(x[i], d[i]).is_err() || broken.contains(&i) {
                    on!(pair.bank, reset_filter(i)).unwrap();
                    single.reset();
                }
            }
        }
        pair.run(1500, &|_, _| 1.0, &|_| 1.0);
        assert_figure::<T>("recovered", pair.run(20, &|_, _| 1.0, &|_| 1.0), tol::<T>(1e-13));
    }
    // With no guard a lattice's energies vanish in silence. That is reported, and stays in its lane.
    let (mut bank, mut errors) = (LatticeBank::<T>::new(2, settings.unguarded()).unwrap(), [T::ZERO; 2]);
    let source = &mut Source::new(5);
    let mut step =
        |bank: &mut LatticeBank<T>| bank.step(&[T::ZERO, source.normal()], &[T::ONE; 2], &mut errors);
    assert_eq!((0..2000).try_for_each(|_| step(&mut bank)), Err(Error::Breakdown));
    assert!(bank.weights(0).is_err() && bank.weights(1).is_ok());
    bank.reset_filter(0).unwrap();
    step(&mut bank).unwrap();
}
