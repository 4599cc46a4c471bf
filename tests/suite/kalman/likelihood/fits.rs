use orthofactor::kalman::likelihood::*;
use orthofactor::{Error, Mat, Real, Result, Scalar};

use super::filters::METHODS;
use crate::support::*;

const NILE_VARIANCES: [f64; 2] = [15098.518324, 1469.176360];

fn nile<T: Scalar>(unit: f64) -> Vec<[T; 1]> {
    let rows = include_str!("../../../../examples/data/nile.csv").lines().skip(1);
    rows.map(|row| [scalar(row[5..].trim().parse::<f64>().unwrap() * unit)]).collect()
}

/// The parameters are the variances of the measurement and of the level's step.
fn local_level<T: Real>(p: &[T]) -> Result<StateSpace<T>> {
    let equation =
        |i: usize| Equation::new(&[[T::ONE]], Noise::from_variances(&[p[i]])?.d_variances(i, &[T::ONE])?);
    StateSpace::new(Start::diffuse(1)?, equation(1)?, equation(0)?)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, bound: f64) {
    assert!((found - expected).abs() <= bound, "{found} is not within {bound:e} of {expected}");
}

#[test]
fn nile_likelihoods_and_gradients_match_the_references() -> Result<()> {
    let found = local_level(&[1e4, 1e4])?.likelihood(&nile::<f64>(1.0))?;
    assert_near(found.log_likelihood(), -637.6838612698, 1e-8);
    assert_near(2e4 * found.gradient()[0], -2.47774658, 1e-6);
    assert_near(2e4 * found.gradient()[1], -12.2035804, 1e-6);
    for unit in [1.0, 1e-10, 1e100] {
        let square = unit * unit;
        let found = local_level(&[1e4 * square, 1e3 * square])?.likelihood(&nile::<f64>(unit))?;
        assert_near(found.log_likelihood(), -638.2044062047 - 99.0 * f64::ln(unit), 1e-8);
        assert_near(found.gradient()[0] * square, 0.002116615390, 1e-12);
        assert_near(found.gradient()[1] * square, 0.003763413211, 1e-12);
    }
    let kept = |t| !(20..40).contains(&t) && !(60..80).contains(&t);
    let gaps: Vec<_> = nile::<f64>(1.0).iter().enumerate().map(|(t, z)| [kept(t).then_some(z[0])]).collect();
    assert_near(local_level(&[15099.0, 1469.1])?.likelihood(&gaps)?.log_likelihood(), -381.5060013085, 1e-8);
    Ok(())
}

fn fit_nile<T: Real>(unit: f64, start: [f64; 2], bound: f64) -> usize {
    let start = start.map(|x| Parameter::positive(T::from_f64(x)));
    let best = fit(&nile::<T>(unit), &start, local_level::<T>).unwrap();
    println!("FIT {start:?} {best:?}");
    assert!(best.converged(), "{best:?}");
    for (found, expected) in best.parameters().iter().zip(NILE_VARIANCES) {
        assert_near(found.into_f64() / (unit * unit) / expected, 1.0, bound);
    }
    best.evaluations()
}

#[test]
fn nile_variances_are_found_from_any_start_in_any_units() {
    let passes = fit_nile::<f64>(1.0, [1e4, 1e4], 1e-5);
    assert!(passes <= 20);
    assert_eq!(fit_nile::<f64>(1e-10, [1e-16, 1e-16], 1e-5), passes);
    for unit in [1.0, 1e-10, 1e10] {
        fit_nile::<f64>(unit, [1.0, 1.0], 1e-5);
    }
    for start in [[1e-12, 1e4], [1e4, 1e-12], [1e12, 1e-3]] {
        fit_nile::<f64>(1.0, start, 1e-5);
    }
    fit_nile::<f32>(1.0, [1e4, 1e4], 5e-3);
    fit_nile::<f32>(1.0, [1.0, 1.0], 5e-3);
}

#[test]
fn free_variances_back_away_from_where_the_model_fails() {
    let mut failures = 0;
    let model = |p: &[f64]| local_level(p).inspect_err(|_| failures += 1);
    let best = fit(&nile::<f64>(1.0), &[Parameter::free(1e6); 2], model).unwrap();
    assert!(best.converged() && failures > 0, "{best:?}");
    assert_close(&column(best.parameters()), &column(&NILE_VARIANCES), 1e-5);
}

