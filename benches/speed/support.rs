//! Seeded inputs, and the timing of steps that cannot be repeated for ever.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::measurement::WallTime;
use criterion::{Bencher, BenchmarkGroup};
use orthofactor::{Mat, Real, Scalar};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// The most steps that [`time_steps`] takes from one copy of its state.
pub(crate) const MAX_STEPS: u64 = 1024;

/// A matrix whose entries have each part uniform on `(−size, size)`.
pub(crate) fn random<T: Scalar>(seed: u64, m: usize, n: usize, size: f64) -> Mat<T> {
    let mut source = ChaCha8Rng::seed_from_u64(seed);
    let mut part = || T::Real::from_f64(size * source.random_range(-1.0..1.0));
    Mat::from_fn(m, n, |_, _| T::from_parts(part(), part()))
}

/// Times `step` on a copy of `start`, which is renewed off the clock.
pub(crate) fn time_steps<S: Clone>(bencher: &mut Bencher, start: &S, mut step: impl FnMut(&mut S)) {
    bencher.iter_custom(|mut left| {
        let mut total = Duration::ZERO;
        while left > 0 {
            let (mut state, steps) = (start.clone(), left.min(MAX_STEPS - 1));
            // Warms the caches, and lets scratch reach its size.
            step(&mut state);
            let begun = Instant::now();
            (0..steps).for_each(|_| step(black_box(&mut state)));
            total += begun.elapsed();
            left -= steps;
        }
        total
    });
}
