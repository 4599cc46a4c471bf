//! The refined solution of a whole problem.

use num_traits::{ConstZero, Float};

use super::Fit;
use crate::error::{Error, Result};
use crate::kernel::Padded;
use crate::matrix::{MatMut, MatRef, filled};
use crate::qr::{Qr, Workspace};
use crate::scalar::{Ranged, Scalar, real};
use crate::{check, kernel};

/// Each pass gains the digits that the first got right, and a problem of full rank gets one at least.
const MOST_PASSES: usize = 20;

/// The `w` that minimises `‖A w − b‖`, for `m ≥ n`, in O(m n²).
///
/// A QR solution is refined together with its residual `r`, on the system `r + A w = b`, `Aᴴ r = 0`, with
/// both equations evaluated in twice the working precision (Björck's iterative refinement). The answer is
/// then as a rule the exact solution for the given numbers, rounded: also where the residual is large, and
/// plain QR loses digits to the square of the condition number.
///
/// # Errors
/// If `b` has other than `m` entries, or either is not finite; [`Error::RankDeficient`] if `a` is wide, or
/// its columns are dependent to working precision; [`Error::Overflow`] if the result is out of range.
///
/// # Examples
/// ```
/// // The line through (0, 1), (1, 3) and (2, 5).
/// let fit = orthofactor::least_squares::solve(&[[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], &[1.0, 3.0, 5.0])?;
/// assert_eq!(fit.coefficients(), [1.0, 2.0]);
/// # Ok::<(), orthofactor::Error>(())
/// ```
pub fn solve<'a, T: Scalar>(a: impl Into<MatRef<'a, T>>, b: &[T]) -> Result<Fit<T>> {
    let a = a.into();
    let (m, n) = a.shape();
    check::shape("a", a, (m, n))?;
    check::vector("b", b, m)?;
    check::matrix("a", a, (m, n))?;
    if m < n {
        return Err(Error::RankDeficient { argument: "a", column: m });
    }

    // With every column near one, the error-free products neither overflow nor underflow.
    let (mut scaled, mut vectors) = (Padded::zeros("a", m, n)?, Padded::zeros("b", m, 4)?);
    let mut exponents = filled("a", n, 0)?;
    scaled.view_mut().copy_from(a);
    for (j, exponent) in exponents.iter_mut().enumerate() {
        *exponent = kernel::normalise(scaled.view_mut().into_col(j));
    }
    vectors.view_mut().col_mut(0).copy_from_slice(b);
    let exponent_of_b = kernel::normalise(vectors.view_mut().into_col(0));

    let qr = Qr::new(scaled.view())?;
    let mut l = qr.full_rank_factor("a")?.try_to_mat("a")?;
    let mut fit = Fit::default();
    let w = fit.candidate("a", n)?;
    refine(&scaled, &qr, l.view(), &mut vectors, w)?;

    let residual_norm = kernel::norm(vectors.view().col(1)).ldexp(exponent_of_b);
    for (j, &exponent) in exponents.iter().enumerate() {
        w[j] = w[j].ldexp(exponent_of_b - exponent);
        l.view_mut().block(j..j + 1, 0..j + 1).map(|x| x.ldexp(exponent));
    }
    check::result("a", l.view())?;
    check::result("b", MatRef::from_column(&[residual_norm]))?;
    fit.commit("b", l.view(), residual_norm, m as f64).map(|()| fit)
}

/// Refines `w` and the residual from zero. `vectors` is as for [`kernel::augmented_residuals`].
fn refine<T: Scalar>(
    a: &Padded<T>,
    qr: &Qr<T>,
    l: MatRef<'_, T>,
    vectors: &mut Padded<T>,
    w: &mut [T],
) -> Result<()> {
    let (n, mut workspace) = (w.len(), Workspace::new());
    let (mut h, mut step) = (filled("a", n, T::ZERO)?, filled("a", n, T::ZERO)?);
    let mut last_size = T::Real::ZERO;
    for pass in 0..MOST_PASSES {
        kernel::augmented_residuals(a, w, vectors, &mut h);
        let (known, found) = vectors.view_mut().split_columns(2);
        let (r, f) = (known.into_col(1), found.into_col(0));

        // With Rᴴ h = g and Qᴴ f = (d, e), the corrections are R⁻¹ (d − h) and Q (h, e).
        kernel::solve_lower(l, MatMut::from_column(&mut h));
        qr.apply_q_adjoint_in_place(MatMut::from_column(f), &mut workspace)?;
        for j in 0..n {
            (step[j], f[j]) = (f[j] - h[j], h[j]);
        }
        kernel::solve_lower_adjoint(l, MatMut::from_column(&mut step));
        qr.apply_q_in_place(MatMut::from_column(f), &mut workspace)?;

        // The first correction may rightly be as large as the solution, if the residual is large.
        let size = kernel::largest(&step);
        if pass > 1 && !(size < last_size) {
            break;
        }
        kernel::axpy(w, T::ONE, &step);
        kernel::axpy(r, T::ONE, f);
        let settled =
            step.iter().zip(&*w).all(|(d, w)| d.largest_part() <= w.largest_part() * T::Real::epsilon());
        if pass > 0 && settled || pass > 1 && size > last_size * real(0.5) {
            break;
        }
        last_size = size;
    }
    Ok(())
}
