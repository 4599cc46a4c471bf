//! Removals that end in LINPACK's sweep of the triangle: plain, refined against the rows, or either.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::Method;
use crate::cholesky::linpack_sweep;
use crate::error::{Error, Result};
use crate::kernel;
use crate::least_squares::system::{System, shorten};
use crate::matrix::{MatMut, MatRef, filled, grow};
use crate::scalar::{Ranged, Scalar, real};

/// The hybrid refines a removal that leaves less than this; the paper suggests ¼ to ½.
const EASY: f64 = 0.25;

/// How far `‖q‖² + γ²` may be from one after refinement.
const MISMATCH: f64 = 0.01;

/// What the sweep needs besides `q`.
struct Removal<T: Scalar> {
    gamma: T::Real,
    /// The row's residual over `γ`, which is what leaves the residual norm.
    share: T,
    residual: T::Real,
}

/// Scratch for a removal.
#[derive(Clone)]
pub(super) struct Sweeper<T: Scalar> {
    q: Vec<T>,
    /// As long as a column of the factor.
    short: Vec<T>,
    /// Two vectors with an entry for each row.
    long: Vec<T>,
}

impl<T: Scalar> Sweeper<T> {
    pub(super) fn new(n: usize) -> Result<Self> {
        Ok(Self { q: filled("n", n, T::ZERO)?, short: filled("n", n + 1, T::ZERO)?, long: Vec::new() })
    }

    pub(super) fn reserve(&mut self, argument: &'static str, rows: usize) -> Result<()> {
        grow(argument, &mut self.long, rows.saturating_mul(2), T::ZERO)
    }

    /// Removes column `index` of `rows = [X b]ᴴ` from `system`. Returns whether it was refined.
    pub(super) fn remove(
        &mut self,
        system: &mut System<T>,
        rows: MatRef<'_, T>,
        index: usize,
        method: Method,
    ) -> Result<bool> {
        let (whole, n, row) = (system.factor.view(), system.dim(), rows.col(index));
        self.q.copy_from_slice(&row[..n]);
        kernel::solve_lower(whole.rows(0..n), MatMut::from_column(&mut self.q));
        let error = (0..n).fold(row[n], |rest, j| rest - whole[(n, j)] * self.q[j]).conj();
        let (left, rho) = (remainder(&self.q), system.residual);
        let refined = match method {
            Method::Csne => true,
            Method::Hybrid => {
                let share = if rho > T::Real::ZERO { error.unscale(rho).norm_sqr() } else { T::Real::ZERO };
                !left.is_ok_and(|left| left - share >= real(EASY))
            }
            _ => false,
        };
        let Removal { gamma, share, residual } = if refined {
            let last = Error::NotPositiveDefinite { argument: "index", pivot: n.saturating_sub(1) };
            self.refine(whole, rows, index).ok_or(left.err().unwrap_or(last))?
        } else {
            let gamma = left?.sqrt();
            let share = error.unscale(gamma);
            Removal { gamma, share, residual: shorten(rho, share.modulus()) }
        };
        if !(share.modulus() <= T::Real::max_value() / real(2.0) && residual.is_finite()) {
            return Err(Error::Overflow { argument: "index" });
        }
        self.short.fill(T::ZERO);
        self.short[n] = share.conj();
        linpack_sweep(system.factor.rewrite(), &self.q, gamma, &mut self.short);
        system.residual = residual;
        Ok(refined)
    }

    /// Corrects `q` by the seminormal equations, unless the other rows lack full rank.
    fn refine(&mut self, whole: MatRef<'_, T>, rows: MatRef<'_, T>, index: usize) -> Option<Removal<T>> {
        let (n, count) = (whole.ncols(), rows.ncols());
        let (l, x, v) = (whole.rows(0..n), rows.rows(0..n), &mut self.short[..n]);
        let (t, r) = self.long[..2 * count].split_at_mut(count);
        // `from ← from − X R⁻¹ v`.
        let subtract = |from: &mut [T], v: &mut [T]| {
            kernel::solve_lower_adjoint(l, MatMut::from_column(v));
            kernel::adjoint_product(MatMut::from_column(from), -T::ONE, x, MatRef::from_column(v));
        };

        // `t` is the part of the row's unit vector that is orthogonal to the columns of `X`.
        t.fill(T::ZERO);
        t[index] = T::ONE;
        v.copy_from_slice(&self.q);
        subtract(t, v);
        // The terms that cancelled in `t` set the size of its rounding, and are large if columns nearly agree.
        let terms = (0..n).flat_map(|j| l.col(j)[j..].iter().zip(&v[j..]));
        let cancelled = terms.fold(T::Real::ZERO, |sum, (l, v)| sum + l.largest_part() * v.largest_part());
        let rounding = T::Real::epsilon() * (cancelled * real(4.0) + real(10.0 * n as f64));
        v.fill(T::ZERO);
        kernel::product(MatMut::from_column(v), T::ONE, x, MatRef::from_column(t), false);
        kernel::solve_lower(l, MatMut::from_column(v));
        kernel::axpy(&mut self.q, T::ONE, v);
        subtract(t, v);
        let gamma = kernel::norm(t);
        let mismatch = kernel::dot(&self.q, &self.q).re() + gamma * gamma - T::Real::ONE;
        if !(gamma > rounding && mismatch.abs() < real(MISMATCH)) {
            return None;
        }

        // The residual is one more column to take out of `t`, in two passes.
        r.iter_mut().enumerate().for_each(|(i, r)| *r = rows[(n, i)].conj());
        v.iter_mut().enumerate().for_each(|(j, v)| *v = whole[(n, j)].conj());
        subtract(r, v);
        let rho = kernel::norm(r);
        if rho == T::Real::ZERO {
            return Some(Removal { gamma, share: T::ZERO, residual: rho });
        }
        r.iter_mut().for_each(|r| *r = r.unscale(rho));
        // Projecting `t` itself keeps the result accurate relative to `γ`, however small that is.
        let mut psi = T::ZERO;
        for _ in 0..2 {
            let along = kernel::dot(r, t);
            kernel::axpy(t, -along, r);
            psi += along.conj();
        }
        Some(Removal {
            gamma,
            share: psi.unscale(gamma).scale(rho),
            residual: rho * (kernel::norm(t) / gamma),
        })
    }
}

/// `γ² = 1 − ‖q‖²`, if that is more than rounding.
pub(super) fn remainder<T: Scalar>(q: &[T]) -> Result<T::Real> {
    q.iter().enumerate().try_fold(T::Real::ONE, |left, (pivot, q)| match left - q.norm_sqr() {
        left if left > kernel::least_remainder() => Ok(left),
        _ => Err(Error::NotPositiveDefinite { argument: "index", pivot }),
    })
}
