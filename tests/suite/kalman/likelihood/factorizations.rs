use orthofactor::jacobi::Svd;
use orthofactor::kalman::likelihood::{cholesky_derivative, ql_derivative, qr_derivative, svd_derivative};
use orthofactor::{Error, Mat, Real, Scalar};

use crate::support::*;

/// `(Aᴴ A)˙`.
fn gram_slope(a: &Mat<C64>, da: &Mat<C64>) -> Mat<C64> {
    let half = product(&adjoint(a), da);
    plus(&half, 1.0, &adjoint(&half))
}

fn diagonal<R: Real>(values: &[R]) -> Mat<C64> {
    Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i].into_f64() } else { 0.0 }.into())
}

#[track_caller]
fn assert_within(found: &Mat<C64>, expected: &Mat<C64>, bound: f64) {
    let worst = plus(found, -1.0, expected).as_slice().iter().fold(0.0, |m: f64, x| m.max(x.norm()));
    assert!(worst <= bound && frobenius(found).is_finite(), "{found:?} is {worst:e} from {expected:?}");
}

#[test]
fn worked_qr_and_ql_derivatives_reproduce() {
    let a = [[1.6, 2.0, 4.0 / 3.0, 8.0 / 3.0], [2.0, 8.0 / 3.0, 2.0, 2.0], [4.0 / 3.0, 2.0, 2.0, 1.0]];
    let da = [[4.0, 4.0, 2.0, 4.0], [4.0, 4.0, 2.0, 2.0], [2.0, 2.0, 1.0, 0.0]];
    let r = [
        [2.887521, 3.878760, 3.047597, 3.324651],
        [0.0, 0.257556, 0.695401, -0.888568],
        [0.0, 0.0, 0.079682, 0.517932],
    ];
    let dr = [
        [5.910491, 5.820896, 2.719936, 3.953684],
        [0.0, 0.344817, 0.532531, -1.481025],
        [0.0, 0.0, 0.088788, 0.397840],
    ];
    let l = [
        [0.030589, 0.0, 0.0, 0.688247],
        [0.645633, 0.619547, 0.0, 1.516260],
        [2.814249, 3.837613, 3.126944, 3.055877],
    ];
    let dl = [
        [0.067617, 0.0, 0.0, 0.718433],
        [1.246216, 0.869293, 0.0, 2.130053],
        [5.777739, 5.766110, 2.771609, 3.580803],
    ];
    for (found, factor, slope) in [(qr_derivative(&a, &da, 3), r, dr), (ql_derivative(&a, &da, 3), l, dl)] {
        let found = found.unwrap();
        let (f, df) = (wide(found.factor()), wide(found.derivative()));
        assert_within(&f, &wide(&factor), 1e-6);
        assert_within(&df, &wide(&slope), 1e-6);
        assert_within(&gram_slope(&f, &df), &gram_slope(&wide(&a), &wide(&da)), 2e-13 / 4.0);
    }
}

/// Example 1 of Tsyganova and Kulikova.
#[test]
fn worked_svd_derivative_reproduces() {
    let (t, (sin, cos)) = (0.5, f64::sin_cos(0.5));
    let cube = t * t * t;
    let a = [
        [-2.0 * t, sin],
        [2.0 * t, t * t],
        [sin * sin, cube / 3.0],
        [t, 2.0 * t * t - 1.0],
        [cos * cos, cube + t * t],
    ];
    let twice = 2.0 * sin * cos;
    let da = [[-2.0, cos], [2.0, 2.0 * t], [twice, t * t], [1.0, 4.0 * t], [-twice, 3.0 * t * t + 2.0 * t]];
    let found = svd_derivative(&a, &da).unwrap();
    let (s, ds, v) = (diagonal(found.svd().values()), diagonal(found.d_values()), found.svd().v());
    let signs = diagonal(&[v[(0, 0)].signum(), v[(1, 1)].signum()]);
    let [v, dv] = [v, found.d_v()].map(|v| product(&wide(v), &signs));
    assert_within(&s, &diagonal(&[1.706074, 0.818526]), 1e-6);
    assert_within(&ds, &diagonal(&[2.295853, 0.569144]), 1e-6);
    assert_within(&v, &wide(&[[0.996709, 0.081064], [-0.081064, 0.996709]]), 1e-6);
    assert_within(&dv, &wide(&[[0.067673, -0.832059], [0.832059, 0.067673]]), 1e-6);
    let (c, dc) = (product(&v, &s), plus(&product(&dv, &s), 1.0, &product(&v, &ds)));
    assert_within(&gram_slope(&adjoint(&c), &adjoint(&dc)), &gram_slope(&wide(&a), &wide(&da)), 2e-13 / 2.0);
}

