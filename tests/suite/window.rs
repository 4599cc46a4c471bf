//! A sliding window equals a fresh fit of its rows, whatever has passed through it.

use std::ops::Range;

use orthofactor::{Error, Fit, Mat, Scalar, SlidingWindow};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    the_largest_row_that_enters_also_leaves,
    window_matches_a_fresh_fit_while_filling_and_sliding,
    window_as_short_as_its_coefficients_interpolates,
    outlier_is_forgotten_as_soon_as_it_leaves,
    graded_rows_are_forgotten_though_no_pivot_falls_far,
    line_is_exact_once_its_outlier_has_left,
    silence_is_reported_and_forgotten,
    drop_in_level_is_followed,
    slow_fade_is_followed_throughout,
    exact_fit_does_not_keep_rebuilding,
    cleared_window_starts_afresh,
);

fn bound<T: Scalar>() -> f64 {
    if is_single::<T>() { 1e-3 } else { 1e-10 }
}

/// Slides a window over the rows, and hands over the range that it holds after each.
fn slide<T: Scalar>(
    a: &Mat<T>,
    b: &[T],
    len: usize,
    mut look: impl FnMut(&SlidingWindow<T>, Range<usize>),
) -> u64 {
    let mut window = SlidingWindow::new(a.ncols(), len).unwrap();
    for i in 0..a.nrows() {
        window.push(&row_of(a, i), b[i]).unwrap();
        look(&window, (i + 1).saturating_sub(len)..i + 1);
    }
    window.rebuilds()
}

/// The worst error of the coefficients or the residual norm, over the full windows that `judged` picks.
fn worst_error<T: Scalar>(a: &Mat<T>, b: &[T], len: usize, judged: impl Fn(&Range<usize>) -> bool) -> f64 {
    let (mut worst, mut count) = (0.0, 0);
    slide(a, b, len, |window, held| {
        if held.len() == len && judged(&held) {
            let fit = window.fit().unwrap_or_else(|error| panic!("rows {held:?}: {error}"));
            worst = worse(worst, fit_error(&fit, &rows_of(a, held.clone()), &b[held]));
            count += 1;
        }
    });
    assert!(count > 0);
    worst
}

/// Noisy data whose row `i` and its target are multiplied by `level(i)`.
fn signal<T: Scalar>(seed: u64, m: usize, n: usize, level: impl Fn(usize) -> f64) -> (Mat<T>, Vec<T>) {
    let mut source = Source::new(seed);
    let a = source.matrix::<T>(m, n);
    let b = targets(&mut source, &a, 1.0);
    (scaled(&a, |i, _| level(i)), (0..m).map(|i| b[i].scale(real::<T>(level(i)))).collect())
}

fn window_matches_a_fresh_fit_while_filling_and_sliding<T: Scalar>() {
    let mut fit = Fit::default();
    for n in (1..=20).chain([33]) {
        let len = 2 * n + 5;
        let (a, b) = signal::<T>(1, 3 * len, n, |_| 1.0);
        slide(&a, &b, len, |window, held| {
            assert_eq!((window.len(), window.capacity(), window.dim()), (held.len(), len, n));
            if held.len() < n {
                assert_refused!(fit, window.fit_into(&mut fit), Error::RankDeficient { .. });
            } else if held.len() >= n + 3 {
                window.fit_into(&mut fit).unwrap();
                assert_eq!(fit.degrees_of_freedom(), (held.len() - n) as f64);
                let error = fit_error(&fit, &rows_of(&a, held.clone()), &b[held.clone()]);
                assert!(error <= tol::<T>(1e-12), "error {error:e} for rows {held:?} of {n} columns");
            }
        });
    }
}

fn window_as_short_as_its_coefficients_interpolates<T: Scalar>() {
    for n in [1, 2, 5] {
        let mut source = Source::new(2);
        // Any n rows in a row are well conditioned.
        let mut a = scaled(&source.matrix::<T>(200, n), |_, _| 0.2);
        (0..200).for_each(|i| a[(i, i % n)] += scalar(2.0));
        let error = worst_error(&a, &source.vector::<T>(200), n, |_| true);
        assert!(error <= bound::<T>(), "error {error:e} with {n} rows");
    }
}

