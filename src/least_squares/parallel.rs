//! Tall least squares on several threads, as a tree of merges.

use super::LeastSquares;
use crate::check;
use crate::error::Result;
use crate::kernel;
use crate::matrix::MatRef;
use crate::scalar::Scalar;

/// The least work that repays waking the threads, and the least in a leaf. A row counts as `(n + 8)²`.
const LEAST_WORK: usize = 4 << 20;
/// The fewest rows for each column that are split at the root, and further down. A merge costs as much as `n` rows.
const ROOT_ASPECT: usize = 16;
const BRANCH_ASPECT: usize = 64;
/// The bytes that are checked and then folded at a time, so that they come from memory only once.
const CACHED: usize = 256 << 10;

/// Rows with as many targets, and weights.
#[derive(Clone, Copy)]
struct Rows<'a, T: Scalar> {
    a: MatRef<'a, T>,
    b: &'a [T],
    weights: Option<&'a [T::Real]>,
}

/// Whether a matrix of this shape has `aspect` rows for each column, and `work` in all.
#[inline]
fn is_worth_splitting((m, n): (usize, usize), aspect: usize, work: usize) -> bool {
    m / aspect >= n && m.saturating_mul((n + 8).saturating_pow(2)) >= work
}

impl<T: Scalar> Rows<'_, T> {
    fn part(self, start: usize, end: usize) -> Self {
        let weights = self.weights.map(|weights| &weights[start..end]);
        Self { a: self.a.rows(start..end), b: &self.b[start..end], weights }
    }

    fn branch(self, forgetting: T::Real) -> Result<LeastSquares<T>> {
        let m = self.b.len();
        let fit = |rows: Self| match is_worth_splitting(rows.a.shape(), BRANCH_ASPECT, 2 * LEAST_WORK) {
            true => rows.branch(forgetting),
            false => rows.leaf(forgetting),
        };
        let (older, newer) = rayon::join(|| fit(self.part(0, m / 2)), || fit(self.part(m / 2, m)));
        let mut whole = older?;
        whole.merge_after(&newer?, m - m / 2).map(|()| whole)
    }

    fn leaf(self, forgetting: T::Real) -> Result<LeastSquares<T>> {
        let (m, n) = self.a.shape();
        let mut fit = LeastSquares::new(n)?.forgetting(forgetting)?;
        let step = (CACHED / size_of::<T>()).div_ceil(n + 1).next_multiple_of(kernel::most_vectors::<T>());
        for start in (0..m).step_by(step) {
            let Self { a, b, weights } = self.part(start, m.min(start + step));
            fit.add_block(a, b, weights)?;
        }
        Ok(fit)
    }
}

/// These run on the threads of the current Rayon pool. They halve the rows again and again, fit each part, and merge
/// the fits in pairs, which is as stable as one QR factorization. The tree depends only on the shape of `a`, so the
/// bits do not depend on the number of threads; they equal those of the twin without `par_` only to rounding.
///
/// Each part allocates O(n²) memory. With fewer than `16 n` rows, or about 2²² multiplications, the call is its twin,
/// on the calling thread.
impl<T: Scalar> LeastSquares<T> {
    /// [`add_rows`](Self::add_rows) as a tree of merges.
    ///
    /// # Errors
    /// As there. No row is added unless all can be.
    ///
    /// # Examples
    /// ```
    /// use orthofactor::{LeastSquares, Mat};
    ///
    /// let a = Mat::from_fn(100_000, 2, |i, j| if j == 0 { 1.0 } else { i as f64 });
    /// let b: Vec<f64> = a.col(1).iter().map(|t| 3.0 + 0.5 * t).collect();
    /// let mut ls = LeastSquares::new(2)?;
    /// ls.par_add_rows(&a, &b)?;
    /// assert_eq!(format!("{:.6?}", ls.fit()?.coefficients()), "[3.000000, 0.500000]");
    /// # Ok::<(), orthofactor::Error>(())
    /// ```
    pub fn par_add_rows<'a>(&mut self, a: impl Into<MatRef<'a, T>>, b: &[T]) -> Result<()> {
        self.par_add_block(a.into(), b, None)
    }

    /// [`add_rows_weighted`](Self::add_rows_weighted) as a tree of merges.
    ///
    /// # Errors
    /// As there. No row is added unless all can be.
    pub fn par_add_rows_weighted<'a>(
        &mut self,
        a: impl Into<MatRef<'a, T>>,
        b: &[T],
        weights: &[T::Real],
    ) -> Result<()> {
        self.par_add_block(a.into(), b, Some(weights))
    }

    #[inline]
    fn par_add_block(&mut self, a: MatRef<'_, T>, b: &[T], weights: Option<&[T::Real]>) -> Result<()> {
        if is_worth_splitting((a.nrows(), self.dim()), ROOT_ASPECT, LEAST_WORK)
            && self.add_tree(Rows { a, b, weights }).is_ok()
        {
            return Ok(());
        }
        // A tree that fails has changed nothing. Which fault to report, and at which row, is decided here alone.
        self.add_block(a, b, weights)
    }

    fn add_tree(&mut self, rows: Rows<'_, T>) -> Result<()> {
        let m = rows.a.nrows();
        check::shape("a", rows.a, (m, self.dim()))?;
        check::length("b", rows.b, m)?;
        rows.weights.map_or(Ok(()), |weights| check::length("weights", weights, m))?;
        self.merge_after(&rows.branch(self.forgetting)?, m)
    }
}