/// An autoregression that is observed exactly, so that the answer is that of least squares.
#[test]
fn a_complex_autoregression_matches_least_squares_in_any_units() {
    for unit in [1.0, 1e-9, 1e9] {
        let (mut source, mut x, one) = (Source::new(3), C64::default(), C64::from(1.0));
        let next = |_| {
            x = C64::new(0.5, 0.6) * x + (source.normal::<C64>() + 2.0) * unit;
            [x]
        };
        let data: Vec<_> = (0..60).map(next).collect();
        let model = |p: &[f64]| {
            let noise = Noise::from_variances(&[p[4]])?.d_variances(4, &[1.0])?;
            let step = Equation::new(&[[C64::new(p[0], p[1])]], noise)?.offset(&[C64::new(p[2], p[3])])?;
            let step = step.d_matrix(0, &[[one]])?.d_matrix(1, &[[C64::I]])?;
            let step = step.d_offset(2, &[one])?.d_offset(3, &[C64::I])?;
            StateSpace::new(Start::diffuse(1)?, step, Equation::new(&[[one]], Noise::zeros(1)?)?)
        };
        let mut start = [Parameter::free(0.0); 5];
        start[4] = Parameter::positive(1.0);
        let best = fit(&data, &start, model).unwrap();
        println!("FIT {best:?}");
        let rows = Mat::from_fn(59, 2, |t, j| if j == 0 { data[t][0] } else { unit.into() });
        let (w, residual) = reference_fit(&rows, &Mat::from_fn(59, 1, |t, _| data[t + 1][0]));
        let (p, w) = (best.parameters(), w.col(0));
        let found = [p[0], p[1], p[2] / unit, p[3] / unit, p[4] * 59.0 / (residual * residual)];
        assert!(best.converged(), "{best:?}");
        assert_close(&column(&found), &column(&[w[0].re, w[0].im, w[1].re, w[1].im, 1.0]), 1e-5);
    }
}

#[test]
fn a_variance_whose_best_value_is_zero_converges() {
    let data: Vec<_> = (0..40).map(|t| [f64::from(t % 2)]).collect();
    let best = fit(&data, &[Parameter::positive(1.0); 2], local_level::<f64>).unwrap();
    assert!(best.converged() && best.parameters()[1] < 1e-6, "{best:?}");
    assert_near(best.parameters()[0], 10.0 / 39.0, 1e-5);
}

#[test]
fn a_fit_that_does_not_converge_says_so_and_keeps_its_best_point() -> Result<()> {
    let (data, start) = (nile::<f64>(1.0), [Parameter::positive(1e3); 2]);
    let best = fit_with(&data, &start, Settings::new().max_iterations(2), local_level::<f64>)?;
    let value = |p: &[f64]| local_level(p)?.likelihood(&data).map(|found| found.log_likelihood());
    assert_eq!(best.status(), Status::IterationLimit);
    assert!(best.log_likelihood() == value(best.parameters())? && best.log_likelihood() > value(&[1e3; 2])?);

    let fenced = |p: &[f64]| local_level(&[if p[0] < 5e3 { p[0] } else { -1.0 }, p[1]]);
    assert_eq!(fit(&data, &start, fenced)?.status(), Status::Stalled);
    let unbounded = fit(&[[0.0]; 5], &start, local_level::<f64>)?;
    assert!(!unbounded.converged(), "{unbounded:?}");
    Ok(())
}

#[test]
fn a_bad_fit_is_refused() {
    let (data, good) = ([[1.0], [2.0]], Parameter::positive(1.0));
    let from = |first| fit(&data, &[first, good], local_level::<f64>);
    assert!(matches!(from(Parameter::positive(0.0)), Err(Error::Parameter { argument: "parameters", .. })));
    assert!(matches!(from(Parameter::free(f64::NAN)), Err(Error::NotFinite { argument: "parameters", .. })));
    assert!(from(Parameter::free(-1.0)).is_err());
    assert!(matches!(fit(&data, &[good], |_| local_level(&[1.0; 2])), Err(Error::Length { .. })));
    assert!(matches!(fit(&[[None::<f64>]], &[good; 2], local_level::<f64>), Err(Error::Parameter { .. })));
    assert!(fit_with(&data, &[good; 2], Settings::new().tolerance(f64::NAN), local_level::<f64>).is_err());
}

