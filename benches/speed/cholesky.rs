//! Updates and downdates of rank 1 and rank k.

use orthofactor::{Cholesky, Mat, Scalar};

use crate::support::{Group, MAX_STEPS, random, time_steps};

/// A factor near the identity, and `k` vectors small enough to be taken from it [`MAX_STEPS`] times.
fn problem<T: Scalar>(n: usize, k: usize) -> (Cholesky<T>, Mat<T>) {
    let (root_n, root_k) = ((n as f64).sqrt(), (k as f64).sqrt());
    let mut l = random(1, n, n, 0.15 / root_n);
    (0..n).for_each(|j| l[(j, j)] = T::ONE);
    let size = 0.5 / (root_n + root_k) / (MAX_STEPS as f64).sqrt();
    (Cholesky::from_lower(&l).unwrap(), random(2, n, k, size))
}

pub(crate) fn run<T: Scalar>(group: &mut Group) {
    for n in [8, 32, 149, 512] {
        let (start, x) = problem::<T>(n, 1);
        group.bench_function(format!("update/{n}"), |bencher| {
            time_steps(bencher, &start, |factor| factor.update(x.as_slice()).unwrap());
        });
        group.bench_function(format!("downdate/{n}"), |bencher| {
            time_steps(bencher, &start, |factor| factor.downdate(x.as_slice()).unwrap());
        });
    }
    for (n, k) in [(32, 4), (149, 7), (512, 16), (512, 64)] {
        let (start, w) = problem::<T>(n, k);
        group.bench_function(format!("update_block/{n}x{k}"), |bencher| {
            time_steps(bencher, &start, |factor| factor.update_block(&w).unwrap());
        });
        group.bench_function(format!("downdate_block/{n}x{k}"), |bencher| {
            time_steps(bencher, &start, |factor| factor.downdate_block(&w).unwrap());
        });
    }
}
