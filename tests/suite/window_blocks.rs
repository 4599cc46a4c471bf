//! A window that moves by blocks equals a fresh fit of its rows.

use std::ops::Range;

use orthofactor::{Error, Mat, Scalar, SlidingWindow};

use crate::factors::*;
use crate::support::*;

for_all_scalars!(
    blocks_of_any_size_match_a_fresh_fit,
    steady_blocks_seldom_rebuild,
    blocks_forget_outliers,
    blocks_follow_silence_drops_and_fades,
    bad_block_changes_nothing,
);

fn bound<T: Scalar>() -> f64 {
    if is_single::<T>() { 1e-3 } else { 1e-10 }
}

/// Noisy data whose row `i` and its target are multiplied by `level(i)`.
fn signal<T: Scalar>(m: usize, n: usize, level: impl Fn(usize) -> f64) -> (Mat<T>, Vec<T>) {
    let mut source = Source::new(1);
    let a = source.matrix::<T>(m, n);
    let b = targets(&mut source, &a, 1.0);
    (scaled(&a, |i, _| level(i)), (0..m).map(|i| b[i].scale(real::<T>(level(i)))).collect())
}

/// Moves a window by each of `sizes` in turn, a single row going through `push` every other time. Returns the
/// worst error where `judged`, and the rebuilds.
fn slide<T: Scalar>(
    (a, b): &(Mat<T>, Vec<T>),
    len: usize,
    sizes: &[usize],
    judged: impl Fn(&SlidingWindow<T>, &Range<usize>) -> bool,
) -> (f64, u64) {
    let (mut window, mut end, mut errors) = (SlidingWindow::new(a.ncols(), len).unwrap(), 0, Vec::new());
    for size in sizes.iter().cycle() {
        let block = end..end + size;
        end = block.end;
        match size {
            _ if end > b.len() => break,
            1 if end % 2 == 0 => window.push(&row_of(a, end - 1), b[end - 1]).unwrap(),
            _ => window.push_rows(&rows_of(a, block.clone()), &b[block]).unwrap(),
        }
        let held = end.saturating_sub(len)..end;
        assert_eq!(window.len(), held.len());
        if judged(&window, &held) && held.len() >= 2 * a.ncols() + 2 {
            errors.push(fit_error(&window.fit().unwrap(), &rows_of(a, held.clone()), &b[held]));
        }
    }
    (errors.into_iter().reduce(worse).unwrap(), window.rebuilds())
}

fn blocks_of_any_size_match_a_fresh_fit<T: Scalar>() {
    let mut worst = 0.0;
    for (n, len) in [(0, 6), (1, 9), (5, 24), (17, 70), (3, 700)] {
        let data = signal::<T>(8 * len, n, |_| 1.0);
        let mixed = [0, 1, len / 3, 2, len / 2, len / 3, 1, len - 1, len / 2, len, len / 4, 2 * len + 1];
        for sizes in [&mixed[..], &[len], &[len + 3, 2], &[len - 2, len / 2], &[len / 3 + 1]] {
            worst = worse(worst, slide(&data, len, sizes, |_, _| true).0);
        }
    }
    assert_figure::<T>("window by blocks", worst, tol::<T>(1e-12));
}

fn steady_blocks_seldom_rebuild<T: Scalar>() {
    let (a, b) = signal::<T>(2000, 4, |_| 1.0);
    let exact = targets(&mut Source::new(2), &a, 0.0);
    for b in [b, exact] {
        let (_, rebuilds) = slide(&(a.clone(), b), 50, &[5], |_, held| held.end == 2000);
        assert!((1..=15).contains(&rebuilds), "{rebuilds} rebuilds in 400 blocks");
    }
}

