//! What the unitary and the hyperbolic reflector share: all but the signature `J = diag(I, −I)`.
//!
//! For `x = (φ |x₀|, x₁)` with `|φ| = 1`, let `r² = xᴴ J x`, `c = |x₀| / r` and `u = x₁ / r`. Then
//!
//! ```text
//! y₀' = c φ̄ y₀ + uᴴ J y₁        y₁' = y₁ − u (φ̄ y₀ + y₀') / (1 + c)
//! ```
//!
//! takes `x` to `(r, 0)`. Unlike the usual `y − τ v (vᴴ y)`, this never forms `|x₀| + r`, which may
//! overflow. It also builds `y₁'` from the computed `y₀'`, as the stable hyperbolic rotation does.
//! The inverse negates `u`, and applies `φ` last.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use crate::error::{Error, Result};
use crate::matrix::{MatMut, MatRef, grow};
use crate::scalar::{Ranged, Scalar, real};
use crate::{check, kernel};

/// The entries of each row that are transformed together, with their sums on the stack.
const BAND: usize = 128;

/// Whether to apply a transform or to undo it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reflection<T: Scalar> {
    phase: T,
    c: T::Real,
    u: Vec<T>,
    /// How many entries of `u`, from the first, have a positive sign in `J`.
    plus: usize,
}

impl<T: Scalar> Reflection<T> {
    /// The identity of order one.
    pub(crate) fn new() -> Self {
        Self { phase: T::ONE, c: T::Real::ONE, u: Vec::new(), plus: 0 }
    }

    /// Becomes the transform for `x`, whose first `positive` entries count positively, and returns `r`.
    pub(crate) fn set(&mut self, x: &[T], positive: usize) -> Result<T::Real> {
        check::that(!x.is_empty(), "x", "not be empty")?;
        check::that((1..=x.len()).contains(&positive), "positive", "be from 1 to the length of `x`")?;
        let size = check::vector("x", x, x.len())?;
        let in_range =
            (size * size).is_safe_square() && (size * size * real(x.len() as f64)).is_safe_square();
        let shift = if in_range { 0 } else { size.exponent() };
        let shifted = |v: T| if shift == 0 { v } else { v.ldexp(-shift) };
        let norm = |part: &[T]| match shift {
            0 => kernel::norm(part),
            _ => part.iter().map(|&v| shifted(v).norm_sqr()).sum::<T::Real>().sqrt(),
        };

        let mut length = norm(&x[..positive]);
        if positive < x.len() {
            let against = norm(&x[positive..]);
            if !(length > against) {
                return Err(Error::NotPositiveDefinite { argument: "x", pivot: 0 });
            }
            length = ((length - against) * (length + against)).sqrt();
        }
        let r = length.ldexp(shift);
        if !r.is_finite() {
            return Err(Error::Overflow { argument: "x" });
        }

        grow("x", &mut self.u, x.len() - 1, T::ZERO)?;
        self.u.truncate(x.len() - 1);
        (self.phase, self.plus) = (x[0].phase(), positive - 1);
        if length == T::Real::ZERO {
            self.c = T::Real::ONE;
            self.u.fill(T::ZERO);
        } else {
            self.c = shifted(x[0]).modulus() / length;
            self.u.iter_mut().zip(&x[1..]).for_each(|(u, &v)| *u = shifted(v).unscale(length));
        }
        Ok(r)
    }

    pub(crate) fn dim(&self) -> usize {
        self.u.len() + 1
    }

    pub(crate) fn positive(&self) -> usize {
        self.plus + 1
    }

    /// Transforms the first entry, given `uᴴ J y₁`, and returns the multiple of `u` to add to the rest.
    #[inline]
    fn lead(&self, first: &mut T, projection: T, phase: T, direction: Direction) -> T {
        // Each term is divided apart, since their sum may overflow.
        let share = |v: T| v.unscale(T::Real::ONE + self.c);
        if direction == Direction::Forward {
            let old = phase.conj() * *first;
            *first = old.scale(self.c) + projection;
            -(share(old) + share(*first))
        } else {
            let (old, new) = (*first, first.scale(self.c) - projection);
            *first = phase * new;
            share(old) + share(new)
        }
    }

