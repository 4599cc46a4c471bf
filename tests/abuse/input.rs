//! Seeded arguments, each of which may be spoilt.

use num_traits::{Float, NumCast};
use orthofactor::{Covariance, Mat, Scalar};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A source of arguments. A clone gives the same ones.
#[derive(Clone)]
pub(crate) struct Input<T> {
    rng: ChaCha8Rng,
    /// The size of this trial's problem, and of its measurements or blocks.
    pub(crate) n: usize,
    pub(crate) k: usize,
    /// The chances of an extreme number, and of a wrong size.
    extreme: f64,
    misfit: f64,
    /// The units of ordinary numbers.
    unit: T,
}

pub(crate) fn real<T: Scalar>(x: f64) -> T::Real {
    NumCast::from(x).unwrap()
}

impl<T: Scalar> Input<T> {
    pub(crate) fn new(seed: u64) -> Self {
        let (n, k) =
            ([3, 2, 1, 5, 3, 0, 4, 2, 9, 3, 1][seed as usize % 11], [1, 2, 3, 2, 0, 5, 1][seed as usize % 7]);
        Self { rng: ChaCha8Rng::seed_from_u64(seed), n, k, extreme: 0.0, misfit: 0.0, unit: T::ONE }
    }

    /// Decides how bad the arguments of the next call are.
    pub(crate) fn next_call(&mut self) {
        (self.extreme, self.misfit, self.unit) = (0.0, 0.0, T::ONE);
        match self.below(10) {
            0 | 1 => self.extreme = 0.08,
            2 => self.extreme = 0.7,
            3 => self.misfit = 0.3,
            4 => self.unit = T::from_real(self.finite_extreme()),
            _ => (),
        }
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.rng.random_range(0..limit.max(1))
    }

    pub(crate) fn pick<V: Copy>(&mut self, choices: &[V]) -> V {
        choices[self.below(choices.len())]
    }

    fn finite_extreme(&mut self) -> T::Real {
        let (max, min, of) = (T::Real::max_value(), T::Real::min_positive_value(), real::<T>);
        let loud = max.sqrt() / of(20_000.0);
        self.pick(&[
            of(0.0),
            of(-0.0),
            max,
            max / of(8.0),
            max.sqrt(),
            loud,
            -loud,
            min,
            min / of(4096.0),
            min.sqrt(),
        ])
    }

    fn spoilt(&mut self, x: T::Real) -> T::Real {
        if !self.rng.random_bool(self.extreme) {
            return x;
        }
        match self.below(16) {
            0 => T::Real::nan(),
            1 => T::Real::infinity(),
            2 => T::Real::neg_infinity(),
            3 => -x,
            _ => self.finite_extreme(),
        }
    }

    /// A real number that is between zero and one unless spoilt.
    pub(crate) fn r(&mut self) -> T::Real {
        let x = real::<T>(self.rng.random_range(0.1..1.0)) * self.unit.re();
        self.spoilt(x)
    }

    pub(crate) fn x(&mut self) -> T {
        let [re, im] = [(); 2].map(|()| if self.rng.random() { self.r() } else { -self.r() });
        T::from_parts(re, im)
    }

    pub(crate) fn len(&mut self, n: usize) -> usize {
        if self.rng.random_bool(self.misfit) { self.pick(&[0, n + 1, n.saturating_sub(1), n + 8]) } else { n }
    }

    pub(crate) fn index(&mut self, limit: usize) -> usize {
        if self.rng.random_bool(self.misfit) {
            self.pick(&[limit, limit + 1, usize::MAX])
        } else {
            self.below(limit)
        }
    }

    pub(crate) fn range(&mut self, limit: usize) -> std::ops::Range<usize> {
        let start = self.index(limit);
        start..start.wrapping_add(self.index(3))
    }

    pub(crate) fn v(&mut self, n: usize) -> Vec<T> {
        (0..self.len(n)).map(|_| self.x()).collect()
    }

    pub(crate) fn reals(&mut self, n: usize) -> Vec<T::Real> {
        (0..self.len(n)).map(|_| self.r()).collect()
    }

    pub(crate) fn partial(&mut self, n: usize) -> Vec<Option<T>> {
        self.v(n).into_iter().map(|x| self.rng.random_bool(0.7).then_some(x)).collect()
    }

    pub(crate) fn m(&mut self, nrows: usize, ncols: usize) -> Mat<T> {
        Mat::from_fn(self.len(nrows), self.len(ncols), |_, _| self.x())
    }

    /// A Hermitian matrix that is positive definite unless spoilt.
    pub(crate) fn definite(&mut self, n: usize) -> Mat<T> {
        let mut a = self.m(n, n);
        for j in 0..a.nrows().min(a.ncols()) {
            a[(j, j)] = T::from_real(self.r() * real::<T>(20.0 * n as f64));
            (0..j).for_each(|i| a[(i, j)] = a[(j, i)].conj());
        }
        a
    }

    pub(crate) fn covariance(&mut self, n: usize) -> Covariance<T> {
        let (n, rank) = (self.len(n), self.pick(&[n, n, n, n + 2, n + 1, n / 2]));
        Covariance::from_factor(&self.m(n, rank)).or_else(|_| Covariance::zeros(n)).unwrap()
    }
}
