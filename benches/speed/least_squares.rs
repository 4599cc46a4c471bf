//! Batch, streaming and sliding-window least squares.

use std::hint::black_box;

use orthofactor::{Fit, LeastSquares, Scalar, SlidingWindow, least_squares};

use crate::support::{Group, random, time_steps};

const ROWS: usize = 1000;
const WINDOW: usize = 256;

pub(crate) fn run<T: Scalar>(group: &mut Group) {
    for n in [8, 32, 100] {
        let (by_rows, b) = (random::<T>(1, n, ROWS, 1.0), random::<T>(2, ROWS, 1, 1.0));
        let (a, b) = (by_rows.view().transpose().to_mat(), b.as_slice());
        let mut stream = (0..ROWS).cycle().map(|i| (by_rows.col(i), b[i]));
        let mut next = || stream.next().unwrap();

        group.bench_function(format!("solve/{ROWS}x{n}"), |bencher| {
            bencher.iter(|| least_squares::solve(black_box(&a), b).unwrap());
        });

        let mut start = LeastSquares::new(n).unwrap();
        start.add_rows(&a, b).unwrap();
        group.bench_function(format!("add/{n}"), |bencher| {
            time_steps(bencher, &start, |problem| {
                let (row, y) = next();
                problem.add(row, y).unwrap();
            });
        });
        group.bench_function(format!("add_rows/{ROWS}x{n}"), |bencher| {
            time_steps(bencher, &start, |problem| problem.add_rows(&a, b).unwrap());
        });

        // One window runs throughout, so that the times include its share of rebuilds.
        let mut window = SlidingWindow::new(n, WINDOW).unwrap();
        let mut push = |window: &mut SlidingWindow<T>| {
            let (row, y) = next();
            window.push(row, y).unwrap();
        };
        (0..WINDOW).for_each(|_| push(&mut window));
        group.bench_function(format!("window_push/{n}"), |bencher| bencher.iter(|| push(&mut window)));
        let mut fit = Fit::default();
        group.bench_function(format!("window_push_and_fit/{n}"), |bencher| {
            bencher.iter(|| {
                push(&mut window);
                window.fit_into(black_box(&mut fit)).unwrap();
            });
        });
    }
}