    /// `y ← H y`, or `H⁻¹ y`.
    #[track_caller]
    pub(crate) fn vector(&self, y: &mut [T], direction: Direction) {
        assert_eq!(y.len(), self.dim(), "`y` and the reflector differ in length");
        let (first, rest) = y.split_at_mut(1);
        let mut projection = kernel::dot(&self.u[..self.plus], &rest[..self.plus]);
        if self.plus < rest.len() {
            projection -= kernel::dot(&self.u[self.plus..], &rest[self.plus..]);
        }
        kernel::axpy(rest, self.lead(&mut first[0], projection, self.phase, direction), &self.u);
    }

    /// `A ← H A`, or `H⁻¹ A`.
    #[track_caller]
    pub(crate) fn left(&self, a: MatMut<'_, T>, direction: Direction) {
        assert_eq!(a.nrows(), self.dim(), "`a` needs a row for each entry of the reflector");
        self.columns(a, direction, false);
    }

    /// `A ← A Hᴴ`, or `A H⁻ᴴ`.
    #[track_caller]
    pub(crate) fn right_adjoint(&self, a: MatMut<'_, T>, direction: Direction) {
        assert_eq!(a.ncols(), self.dim(), "`a` needs a column for each entry of the reflector");
        self.columns(a.transpose(), direction, T::IS_COMPLEX);
    }

    /// Applies the transform, conjugated entrywise if `conj`, to each column, along whichever axis is
    /// contiguous.
    fn columns(&self, mut a: MatMut<'_, T>, direction: Direction, conj: bool) {
        let entry = |v: T| if conj { v.conj() } else { v };
        if a.view().has_columns() {
            for j in 0..a.ncols() {
                let column = a.col_mut(j);
                column.iter_mut().for_each(|v| *v = entry(*v));
                self.vector(column, direction);
                column.iter_mut().for_each(|v| *v = entry(*v));
            }
        } else if a.view().transpose().has_columns() {
            self.bands(a.transpose(), entry(self.phase), direction, conj);
        } else {
            for j in 0..a.ncols() {
                let term = |(i, &u): (usize, &T)| {
                    let product = entry(u).conj() * a[(i + 1, j)];
                    if i < self.plus { product } else { -product }
                };
                let projection = self.u.iter().enumerate().map(term).sum();
                let multiple = self.lead(&mut a[(0, j)], projection, entry(self.phase), direction);
                self.u.iter().enumerate().for_each(|(i, &u)| a[(i + 1, j)] += multiple * entry(u));
            }
        }
    }

    /// Transforms each row of `a`, whose columns are contiguous.
    fn bands(&self, mut a: MatMut<'_, T>, phase: T, direction: Direction, conj: bool) {
        let (u, len) = (MatRef::from_column(&self.u), self.u.len());
        for top in (0..a.nrows()).step_by(BAND) {
            let rows = top..a.nrows().min(top + BAND);
            let sums = &mut [T::ZERO; BAND][..rows.len()];
            let (mut first, mut rest) = a.view_mut().block(rows, 0..len + 1).split_columns(1);
            for (sign, part) in [(T::ONE, 0..self.plus), (-T::ONE, self.plus..len)] {
                let columns = rest.view().columns(part.clone());
                kernel::product(MatMut::from_column(sums), sign, columns, u.rows(part), !conj);
            }
            for (first, sum) in first.col_mut(0).iter_mut().zip(&mut *sums) {
                *sum = self.lead(first, *sum, phase, direction);
            }
            for (j, &u) in self.u.iter().enumerate() {
                kernel::axpy(rest.col_mut(j), if conj { u.conj() } else { u }, sums);
            }
        }
    }
}
