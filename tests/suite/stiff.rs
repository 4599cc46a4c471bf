//! Rows or columns whose sizes differ by 1e12. A norm of the error would see only the large ones, so each
//! row or column is judged against its own length, and the reference is a fold by plain rotations.

use orthofactor::{Cholesky, Fit, LeastSquares, Mat, Qr, Scalar, least_squares};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    heavy_rows_cost_a_factor_no_accuracy,
    heavy_rows_cost_qr_no_accuracy,
    heavy_rows_cost_a_fit_no_accuracy,
    heavy_columns_cost_no_accuracy,
    large_prior_survives_a_kalman_recursion,
);

const HEAVY: f64 = 1e12;

/// Reflections without pivoting err by 1e-4.
const BOUND: f64 = 1e-13;

/// Tall matrices in which a few rows are `weight` times the rest: first, last, scattered, or starting with zeros.
fn stiff_matrices<T: Scalar>(source: &mut Source, weight: f64) -> Vec<Mat<T>> {
    let mut all = Vec::new();
    for (m, n) in [(5, 2), (8, 3), (14, 5), (30, 9), (60, 20), (150, 6), (320, 35)] {
        for heavy in [vec![0], vec![m - 1], vec![n], vec![1, m / 2, m - 2]] {
            for zeros in [0, 1, n / 2] {
                let mut a = source.matrix::<T>(m, n);
                // Even rotations lose digits to a heavy row whose leading entry happens to be small.
                heavy.iter().zip(zeros..n).for_each(|(&i, j)| a[(i, j)] = scalar(4.0));
                all.push(scaled(&a, |i, j| match heavy.contains(&i) {
                    true if j < zeros => 0.0,
                    true => weight,
                    false => 1.0,
                }));
            }
        }
    }
    all
}

