//! Covariances that depend on the parameters.

use alloc::vec::Vec;

use num_traits::{ConstOne, ConstZero, Float};

use super::jet::{Jet, adjoint, product, row_length};
use crate::check;
use crate::error::Result;
use crate::jacobi::Svd;
use crate::kalman::Covariance;
use crate::kalman::array::{add_product, rounding};
use crate::matrix::{Mat, MatRef};
use crate::scalar::{Scalar, real};

/// Parameters are numbered below this, so that a matrix with a row and column for each can be stored.
pub(super) const MAX_PARAMETERS: usize = 1 << 15;

/// A matrix, and those of its derivatives that were given.
#[derive(Clone, Debug)]
pub(super) struct Term<T> {
    pub(super) value: Mat<T>,
    derivatives: Vec<(usize, Mat<T>)>,
}

impl<T: Scalar> Term<T> {
    pub(super) fn new(argument: &'static str, value: MatRef<'_, T>) -> Result<Self> {
        check::matrix(argument, value, value.shape())?;
        Ok(Self { value: value.try_to_mat(argument)?, derivatives: Vec::new() })
    }

    pub(super) fn set(&mut self, parameter: usize, derivative: MatRef<'_, T>) -> Result<()> {
        check::index("parameter", parameter, MAX_PARAMETERS)?;
        check::matrix("derivative", derivative, self.value.view().shape())?;
        self.derivatives.retain(|(i, _)| *i != parameter);
        self.derivatives.push((parameter, derivative.try_to_mat("derivative")?));
        Ok(())
    }

    /// One more than the highest parameter that has a derivative.
    pub(super) fn parameters(&self) -> usize {
        self.derivatives.iter().map(|(i, _)| i + 1).max().unwrap_or(0)
    }

    /// Layer 0 is the value, and layer `i + 1` the derivative in parameter `i`. `None` is zero.
    pub(super) fn layer(&self, layer: usize) -> Option<MatRef<'_, T>> {
        if layer == 0 {
            return Some(self.value.view());
        }
        self.derivatives.iter().find(|(i, _)| i + 1 == layer).map(|(_, d)| d.view())
    }

    pub(super) fn jet(&self, layers: usize) -> Jet<T> {
        let zeros = || Mat::zeros(self.value.nrows(), self.value.ncols());
        Jet((0..layers).map(|k| self.layer(k).map_or_else(zeros, MatRef::to_mat)).collect())
    }
}

/// A covariance `P = S Sᴴ`, which may be singular, with its derivatives.
///
/// Each derivative may be given for the variances, the whole covariance, or the factor. A later one in the same
/// parameter replaces an earlier one.
///
/// # Examples
/// ```
/// use orthofactor::kalman::likelihood::Noise;
///
/// // Parameter 0 is the variance of the second sensor.
/// let sensors = Noise::<f64>::from_variances(&[1.0, 4.0])?.d_variances(0, &[0.0, 1.0])?;
/// // Parameter 1 is the deviation, now 3, of one acceleration that drives two states.
/// let motion = Noise::from_factor(&[[1.5], [3.0]])?.d_factor(1, &[[0.5], [1.0]])?;
/// assert_eq!((sensors.dim(), motion.dim()), (2, 2));
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Noise<T> {
    pub(super) factor: Term<T>,
}

