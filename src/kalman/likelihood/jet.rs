//! Matrices that carry their derivatives through sums, products, solves and factorizations.

use alloc::vec::Vec;
use core::ops::{Add, Mul, Neg, Range, Sub};

use num_traits::ConstZero;

use crate::check;
use crate::cholesky::Cholesky;
use crate::error::{Error, Result};
use crate::kalman::array::{Array, add_product, rounding};
use crate::kernel;
use crate::matrix::{Mat, MatRef};
use crate::scalar::{Scalar, hypot, real};

pub(super) fn adjoint<T: Scalar>(a: MatRef<'_, T>) -> Mat<T> {
    Mat::from_fn(a.ncols(), a.nrows(), |i, j| a[(j, i)].conj())
}

pub(super) fn product<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut c = Mat::zeros(a.nrows(), b.ncols());
    add_product(c.view_mut(), T::ONE, a, b);
    c
}

pub(super) fn row_length<T: Scalar>(a: MatRef<'_, T>, i: usize) -> T::Real {
    (0..a.ncols()).fold(T::Real::ZERO, |length, j| hypot(length, a[(i, j)].modulus()))
}

/// Fails at the first pivot of the lower triangle `l` that is only rounding beside the rest of its row.
pub(super) fn nonsingular<T: Scalar>(
    argument: &'static str,
    l: MatRef<'_, T>,
    tolerance: T::Real,
) -> Result<()> {
    let lost = |&i: &usize| !(l[(i, i)].re() > tolerance * row_length(l.columns(0..i), i));
    (0..l.nrows()).find(lost).map_or(Ok(()), |pivot| Err(Error::Singular { argument, pivot }))
}

/// A matrix, followed by its derivative in each parameter. Every operation allocates its result.
#[derive(Clone)]
pub(super) struct Jet<T>(pub(super) Vec<Mat<T>>);

impl<T: Scalar> Jet<T> {
    pub(super) fn value(&self) -> &Mat<T> {
        &self.0[0]
    }

    pub(super) fn nrows(&self) -> usize {
        self.value().nrows()
    }

    pub(super) fn ncols(&self) -> usize {
        self.value().ncols()
    }

    /// Applies a linear map.
    pub(super) fn map(&self, f: &dyn Fn(MatRef<'_, T>) -> Mat<T>) -> Self {
        Self(self.0.iter().map(|a| f(a.view())).collect())
    }

    /// Zeros, with as many derivatives as `self`.
    pub(super) fn zeros(&self, nrows: usize, ncols: usize) -> Self {
        self.map(&|_| Mat::zeros(nrows, ncols))
    }

    /// A matrix that depends on none of the parameters of `self`.
    pub(super) fn constant(&self, value: Mat<T>) -> Self {
        let mut jet = self.zeros(value.nrows(), value.ncols());
        jet.0[0] = value;
        jet
    }

    pub(super) fn identity(&self, n: usize) -> Self {
        self.constant(Mat::identity(n))
    }

    pub(super) fn adjoint(&self) -> Self {
        self.map(&adjoint)
    }

    pub(super) fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        self.map(&|a| a.block(rows.clone(), columns.clone()).to_mat())
    }

    /// Joins rows of blocks. A row that is narrower than another ends in zeros.
    pub(super) fn join(rows: &[&[&Self]]) -> Self {
        let nrows = rows.iter().map(|row| row[0].nrows()).sum();
        let ncols = rows.iter().map(|row| row.iter().map(|block| block.ncols()).sum()).max();
        let mut whole = rows[0][0].zeros(nrows, ncols.unwrap_or(0));
        let mut top = 0;
        for row in rows {
            let (bottom, mut left) = (top + row[0].nrows(), 0);
            for block in *row {
                let right = left + block.ncols();
                for (to, from) in whole.0.iter_mut().zip(&block.0) {
                    to.view_mut().block(top..bottom, left..right).copy_from(from.view());
                }
                left = right;
            }
            top = bottom;
        }
        whole
    }

    /// `(A + Aᴴ) / 2`.
    pub(super) fn hermitian_part(&self) -> Self {
        let half = real(0.5);
        self.map(&|a| Mat::from_fn(a.nrows(), a.nrows(), |i, j| (a[(i, j)] + a[(j, i)].conj()).scale(half)))
    }

    /// `L⁻¹ B`, where the value of `L = self` is a nonsingular lower triangle with a real diagonal.
    pub(super) fn solve(&self, b: &Self) -> Self {
        let mut x = b.clone();
        let (value, derivatives) = x.0.split_at_mut(1);
        kernel::solve_lower(self.value().view(), value[0].view_mut());
        for (dx, dl) in derivatives.iter_mut().zip(&self.0[1..]) {
            add_product(dx.view_mut(), -T::ONE, dl.view(), value[0].view());
            kernel::solve_lower(self.value().view(), dx.view_mut());
        }
        x
    }

