//! A covariance matrix, kept as its factor.

use core::fmt;

use num_traits::{ConstZero, Float};

use super::array::{Array, largest_entry, put, rounding, squared};
use crate::check;
use crate::error::{Error, Result};
use crate::kernel::{self, Padded};
use crate::matrix::{Mat, MatRef};
use crate::scalar::{Ranged, Scalar, larger, real};

/// A Hermitian positive semidefinite matrix `P = S Sᴴ`, checked and factored once for any number of steps.
///
/// Each constructor says what it is given, so a covariance is never mistaken for its factor. Each has a twin
/// that refills the value in place, with any size, and allocates only to grow.
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let mut q = Covariance::new(&[[0.25, 0.5], [0.5, 1.0]])?; // rank one is fine
/// assert_eq!(q.factor().to_mat(), Mat::from([[0.5, 0.0], [1.0, 0.0]]));
/// q.set_variances(&[4.0, 9.0])?;
/// assert_eq!(q.to_mat(), Mat::from([[4.0, 0.0], [0.0, 9.0]]));
/// assert!(q.set(&[[1.0, 2.0], [2.0, 1.0]]).is_err()); // indefinite
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Covariance<T: Scalar> {
    pub(crate) lower: Padded<T>,
    /// Whether some pivot is zero but for rounding.
    pub(crate) singular: bool,
    array: Array<T>,
    remainder: Mat<T>,
}

impl<T: Scalar> Covariance<T> {
    pub(crate) fn empty() -> Self {
        Self { lower: Padded::default(), singular: false, array: Array::default(), remainder: Mat::default() }
    }

    fn made_by(set: impl FnOnce(&mut Self) -> Result<()>) -> Result<Self> {
        let mut covariance = Self::empty();
        set(&mut covariance).map(|()| covariance)
    }

