//! The univariate nonstationary growth model: Table 2 of Hartikainen, Solin and Särkkä's toolbox manual.

use orthofactor::nonlinear::Augmented;
use orthofactor::*;

use crate::support::Source;

const STEPS: usize = 500;

fn grow(x: f64, step: usize) -> f64 {
    0.5 * x + 25.0 * x / (1.0 + x * x) + 8.0 * (1.2 * step as f64).cos()
}

fn see(x: f64) -> f64 {
    x * x / 20.0
}

/// States and measurements.
fn simulate(source: &mut Source) -> Vec<(f64, f64)> {
    let mut x = 0.1;
    let step = |k| {
        x = grow(x, k) + source.normal::<f64>();
        (x, see(x) + source.normal::<f64>())
    };
    (0..STEPS).map(step).collect()
}

/// The mean square errors of a filter and its smoother.
fn errors(step: impl Fn(&mut Smoother<f64>, usize, f64) -> Result<Innovation<f64>>) -> [f64; 2] {
    let (source, mut sums, runs) = (&mut Source::new(50), [0.0; 2], 100);
    for _ in 0..runs {
        let start = KalmanFilter::new(&[0.1], &Covariance::from_variances(&[1.0]).unwrap()).unwrap();
        let (truth, mut run) = (simulate(source), Smoother::new(start));
        for (k, &(x, z)) in truth.iter().enumerate() {
            step(&mut run, k, z).unwrap();
            sums[0] += (run.filter().mean()[0] - x).powi(2);
        }
        sums[1] += run.smooth().unwrap()[1..]
            .iter()
            .zip(truth)
            .map(|(s, (x, _))| (s.mean()[0] - x).powi(2))
            .sum::<f64>();
    }
    sums.map(|sum| sum / (runs * STEPS) as f64)
}

/// The bootstrap particle filter, with stratified resampling.
fn bootstrap_error(source: &mut Source) -> f64 {
    let (truth, count) = (simulate(source), 1000);
    let mut particles: Vec<f64> = (0..count).map(|_| 0.1 + source.normal::<f64>()).collect();
    let step = |(k, &(x, z)): (usize, &(f64, f64))| {
        let moved: Vec<f64> = particles.iter().map(|&p| grow(p, k) + source.normal::<f64>()).collect();
        let weights: Vec<f64> = moved.iter().map(|&p| (-0.5 * (z - see(p)).powi(2)).exp() + 1e-300).collect();
        let (total, mut at, mut below) = (weights.iter().sum::<f64>(), 0, 0.0);
        for (i, particle) in particles.iter_mut().enumerate() {
            let level = (i as f64 + source.uniform()) / count as f64 * total;
            while below + weights[at] < level && at + 1 < count {
                (below, at) = (below + weights[at], at + 1);
            }
            *particle = moved[at];
        }
        (moved.iter().zip(&weights).map(|(p, w)| p * w).sum::<f64>() / total - x).powi(2)
    };
    truth.iter().enumerate().map(step).sum::<f64>() / STEPS as f64
}

#[test]
#[ignore = "a Monte Carlo experiment"]
fn the_published_errors_reproduce() {
    let unit = &Covariance::from_variances(&[1.0]).unwrap();
    let manual = |n: usize| Rule::scaled_unscented(n, 0.5, 2.0, 3.0 - n as f64).unwrap();
    let additive = |rule: Rule<f64>| {
        errors(|run, k, z| {
            run.predict(&SigmaPoint::new(&rule, |x, y| y[0] = grow(x[0], k), unit))?;
            run.update(&SigmaPoint::new(&rule, |x, y| y[0] = see(x[0]), unit), &[z])
        })
    };
    let rule = manual(3);
    let carried = errors(|run, k, z| {
        let transition = Augmented::new(&rule, |x, v, y| y[0] = grow(x[0], k) + v[0], unit, 1);
        run.step_carried(
            &transition,
            &Augmented::new(&rule, |x, v, y| y[0] = see(x[0]) + v[0], unit, 1),
            &[z],
        )
    });
    let extended = errors(|run, k, z| {
        let slope = |x: f64| 0.5 + 25.0 * (1.0 - x * x) / (1.0 + x * x).powi(2);
        run.predict(&Extended::new(|x, y| y[0] = grow(x[0], k), |x, mut j| j[(0, 0)] = slope(x[0]), unit))?;
        run.update(&Extended::new(|x, y| y[0] = see(x[0]), |x, mut j| j[(0, 0)] = x[0] / 10.0, unit), &[z])
    });
    let source = &mut Source::new(51);
    let particles = (0..20).map(|_| bootstrap_error(source)).sum::<f64>() / 20.0;
    let rows = [
        ("unscented", additive(manual(1)), [87.9, 69.09], 0.02),
        ("points carried", carried, [63.7, 57.7], 0.15),
        ("extended", extended, [125.9, 92.2], 0.2),
        ("Gauss-Hermite", additive(Rule::gauss_hermite(1, 10).unwrap()), [40.9, 31.6], 0.15),
        ("cubature", additive(Rule::cubature(1).unwrap()), [72.3, 71.4], 0.15),
        ("particles", [particles; 2], [10.2; 2], 0.15),
    ];
    rows.iter().for_each(|(name, found, published, _)| {
        println!("growth, {name}: {found:.1?}, published {published:?}")
    });
    for (name, found, published, margin) in rows {
        assert!((0..2).all(|i| (found[i] / published[i] - 1.0).abs() <= margin), "{name}");
    }
}
