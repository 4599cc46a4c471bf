//! The radar of De Vivo, Brandl, Battipede and Gili (2017). They give no trajectory, so this one stands in.

use orthofactor::kalman::Kinematic;
use orthofactor::*;

use crate::support::Source;

#[test]
#[ignore = "a Monte Carlo experiment"]
fn joseph_at_the_posterior_is_as_good_as_cubature_and_no_better() {
    let (runs, steps, rule) = (200, 200, Rule::<f64>::cubature(9).unwrap());
    let mut motion = Kinematic::<f64>::constant_acceleration(&[0.01; 3]).unwrap();
    let motion = motion.over(0.5).unwrap();
    let variances = |deviations: &[f64]| {
        Covariance::from_variances(&deviations.iter().map(|s| s * s).collect::<Vec<_>>())
    };
    let r = variances(&[30.0, 1.45_f64.to_radians(), 5_f64.to_radians()]).unwrap();
    let p0 = variances([[1000.0; 3], [10.0; 3], [0.3; 3]].as_flattened()).unwrap();
    let prior = Gaussian::new(&[5e3, 10e3, 3e3, 50.0, -50.0, 0.0, 0.0, 0.0, 0.0], &p0).unwrap();
    let radar = |x: &[f64], y: &mut [f64]| {
        let ground = x[0].hypot(x[1]);
        y.copy_from_slice(&[ground.hypot(x[2]), x[0].atan2(x[1]), x[2].atan2(ground)]);
    };
    let jacobian = |x: &[f64], mut j: MatMut<f64>| {
        let (g, s) = (x[0].hypot(x[1]), x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
        (0..3).for_each(|i| j[(0, i)] = x[i] / s.sqrt());
        (j[(1, 0)], j[(1, 1)]) = (x[1] / (g * g), -x[0] / (g * g));
        (j[(2, 0)], j[(2, 1)], j[(2, 2)]) = (-x[0] * x[2] / (g * s), -x[1] * x[2] / (g * s), g / s);
    };
    let (sensor, source) = (SigmaPoint::new(&rule, radar, &r).angles(&[1]), &mut Source::new(52));
    let (certain, mut rmse, mut nees) = (Covariance::zeros(9).unwrap(), [0.0; 2], [0.0; 2]);
    for _ in 0..runs {
        let (mut x, mut z, mut squares) = (prior.sample(&source.vector(9)).unwrap(), [0.0; 3], [0.0; 2]);
        let mut filters = [(); 2].map(|()| KalmanFilter::from(prior.clone()));
        for _ in 0..steps {
            let mut truth = KalmanFilter::new(&x, &certain).unwrap();
            truth.predict(&motion).unwrap();
            x = truth.estimate().sample(&source.vector(9)).unwrap();
            radar(&x, &mut z);
            let z = Gaussian::new(&z, &r).unwrap().sample(&source.vector(3)).unwrap();
            filters.iter_mut().for_each(|kf| kf.predict(&motion).unwrap());
            filters[0]
                .update(&sensor, &z)
                .and(filters[1].update_joseph_at_posterior(&sensor, jacobian, &z))
                .unwrap();
            for (k, kf) in filters.iter().enumerate() {
                squares[k] += (0..3).map(|i| (kf.mean()[i] - x[i]).powi(2)).sum::<f64>();
                nees[k] += kf.estimate().distance_squared(&x).unwrap() / f64::from(runs * steps);
            }
        }
        (0..2).for_each(|k| rmse[k] += (squares[k] / f64::from(steps)).sqrt() / f64::from(runs));
    }
    println!("radar, cubature and Joseph: RMSE {rmse:.1?} m, NEES {nees:.1?}");
    assert!(nees.iter().all(|nees| (8.0..11.0).contains(nees)) && (rmse[1] / rmse[0] - 1.0).abs() < 0.03);
}
