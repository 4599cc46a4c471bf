//! The filters that only approach least squares, and the worked example that pins each recursion.

use orthofactor::adaptive::*;
use orthofactor::{Result, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

pub(crate) type Make<T> = fn(Settings) -> Result<Box<dyn Regressor<T>>>;

pub(crate) fn boxed<T: Scalar>(filter: Result<impl Regressor<T> + 'static>) -> Result<Box<dyn Regressor<T>>> {
    Ok(Box::new(filter?))
}

pub(crate) fn maker<T: Scalar>(name: &str) -> Make<T> {
    match name {
        "QRD" => |s| boxed(QrdRls::new(s)),
        "inverse QRD" => |s| boxed(InverseQrdRls::new(s)),
        "Gentleman" => |s| boxed(GentlemanRls::new(s)),
        "Householder" => |s| boxed(HouseholderRls::new(s)),
        "conventional" => |s| boxed(ConventionalRls::new(s)),
        "scaled" => |s| boxed(ScaledRls::new(s)),
        "EGR" => |s| boxed(ExtendedGivensRls::new(s)),
        "EGR 2" => |s| boxed(ExtendedGivensRls::pipelined(s, 2)),
        "EGR 5" => |s| boxed(ExtendedGivensRls::pipelined(s, 5)),
        "STAR" => |s| boxed(StarRls::new(s)),
        "STAR 5" => |s| boxed(StarRls::pipelined(s, 5)),
        "STAR 10" => |s| boxed(StarRls::pipelined(s, 10)),
        "A" => |s| boxed(ApproximateQrLs::new(s)),
        "A, no roots" => |s| boxed(ApproximateQrLs::with_form(s, QrLsForm::SquareRootFree)),
        "A, Givens" => |s| boxed(ApproximateQrLs::with_form(s, QrLsForm::Givens)),
        "TA" => |s| boxed(TransformQrLs::new(s)),
        "PTA" => |s| boxed(TransformQrLs::with_power_estimate(s)),
        "QR-LMS" => |s| boxed(QrLms::new(s)),
        "NLMS" => |s| boxed(Nlms::new(s)),
        "TLMS" => |s| boxed(TransformLms::new(s)),
        _ => panic!("no filter is called {name}"),
    }
}

pub(crate) const EXACT: [&str; 4] = ["Gentleman", "Householder", "conventional", "scaled"];
const APPROXIMATE: [&str; 12] = [
    "EGR",
    "EGR 2",
    "STAR",
    "STAR 5",
    "A",
    "A, no roots",
    "A, Givens",
    "TA",
    "PTA",
    "QR-LMS",
    "NLMS",
    "TLMS",
];

for_all_scalars!(
    worked_example_is_reproduced,
    all_find_a_noiseless_system_with_the_guard_idle,
    forms_of_the_approximate_update_agree,
    silence_leaves_every_row_to_count,
    all_keep_the_contract,
    all_survive_starvation
);

fn worked_example_is_reproduced<T: Scalar>() {
    let cases: [(&[&str], _); 7] = [
        (&EXACT, [-0.368251343861, 0.503589034238, 0.543586439262]),
        (&["EGR"], [-0.275422181469, 0.521441334634, 0.532937897621]),
        (&["EGR 2"], [-0.271780430691, 0.521432328700, 0.534368541671]),
        (&["STAR"], [-0.388422306044, 0.475228627573, 0.572415689240]),
        (&["A", "A, no roots", "A, Givens"], [-0.177947570220, 0.464606044154, 0.505944944877]),
        (&["TA"], [-0.133655562992, 0.499583845669, 0.516165112953]),
        (&["QR-LMS"], [-0.066797292323, 0.540314628069, 0.515276666943]),
    ];
    let (inputs, desireds) = (vector::<T>(&[1.0, -2.0, 0.5, 3.0, -1.0]), vector(&[1.0, 0.0, -1.0, 2.0, 1.0]));
    for (names, expected) in cases {
        for name in names {
            let (mut filter, mut errors) =
                (maker(name)(Settings::new(2).forgetting(0.9).prior(1)).unwrap(), [T::ZERO; 5]);
            filter.process(&inputs, &desireds, &mut errors).unwrap();
            let found = [&errors[4..], &filter.weights()].concat();
            assert_figure::<T>(name, distance(&found, &expected), tol::<T>(1e-14).max(1e-12));
        }
    }
}

fn all_find_a_noiseless_system_with_the_guard_idle<T: Scalar>() {
    let mut source = Source::new(8);
    let (inputs, w) = (source.vector::<T>(6000), system::<T>(&mut source, 5));
    let desireds = response(&mut source, &inputs, &w, 0.0);
    for name in APPROXIMATE {
        let run = |settings: Settings, size: f64| {
            let mut filter = maker::<T>(name)(settings.forgetting(0.95).prior(size * size)).unwrap();
            let size = real::<T>(size);
            let step = |(x, d): (&T, &T)| filter.step(x.scale(size), d.scale(size)).unwrap().unscale(size);
            (inputs.iter().zip(&desireds).map(step).collect::<Vec<_>>(), filter.weights())
        };
        let plain = run(Settings::new(5), 1.0);
        assert_figure::<T>(name, distance(&plain.1, &w), tol::<T>(1e-13));
        assert!(plain == run(Settings::new(5).unguarded(), 1.0), "{name}");
        let large = f64::powi(2.0, if is_single::<T>() { 26 } else { 332 });
        assert!(
            plain == run(Settings::new(5), large) && plain == run(Settings::new(5), 1.0 / large),
            "{name}"
        );
    }
}

/// The oracle solves the whole problem: the row, under a diagonal prior that is centred on the old weights.
fn forms_of_the_approximate_update_agree<T: Scalar>() {
    for name in ["A", "A, no roots", "A, Givens"] {
        let mut filter = maker::<T>(name)(Settings::new(5).forgetting(0.9).prior(1)).unwrap();
        let (mut source, mut w, mut roots) = (Source::new(9), vec![C64::from(0.0); 5], [1.0; 5]);
        for _ in 0..50 {
            let (row, desired) = (source.vector::<T>(5), source.normal::<T>());
            let diagonal =
                |i: usize, j: usize| C64::from(if i == j { roots[i] * f64::sqrt(0.9) } else { 0.0 });
            let a =
                orthofactor::Mat::from_fn(6, 5, |i, j| if i < 5 { diagonal(i, j) } else { widen(row[j]) });
            let b: Vec<_> = (0..5).map(|i| a[(i, i)] * w[i]).chain([widen(desired)]).collect();
            w = reference_fit(&a, &column(&b)).0.col(0).to_vec();
            roots = std::array::from_fn(|i| reference_r(&a)[(i, i)].re);
            filter.update(&row, desired).unwrap();
            assert!(distance(&filter.weights(), &w) < tol::<T>(1e-13), "{name}");
            assert!(
                distance(&[filter.posterior_error()], &[widen(desired) - output(&row, &w)]) < tol::<T>(1e-13)
            );
        }
    }
}

fn silence_leaves_every_row_to_count<T: Scalar>() {
    let (one, i) = (T::ONE, narrow::<T>(if T::IS_COMPLEX { C64::new(0.0, 1.0) } else { C64::from(-2.0) }));
    for name in EXACT {
        let mut filter = maker::<T>(name)(Settings::new(2).forgetting(0.9)).unwrap();
        (0..10_000).for_each(|_| assert_eq!(filter.update(&[T::ZERO; 2], T::ZERO), Ok(T::ZERO)));
        let w = [one, i * scalar(0.5)];
        for row in [[one, T::ZERO], [i, one], [-one, i], [one + i, -one]] {
            filter.update(&row, narrow(output(&row, &w))).unwrap();
        }
        assert_figure::<T>(name, distance(&filter.weights(), &w), 1e-3);
    }
}

fn all_keep_the_contract<T: Scalar>() {
    keeps_the_contract(ExtendedGivensRls::<T>::new);
    keeps_the_contract(|settings| StarRls::<T>::pipelined(settings, 3));
    keeps_the_contract(TransformQrLs::<T>::with_power_estimate);
    keeps_the_contract(Nlms::<T>::new);
    let good = Settings::new(3);
    assert!([0, usize::MAX].iter().all(|&depth| StarRls::<T>::pipelined(good, depth).is_err()));
    for step in [0.0, 2.0, f64::NAN] {
        assert!(
            Nlms::<T>::with_step(good, step).is_err() && TransformLms::<T>::with_step(good, step).is_err()
        );
    }
}

fn all_survive_starvation<T: Scalar>() {
    fn check<T: Scalar, F: AdaptiveFilter<T>>(make: impl Fn(Settings) -> Result<F>, last: f64) {
        for level in [0.0, 1.0] {
            let found = starve(&make, 75_000, |t| level * (0.3 * t).sin());
            assert!(
                found.noise < 1.5 && found.back <= 2000 && found.last < last,
                "{found:?} {}",
                std::any::type_name::<F>()
            );
        }
    }
    check(ExtendedGivensRls::<T>::new, 0.005);
    check(StarRls::<T>::new, 0.005);
    check(|settings| ExtendedGivensRls::<T>::pipelined(settings, 2), 0.005);
    for form in [QrLsForm::Closed, QrLsForm::SquareRootFree, QrLsForm::Givens] {
        check(|settings| ApproximateQrLs::<T>::with_form(settings.prior(1), form), 0.03);
    }
    check(|settings| TransformQrLs::<T>::new(settings.prior(1)), 0.03);
    check(|settings| QrLms::<T>::new(settings.prior(1)), 0.03);
    check(|settings| TransformLms::<T>::new(settings.prior(1)), 0.03);
    check(Nlms::<T>::new, 0.03);
}
