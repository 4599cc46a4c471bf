//! The pre-arrays of square-root filters, and their triangularisation.

use num_traits::Float;

use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Padded, Reflectors, Task};
use crate::matrix::{Mat, MatMut, MatRef};
use crate::scalar::{Ranged, Real, Scalar, real};

/// The largest entry that a factor may have: with no more, its rows are short enough to fold.
pub(crate) fn largest_entry<R: Real>() -> R {
    kernel::ceiling::<R>() / real(256.0)
}

/// A scratch matrix `M` that can be turned into `M Θ = [L 0; Y Z]`, with `Θ` unitary and `L` lower.
#[derive(Clone, Default)]
pub(crate) struct Array<T: Scalar> {
    matrix: Mat<T>,
    triangle: Padded<T>,
    bands: Bands<T>,
    reflectors: Reflectors<T>,
}

impl<T: Scalar> Array<T> {
    /// Makes room for any array up to this shape.
    pub(crate) fn reserve(&mut self, argument: &'static str, nrows: usize, ncols: usize) -> Result<()> {
        let (order, part) = (nrows.min(ncols), ncols.min(kernel::most_vectors::<T>()));
        self.matrix.reserve(argument, nrows, ncols)?;
        self.triangle.reserve(argument, nrows, order)?;
        self.bands.reserve(argument, nrows, part)?;
        self.reflectors.reserve_for_blocks(argument, order.div_ceil(4), part)
    }

    /// Starts again from zeros.
    pub(crate) fn start(
        &mut self,
        argument: &'static str,
        nrows: usize,
        ncols: usize,
    ) -> Result<MatMut<'_, T>> {
        self.matrix.reset(argument, nrows, ncols)
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        self.matrix.view()
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        self.matrix.view_mut()
    }

    /// Makes the first `k` rows lower triangular, with a real diagonal ≥ 0, and carries the others along.
    pub(crate) fn triangularise(&mut self, argument: &'static str, k: usize) -> Result<()> {
        self.triangularise_signed(argument, k, 0)
    }

    /// The same where the last `removed` columns are subtracted. What the carried rows leave in those still is.
    pub(crate) fn triangularise_signed(
        &mut self,
        argument: &'static str,
        k: usize,
        removed: usize,
    ) -> Result<()> {
        let Self { matrix, triangle, bands, reflectors } = self;
        let (nrows, ncols) = matrix.view().shape();
        let (added, part) = (ncols - removed, kernel::most_vectors::<T>());
        let order = k.min(added);
        assert!(k <= nrows && (removed == 0 || order == k));
        if !(kernel::largest(matrix.as_slice()) <= largest_entry()) {
            return Err(Error::Overflow { argument });
        }
        if order == 0 {
            return Ok(());
        }
        triangle.reshape(argument, nrows, order)?;
        bands.reserve(argument, nrows, ncols.min(part))?;
        for (start, end) in [(0, added), (added, ncols)] {
            for first in (start..end).step_by(part) {
                let columns = first..end.min(first + part);
                bands.reshape(nrows, columns.len());
                bands.load(0, matrix.view().columns(columns.clone()), false);
                let task = if first < added {
                    reflectors.reserve_for_blocks(argument, order.div_ceil(4), columns.len())?;
                    Task::Factorize { origin: first }
                } else {
                    reflectors.reserve_for_fold(argument, columns.len())?;
                    Task::Modify { source: None, added: 0 }
                };
                kernel::fold(triangle, bands, reflectors, task).map_err(|pivot| match task {
                    Task::Factorize { .. } => Error::Overflow { argument },
                    Task::Modify { .. } => Error::NotPositiveDefinite { argument, pivot },
                })?;
                if nrows > order {
                    bands.store(0, matrix.view_mut().block(0..nrows, columns), false);
                }
            }
        }
        for j in 0..ncols {
            let column = matrix.col_mut(j);
            column[..j.min(order)].fill(T::ZERO);
            if j < order {
                column[j..].copy_from_slice(&triangle.view().col(j)[j..]);
            }
        }
        if kernel::largest(matrix.as_slice()) <= largest_entry() {
            Ok(())
        } else {
            Err(Error::Overflow { argument })
        }
    }
}