    /// `[L; Y]` of `A Θ = [L 0; Y Z]`, where `L` is a nonsingular lower triangle of order `k`.
    pub(super) fn triangularise(&self, argument: &'static str, k: usize) -> Result<Self> {
        let (rows, columns) = (self.nrows(), self.ncols().max(k));
        if k == 0 {
            return Ok(self.zeros(rows, 0));
        }
        let mut array = Array::default();
        let mut pre = array.start(argument, rows * self.0.len(), columns)?;
        for (i, a) in self.0.iter().enumerate() {
            pre.view_mut().block(i * rows..(i + 1) * rows, 0..a.ncols()).copy_from(a.view());
        }
        array.triangularise(argument, k)?;
        let post = array.view();
        let (kept, l) = (post.block(0..rows, 0..k), post.block(0..k, 0..k));
        nonsingular(argument, l, rounding::<T::Real>(columns))?;

        let mut result = Vec::from([kept.to_mat()]);
        for i in 1..self.0.len() {
            // With Ȧ Θ = [X W; N V], the skew matrix Θᴴ Θ̇ is whatever keeps L triangular and the zeros zero.
            let carried = post.rows(i * rows..(i + 1) * rows);
            let mut g = carried.rows(0..k).to_mat();
            kernel::solve_lower(l, g.view_mut());
            let skew = Mat::from_fn(k, k, |i, j| match i.cmp(&j) {
                core::cmp::Ordering::Less => -g[(i, j)],
                core::cmp::Ordering::Equal => T::from_real(g[(i, i)].re()) - g[(i, i)],
                core::cmp::Ordering::Greater => g[(j, i)].conj(),
            });
            let mut d = carried.columns(0..k).to_mat();
            add_product(d.view_mut(), T::ONE, kept, skew.view());
            let (z, turn) = (post.block(k..rows, k..columns), adjoint(g.view().columns(k..columns)));
            add_product(d.view_mut().block(k..rows, 0..k), T::ONE, z, turn.view());
            for j in 0..k {
                d.col_mut(j)[..j].fill(T::ZERO);
                d[(j, j)] = T::from_real(d[(j, j)].re());
            }
            result.push(d);
        }
        Self(result).finite(argument)
    }

    /// The last `k` rows of `Q A`, where the unitary `Q` leaves of the first `k` columns only a lower triangle
    /// in those rows.
    pub(super) fn ql(&self, argument: &'static str, k: usize) -> Result<Self> {
        let flip = |j: usize| if j < k { k - 1 - j } else { j };
        let turned = self.map(&|a| Mat::from_fn(a.ncols(), a.nrows(), |i, j| a[(j, flip(i))]));
        let post = turned.triangularise(argument, k).map_err(|error| match error {
            Error::Singular { argument, pivot } => Error::Singular { argument, pivot: flip(pivot) },
            other => other,
        })?;
        Ok(post.map(&|a| Mat::from_fn(k, a.nrows(), |i, j| a[(flip(j), flip(i))])))
    }

    /// The Cholesky factor, with `L̇ = L Φ(L⁻¹ Ȧ L⁻ᴴ)`; `Φ` keeps the lower triangle and half the diagonal.
    pub(super) fn cholesky(&self) -> Result<Self> {
        let l = Cholesky::new(self.value())?.lower().to_mat();
        let mut factor = self.constant(l.clone());
        for (dl, da) in factor.0.iter_mut().zip(&self.0).skip(1) {
            let mut half = da.clone();
            kernel::solve_lower(l.view(), half.view_mut());
            let mut phi = adjoint(half.view());
            kernel::solve_lower(l.view(), phi.view_mut());
            for j in 0..l.ncols() {
                phi.col_mut(j)[..j].fill(T::ZERO);
                phi[(j, j)] = T::from_real(phi[(j, j)].re() * real(0.5));
            }
            *dl = product(l.view(), phi.view());
        }
        Ok(factor)
    }

    pub(super) fn finite(self, argument: &'static str) -> Result<Self> {
        self.0.iter().try_for_each(|a| check::result(argument, a.view()))?;
        Ok(self)
    }

    fn plus(mut self, alpha: T, other: &Self) -> Self {
        for (a, b) in self.0.iter_mut().zip(&other.0) {
            kernel::axpy(a.as_mut_slice(), alpha, b.as_slice());
        }
        self
    }
}

impl<T: Scalar> Add<&Self> for Jet<T> {
    type Output = Self;
    fn add(self, other: &Self) -> Self {
        self.plus(T::ONE, other)
    }
}

impl<T: Scalar> Sub<&Self> for Jet<T> {
    type Output = Self;
    fn sub(self, other: &Self) -> Self {
        self.plus(-T::ONE, other)
    }
}

impl<T: Scalar> Neg for Jet<T> {
    type Output = Self;
    fn neg(mut self) -> Self {
        self.0.iter_mut().for_each(|a| kernel::scale(a.as_mut_slice(), -T::ONE));
        self
    }
}

impl<T: Scalar> Mul for &Jet<T> {
    type Output = Jet<T>;
    fn mul(self, other: Self) -> Jet<T> {
        let mut c = self.map(&|a| product(a, other.value().view()));
        for (dc, db) in c.0.iter_mut().zip(&other.0).skip(1) {
            add_product(dc.view_mut(), T::ONE, self.value().view(), db.view());
        }
        c
    }
}
