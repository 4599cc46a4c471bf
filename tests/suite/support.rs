//! Seeded data, and plain reference arithmetic in `Complex<f64>` that shares no code with the library.

use orthofactor::{Complex, Mat, MatRef, Real, Scalar};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub(crate) type C64 = Complex<f64>;

/// Makes a test of each generic function for each of the four scalar types.
macro_rules! for_all_scalars {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn f32() {
                super::$name::<f32>();
            }
            #[test]
            fn f64() {
                super::$name::<f64>();
            }
            #[test]
            fn c32() {
                super::$name::<orthofactor::Complex<f32>>();
            }
            #[test]
            fn c64() {
                super::$name::<orthofactor::Complex<f64>>();
            }
        }
    )*};
}

pub(crate) fn is_single<T: Scalar>() -> bool {
    size_of::<T::Real>() == 4
}

/// The machine epsilon of `T`.
pub(crate) fn eps<T: Scalar>() -> f64 {
    if is_single::<T>() { f32::EPSILON.into() } else { f64::EPSILON }
}

/// A bound stated for `f64`, scaled to the precision of `T`.
pub(crate) fn tol<T: Scalar>(bound: f64) -> f64 {
    bound * eps::<T>() / f64::EPSILON
}

pub(crate) fn real<T: Scalar>(x: f64) -> T::Real {
    T::Real::from_f64(x)
}

pub(crate) fn scalar<T: Scalar>(x: f64) -> T {
    T::from_real(real::<T>(x))
}

pub(crate) fn widen<T: Scalar>(x: T) -> C64 {
    C64::new(x.re().into_f64(), x.im().into_f64())
}

pub(crate) fn narrow<T: Scalar>(x: C64) -> T {
    T::from_parts(real::<T>(x.re), real::<T>(x.im))
}

pub(crate) fn vector<T: Scalar>(x: &[f64]) -> Vec<T> {
    x.iter().map(|&x| scalar(x)).collect()
}

pub(crate) fn matrix<T: Scalar, const R: usize, const C: usize>(rows: [[f64; C]; R]) -> Mat<T> {
    Mat::from_fn(R, C, |i, j| scalar(rows[i][j]))
}

pub(crate) fn wide<'a, T: Scalar>(a: impl Into<MatRef<'a, T>>) -> Mat<C64> {
    let a = a.into();
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| widen(a[(i, j)]))
}

pub(crate) fn narrowed<T: Scalar>(a: &Mat<C64>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| narrow(a[(i, j)]))
}

pub(crate) fn column<T: Scalar>(x: &[T]) -> Mat<C64> {
    wide(MatRef::from_column(x))
}

pub(crate) fn row_of<T: Scalar>(a: &Mat<T>, i: usize) -> Vec<T> {
    (0..a.ncols()).map(|j| a[(i, j)]).collect()
}

pub(crate) fn adjoint(a: &Mat<C64>) -> Mat<C64> {
    Mat::from_fn(a.ncols(), a.nrows(), |i, j| a[(j, i)].conj())
}

pub(crate) fn product(a: &Mat<C64>, b: &Mat<C64>) -> Mat<C64> {
    assert_eq!(a.ncols(), b.nrows());
    let mut c = Mat::zeros(a.nrows(), b.ncols());
    for j in 0..b.ncols() {
        for (k, &b) in b.col(j).iter().enumerate() {
            c.col_mut(j).iter_mut().zip(a.col(k)).for_each(|(c, a)| *c += a * b);
        }
    }
    c
}

/// `A Aᴴ`.
pub(crate) fn outer(a: &Mat<C64>) -> Mat<C64> {
    product(a, &adjoint(a))
}

/// `A + factor B`.
pub(crate) fn plus(a: &Mat<C64>, factor: f64, b: &Mat<C64>) -> Mat<C64> {
    assert_eq!((a.nrows(), a.ncols()), (b.nrows(), b.ncols()));
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] + b[(i, j)] * factor)
}