impl<T: Scalar> Noise<T> {
    /// From the covariance `P`.
    ///
    /// # Errors
    /// As for [`Covariance::new`].
    pub fn new<'a>(p: impl Into<MatRef<'a, T>>) -> Result<Self> {
        Self::from_factor(Covariance::new(p)?.factor())
    }

    /// From a factor `S` with any number of columns.
    ///
    /// # Errors
    /// [`NotFinite`](crate::Error::NotFinite) or [`TooLarge`](crate::Error::TooLarge).
    pub fn from_factor<'a>(s: impl Into<MatRef<'a, T>>) -> Result<Self> {
        Ok(Self { factor: Term::new("s", s.into())? })
    }

    /// From the variances of independent entries.
    ///
    /// # Errors
    /// As for [`Covariance::from_variances`].
    pub fn from_variances(variances: &[T::Real]) -> Result<Self> {
        Self::from_factor(Covariance::<T>::from_variances(variances)?.factor())
    }

    /// No noise, in `n` entries.
    ///
    /// # Errors
    /// [`TooLarge`](crate::Error::TooLarge).
    pub fn zeros(n: usize) -> Result<Self> {
        Self::from_factor(Covariance::<T>::zeros(n)?.factor())
    }

    /// The number of entries.
    pub fn dim(&self) -> usize {
        self.factor.value.nrows()
    }

    /// Sets the derivative of `S`: of the factor as it was given, or else of the lower triangular one.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) or [`NotFinite`](crate::Error::NotFinite);
    /// [`Index`](crate::Error::Index) for a `parameter` of 32 768 or more.
    pub fn d_factor<'a>(mut self, parameter: usize, derivative: impl Into<MatRef<'a, T>>) -> Result<Self> {
        self.factor.set(parameter, derivative.into())?;
        Ok(self)
    }

    /// Sets the derivative of `P`, in O(n³).
    ///
    /// # Errors
    /// As for [`d_factor`](Self::d_factor); [`NotHermitian`](crate::Error::NotHermitian);
    /// [`Overflow`](crate::Error::Overflow); [`Parameter`](crate::Error::Parameter) if `P` is singular and
    /// would change its rank, as a variance of zero does when it moves.
    pub fn d_covariance<'a>(self, parameter: usize, derivative: impl Into<MatRef<'a, T>>) -> Result<Self> {
        let ds = factor_derivative(self.factor.value.view(), derivative.into())?;
        self.d_factor(parameter, &ds)
    }

    /// Sets the derivative of `P` to a diagonal matrix.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length), and as for [`d_covariance`](Self::d_covariance).
    pub fn d_variances(self, parameter: usize, derivative: &[T::Real]) -> Result<Self> {
        check::vector("derivative", derivative, self.dim())?;
        let mut dp = Mat::try_zeros("derivative", self.dim(), self.dim())?;
        derivative.iter().enumerate().for_each(|(i, &d)| dp[(i, i)] = T::from_real(d));
        self.d_covariance(parameter, &dp)
    }
}

/// Some `Ṡ` with `Ṡ Sᴴ + S Ṡᴴ = Ṗ`, which is all that the filters need of it.
///
/// With `Π` the projector on the range of `S`, `Ṡ = (I − Π/2) Ṗ S⁺ᴴ` misses by `(I − Π) Ṗ (I − Π)`, and no other
/// does better. The rows of `S` are first brought to unit length, so that its rank does not depend on units.
fn factor_derivative<T: Scalar>(s: MatRef<'_, T>, dp: MatRef<'_, T>) -> Result<Mat<T>> {
    let (n, zero) = (s.nrows(), T::Real::ZERO);
    check::shape("derivative", dp, (n, n))?;
    check::hermitian("derivative", dp)?;
    let lengths: Vec<_> = (0..n).map(|i| row_length(s, i)).collect();
    let live = |i: usize| lengths[i] > zero;
    let unit = |i: usize| if live(i) { lengths[i] } else { T::Real::ONE };
    let svd = Svd::new(&Mat::from_fn(n, s.ncols(), |i, j| s[(i, j)].unscale(unit(i))))?;
    let rank = svd.values().iter().take_while(|&&value| value > rounding(4 * n)).count();
    let (u, v) = (svd.u().columns(0..rank), svd.v().columns(0..rank));
    let uh = adjoint(u);

    let mut rest = Mat::from_fn(n, n, |i, j| dp[(i, j)].unscale(unit(i)).unscale(unit(j)));
    let largest_of = |i: usize| (0..n).filter(|&j| live(j)).fold(zero, |m, j| m.max(rest[(i, j)].modulus()));
    let peaks: Vec<_> = (0..n).map(largest_of).collect();
    let peak = (0..n).filter(|&i| live(i)).fold(zero, |m, i| m.max(peaks[i]));
    let mut half = product(rest.view(), u);
    let inner = product(uh.view(), half.view());
    add_product(half.view_mut(), -T::from_real(real(0.5)), u, inner.view());
    check::result("derivative", half.view())?;

    add_product(rest.view_mut(), -T::ONE, half.view(), uh.view());
    add_product(rest.view_mut(), -T::ONE, u, adjoint(half.view()).view());
    let size = |i: usize, j: usize| match (live(i), live(j)) {
        (true, true) => peak,
        (true, false) => peaks[j],
        (false, true) => peaks[i],
        (false, false) => zero,
    };
    let met = |i, j| rest[(i, j)].modulus() <= T::Real::epsilon().sqrt() * size(i, j);
    let keeps_rank = (0..n).all(|i| (0..n).all(|j| met(i, j)));
    check::that(keeps_rank, "derivative", "keep the rank of a singular covariance")?;

    let scaled = Mat::from_fn(n, rank, |i, j| half[(i, j)].unscale(svd.values()[j]).scale(unit(i)));
    let ds = product(scaled.view(), adjoint(v).view());
    check::result("derivative", ds.view())?;
    Ok(ds)
}