fn blocks_forget_outliers<T: Scalar>() {
    let mut worst = 0.0;
    for size in [3.0, 10.0, 30.0, 1e2, 1e3, 1e4, 1e8, 1e16, 1e30] {
        for (columns, in_target) in [(0..1, false), (3..4, false), (0..0, true), (0..4, false), (0..4, true)]
        {
            let (mut a, mut b) = signal::<T>(100, 4, |_| 1.0);
            columns.for_each(|j| a[(40, j)] *= scalar(size));
            b[40] *= scalar(if in_target { size } else { 1.0 });
            let data = (a, b);
            for sizes in [&[3][..], &[10], &[1, 7, 2]] {
                worst = worse(worst, slide(&data, 20, sizes, |_, held| !held.contains(&40)).0);
            }
        }
    }
    // A graded row raises no pivot far.
    let (mut a, b) = signal::<T>(200, 8, |_| 1.0);
    (0..8).for_each(|j| a[(50, j)] += scalar(4.0_f64.powi(j as i32 + 2)));
    worst = worse(worst, slide(&(a, b), 40, &[6], |_, held| held.start > 50).0);
    assert_figure::<T>("window by blocks after an outlier", worst, bound::<T>());
}

fn blocks_follow_silence_drops_and_fades<T: Scalar>() {
    let mut worst = 0.0;
    for sizes in [&[2][..], &[11], &[1, 7, 4]] {
        for quiet in [50..60, 50..74, 50..200] {
            let data = signal::<T>(quiet.end + 60, 4, |i| if quiet.contains(&i) { 0.0 } else { 1.0 });
            let (error, _) = slide(&data, 24, sizes, |window, held| {
                let heard = held.clone().filter(|i| !quiet.contains(i)).count();
                assert_eq!(window.fit().is_ok(), heard >= 4, "rows {held:?}");
                heard >= 8
            });
            worst = worse(worst, error);
        }
        for level in [0.3, 0.1, 1e-2, 1e-4, 1e-8, 1e-20] {
            let data = signal::<T>(200, 8, |i| if i < 70 { 1.0 } else { level });
            worst = worse(worst, slide(&data, 32, sizes, |_, held| held.start >= 70).0);
        }
        for (rate, m) in [(0.9, 400), (0.99_f64, 1200)] {
            worst =
                worse(worst, slide(&signal::<T>(m, 4, |i| rate.powi(i as i32)), 24, sizes, |_, _| true).0);
            let (a, b) = signal::<T>(m, 4, |_| 1.0);
            let a = scaled(&a, |i, j| if j == 2 { rate.powi(i as i32) } else { 1.0 });
            worst = worse(worst, slide(&(a, b), 24, sizes, |_, _| true).0);
        }
    }
    assert_figure::<T>("window by blocks as the level changes", worst, bound::<T>());
}

fn bad_block_changes_nothing<T: Scalar>() {
    let (a, b) = signal::<T>(12, 2, |_| 1.0);
    let mut window = SlidingWindow::new(2, 8).unwrap();
    window.push_rows(&a, &b).unwrap();
    assert_refused!(window, window.push_rows(&a, &b[1..]), Error::Length { argument: "b", .. });
    assert_refused!(window, window.push_rows(&Mat::zeros(12, 3), &b), Error::Shape { argument: "a", .. });
    // The first row would not even enter the window.
    for i in [0, 11] {
        let (mut bad_a, mut bad_b) = (a.clone(), b.clone());
        (bad_a[(i, 1)], bad_b[i]) = (scalar(f64::NAN), scalar(f64::INFINITY));
        assert_refused!(window, window.push_rows(&bad_a, &b), Error::NotFinite { argument: "a", .. });
        assert_refused!(window, window.push_rows(&a, &bad_b), Error::NotFinite { argument: "b", .. });
    }
    let huge = scalar::<T>(if is_single::<T>() { f32::MAX.into() } else { f64::MAX });
    assert_refused!(
        window,
        window.push_rows(&[[huge; 2]; 3], &b[..3]),
        Error::Overflow { argument: "a", .. }
    );
}