/// The R factor of `a` by each way of folding its rows into a Cholesky factor.
fn folded<T: Scalar>(a: &Mat<T>) -> [(&'static str, Mat<C64>); 5] {
    let (m, n) = (a.nrows(), a.ncols());
    let u = narrowed::<T>(&adjoint(&wide(a)));
    let part = |columns| u.view().block(0..n, columns);
    let [mut singly, mut at_once, mut halves, mut triples, mut modified] =
        [(); 5].map(|()| Cholesky::zeros(n).unwrap());
    (0..m).for_each(|j| singly.update(u.col(j)).unwrap());
    at_once.update_block(&u).unwrap();
    halves.update_block(part(0..m / 2)).unwrap();
    halves.update_block(part(m / 2..m)).unwrap();
    (0..m).step_by(3).for_each(|j| triples.update_block(part(j..m.min(j + 3))).unwrap());
    // A vector as small as the lightest entry of each variable goes in and comes out again.
    let lightest =
        |i| row_of(&u, i).into_iter().map(|x| widen(x).norm()).filter(|&x| x > 0.0).fold(f64::MAX, f64::min);
    let least = (0..n).map(lightest).fold(f64::MAX, f64::min);
    let v = Mat::from_fn(n, 1, |_, _| scalar::<T>(least));
    modified.update_block(&v).unwrap();
    modified.modify(&u, &v).unwrap();
    [
        ("update", singly),
        ("one block", at_once),
        ("halves", halves),
        ("triples", triples),
        ("modify", modified),
    ]
    .map(|(name, chol)| (name, adjoint(&lower(&chol))))
}

/// The fit of `A w ≈ b` by each way of streaming its rows, and in one batch.
fn fits<T: Scalar>(a: &Mat<T>, b: &[T]) -> [(&'static str, Fit<T>); 4] {
    let m = a.nrows();
    let [mut singly, mut at_once, mut first, mut second] =
        [(); 4].map(|()| LeastSquares::new(a.ncols()).unwrap());
    (0..m).for_each(|i| singly.add(&row_of(a, i), b[i]).unwrap());
    at_once.add_rows(a, b).unwrap();
    first.add_rows(&rows_of(a, 0..m / 2), &b[..m / 2]).unwrap();
    second.add_rows(&rows_of(a, m / 2..m), &b[m / 2..]).unwrap();
    first.merge(&second).unwrap();
    [
        ("add", singly.fit()),
        ("add_rows", at_once.fit()),
        ("merge", first.fit()),
        ("solve", least_squares::solve(a, b)),
    ]
    .map(|(name, fit)| (name, fit.unwrap_or_else(|error| panic!("{name} on {m} rows: {error}"))))
}

fn heavy_rows_cost_a_factor_no_accuracy<T: Scalar>() {
    let mut worst = 0.0;
    for (case, a) in stiff_matrices::<T>(&mut Source::new(1), HEAVY).iter().enumerate() {
        let expected = reference_r(&wide(a));
        for (name, r) in folded(a) {
            let error = rowwise_error(&r, &expected);
            assert!(error <= tol::<T>(BOUND), "{name} errs by {error:e} in case {case}");
            worst = worse(worst, error);
        }
    }
    assert_figure::<T>("heavy rows, Cholesky", worst, tol::<T>(BOUND));
}

fn heavy_rows_cost_qr_no_accuracy<T: Scalar>() {
    let mut worst = 0.0;
    for (case, a) in stiff_matrices::<T>(&mut Source::new(2), HEAVY).iter().enumerate() {
        let qr = Qr::new(a).unwrap();
        let (q, r, a) = (wide(&qr.q()), wide(&qr.r()), wide(a));
        let error = worse(rowwise_error(&r, &reference_r(&a)), rowwise_error(&product(&q, &r), &a));
        assert!(error <= tol::<T>(BOUND), "the error is {error:e} in case {case}");
        worst = worse(worst, error);
    }
    assert_figure::<T>("heavy rows, QR", worst, tol::<T>(BOUND));
}

/// Rank is judged by a pivot against its column, so in single precision the heavy rows must be lighter.
fn heavy_rows_cost_a_fit_no_accuracy<T: Scalar>() {
    let mut source = Source::new(3);
    let mut worst = 0.0;
    for (case, a) in
        stiff_matrices::<T>(&mut source, if is_single::<T>() { 1e4 } else { HEAVY }).iter().enumerate()
    {
        let b = targets(&mut source, a, 1.0);
        let (w, _) = reference_fit(&wide(a), &column(&b));
        for (name, fit) in fits(a, &b) {
            let error = error(&column(fit.coefficients()), &w);
            assert!(error <= tol::<T>(BOUND), "{name} errs by {error:e} in case {case}");
            worst = worse(worst, error);
        }
    }
    assert_figure::<T>("heavy rows, least squares", worst, tol::<T>(BOUND));
}

fn heavy_columns_cost_no_accuracy<T: Scalar>() {
    let mut source = Source::new(4);
    let mut worst = 0.0;
    for (m, n) in [(8, 2), (14, 5), (60, 20), (320, 35)] {
        for offset in 0..3 {
            let size = |j: usize| [HEAVY, 1.0, 1e6][(j + offset) % 3];
            let plain = source.matrix::<T>(m, n);
            let (a, b) = (scaled(&plain, |_, j| size(j)), targets(&mut source, &plain, 1.0));
            let expected = reference_r(&wide(&a));
            for (_, r) in folded(&a) {
                worst = worse(worst, columnwise_error(&r, &expected));
            }
            worst = worse(worst, columnwise_error(&wide(&Qr::new(&a).unwrap().r()), &expected));
            let in_units = |w: &Mat<C64>| scaled(w, |j, _| size(j));
            let w = in_units(&reference_fit(&wide(&a), &column(&b)).0);
            for (_, fit) in fits(&a, &b) {
                worst = worse(worst, error(&in_units(&column(fit.coefficients())), &w));
            }
        }
    }
    assert_figure::<T>("heavy columns", worst, tol::<T>(1e-13));
}

/// A square-root filter for a constant velocity, from a prior deviation of 1e12, with each array folded from zeros.
fn large_prior_survives_a_kalman_recursion<T: Scalar>() {
    let fold = |array: Mat<C64>| {
        let mut chol = Cholesky::<T>::zeros(array.nrows()).unwrap();
        chol.update_block(&narrowed::<T>(&array)).unwrap();
        lower(&chol)
    };
    let mut s = matrix::<C64, 2, 2>([[HEAVY, 0.0], [0.0, HEAVY]]);
    for step in 0..5 {
        if step > 0 {
            s = fold(beside(&product(&matrix([[1.0, 1.0], [0.0, 1.0]]), &s), &matrix([[0.05], [0.1]])));
        }
        let seen = product(&matrix([[1.0, 0.0], [1.0, 0.0], [0.0, 1.0]]), &s);
        s = fold(beside(&matrix([[1.0], [0.0], [0.0]]), &seen)).view().block(1..3, 1..3).to_mat();
    }
    let (p11, p12, p22) = (0.602_970_134_055_573_1, 0.205_498_726_960_538_6, 0.113_560_374_962_357_87);
    let error = error(&outer(&s), &matrix([[p11, p12], [p12, p22]]));
    assert_figure::<T>("covariance after a large prior", error, tol::<T>(1e-13));
}
