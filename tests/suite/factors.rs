//! What the tests of factors and fits share: sizes, reference folds, and sharper measures than a norm.

use std::fmt::Debug;

use orthofactor::{Cholesky, Fit, Mat, MatRef, Real, Scalar};

use crate::support::*;

/// Orders on both sides of every vector width and block size.
pub(crate) fn orders() -> impl Iterator<Item = usize> {
    (0..=20).chain([31, 33, 67, 130])
}

/// Numbers of vectors in a block.
pub(crate) const RANKS: [usize; 8] = [0, 1, 2, 3, 5, 17, 130, 300];

/// Asserts that a call on `$state` fails with the given error, and leaves it the same bit for bit.
macro_rules! assert_refused {
    ($state:expr, $call:expr, $error:pat) => {{
        let before = $crate::factors::bits(&$state);
        assert_fails!($call, $error);
        assert_eq!($crate::factors::bits(&$state), before, "a failed call changed the state");
    }};
}

/// Asserts that a call fails with the given error.
macro_rules! assert_fails {
    ($call:expr, $error:pat) => {{
        let outcome = $call.map(drop);
        assert!(matches!(outcome, Err($error)), "{} gave {outcome:?}", stringify!($call));
    }};
}

/// `Debug` prints every float so that it reads back exactly, with the sign of a zero.
pub(crate) fn bits(state: &impl Debug) -> String {
    format!("{state:?}")
}

/// The larger of two errors; NaN if either is.
pub(crate) fn worse(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}

/// Prints a measured figure, which `--nocapture` shows, and holds it to its bound.
#[track_caller]
pub(crate) fn assert_figure<T>(name: &str, figure: f64, bound: f64) {
    println!("{name}, {}: {figure:.1e} (bound {bound:.0e})", std::any::type_name::<T>());
    assert!(figure <= bound, "{name}: {figure:e} exceeds {bound:e}");
}

/// `[A B]`.
pub(crate) fn beside<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> Mat<T> {
    let n = a.ncols();
    Mat::from_fn(a.nrows(), n + b.ncols(), |i, j| if j < n { a[(i, j)] } else { b[(i, j - n)] })
}

/// The matrix with entries `factor(i, j) aᵢⱼ`.
pub(crate) fn scaled<T: Scalar>(a: &Mat<T>, factor: impl Fn(usize, usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| narrow(widen(a[(i, j)]) * factor(i, j)))
}

pub(crate) fn rows_of<T: Scalar>(a: &Mat<T>, rows: std::ops::Range<usize>) -> Mat<T> {
    a.view().block(rows, 0..a.ncols()).to_mat()
}

/// `A` without its row and column `j`.
pub(crate) fn without<T: Scalar>(a: &Mat<T>, j: usize) -> Mat<T> {
    let skip = |i: usize| i + usize::from(i >= j);
    Mat::from_fn(a.nrows() - 1, a.ncols() - 1, |r, c| a[(skip(r), skip(c))])
}

/// The Cholesky factor of `G Gᴴ`, by rotations.
pub(crate) fn factor_of(g: &Mat<C64>) -> Mat<C64> {
    adjoint(&reference_r(&adjoint(g)))
}

/// A well-conditioned lower factor whose rows are about as long as `count` normal vectors would make them.
pub(crate) fn lower_factor<T: Scalar>(source: &mut Source, n: usize, count: usize) -> Mat<T> {
    let size = ((count + n + 1) as f64).sqrt();
    Mat::from_fn(n, n, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Less => T::ZERO,
        std::cmp::Ordering::Equal => scalar(size * (1.0 + source.uniform())),
        std::cmp::Ordering::Greater => source.normal::<T>().scale(real::<T>(0.5)),
    })
}

/// The factor, once it is seen to be lower triangular with a real diagonal ≥ 0.
#[track_caller]
pub(crate) fn lower<T: Scalar>(chol: &Cholesky<T>) -> Mat<C64> {
    let l = wide(chol.lower());
    assert_eq!((l.nrows(), l.ncols()), (chol.dim(), chol.dim()));
    assert_upper(&adjoint(&l));
    l
}

#[track_caller]
pub(crate) fn assert_upper(r: &Mat<C64>) {
    for j in 0..r.ncols().min(r.nrows()) {
        assert!(r[(j, j)].re >= 0.0 && r[(j, j)].im == 0.0, "pivot {j} is {}", r[(j, j)]);
        assert!(r.col(j)[j + 1..].iter().all(|x| x.norm() == 0.0), "column {j} is not zero past its pivot");
    }
}

/// The worst error of a column, each against its own length.
pub(crate) fn columnwise_error(found: &Mat<C64>, expected: &Mat<C64>) -> f64 {
    (0..expected.ncols()).map(|j| error(&column(found.col(j)), &column(expected.col(j)))).fold(0.0, worse)
}

/// The worst error of a row, each against its own length.
pub(crate) fn rowwise_error(found: &Mat<C64>, expected: &Mat<C64>) -> f64 {
    columnwise_error(&adjoint(found), &adjoint(expected))
}

/// `A w`, plus normal noise of the given size.
pub(crate) fn targets<T: Scalar>(source: &mut Source, a: &Mat<T>, noise: f64) -> Vec<T> {
    let w = Mat::from_fn(a.ncols(), 1, |_, _| widen(source.normal::<T>() + scalar(3.0)));
    let clean = product(&wide(a), &w);
    clean.as_slice().iter().map(|y| narrow(y + widen(source.normal::<T>()) * noise)).collect()
}

/// The larger relative error of the coefficients and of the residual norm, against a fit by rotations.
pub(crate) fn fit_error<'a, T: Scalar, U: Scalar>(fit: &Fit<T>, a: impl Into<MatRef<'a, U>>, b: &[U]) -> f64 {
    let (w, residual) = reference_fit(&wide(a), &column(b));
    let gap = (fit.residual_norm().into_f64() - residual).abs();
    // With no rows to spare the residual is zero, and only the targets give it a scale.
    let size = if residual > 0.0 { residual } else { frobenius(&column(b)) };
    worse(error(&column(fit.coefficients()), &w), if gap == 0.0 { 0.0 } else { gap / size })
}