/// The central difference of fourth order.
fn slope(f: &dyn Fn(f64) -> Mat<C64>) -> Mat<C64> {
    let h = 2e-4;
    let sum = plus(&plus(&f(-2.0 * h), -1.0, &f(2.0 * h)), 8.0, &plus(&f(h), -1.0, &f(-h)));
    Mat::from_fn(sum.nrows(), sum.ncols(), |i, j| sum[(i, j)] / (12.0 * h))
}

fn derivatives_match_differences<T: Scalar>() {
    let (mut source, bound) = (Source::new(5), tol::<T>(1e-13).max(1e-9));
    for (m, n, order) in [(6, 4, 4), (6, 5, 2), (3, 5, 3), (1, 1, 1)] {
        let (a, da) = (source.matrix::<T>(m, n), source.matrix::<T>(m, n));
        let at = |t| plus(&wide(&a), t, &wide(&da));
        let r = |a: &Mat<C64>| reference_r(a).view().block(0..order, 0..n).to_mat();
        let found = qr_derivative(&a, &da, order).unwrap();
        assert_close(&wide(found.factor()), &r(&at(0.0)), bound);
        assert_close(&wide(found.derivative()), &slope(&|t| r(&at(t))), bound);

        let flip = |j: usize| if j < order { order - 1 - j } else { j };
        let l = |a: Mat<C64>| {
            let r = r(&Mat::from_fn(m, n, |i, j| a[(i, flip(j))]));
            Mat::from_fn(order, n, |i, j| r[(flip(i), flip(j))])
        };
        let found = ql_derivative(&a, &da, order).unwrap();
        assert_close(&wide(found.derivative()), &slope(&|t| l(at(t))), bound);

        // The product rule, and both sets of vectors staying orthonormal, determine the three derivatives.
        let found = svd_derivative(&a, &da).unwrap();
        let (u, v, du, dv) = (found.svd().u(), found.svd().v(), found.d_u(), found.d_v());
        let [u, v, du, dv] = [u, v, du, dv].map(wide);
        let (s, ds) = (diagonal(found.svd().values()), diagonal(found.d_values()));
        let left = plus(&product(&du, &s), 1.0, &product(&u, &ds));
        let whole = plus(&product(&left, &adjoint(&v)), 1.0, &product(&product(&u, &s), &adjoint(&dv)));
        assert_close(&whole, &wide(&da), bound);
        assert!(frobenius(&gram_slope(&u, &du)) + frobenius(&gram_slope(&v, &dv)) < bound);
        assert_close(&ds, &slope(&|t| diagonal(Svd::new(&at(t)).unwrap().values())), bound);

        let (p, dp) = (source.definite::<T>(n), source.definite::<T>(n));
        let expected = slope(&|t| reference_cholesky(&plus(&wide(&p), t, &wide(&dp))));
        assert_close(&wide(cholesky_derivative(&p, &dp).unwrap().derivative()), &expected, bound);
    }
}

for_all_scalars!(derivatives_match_differences);

#[test]
fn a_derivative_that_does_not_exist_is_an_error() {
    let (da, rank_one) = ([[1.0, 2.0], [2.0, 5.0]], [[0.1, 0.3], [0.7, 2.1]]);
    assert!(matches!(svd_derivative(&[[0.6, 0.8], [-0.8, 0.6]], &da), Err(Error::Parameter { .. })));
    assert!(matches!(svd_derivative(&rank_one, &da), Err(Error::Singular { pivot: 1, .. })));
    assert!(svd_derivative(&[[1e100, 0.0], [0.0, 1e-100]], &da).is_ok());
    assert!(matches!(qr_derivative(&rank_one, &da, 2), Err(Error::Singular { pivot: 1, .. })));
    assert!(matches!(ql_derivative(&rank_one, &da, 2), Err(Error::Singular { pivot: 0, .. })));
    assert!(qr_derivative(&rank_one, &da, 1).is_ok() && qr_derivative(&rank_one, &da, 0).is_ok());
    assert!(matches!(qr_derivative(&da, &da, 3), Err(Error::Index { argument: "order", .. })));
    assert!(matches!(qr_derivative(&da, &[[1.0]], 1), Err(Error::Shape { argument: "da", .. })));
    assert!(matches!(svd_derivative(&[[1.0]], &[[f64::NAN]]), Err(Error::NotFinite { argument: "da", .. })));
    assert!(matches!(cholesky_derivative(&da, &rank_one), Err(Error::NotHermitian { argument: "da", .. })));
    assert!(matches!(cholesky_derivative(&[[-1.0]], &[[1.0]]), Err(Error::NotPositiveDefinite { .. })));
    assert!(matches!(cholesky_derivative(&[[1e-300]], &[[1e300]]), Err(Error::Overflow { .. })));
}