    /// The covariance `p`, in O(n³).
    ///
    /// # Errors
    /// If `p` is not square, finite and Hermitian, or has an eigenvalue below zero by more than rounding once
    /// its variances are scaled to one. A zero variance needs an exactly zero row.
    pub fn new<'a>(p: impl Into<MatRef<'a, T>>) -> Result<Self> {
        Self::made_by(|covariance| covariance.set(p))
    }

    /// The covariance `S Sᴴ`, for an `s` with any number of columns. No square is formed.
    ///
    /// # Errors
    /// If `s` is not finite, or within a factor of 2¹⁸ of overflow.
    pub fn from_factor<'a>(s: impl Into<MatRef<'a, T>>) -> Result<Self> {
        Self::made_by(|covariance| covariance.set_factor(s))
    }

    /// The diagonal covariance with these `variances`.
    ///
    /// # Errors
    /// If one is negative or not finite.
    pub fn from_variances(variances: &[T::Real]) -> Result<Self> {
        Self::made_by(|covariance| covariance.set_variances(variances))
    }

    /// No uncertainty in `n` values.
    ///
    /// # Errors
    /// If `n` is too large.
    pub fn zeros(n: usize) -> Result<Self> {
        Ok(Self { lower: Padded::zeros("n", n, n)?, singular: n > 0, ..Self::empty() })
    }

    /// Becomes what [`new`](Self::new) gives.
    ///
    /// # Errors
    /// As there; `self` is then unchanged.
    pub fn set<'a>(&mut self, p: impl Into<MatRef<'a, T>>) -> Result<()> {
        self.factorize(p.into())
    }

    /// Becomes what [`from_factor`](Self::from_factor) gives.
    ///
    /// # Errors
    /// As there; `self` is then unchanged.
    pub fn set_factor<'a>(&mut self, s: impl Into<MatRef<'a, T>>) -> Result<()> {
        self.set_factor_of("s", s.into())
    }

    /// Becomes what [`from_variances`](Self::from_variances) gives.
    ///
    /// # Errors
    /// As there; `self` is then unchanged.
    pub fn set_variances(&mut self, variances: &[T::Real]) -> Result<()> {
        let (argument, n) = ("variances", variances.len());
        check::vector(argument, variances, n)?;
        if let Some(pivot) = variances.iter().position(|&variance| variance < T::Real::ZERO) {
            return Err(Error::NotPositiveDefinite { argument, pivot });
        }
        self.lower.reshape(argument, n, n)?;
        self.lower.clear();
        let mut lower = self.lower.view_mut();
        (0..n).for_each(|i| lower[(i, i)] = T::from_real(variances[i].abs().sqrt()));
        self.singular = variances.contains(&T::Real::ZERO);
        Ok(())
    }

    /// The number of rows.
    pub fn dim(&self) -> usize {
        self.lower.nrows()
    }

    /// `S`: lower triangular, with a real diagonal ≥ 0.
    pub fn factor(&self) -> MatRef<'_, T> {
        self.lower.view()
    }

    /// `P`.
    pub fn to_mat(&self) -> Mat<T> {
        squared(self.factor())
    }

    /// Whether row `i` of the factor adds only rounding to those above.
    pub(crate) fn is_dependent(&self, i: usize) -> bool {
        let lower = self.factor();
        let size = (0..i).fold(T::Real::ZERO, |size, j| larger(lower[(i, j)].largest_part(), size));
        lower[(i, i)].re() <= rounding::<T::Real>(self.dim()) * size
    }

    pub(crate) fn set_factor_of(&mut self, argument: &'static str, s: MatRef<'_, T>) -> Result<()> {
        let (n, k) = s.shape();
        let largest = check::matrix(argument, s, (n, k))?;
        put(&mut self.array.start(argument, n, k.max(n))?, 0, 0, s);
        let s = self.array.view();
        let finished = |j: usize| {
            let (above, pivot) = (&s.col(j)[..j], s[(j, j)]);
            above.iter().all(|&x| x == T::ZERO) && pivot == T::from_real(pivot.re().abs())
        };
        if !(k <= n && largest <= largest_entry() && (0..k).all(finished)) {
            self.array.triangularise(argument, n)?;
        }
        self.adopt(argument)
    }

    /// Takes the triangle at the left of the array as the factor.
    fn adopt(&mut self, argument: &'static str) -> Result<()> {
        let n = self.array.view().nrows();
        self.lower.reshape(argument, n, n)?;
        self.lower.view_mut().copy_from(self.array.view().columns(0..n));
        self.note_rank();
        Ok(())
    }

    /// To be called once `lower` has been written.
    pub(crate) fn note_rank(&mut self) {
        self.singular = (0..self.dim()).any(|i| self.is_dependent(i));
    }

    fn factorize(&mut self, p: MatRef<'_, T>) -> Result<()> {
        let (argument, n) = ("p", p.nrows());
        check::hermitian(argument, p)?;
        let mut l = self.array.start(argument, n, n)?;
        (0..n).for_each(|j| put(&mut l, j, j, p.block(j..n, j..j + 1)));
        // Near the bottom of the range the products of a plain factorization lose digits.
        let floor = T::Real::min_positive_value() / T::Real::epsilon();
        let sound = |l: MatRef<'_, T>, j: usize| {
            p[(j, j)].re() >= floor && l[(j, j)].norm_sqr() > rounding::<T::Real>(n) * p[(j, j)].re()
        };
        if !(kernel::factorize(l.view_mut()).is_ok() && (0..n).all(|j| sound(l.view(), j))) {
            self.factorize_semidefinite(argument, p)?;
        }
        self.adopt(argument)
    }

    /// Cholesky's method with diagonal pivoting, on the correlations, so that units do not decide the rank.
    fn factorize_semidefinite(&mut self, argument: &'static str, p: MatRef<'_, T>) -> Result<()> {
        let (n, zero) = (p.nrows(), T::Real::ZERO);
        let indefinite = |pivot: usize| Error::NotPositiveDefinite { argument, pivot };
        let deviation = |i: usize| p[(i, i)].re().abs().sqrt();
        let mut rest = self.remainder.reset(argument, n, n)?;
        for j in 0..n {
            let coupled = || (0..n).any(|i| p[(i, j)] != T::ZERO || p[(j, i)] != T::ZERO);
            if p[(j, j)].re() < zero || p[(j, j)].re() == zero && coupled() {
                return Err(indefinite(j));
            }
            for i in (j..n).filter(|&i| p[(i, j)] != T::ZERO) {
                rest[(i, j)] =
                    if i == j { T::ONE } else { p[(i, j)].unscale(deviation(i)).unscale(deviation(j)) };
                rest[(j, i)] = rest[(i, j)].conj();
            }
        }
        let mut factor = self.array.start(argument, n, n)?;
        for rank in 0..n {
            let best =
                (0..n).fold(0, |best, i| if rest[(i, i)].re() > rest[(best, best)].re() { i } else { best });
            let pivot = rest[(best, best)].re();
            if !(pivot > rounding(n)) {
                break;
            }
            let column = factor.col_mut(rank);
            (0..n).for_each(|i| column[i] = rest[(i, best)].unscale(pivot.sqrt()));
            if !(kernel::largest(column) <= real(2.0)) {
                return Err(indefinite(best));
            }
            (0..n).for_each(|j| kernel::axpy(rest.col_mut(j), -column[j].conj(), column));
            for i in 0..n {
                (rest[(i, best)], rest[(best, i)]) = (T::ZERO, T::ZERO);
                column[i] = column[i].scale(deviation(i));
            }
        }
        let limit = rounding::<T::Real>(25 * n);
        match (0..n).find(|&j| !(kernel::largest(rest.col_mut(j)) <= limit)) {
            Some(pivot) => Err(indefinite(pivot)),
            None => self.array.triangularise(argument, n),
        }
    }
}

impl<T: Scalar> fmt::Debug for Covariance<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Covariance").field("factor", &self.factor()).finish()
    }
}
