//! Densities, distances, samples and gates.

use std::f64::consts::PI;

use orthofactor::kalman::gate;
use orthofactor::{Covariance, Error, Gaussian, KalmanFilter, Real, Scalar};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(a_sample_has_the_distance_and_density_of_its_normals);

const PROBABILITIES: [f64; 7] = [1e-100, 1e-9, 0.05, 0.5, 0.6, 0.99, 1.0 - 4.0 * f64::EPSILON];

/// From `scipy.stats.chi2`: `ppf` below the median, and `isf` from there on.
#[rustfmt::skip]
#[allow(clippy::approx_constant, reason = "the values are SciPy's")]
const QUANTILES: [(usize, [f64; 7]); 8] = [
    (1, [1.5707963267949288e-200, 1.5707963267948974e-18, 0.003932140000019522, 0.4549364231195724, 0.7083263008007934, 6.6348966010212145, 64.66411330215787]),
    (2, [2.0000000000000094e-100, 2.0000000009999994e-09, 0.10258658877510106, 1.386294361119891, 1.8325814637483102, 9.21034037197618, 69.31471805599453]),
    (3, [5.2093970786779724e-67, 2.4179891003586014e-06, 0.35184631774927144, 2.3659738843753377, 2.94616607310195, 11.344866730144373, 73.18288644331105]),
    (6, [1.6868653306034825e-33, 0.0036358932000540266, 1.6353828943279067, 5.348120627447118, 6.2107571945267, 16.811893829770927, 82.92396943077303]),
    (25, [1.0956723401633824e-07, 2.2703268827527405, 14.61140763948331, 24.336586697884297, 26.142983969327553, 44.31410489621915, 127.86460799044751]),
    (61, [0.012879298713742016, 15.954801273230519, 44.03787412690472, 60.33464416511231, 63.157997901208056, 89.59134449068712, 194.04069005478138]),
    (1000, [322.933970287435, 754.6330631782932, 927.594363020979, 999.333412403381, 1010.7018606419132, 1106.9689943522174, 1398.3905446774277]),
    (1000000, [970215.0855751729, 991541.1220939688, 997674.9632764738, 999999.3333334123, 1000357.6628944329, 1003292.8936864126, 1011293.1045115717]),
];

#[test]
fn gates_match_scipy_in_both_tails() {
    let mut worst = 0.0;
    for (dim, quantiles) in QUANTILES {
        for (probability, expected) in PROBABILITIES.into_iter().zip(quantiles) {
            worst = worse(worst, (gate::<f64>(probability, dim).unwrap() / expected - 1.0).abs());
            if dim % 2 == 0 {
                worst =
                    worse(worst, (2.0 * gate::<C64>(probability, dim / 2).unwrap() / expected - 1.0).abs());
            }
        }
    }
    assert_figure::<f64>("chi-square quantiles", worst, 1e-12);
    assert_eq!(gate::<f64>(1e-300, 1), Ok(0.0));
    assert!((gate::<f64>(0.5, 2_000_000_000).unwrap() - (2e9 - 2.0 / 3.0)).abs() < 1e-4);
    for probability in [0.0, 1.0, -0.5, f64::NAN] {
        assert_fails!(gate::<f32>(probability, 2), Error::Parameter { argument: "probability", .. });
    }
    assert_fails!(gate::<f64>(0.5, 0), Error::Parameter { argument: "dim", .. });
    assert_fails!(gate::<f64>(0.5, usize::MAX), Error::TooLarge { .. });
}

fn a_sample_has_the_distance_and_density_of_its_normals<T: Scalar>() {
    let (mut source, parts) = (Source::new(2), 1 + usize::from(T::IS_COMPLEX));
    for n in [1, 5, 130] {
        let (mean, p, normals) =
            (source.vector::<T>(n), source.definite::<T>(n), source.vector::<T::Real>(parts * n));
        let estimate = Gaussian::new(&mean, &Covariance::new(&p).unwrap()).unwrap();
        let white =
            normals.chunks(parts).map(|w| widen(T::from_parts(w[0], w[parts - 1])) / (parts as f64).sqrt());
        let (white, l) = (column(&white.collect::<Vec<_>>()), reference_cholesky(&wide(&p)));
        let x = estimate.sample(&normals).unwrap();
        assert_close(&column(&x), &plus(&column(&mean), 1.0, &product(&l, &white)), tol::<T>(1e-14));

        let (square, c) = (frobenius(&white).powi(2), parts as f64 / 2.0);
        let density = -c * (square + (0..n).map(|i| (l[(i, i)].re.powi(2) * PI / c).ln()).sum::<f64>());
        assert!((estimate.distance_squared(&x).unwrap().into_f64() / square - 1.0).abs() < tol::<T>(1e-13));
        assert!((estimate.log_density(&x).unwrap().into_f64() / density - 1.0).abs() < tol::<T>(1e-13));
    }
}

#[test]
fn what_has_no_answer_is_refused() {
    let flat = Gaussian::new(&[1.0, 2.0], &Covariance::from_variances(&[4.0, 0.0]).unwrap()).unwrap();
    let mut x = flat.sample(&[1.0, 1.0]).unwrap();
    assert_eq!(x, [3.0, 2.0]);
    assert_fails!(flat.log_density(&x), Error::Singular { pivot: 1, .. });
    assert_fails!(flat.distance_squared(&[0.0]), Error::Length { argument: "x", .. });
    assert_refused!(x, flat.sample_into(&[f64::MAX, 0.0], &mut x), Error::Overflow { .. });
    assert_refused!(
        x,
        flat.sample_into(&[0.0, f64::NAN], &mut x),
        Error::NotFinite { argument: "normals", .. }
    );
    assert_fails!(KalmanFilter::<f64>::diffuse(2).unwrap().estimate().sample(&x), Error::Diffuse { .. });
}