/// `C ← C + alpha A B`. `C` has contiguous columns; `A` and `B` have any strides.
pub(crate) fn add_product<T: Scalar>(mut c: MatMut<'_, T>, alpha: T, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    if a.nrows() == 0 || a.ncols() == 0 || b.ncols() == 0 {
        return;
    }
    if a.has_columns() {
        return kernel::product(c, alpha, a, b, false);
    }
    // A tile at a time is turned into columns, on the stack.
    const SIDE: usize = 16;
    let mut tile = [T::ZERO; SIDE * SIDE];
    for top in (0..a.nrows()).step_by(SIDE) {
        for left in (0..a.ncols()).step_by(SIDE) {
            let (rows, inner) = (top..a.nrows().min(top + SIDE), left..a.ncols().min(left + SIDE));
            let mut tile = MatMut::padded(&mut tile, rows.len(), inner.len(), SIDE);
            tile.copy_from(a.block(rows.clone(), inner.clone()));
            kernel::product(c.view_mut().block(rows, 0..b.ncols()), alpha, tile.view(), b.rows(inner), false);
        }
    }
}

/// Copies `source` to the block of `target` that starts at `(top, left)`.
pub(crate) fn put<T: Scalar>(target: &mut MatMut<'_, T>, top: usize, left: usize, source: MatRef<'_, T>) {
    target.view_mut().block(top..top + source.nrows(), left..left + source.ncols()).copy_from(source);
}

/// `S Sᴴ`, exactly Hermitian.
pub(crate) fn squared<T: Scalar>(s: MatRef<'_, T>) -> Mat<T> {
    let n = s.nrows();
    let mut p = Mat::zeros(n, n);
    if n > 0 && s.ncols() > 0 {
        kernel::product(p.view_mut(), T::ONE, s, s.transpose(), true);
    }
    for j in 0..n {
        p[(j, j)] = T::from_real(p[(j, j)].re());
        (0..j).for_each(|i| p[(i, j)] = p[(j, i)].conj());
    }
    mend_overflow(p.view_mut(), s, s);
    p
}

/// Works out again, from scaled rows, the entries of the Hermitian `P = A Bᴴ` that are not finite. Terms that
/// overflow with opposite signs leave NaN, where the entry is really ±∞ or even in range.
pub(crate) fn mend_overflow<T: Scalar>(mut p: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    let (least, most) = (T::Real::min_positive_value(), T::Real::max_value());
    let bounded = |x: T| T::from_parts(x.re().min(most).max(-most), x.im().min(most).max(-most));
    for j in 0..p.ncols() {
        for i in j..p.nrows() {
            if !p[(i, j)].finite() {
                let [s, t] = [row_size(a, i), row_size(b, j)].map(|size| size.min(most).max(least));
                let term = |k| bounded(a[(i, k)]).unscale(s) * bounded(b[(j, k)]).unscale(t).conj();
                let entry = (0..a.ncols()).map(term).sum::<T>().scale(s.min(t)).scale(s.max(t));
                let entry = if i == j { T::from_real(entry.re()) } else { entry };
                (p[(j, i)], p[(i, j)]) = (entry.conj(), entry);
            }
        }
    }
}

/// The largest part in row `i`.
pub(crate) fn row_size<T: Scalar>(a: MatRef<'_, T>, i: usize) -> T::Real {
    kernel::largest_in(a.rows(i..i + 1))
}

/// The share of its terms below which a sum of `n` of them is only rounding.
pub(crate) fn rounding<R: Real>(n: usize) -> R {
    R::epsilon() * real(4.0 * n as f64)
}

/// Checks that the lower `factor` can be inverted.
pub(crate) fn invertible<T: Scalar>(argument: &'static str, factor: MatRef<'_, T>) -> Result<()> {
    let lost = |i: &usize| factor[(*i, *i)].re() <= rounding::<T::Real>(1) * row_size(factor, *i);
    (0..factor.nrows()).find(lost).map_or(Ok(()), |pivot| Err(Error::Singular { argument, pivot }))
}

/// `B L⁻¹`.
pub(crate) fn divide<T: Scalar>(
    argument: &'static str,
    b: MatRef<'_, T>,
    l: MatRef<'_, T>,
) -> Result<Mat<T>> {
    let mut adjoint = b.transpose().try_to_mat(argument)?;
    adjoint.view_mut().conjugate();
    kernel::solve_lower_adjoint(l, adjoint.view_mut());
    adjoint.view_mut().conjugate();
    crate::check::result(argument, adjoint.view())?;
    adjoint.view().transpose().try_to_mat(argument)
}
