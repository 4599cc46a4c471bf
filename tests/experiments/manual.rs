//! Tables 1, 3 and 4 of Hartikainen, Solin and Särkkä (2010), *Optimal Filtering with Kalman Filters and Smoothers*.

use std::f64::consts::PI;
use std::ops::Range;

use orthofactor::kalman::{Continuous, InverseDynamicsSmoother, Kinematic};
use orthofactor::nonlinear::Augmented;
use orthofactor::nonlinear::models::{Bearings, Reentry};
use orthofactor::*;

use crate::support::*;

type Path = Vec<Vec<f64>>;
type Dyn<'a> = &'a dyn Model<f64>;
type Cycle<'a> = &'a dyn Fn(&mut Smoother<f64>, &[f64]);

fn diagonal(variances: &[f64]) -> Covariance<f64> {
    Covariance::from_variances(variances).unwrap()
}

fn draw(mean: &[f64], noise: &Covariance<f64>, source: &mut Source) -> Vec<f64> {
    Gaussian::new(mean, noise).unwrap().sample(&source.vector(mean.len())).unwrap()
}

/// The states, and the measurement of each.
struct Trial(Path, Path);

impl Trial {
    fn new(
        (mut x, steps): (Vec<f64>, usize),
        (f, q): (&impl Fn(usize, &[f64], &mut [f64]), &Covariance<f64>),
        (h, r): (&impl Fn(&[f64], &mut [f64]), &Covariance<f64>),
        source: &mut Source,
    ) -> Self {
        let (mut trial, mut next, mut y) = (Self(Vec::new(), Vec::new()), x.clone(), vec![0.0; r.dim()]);
        for k in 0..steps {
            f(k, &x, &mut next);
            x = draw(&next, q, source);
            h(&x, &mut y);
            trial.0.push(x.clone());
            trial.1.push(draw(&y, r, source));
        }
        trial
    }

    /// The filtered and the smoothed estimates.
    fn run(&self, start: &KalmanFilter<f64>, step: Cycle) -> Vec<Vec<Gaussian<f64>>> {
        let (mut run, mut filtered) = (Smoother::new(start.clone()), Vec::new());
        for z in &self.1 {
            step(&mut run, z);
            filtered.push(run.filter().estimate().clone());
        }
        vec![filtered, run.smooth().unwrap().split_off(1)]
    }

    fn inverse_form(
        &self,
        filtered: &[Gaussian<f64>],
        q: &Covariance<f64>,
        inverse: Dyn,
        h: Dyn,
    ) -> Vec<Gaussian<f64>> {
        let mut path = filtered.to_vec();
        let mut back = InverseDynamicsSmoother::new(&path[path.len() - 1].clone().into(), 10.0).unwrap();
        for k in (1..path.len()).rev() {
            back.update(h, &self.1[k]).and_then(|_| back.predict_back(q, inverse)).unwrap();
            path[k - 1] = back.fuse(&filtered[k - 1]).unwrap().clone();
        }
        path
    }

    fn rmse(&self, path: &[Gaussian<f64>], miss: fn(&[f64], &[f64]) -> f64) -> f64 {
        let squares = path.iter().zip(&self.0).map(|(estimate, x)| miss(estimate.mean(), x).powi(2));
        (squares.sum::<f64>() / path.len() as f64).sqrt()
    }
}

fn cycle<'a>(f: Dyn<'a>, h: Dyn<'a>) -> impl Fn(&mut Smoother<f64>, &[f64]) + 'a {
    move |run, z| run.predict(f).and_then(|()| run.update(h, z)).map(drop).unwrap()
}

