//! A mean with its uncertainty.

use core::fmt;

use num_traits::Float;

use super::Covariance;
use super::array::squared;
use crate::check;
use crate::error::Result;
use crate::kernel::Moments;
use crate::matrix::{Mat, MatRef};
use crate::scalar::Scalar;

/// An estimate: a mean, and a covariance kept as its factor. A complex one is circular.
///
/// It can be *diffuse* in some directions, about which nothing is known yet.
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let estimate = Gaussian::new(&[1.0, 2.0], &Covariance::from_variances(&[4.0, 9.0])?)?;
/// assert_eq!((estimate.mean()[1], estimate.variance(1)), (2.0, 9.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Gaussian<T: Scalar> {
    pub(crate) moments: Moments<T>,
    /// The value is `mean + S a + A δ`, with `a` white and `δ` unknown. This is `A`, which is not all zero
    /// unless it has no columns.
    pub(crate) diffuse: Mat<T>,
}

impl<T: Scalar> Gaussian<T> {
    /// The estimate with this `mean` and `covariance`.
    ///
    /// # Errors
    /// If `mean` is not finite, or not of the covariance's size.
    pub fn new(mean: &[T], covariance: &Covariance<T>) -> Result<Self> {
        Self::from_lower("mean", mean, covariance.factor())
    }

    pub(crate) fn empty() -> Self {
        Self { moments: Moments::default(), diffuse: Mat::default() }
    }

    /// `lower` is finite and triangular, with a real diagonal ≥ 0.
    pub(crate) fn from_lower(argument: &'static str, mean: &[T], lower: MatRef<'_, T>) -> Result<Self> {
        check::vector(argument, mean, lower.nrows())?;
        let mut estimate = Self::empty();
        estimate.assign(argument, mean, lower).map(|()| estimate)
    }

    /// Gets ready to be overwritten by `n` values, none of them diffuse.
    #[inline]
    pub(crate) fn make_proper(&mut self, n: usize) -> Result<()> {
        if self.is_diffuse() {
            self.diffuse.reset("model", 0, 0)?;
        }
        self.moments.resize("model", n)
    }

    /// Becomes a proper estimate with this mean and triangular factor.
    pub(crate) fn assign(&mut self, argument: &'static str, mean: &[T], lower: MatRef<'_, T>) -> Result<()> {
        self.moments.resize(argument, mean.len())?;
        self.mean_mut().copy_from_slice(mean);
        self.moments.factor.view_mut().copy_from(lower);
        self.diffuse.reset(argument, 0, 0).map(drop)
    }

    /// Becomes a copy of `other`, in its own memory.
    pub(crate) fn copy_from(&mut self, argument: &'static str, other: &Self) -> Result<()> {
        self.assign(argument, other.mean(), other.factor())?;
        self.diffuse.assign(argument, other.diffuse.view())
    }

    /// Takes `a` as the diffuse directions, unless it is zero.
    pub(crate) fn set_diffuse(&mut self, argument: &'static str, a: MatRef<'_, T>) -> Result<()> {
        check::result(argument, a)?;
        let vanished = (0..a.ncols()).all(|j| (0..a.nrows()).all(|i| a[(i, j)] == T::ZERO));
        self.diffuse.assign(argument, if vanished { a.block(0..0, 0..0) } else { a })
    }

    #[inline]
    pub(crate) fn mean_mut(&mut self) -> &mut [T] {
        let n = self.dim();
        &mut self.moments.mean[..n]
    }

    /// The number of values.
    #[inline]
    pub fn dim(&self) -> usize {
        self.moments.factor.nrows()
    }

    /// The mean. It says nothing about a value that is diffuse.
    #[inline]
    pub fn mean(&self) -> &[T] {
        &self.moments.mean[..self.dim()]
    }

    /// The factor `S` of the covariance `S Sᴴ`: lower triangular, with a real diagonal ≥ 0. It leaves out the
    /// diffuse directions.
    #[inline]
    pub fn factor(&self) -> MatRef<'_, T> {
        self.moments.factor.view()
    }

    /// Whether some value has an infinite variance.
    #[inline]
    pub fn is_diffuse(&self) -> bool {
        self.diffuse.ncols() > 0
    }

    fn is_diffuse_at(&self, i: usize) -> bool {
        (0..self.diffuse.ncols()).any(|j| self.diffuse[(i, j)] != T::ZERO)
    }

    /// The variance of value `i`, in O(n); ∞ while that value is diffuse.
    ///
    /// # Panics
    /// If there is no such value.
    pub fn variance(&self, i: usize) -> T::Real {
        let finite = (0..=i).map(|j| self.factor()[(i, j)].norm_sqr()).sum();
        if self.is_diffuse_at(i) { T::Real::infinity() } else { finite }
    }

    /// The covariance. While a value is diffuse its variance is ∞, and its covariances read 0. An entry that is out of
    /// range reads ±∞.
    pub fn covariance(&self) -> Mat<T> {
        let mut p = squared(self.factor());
        for i in (0..self.dim()).filter(|&i| self.is_diffuse_at(i)) {
            (0..self.dim()).for_each(|j| (p[(i, j)], p[(j, i)]) = (T::ZERO, T::ZERO));
            p[(i, i)] = T::from_real(T::Real::infinity());
        }
        p
    }
}

impl<T: Scalar> fmt::Debug for Gaussian<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Gaussian");
        fields.field("mean", &self.mean()).field("factor", &self.factor());
        if self.is_diffuse() {
            fields.field("diffuse", &self.diffuse);
        }
        fields.finish()
    }
}