/// Two sensors that differ by `delta` and are that precise. The prior and their noise scale with θ, truly 5.
struct Redundant {
    transition: Mat<f64>,
    drive: Mat<f64>,
    delta: f64,
}

impl Redundant {
    /// Example 3 of Kulikova and Tsyganova.
    fn constant(delta: f64) -> Self {
        Self { transition: Mat::identity(3), drive: Mat::zeros(3, 1), delta }
    }

    /// Example 2 of Tsyganova and Kulikova.
    fn satellite(delta: f64) -> Self {
        let f = [[1.0, 1.0, 0.5, 0.5], [0.0, 1.0, 1.0, 1.0], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 0.606]];
        Self { transition: f.into(), drive: [[0.0], [0.0], [0.0], [f64::sqrt(0.0063)]].into(), delta }
    }

    fn sensors(&self) -> Mat<f64> {
        let n = self.drive.nrows();
        Mat::from_fn(2, n, |i, j| if (i, j) == (1, n - 1) { 1.0 + self.delta } else { 1.0 })
    }

    fn model(&self, theta: f64) -> Result<StateSpace<f64>> {
        let scaled = |n, size: f64| Mat::from_fn(n, n, |i, j| if i == j { size } else { 0.0 });
        let noise = |n, size| Noise::from_factor(&scaled(n, size * theta))?.d_factor(0, &scaled(n, size));
        let n = self.drive.nrows();
        let step = Equation::new(&self.transition, Noise::from_factor(&self.drive)?)?;
        let sensors = Equation::new(&self.sensors(), noise(2, self.delta)?)?;
        StateSpace::new(Start::new(&vec![0.0; n], noise(n, 1.0)?)?, step, sensors)
    }

    fn simulate(&self, source: &mut Source, steps: usize) -> Vec<[f64; 2]> {
        let mut draw = |n| column(&source.vector::<f64>(n));
        let [f, g, h] = [&self.transition, &self.drive, &self.sensors()].map(wide);
        let mut x = plus(&Mat::zeros(f.nrows(), 1), 5.0, &draw(f.nrows()));
        let step = |_| {
            let z = plus(&product(&h, &x), 5.0 * self.delta, &draw(2));
            x = plus(&product(&f, &x), 1.0, &product(&g, &draw(1)));
            [z[(0, 0)].re, z[(1, 0)].re]
        };
        (0..steps).map(step).collect()
    }

    fn estimate(&self, data: &[[f64; 2]], method: Method) -> Result<f64> {
        let settings = Settings::new().method(method).tolerance(0.05);
        Ok(fit_with(data, &[Parameter::positive(1.0)], settings, |p| self.model(p[0]))?.parameters()[0])
    }
}

#[test]
fn factored_methods_fit_nearly_redundant_sensors() -> Result<()> {
    for (delta, methods) in [(1e-2, &[1, 2, 3, 4, 5][..]), (1e-8, &[3, 4, 5])] {
        let problem = Redundant::satellite(delta);
        let data = problem.simulate(&mut Source::new(7), 100);
        let expected = problem.estimate(&data, Method::SquareRoot)?;
        assert_near(expected, 5.0, 1.0);
        for &k in methods {
            assert_near(problem.estimate(&data, METHODS[k])?, expected, 5e-3);
        }
    }
    Ok(())
}

#[test]
#[ignore = "1100 fits"]
fn estimates_stay_unbiased_under_ill_conditioning() {
    let run = |problem: Redundant, steps, most_bias: f64, most_error: f64| {
        let mut source = Source::new(44);
        let miss =
            |_| problem.estimate(&problem.simulate(&mut source, steps), Method::SquareRoot).unwrap() - 5.0;
        let misses: Vec<_> = (0..100).map(miss).collect();
        let (bias, error) = (misses.iter().sum::<f64>() / 100.0, frobenius(&column(&misses)) / 10.0);
        println!("{steps} steps, δ = {:e}: bias {bias:.3}, RMSE {error:.3}", problem.delta);
        assert!(bias.abs() <= most_bias && error <= most_error);
    };
    (1..=10).for_each(|k| run(Redundant::satellite(0.1f64.powi(k)), 100, 0.15, 0.45));
    run(Redundant::constant(1e-10), 1000, 0.04, 0.11);
}
