//! From the data to the prediction weights, by whichever factorization is accurate enough.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::data::Data;
use super::settings::{Method, Settings};
use crate::error::{Error, Result};
use crate::jacobi::Svd;
use crate::matrix::{Mat, MatMut, MatRef};
use crate::rank::{self, RankTest};
use crate::scalar::{Scalar, larger, real};
use crate::{check, kernel};

/// A fit, in the units of its [`Data`].
pub(super) struct Solution<T: Scalar> {
    /// The columns of `Rᴴ` that were asked for.
    pub(super) l: Mat<T>,
    /// The weights of the samples, oldest first.
    pub(super) w: Vec<T>,
    pub(super) rank: usize,
    pub(super) residual: T::Real,
    pub(super) method: Method,
}

pub(super) fn solve<T: Scalar>(data: &Data<T>, settings: Settings) -> Result<Solution<T>> {
    let (m, rows) = (data.order, 2.0 * data.runs as f64);
    let (mut l, method) = factor(data, settings)?;
    let equations = l.view().columns(0..l.ncols().min(m));
    let triangle = equations.rows(0..equations.ncols());
    let mut w: Vec<T> = (0..equations.ncols()).map(|i| l[(m, i)].conj()).collect();
    let mut rank = m;
    let refine = settings.rank.is_none() && settings.method == Method::Auto && method == Method::Fast;
    if w.len() == m
        && (method == Method::Fast || RankTest::default().run("samples", triangle, rows, &[], &[]).is_ok())
    {
        kernel::solve_lower_adjoint(triangle, MatMut::from_column(&mut w));
    } else {
        (w, rank) = shortest(equations.rows(0..m), &w, rank::tolerance(rows))?;
    }
    if refine {
        let ([forward, backward], _) = data.residual(&w)?;
        let mut correction = w.clone();
        data.correlate([&forward, &backward], &mut correction);
        solve_normal(triangle, &mut correction);
        kernel::axpy(&mut w, T::ONE, &correction);
    }
    check::result("samples", MatRef::from_column(&w))?;
    // The last pivot of the fast method is a difference of squares, and may have no correct digit.
    let (_, residual) = data.residual(&w)?;
    if refine {
        l[(m, m)] = T::from_real(residual);
    }
    Ok(Solution { l, w, rank, residual, method })
}

/// The columns of `Rᴴ`, and the method that gave them.
fn factor<T: Scalar>(data: &Data<T>, settings: Settings) -> Result<(Mat<T>, Method)> {
    let count = settings.rank.unwrap_or(data.order + 1);
    if settings.method != Method::Dense {
        // The error is ε κ², so κ = ε^(−1/4) keeps half the digits, and κ = ε^(−1/8) three quarters.
        let limit = T::Real::epsilon().powf(real(if settings.rank.is_some() { -0.125 } else { -0.25 }));
        match data.factor_fast(count) {
            Ok(l) if settings.method == Method::Fast || condition(data, &l) <= limit => {
                return Ok((l, Method::Fast));
            }
            Err(error) if settings.method == Method::Fast || matches!(error, Error::TooLarge { .. }) => {
                return Err(error);
            }
            _ => {}
        }
    }
    Ok((data.factor_dense(count)?, Method::Dense))
}

/// `x ← (L Lᴴ)⁻¹ x`.
fn solve_normal<T: Scalar>(l: MatRef<'_, T>, x: &mut [T]) {
    kernel::solve_lower(l, MatMut::from_column(x));
    kernel::solve_lower_adjoint(l, MatMut::from_column(x));
}

/// An estimate of `‖K‖` over the least singular value of the triangle to be solved; NaN or ∞ if that is tiny.
/// The pivots alone would not do: they can all be far above that value.
fn condition<T: Scalar>(data: &Data<T>, l: &Mat<T>) -> T::Real {
    let n = l.ncols().min(data.order);
    let l = l.view().columns(0..n);
    let top = dominant(n, |x| {
        let mut image = alloc::vec![T::ZERO; l.nrows()];
        x.iter().enumerate().for_each(|(j, x)| kernel::axpy(&mut image, *x, l.col(j)));
        x.iter_mut().enumerate().for_each(|(j, x)| *x = kernel::dot(l.col(j), &image));
    });
    let inverse = dominant(n, |x| solve_normal(l.rows(0..n), x));
    (larger(top, data.largest * data.largest) * inverse).sqrt()
}

/// About the largest eigenvalue of a positive definite map, by a few steps of the power method.
fn dominant<T: Scalar>(n: usize, map: impl Fn(&mut [T])) -> T::Real {
    // A chirp holds every frequency, so no tone is orthogonal to it.
    let chirp = |j: usize| Float::fract(0.618_033_988_749_895 * Float::powi(j as f64 + 1.0, 2)) - 0.5;
    let mut x: Vec<T> = (0..n).map(|j| T::from_real(real(chirp(j)))).collect();
    let mut growth = kernel::norm(&x);
    for _ in 0..4 {
        kernel::scale(&mut x, T::from_real(T::Real::ONE / growth));
        map(&mut x);
        growth = kernel::norm(&x);
    }
    growth
}

/// The shortest `w` that minimises `‖Lᴴ w − b‖`, and the rank of `L` to a relative `tolerance`.
fn shortest<T: Scalar>(l: MatRef<'_, T>, b: &[T], tolerance: T::Real) -> Result<(Vec<T>, usize)> {
    let svd = Svd::new(l).map_err(|error| match error {
        Error::NoConvergence { iterations, .. } => Error::NoConvergence { argument: "samples", iterations },
        _ => Error::TooLarge { argument: "order" },
    })?;
    let floor = svd.values().first().map_or(T::Real::ZERO, |largest| *largest * tolerance);
    let rank = svd.values().iter().take_while(|value| **value > floor).count();
    let mut w = alloc::vec![T::ZERO; l.nrows()];
    for (j, value) in svd.values()[..rank].iter().enumerate() {
        kernel::axpy(&mut w, kernel::dot(svd.v().col(j), b).unscale(*value), svd.u().col(j));
    }
    Ok((w, rank))
}