fn position(a: &[f64], b: &[f64]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Prints the mean of each figure over the runs, and says whether all are in their ranges.
fn row(name: &str, runs: impl Iterator<Item = Vec<f64>>, ranges: &[Range<f64>]) -> bool {
    let runs: Vec<_> = runs.collect();
    let mean = |i: usize| runs.iter().map(|run| run[i]).sum::<f64>() / runs.len() as f64;
    let means: Vec<_> = (0..ranges.len()).map(mean).collect();
    println!("{name}: {means:.5?}");
    means.iter().zip(ranges).all(|(mean, range)| range.contains(mean))
}

#[test]
#[ignore = "Monte Carlo"]
fn random_sine() {
    let (f, g) = ([[0.0, 1.0, 0.0], [0.0; 3], [0.0; 3]], [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
    let mut motion = Continuous::new(&f, &g, &diagonal(&[0.2, 0.1])).unwrap();
    let (step, r, x0) = (motion.over(0.01).unwrap(), diagonal(&[1.0]), [0.0, 10.0, 1.0]);
    let q = Covariance::new(&[[2e-7 / 3.0, 1e-5, 0.0], [1e-5, 2e-3, 0.0], [0.0, 0.0, 1e-3]]).unwrap();
    let turn = |_, x: &[f64], y: &mut [f64]| y.copy_from_slice(&[x[0] + 0.01 * x[1], x[1], x[2]]);
    let h = |x: &[f64], y: &mut [f64]| y[0] = x[2] * x[0].sin();
    let source = &mut Source::new(1);
    let trials: Vec<_> =
        (0..200).map(|_| Trial::new((x0.to_vec(), 500), (&turn, &q), (&h, &r), source)).collect();

    let first = Extended::new(h, |x, mut j| (j[(0, 0)], j[(0, 2)]) = (x[2] * x[0].cos(), x[0].sin()), &r);
    let second = first.hessians(|x, _, mut h| {
        (h[(0, 0)], h[(0, 2)], h[(2, 0)]) = (-x[2] * x[0].sin(), x[0].cos(), x[0].cos())
    });
    let rule = Rule::scaled_unscented(3, 0.5, 2.0, 0.0).unwrap();
    let rows: [(_, Dyn, _); 3] = [
        ("first order", &first, [0.53, 0.31, 0.24, 0.15]),
        ("second order", &second, [0.54, 0.30, 0.29, 0.15]),
        ("unscented", &SigmaPoint::new(&rule, h, &r), [0.56, 0.30, 0.27, 0.15]),
    ];
    let start = KalmanFilter::new(&x0, &diagonal(&[3.0; 3])).unwrap();
    println!("Sine: RMSE of the frequency and then of the signal, each filtered and smoothed");
    let passed = rows.map(|(name, sensor, published)| {
        let figures = |trial: &Trial| {
            let paths = trial.run(&start, &cycle(&step, sensor));
            let frequency = paths.iter().map(|path| trial.rmse(path, |a, b| a[1] - b[1]));
            let signal =
                paths.iter().map(|path| trial.rmse(path, |a, b| a[2] * a[0].sin() - b[2] * b[0].sin()));
            frequency.chain(signal).collect()
        };
        let ranges: Vec<_> =
            published.iter().zip([0.07, 0.07, 0.02, 0.02]).map(|(x, d)| x - d..x + d).collect();
        row(name, trials.iter().map(figures), &ranges)
    });
    assert_eq!(passed, [true; 3]);
}

#[test]
#[ignore = "Monte Carlo"]
fn bearings_only() {
    let (dt, r, none) = (0.01, diagonal(&[0.0025; 2]), diagonal(&[0.0; 4]));
    let stations = Bearings::new(&[[-1.0, -2.0], [1.0, 1.0]]).unwrap();
    let h = |x: &[f64], y: &mut [f64]| stations.output(x, y);
    let course = |k: usize, x: &[f64], y: &mut [f64]| {
        let (sin, cos) =
            f64::sin_cos(if k < 450 && (50..100).contains(&(k % 150)) { -PI / 100.0 } else { 0.0 });
        y.copy_from_slice(&[
            x[0] + dt * x[2],
            x[1] + dt * x[3],
            cos * x[2] - sin * x[3],
            sin * x[2] + cos * x[3],
        ]);
    };
    let (x0, source) = ([0.0, 0.0, 1.0, 0.0], &mut Source::new(2));
    let trials: Vec<_> =
        (0..100).map(|_| Trial::new((x0.to_vec(), 500), (&course, &none), (&h, &r), source)).collect();

    let mut motion = Kinematic::constant_velocity(&[0.1; 2]).unwrap();
    let (step, mut noise) = (motion.over(dt).unwrap(), KalmanFilter::new(&x0, &none).unwrap());
    noise.predict(&step).unwrap();
    let q = Covariance::from_factor(noise.estimate().factor()).unwrap();
    let undo = Mat::from_fn(4, 4, |i, j| f64::from(i == j) - dt * f64::from(i + 2 == j));
    let first = Extended::new(h, |x, j| stations.jacobian(x, j), &r).angles(&[0, 1]);
    let rules = [Rule::scaled_unscented(4, 1.0, 0.0, -1.0), Rule::gauss_hermite(4, 3), Rule::cubature(4)]
        .map(Result::unwrap);
    let points = rules.each_ref().map(|rule| SigmaPoint::new(rule, h, &r).angles(&[0, 1]));
    let rows: [(_, Dyn); 5] = [
        ("first order", &first),
        ("second order", &first.hessians(|x, i, h| stations.hessian(x, i, h))),
        ("unscented", &points[0]),
        ("Gauss-Hermite", &points[1]),
        ("cubature", &points[2]),
    ];
    let start = KalmanFilter::new(&[0.0; 4], &diagonal(&[0.1, 0.1, 10.0, 10.0])).unwrap();
    println!("Bearings: RMSE of the position, filtered, smoothed, and smoothed by inverse dynamics");
    let passed = rows.map(|(name, sensor)| {
        let figures = |trial: &Trial| {
            let mut paths = trial.run(&start, &cycle(&step, sensor));
            paths.push(trial.inverse_form(&paths[0], &q, &Linear::new(&undo, &none), sensor));
            paths.iter().map(|path| trial.rmse(path, position)).collect()
        };
        row(name, trials.iter().map(figures), &[0.10..0.13, 0.047..0.062, 0.047..0.062])
    });
    assert_eq!(passed, [true; 5]);
}

#[test]
#[ignore = "Monte Carlo"]
fn reentry() {
    let (fall, buffeting) = (Reentry::new(0.1).unwrap().euler(), [2.4064e-5, 2.4064e-5, 1e-6]);
    let (v, q) = (diagonal(&buffeting), diagonal(&[&[0.0; 2][..], &buffeting].concat()));
    let (r, radar) = (diagonal(&[1e-6, 0.17e-3 * 0.17e-3]), |x: &[f64]| (x[0] - 6374.0, x[1]));
    let f = |x: &[f64], y: &mut [f64]| fall.output(x, y);
    let h = |x: &[f64], y: &mut [f64]| {
        let (a, b) = radar(x);
        (y[0], y[1]) = (a.hypot(b), b.atan2(a));
    };
    let (mean, source) = (|drag: f64| [6500.4, 349.14, -1.8093, -6.7967, drag], &mut Source::new(3));
    let spread = |drag: f64| diagonal(&[1e-6, 1e-6, 1e-6, 1e-6, drag]);
    let trial = |_| {
        let x0 = draw(&mean(0.6932), &spread(0.0), source);
        Trial::new((x0, 2000), (&|_, x: &[f64], y: &mut [f64]| f(x, y), &q), (&h, &r), source)
    };
    let trials: Vec<_> = (0..30).map(trial).collect();

    let transition = Extended::new(f, |x, j| fall.jacobian(x, j), &v)
        .noise_jacobian(|_, mut w| (0..3).for_each(|k| w[(2 + k, k)] = 1.0), 5);
    let slopes = |x: &[f64], mut j: MatMut<f64>| {
        let (a, b) = radar(x);
        let range = a.hypot(b);
        (j[(0, 0)], j[(0, 1)], j[(1, 0)], j[(1, 1)]) =
            (a / range, b / range, -b / range / range, a / range / range);
    };
    let (sensor, bare) =
        (Extended::new(h, slopes, &r), (Extended::by_differences(f, &q), Extended::by_differences(h, &r)));
    let rules = [Rule::cubature(5), Rule::gauss_hermite(5, 3), Rule::scaled_unscented(10, 0.5, 2.0, -7.0)]
        .map(Result::unwrap);
    let points = rules.each_ref().map(|rule| (SigmaPoint::new(rule, f, &q), SigmaPoint::new(rule, h, &r)));
    let add = |y: &mut [f64], v: &[f64]| y.iter_mut().zip(v).for_each(|(y, v)| *y += v);
    let buffeted = |x: &[f64], v: &[f64], y: &mut [f64]| {
        f(x, y);
        add(&mut y[2..], v);
    };
    let blurred = |x: &[f64], v: &[f64], y: &mut [f64]| {
        h(x, y);
        add(y, v);
    };
    let carried = (Augmented::new(&rules[2], buffeted, &v, 5), Augmented::new(&rules[2], blurred, &r, 2));
    let rows: [(_, Cycle); 5] = [
        ("first order", &cycle(&transition, &sensor)),
        ("by differences", &cycle(&bare.0, &bare.1)),
        ("unscented, carried", &|run, z| run.step_carried(&carried.0, &carried.1, z).map(drop).unwrap()),
        ("cubature", &cycle(&points[0].0, &points[0].1)),
        ("Gauss-Hermite", &cycle(&points[1].0, &points[1].1)),
    ];
    let start = KalmanFilter::new(&mean(0.0), &spread(1.0)).unwrap();
    println!("Reentry: RMSE of the position in km, filtered and smoothed");
    let passed = rows.map(|(name, step)| {
        let figures =
            |trial: &Trial| trial.run(&start, step).iter().map(|path| trial.rmse(path, position)).collect();
        row(name, trials.iter().map(figures), &[0.0077..0.0090, 0.0039..0.0049])
    });
    assert_eq!(passed, [true; 5]);
}