/// The Frobenius norm, over the whole exponent range; NaN if an entry is.
pub(crate) fn frobenius(a: &Mat<C64>) -> f64 {
    let poison: f64 = a.as_slice().iter().map(|x| 0.0 * x.re + 0.0 * x.im).sum();
    a.as_slice().iter().fold(0.0, |sum: f64, x| sum.hypot(x.norm())) + poison
}

/// `‖found − expected‖ / ‖expected‖`, or the plain distance if `expected` is zero.
pub(crate) fn error(found: &Mat<C64>, expected: &Mat<C64>) -> f64 {
    let size = frobenius(expected);
    frobenius(&plus(found, -1.0, expected)) / if size == 0.0 { 1.0 } else { size }
}

#[track_caller]
pub(crate) fn assert_close(found: &Mat<C64>, expected: &Mat<C64>, bound: f64) {
    let error = error(found, expected);
    assert!(error <= bound, "error {error:e} exceeds {bound:e} at {} × {}", found.nrows(), found.ncols());
}

/// The R factor of `a` (`ncols` square, with a real diagonal ≥ 0), by plain rotations row after row.
pub(crate) fn reference_r(a: &Mat<C64>) -> Mat<C64> {
    let n = a.ncols();
    let mut r = Mat::<C64>::zeros(n, n);
    for i in 0..a.nrows() {
        let mut z = row_of(a, i);
        for k in 0..n {
            let length = r[(k, k)].re.hypot(z[k].norm());
            if length > 0.0 {
                let (c, s) = (r[(k, k)].re / length, z[k] / length);
                for j in k + 1..n {
                    (r[(k, j)], z[j]) = (r[(k, j)] * c + s.conj() * z[j], z[j] * c - s * r[(k, j)]);
                }
                r[(k, k)] = length.into();
            }
        }
    }
    r
}

/// The textbook Cholesky factor.
pub(crate) fn reference_cholesky(a: &Mat<C64>) -> Mat<C64> {
    let n = a.nrows();
    let mut l = Mat::<C64>::zeros(n, n);
    for j in 0..n {
        for i in j..n {
            let rest = a[(i, j)] - (0..j).map(|k| l[(i, k)] * l[(j, k)].conj()).sum::<C64>();
            l[(i, j)] = if i == j { rest.re.sqrt().into() } else { rest / l[(j, j)].re };
        }
    }
    l
}

/// The least-squares solution of `A w ≈ b` as a column, and its residual norm.
pub(crate) fn reference_fit(a: &Mat<C64>, b: &Mat<C64>) -> (Mat<C64>, f64) {
    let n = a.ncols();
    let r = reference_r(&Mat::from_fn(a.nrows(), n + 1, |i, j| if j < n { a[(i, j)] } else { b[(i, 0)] }));
    let mut w = Mat::<C64>::zeros(n, 1);
    for i in (0..n).rev() {
        w[(i, 0)] = (r[(i, n)] - (i + 1..n).map(|j| r[(i, j)] * w[(j, 0)]).sum::<C64>()) / r[(i, i)].re;
    }
    (w, r[(n, n)].re)
}

/// A seeded source of test data. Complex types get truly complex values.
pub(crate) struct Source(ChaCha8Rng);

impl Source {
    pub(crate) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Uniform on `[0, 1)`.
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Uniform on `0..limit`.
    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    /// Standard normal in each part.
    pub(crate) fn normal<T: Scalar>(&mut self) -> T {
        narrow(C64::new(self.0.sample(StandardNormal), self.0.sample(StandardNormal)))
    }

    pub(crate) fn vector<T: Scalar>(&mut self, len: usize) -> Vec<T> {
        (0..len).map(|_| self.normal()).collect()
    }

    pub(crate) fn matrix<T: Scalar>(&mut self, nrows: usize, ncols: usize) -> Mat<T> {
        Mat::from_fn(nrows, ncols, |_, _| self.normal())
    }

    /// A well-conditioned Hermitian positive definite matrix.
    pub(crate) fn definite<T: Scalar>(&mut self, n: usize) -> Mat<T> {
        narrowed(&outer(&wide(&self.matrix::<T>(n, 2 * n + 4))))
    }
}
