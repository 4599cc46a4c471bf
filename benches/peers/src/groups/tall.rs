//! Tall least squares on two threads, by the wall clock: from a matrix stored by columns to the coefficients.

use orthofactor::{Fit, LeastSquares, Mat};

use crate::data::{Aligned, random, widen};
use crate::harness::{Contestant, OURS, Times, check_against_last, race};
use crate::report::{Report, Size};

const THREADS: usize = 2;
const SHAPES: [(usize, usize); 9] = [
    (16, 4),
    (200, 8),
    (1000, 32),
    (3000, 32),
    (10_000, 32),
    (100_000, 32),
    (1_000_000, 8),
    (1_000_000, 32),
    (100_000, 128),
];

pub fn run(report: &mut Report) {
    let describe = |(m, n)| Size::Shape(m, n);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().expect("threads can be started");
    pool.install(|| {
        report.table("Tall least squares on two threads", &SHAPES, describe, |shape| {
            case(shape, |a, b| vec![ours(OURS, a, b), ours("one thread", a, b)])
        });
        report.table("Tall least squares, with faer on two threads too", &SHAPES, describe, |shape| {
            // Where faer is faster on one thread, that time counts.
            case(shape, |a, b| vec![ours(OURS, a, b), faer(1, a, b), faer(THREADS, a, b)])
        });
    });
}

fn case(
    (m, n): (usize, usize),
    enter: impl for<'a> Fn(&'a Mat<f64>, &'a Mat<f64>) -> Vec<Contestant<'a>>,
) -> Times {
    let (a, b) = (random(1, m, n, 1.0), random(2, m, 1, 1.0));
    let mut contestants = enter(&a, &b);
    check_against_last(&mut contestants, 1e-11);
    race(&mut contestants)
}

fn ours<'a>(name: &'static str, a: &'a Mat<f64>, b: &'a Mat<f64>) -> Contestant<'a> {
    let parallel = name == OURS;
    let step = move |(ls, fit): &mut (LeastSquares<f64>, Fit<f64>)| {
        ls.clear();
        if parallel { ls.par_add_rows(a, b.col(0)) } else { ls.add_rows(a, b.col(0)) }.unwrap();
        ls.fit_into(fit).unwrap();
    };
    let start = (LeastSquares::new(a.ncols()).unwrap(), Fit::default());
    Contestant::new(name, start, step, |(_, fit)| fit.coefficients().iter().copied().map(widen).collect())
        .by_wall_clock()
}

/// faer works in place, so each step has a copy of the input. Making it is not timed.
fn faer<'a>(threads: usize, a: &Mat<f64>, b: &Mat<f64>) -> Contestant<'a> {
    let (n, start) = (a.ncols(), (Aligned::copy_of(a), Aligned::copy_of(b)));
    let mut solve = faer_routines::least_squares(a.nrows(), n, start.0.stride(), threads);
    let step = move |(a, b): &mut (Aligned<f64>, Aligned<f64>)| solve(a.as_mut_slice(), b.as_mut_slice());
    Contestant::once("faer", start, step, move |(_, b)| (0..n).map(|i| widen(b[(i, 0)])).collect())
        .by_wall_clock()
}