fn outlier_is_forgotten_as_soon_as_it_leaves<T: Scalar>() {
    let mut worst = 0.0;
    for size in [3.0, 10.0, 30.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e12, 1e16, 1e30] {
        // The outlier is in one regressor, in the target, in the whole row, or in both row and target.
        for (columns, in_target) in [(0..1, false), (3..4, false), (0..0, true), (0..4, false), (0..4, true)]
        {
            let (mut a, mut b) = signal::<T>(3, 100, 4, |_| 1.0);
            columns.for_each(|j| a[(40, j)] *= scalar(size));
            b[40] *= scalar(if in_target { size } else { 1.0 });
            worst = worse(worst, worst_error(&a, &b, 20, |held| !held.contains(&40)));
        }
    }
    assert_figure::<T>("window after an outlier", worst, bound::<T>());
}

/// Rows `(g, g², g³, …)`, as an outlier makes them in a polynomial fit, raise each pivot by only `g`.
fn graded_rows_are_forgotten_though_no_pivot_falls_far<T: Scalar>() {
    let (n, len) = (if is_single::<T>() { 5 } else { 10 }, 40);
    let mut worst = 0.0;
    for grade in [2.0, 3.0, 4.0, 5.0_f64] {
        // One such row, or a share of every row that fades.
        for (rate, last) in [(0.0, 50), (0.8, 50 + 8 * n), (0.9_f64, 50 + 16 * n)] {
            let (plain, b) = signal::<T>(10, last + 3 * len, n, |_| 1.0);
            let a = Mat::from_fn(plain.nrows(), n, |i, j| {
                let share = if i < 50 { 0.0 } else { rate.powi(i as i32 - 50) };
                plain[(i, j)] + scalar(share * 4.0 * grade.powi(j as i32 + 1))
            });
            worst = worse(worst, worst_error(&a, &b, len, |held| held.start > last));
        }
    }
    assert_figure::<T>("window after graded rows", worst, bound::<T>());
}

fn line_is_exact_once_its_outlier_has_left<T: Scalar>() {
    let x = |i: usize| (i % 4) as f64 - 1.0;
    let mut a = Mat::from_fn(140, 2, |i, j| scalar::<T>(if j == 0 { 1.0 } else { x(i) }));
    let b: Vec<T> = (0..140).map(|i| scalar(3.0 + 2.0 * x(i))).collect();
    a[(0, 1)] = scalar(1e8);
    slide(&a, &b, 20, |window, held| {
        if held.start > 0 {
            assert_close(
                &column(window.fit().unwrap().coefficients()),
                &matrix([[3.0], [2.0]]),
                tol::<T>(1e-14),
            );
        }
    });
}

fn silence_is_reported_and_forgotten<T: Scalar>() {
    let (n, len) = (4, 24);
    let mut worst = 0.0;
    for quiet in [50..60, 50..74, 50..400] {
        let (a, b) = signal::<T>(4, quiet.end + 60, n, |i| if quiet.contains(&i) { 0.0 } else { 1.0 });
        let heard = |held: &Range<usize>| held.clone().filter(|i| !quiet.contains(i)).count();
        slide(&a, &b, len, |window, held| {
            assert_eq!(window.fit().is_ok(), heard(&held) >= n, "rows {held:?}")
        });
        worst = worse(worst, worst_error(&a, &b, len, |held| heard(held) >= 2 * n));
    }
    assert_figure::<T>("window around a silence", worst, bound::<T>());
}

fn drop_in_level_is_followed<T: Scalar>() {
    let mut worst = 0.0;
    for level in [0.3, 0.1, 3e-2, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-20] {
        let (a, b) = signal::<T>(5, 230, 8, |i| if i < 70 { 1.0 } else { level });
        worst = worse(worst, worst_error(&a, &b, 32, |held| held.start >= 70));
    }
    assert_figure::<T>("window after a drop in level", worst, bound::<T>());
}

fn slow_fade_is_followed_throughout<T: Scalar>() {
    let mut worst = 0.0;
    for (rate, m, len) in [(0.9, 400, 24), (0.97, 1500, 32), (0.99, 2000, 100), (0.999_f64, 3000, 24)] {
        let (a, b) = signal::<T>(6, m, 4, |i| rate.powi(i as i32));
        worst = worse(worst, worst_error(&a, &b, len, |_| true));

        // Only one regressor fades.
        let (steady, b) = signal::<T>(7, m, 4, |_| 1.0);
        let a = scaled(&steady, |i, j| if j == 2 { rate.powi(i as i32) } else { 1.0 });
        worst = worse(worst, worst_error(&a, &b, len, |_| true));
    }
    assert_figure::<T>("window through a fade", worst, bound::<T>());
}

