//! Seeded inputs, aligned storage for the peers, and the plain arithmetic that checks answers.

use std::ops::{Index, IndexMut};

use orthofactor::{Complex, Mat, Real, Scalar};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type C64 = Complex<f64>;

const CACHE_LINE: usize = 64;

pub fn scalar<T: Scalar>(x: f64) -> T {
    T::from_real(T::Real::from_f64(x))
}

pub fn widen<T: Scalar>(x: T) -> C64 {
    C64::new(x.re().into_f64(), x.im().into_f64())
}

pub fn norm(x: impl Iterator<Item = C64>) -> f64 {
    x.map(|x| x.norm_sqr()).sum::<f64>().sqrt()
}

/// The relative error that an answer may have: 1e-13 in `f64`, and as many epsilons in `f32`.
pub fn tolerance<T: Scalar>() -> f64 {
    if size_of::<T::Real>() == 4 { 1e-13 * f64::from(f32::EPSILON) / f64::EPSILON } else { 1e-13 }
}

/// A matrix whose entries have each part uniform on `(−size, size)`.
pub fn random<T: Scalar>(seed: u64, m: usize, n: usize, size: f64) -> Mat<T> {
    let mut source = ChaCha8Rng::seed_from_u64(seed);
    let mut part = || T::Real::from_f64(size * source.random_range(-1.0..1.0));
    Mat::from_fn(m, n, |_, _| T::from_parts(part(), part()))
}

/// `F Fᴴ z` for a fixed random `z`, where `F` is `m × n`. It tells a right factor from a wrong one
/// in O(m n), whatever signs or phases its columns have.
pub fn probe(m: usize, n: usize, f: impl Fn(usize, usize) -> C64) -> Vec<C64> {
    let z = random::<C64>(0, m, 1, 1.0);
    let mut image = vec![C64::ZERO; m];
    for j in 0..n {
        let weight: C64 = z.col(0).iter().enumerate().map(|(i, z)| f(i, j).conj() * z).sum();
        image.iter_mut().enumerate().for_each(|(i, y)| *y += f(i, j) * weight);
    }
    image
}

/// The [`probe`] of `L Lᴴ`, reading only the lower triangle.
pub fn probe_lower<T: Scalar>(n: usize, l: impl Fn(usize, usize) -> T) -> Vec<C64> {
    probe(n, n, |i, j| if i < j { C64::ZERO } else { widen(l(i, j)) })
}

/// The [`probe`] of `Rᴴ R`, reading only the upper triangle.
pub fn probe_upper<T: Scalar>(n: usize, r: impl Fn(usize, usize) -> T) -> Vec<C64> {
    probe_lower(n, |i, j| r(j, i).conj())
}

/// A matrix whose every column starts on a cache line, as the peers like it best.
pub struct Aligned<T> {
    data: Vec<T>,
    start: usize,
    stride: usize,
    ncols: usize,
}

impl<T: Scalar> Aligned<T> {
    pub fn zeros(m: usize, n: usize) -> Self {
        let line = CACHE_LINE / size_of::<T>();
        let stride = m.next_multiple_of(line);
        let data = vec![T::ZERO; stride * n + line];
        let start = data.as_ptr().align_offset(CACHE_LINE);
        assert!(start <= line, "the allocator's blocks are aligned to less than one scalar");
        Self { data, start, stride, ncols: n }
    }

    pub fn from_fn(m: usize, n: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let mut matrix = Self::zeros(m, n);
        (0..n).for_each(|j| (0..m).for_each(|i| matrix[(i, j)] = entry(i, j)));
        matrix
    }

    pub fn copy_of(a: &Mat<T>) -> Self {
        Self::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])
    }

    /// The distance between columns, which Fortran calls the leading dimension.
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.data[self.start..][..self.stride * self.ncols]
    }

    pub fn as_mut_ptr(&mut self) -> *mut T {
        self.as_mut_slice().as_mut_ptr()
    }

    /// Copies in a matrix of the same shape, for a routine to destroy.
    pub fn refill(&mut self, source: &Self) -> &mut Self {
        self.as_mut_slice().copy_from_slice(&source.data[source.start..][..source.stride * source.ncols]);
        self
    }
}

impl<T: Scalar> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.stride, self.ncols);
        copy.refill(self);
        copy
    }
}

impl<T> Index<(usize, usize)> for Aligned<T> {
    type Output = T;

    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[self.start + i + j * self.stride]
    }
}

impl<T> IndexMut<(usize, usize)> for Aligned<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.data[self.start + i + j * self.stride]
    }
}
