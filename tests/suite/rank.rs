//! A lost rank is an error and a full one is not, whatever the units and whichever way the rows arrive.

use orthofactor::{Error, LeastSquares, Mat, Qr, Result, Scalar, SlidingWindow, least_squares};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    dependent_columns_are_refused_in_any_units,
    dependence_hidden_by_cancellation_is_refused,
    too_few_rows_are_refused,
    column_a_root_epsilon_from_the_others_is_independent,
    rank_lost_by_removal_never_gives_a_fit,
    full_rank_survives_removals,
    window_reports_a_lost_rank_and_recovers,
);

/// The coefficients by every route.
fn solutions<T: Scalar>(a: &Mat<T>, b: &[T]) -> [(&'static str, Result<Vec<T>>); 6] {
    let (m, n) = (a.nrows(), a.ncols());
    let [mut singly, mut at_once, mut merged] = [(); 3].map(|()| LeastSquares::new(n).unwrap());
    let mut window = SlidingWindow::new(n, m.max(n)).unwrap();
    for i in 0..m {
        singly.add(&row_of(a, i), b[i]).unwrap();
        window.push(&row_of(a, i), b[i]).unwrap();
    }
    if m >= n {
        // A second lap, so that the window has also removed rows.
        (0..m).for_each(|i| window.push(&row_of(a, i), b[i]).unwrap());
    }
    at_once.add_rows(a, b).unwrap();
    merged.merge(&singly).unwrap();
    merged.merge(&at_once).unwrap();
    let w = |fit: Result<orthofactor::Fit<T>>| fit.map(|fit| fit.coefficients().to_vec());
    [
        ("Qr", Qr::new(a).unwrap().solve(b)),
        ("solve", w(least_squares::solve(a, b))),
        ("add", w(singly.fit())),
        ("add_rows", w(at_once.fit())),
        ("merge", w(merged.fit())),
        ("window", w(window.fit())),
    ]
}

/// Sizes for the columns, which are no powers of two and so bring rounding of their own.
const UNITS: [[f64; 3]; 5] = [[1.0; 3], [1e-20; 3], [1e20; 3], [1e-9, 3.0, 1e11], [7e12, 1e-3, 1e-15]];

#[track_caller]
fn assert_deficient<T: Scalar>(a: &Mat<T>, dependent: usize) {
    let b = Source::new(1).vector::<T>(a.nrows());
    for units in UNITS {
        for (name, w) in solutions(&scaled(a, |_, j| units[j % 3]), &b) {
            let refused = matches!(w, Err(Error::RankDeficient { column, .. }) if column == dependent);
            assert!(refused, "{name} on {} × {} in units {units:?} gave {w:?}", a.nrows(), a.ncols());
        }
    }
}

fn dependent_columns_are_refused_in_any_units<T: Scalar>() {
    assert_deficient(
        &matrix::<T, 4, 3>([[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [1.0, 1.0, 1.0], [3.0, 5.0, 7.0]]),
        2,
    );
    let mut source = Source::new(2);
    for (m, n) in [(4, 3), (12, 5), (40, 20), (3000, 4)] {
        let a = source.matrix::<T>(m, n);
        assert_deficient(&scaled(&a, |_, j| if j == 1 { 0.0 } else { 1.0 }), 1);
        assert_deficient(&Mat::from_fn(m, n, |_, _| T::ONE), 1);
        assert_deficient(&Mat::from_fn(m, n, |i, j| a[(i, j % (n - 1))]), n - 1);
        let sum = |i: usize| (0..n - 1).map(|j| a[(i, j)]).sum::<T>();
        assert_deficient(&Mat::from_fn(m, n, |i, j| if j == n - 1 { sum(i) } else { a[(i, j)] }), n - 1);
        // An intercept beside an indicator for every group.
        assert_deficient(&Mat::from_fn(m, 3, |i, j| scalar::<T>(f64::from(j == 0 || i % 2 + 1 == j))), 2);
    }
}

/// The last column is a small difference of large ones, so its pivot is rounding on their scale, not its own.
fn dependence_hidden_by_cancellation_is_refused<T: Scalar>() {
    for m in [5, 11, 30, 200] {
        let year = |i: usize| 1998.0 + (i % 23) as f64;
        assert_deficient(&Mat::from_fn(m, 3, |i, j| scalar::<T>([1.0, year(i), year(i) - 2000.0][j])), 2);
    }
}

fn too_few_rows_are_refused<T: Scalar>() {
    assert_deficient(&matrix::<T, 1, 2>([[1.0, 1.0]]), 1);
    assert_deficient(&Mat::<T>::zeros(0, 2), 0);
    assert_deficient(&Source::new(3).matrix::<T>(8, 9), 8);
}

fn column_a_root_epsilon_from_the_others_is_independent<T: Scalar>() {
    let gap = eps::<T>().sqrt();
    for m in [4, 40, 4000] {
        let sign = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
        let a = Mat::from_fn(m, 2, |i, j| scalar::<T>(1.0 + j as f64 * gap * sign(i)));
        let b: Vec<T> = (0..m).map(|i| a[(i, 0)] + a[(i, 1)]).collect();
        for units in UNITS {
            for (name, w) in solutions(&scaled(&a, |_, j| units[j]), &b) {
                let w = w.unwrap_or_else(|error| panic!("{name} on {m} rows in units {units:?}: {error}"));
                assert_close(&scaled(&column(&w), |j, _| units[j]), &matrix([[1.0], [1.0]]), 100.0 * gap);
            }
        }
    }
}

/// A downdate leaves rounding of the size √ε where a pivot should vanish, which must not pass for data.
fn rank_lost_by_removal_never_gives_a_fit<T: Scalar>() {
    let mut source = Source::new(4);
    for trial in 0..3000 {
        let (n, spare, units) = (2 + trial % 13, 1 + trial % 7, UNITS[trial / 3 % 5]);
        let kind = trial / 12 % 4;
        let kept = [n - 1, 3 * n, 3 * n, n + 1][kind];
        let mut a = source.matrix::<T>(spare + kept, n);
        // The rows that stay are too few, or have a zero column, or two equal ones, or one that is the sum.
        for i in spare..spare + kept {
            a[(i, n - 1)] = [a[(i, n - 1)], T::ZERO, a[(i, 0)], (0..n - 1).map(|j| a[(i, j)]).sum()][kind];
        }
        let weight = |i: usize| if i < spare { [1.0, 3.0, 30.0, 300.0][trial / 3 % 4] } else { 1.0 };
        let (a, b) = (scaled(&a, |i, j| weight(i) * units[j % 3]), source.vector::<T>(spare + kept));
        let mut ls = LeastSquares::new(n).unwrap();
        ls.add_rows(&a, &b).unwrap();
        let fit = (0..spare).try_for_each(|i| ls.remove(&row_of(&a, i), b[i])).and_then(|()| ls.fit());
        assert!(fit.is_err(), "trial {trial} gave {fit:?}");
    }
}

fn full_rank_survives_removals<T: Scalar>() {
    let mut source = Source::new(6);
    let gap = scalar::<T>(eps::<T>().sqrt());
    for (m, n) in [(40, 2), (100, 5), (300, 30)] {
        let mut a = source.matrix::<T>(m, n);
        for i in 0..m {
            a[(i, n - 1)] = a[(i, 0)] + gap * a[(i, n - 1)];
        }
        let (b, mut ls) = (targets(&mut source, &a, 0.0), LeastSquares::new(n).unwrap());
        ls.add_rows(&a, &b).unwrap();
        (m / 2..m).for_each(|i| ls.remove(&row_of(&a, i), b[i]).unwrap());
        let (w, _) = reference_fit(&wide(&rows_of(&a, 0..m / 2)), &column(&b[..m / 2]));
        let error = error(&column(ls.fit().unwrap().coefficients()), &w);
        assert!(error <= 100.0 * eps::<T>().sqrt(), "error {error:e} with {n} columns");
    }
}

fn window_reports_a_lost_rank_and_recovers<T: Scalar>() {
    let mut source = Source::new(5);
    let (n, len) = (3, 10);
    for units in UNITS {
        for copied in [false, true] {
            let mut a = source.matrix::<T>(90, n);
            (30..60).for_each(|i| a[(i, 2)] = if copied { a[(i, 0)] } else { T::ZERO });
            let (a, b) = (scaled(&a, |_, j| units[j]), source.vector::<T>(90));
            let mut window = SlidingWindow::new(n, len).unwrap();
            for i in 0..90 {
                window.push(&row_of(&a, i), b[i]).unwrap();
                let determined = i >= n - 1 && !(30 + len - 1..60).contains(&i);
                assert_eq!(window.fit().is_ok(), determined, "at row {i} in units {units:?}");
            }
        }
    }
}