fn exact_fit_does_not_keep_rebuilding<T: Scalar>() {
    let mut source = Source::new(8);
    let random = source.matrix::<T>(2000, 4);
    let line = Mat::from_fn(2000, 2, |i, j| scalar::<T>(((i % 4) as f64 - 1.0).powi(j as i32)));
    for a in [random, line] {
        for b in [targets(&mut source, &a, 0.0), vec![T::ZERO; 2000]] {
            let (w, _) = reference_fit(&wide(&a), &column(&b));
            let rebuilds = slide(&a, &b, 25, |window, held| {
                if held.len() == 25 {
                    assert_close(&column(window.fit().unwrap().coefficients()), &w, tol::<T>(1e-13));
                }
            });
            assert!(rebuilds <= 20, "{rebuilds} rebuilds in 2000 steps");
        }
    }
}

fn cleared_window_starts_afresh<T: Scalar>() {
    let (a, b) = signal::<T>(9, 40, 3, |i| if i < 17 { 1e6 } else { 1.0 });
    let mut window = SlidingWindow::new(3, 10).unwrap();
    assert!(window.is_empty());
    (0..17).for_each(|i| window.push(&row_of(&a, i), b[i]).unwrap());
    assert!(!window.is_empty());
    window.clear();
    assert!(window.is_empty() && window.fit().is_err());
    (17..40).for_each(|i| window.push(&row_of(&a, i), b[i]).unwrap());
    assert!(fit_error(&window.fit().unwrap(), &rows_of(&a, 30..40), &b[30..]) <= tol::<T>(1e-13));
}

/// The worst, over 50 draws, of the median error of the coefficients in the last 20 windows of 8 rows.
fn median_error(mut draw: impl FnMut(&mut Source) -> (Mat<f64>, f64)) -> f64 {
    let medians = (0..50).map(|seed| {
        let mut source = Source::new(seed);
        let (a, noise) = draw(&mut source);
        let b: Vec<f64> =
            (0..50).map(|i| row_of(&a, i).iter().sum::<f64>() + noise * source.uniform()).collect();
        let mut errors = Vec::new();
        slide(&a, &b, 8, |window, held| {
            if held.len() == 8 {
                let (w, _) = reference_fit(&wide(&rows_of(&a, held.clone())), &column(&b[held]));
                errors.push(error(&column(window.fit().unwrap().coefficients()), &w));
            }
        });
        let mut last = errors.split_off(errors.len() - 20);
        last.sort_by(f64::total_cmp);
        (last[9] + last[10]) / 2.0
    });
    medians.fold(0.0, worse)
}

/// The experiments of Björck, Park and Eldén: an outlier, and windows that pass through a Hilbert matrix.
#[test]
fn ill_conditioned_windows_stay_as_accurate_as_a_fresh_fit() {
    let outlier = median_error(|source| {
        let mut a = Mat::from_fn(50, 5, |_, _| source.uniform());
        a[(17, 2)] += 1000.0 * source.uniform();
        (a, 1e-6)
    });
    assert_figure::<f64>("window test I", outlier, 2e-12);
    for (name, delta, bound) in [("window test IIa", 1e-5, 3e-10), ("window test IIb", 1e-9, 3e-7)] {
        let hilbert = |i: usize, j: usize| 1.0 / (i.min(49 - i) + j + 1) as f64;
        let error = median_error(|source| {
            (Mat::from_fn(50, 5, |i, j| hilbert(i, j) + delta * source.uniform()), 1.0)
        });
        assert_figure::<f64>(name, error, bound);
    }
}

fn the_largest_row_that_enters_also_leaves<T: Scalar>() {
    let mut window = SlidingWindow::<T>::new(1, 6).unwrap();
    let huge = if is_single::<T>() { f64::from(f32::MAX) } else { f64::MAX } / 3.0;
    let entered = [1.0, -0.1, 0.1, -0.1].map(|share| window.push(&[T::ONE], scalar(share * huge)).is_ok());
    assert!(entered[0]);
    for _ in 0..6 {
        window.push(&[T::ONE], scalar(2.0)).unwrap();
    }
    assert_close(&column(window.fit().unwrap().coefficients()), &column(&[2.0]), tol::<T>(1e-15));
}
