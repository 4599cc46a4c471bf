//! A Gaussian estimate as a distribution: its density, distances from it, and samples of it.

use alloc::vec::Vec;

use num_traits::{ConstZero, Float, FloatConst};

use super::{Gaussian, Innovation};
use crate::error::{Error, Result};
use crate::matrix::{MatMut, MatRef, filled};
use crate::scalar::Scalar;
use crate::{check, kernel};

/// The most states whose scratch is on the stack.
const ON_STACK: usize = 128;

impl<T: Scalar> Gaussian<T> {
    /// `(x − mean)ᴴ P⁻¹ (x − mean)`, the squared Mahalanobis distance. It allocates only past 128 states.
    ///
    /// For the true state this is the normalised estimation error squared (NEES). In a consistent filter it
    /// averages [`dim`](Self::dim), and stays under [`gate`](super::gate) with the probability given there.
    ///
    /// # Errors
    /// If `x` has the wrong length or is not finite, the covariance is singular or diffuse, or the result overflows.
    ///
    /// # Examples
    /// ```
    /// use orthofactor::*;
    ///
    /// let estimate = Gaussian::<f64>::new(&[1.0, 1.0], &Covariance::from_variances(&[4.0, 1.0])?)?;
    /// assert_eq!(estimate.distance_squared(&[7.0, 5.0])?, 25.0);
    /// assert_eq!(estimate.sample(&[3.0, 4.0])?, [7.0, 5.0]);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn distance_squared(&self, x: &[T]) -> Result<T::Real> {
        check::vector("x", x, self.dim())?;
        let (factor, mut square) = (self.factor(), T::Real::ZERO);
        self.with_mean(&mut |gap| {
            if let Some(pivot) = (0..gap.len()).find(|&i| factor[(i, i)] == T::ZERO) {
                return Err(Error::Singular { argument: "self", pivot });
            }
            kernel::axpy(gap, -T::ONE, x);
            kernel::solve_lower(factor, MatMut::from_column(gap));
            square = kernel::dot(gap, gap).re();
            Ok(())
        })?;
        if square.is_finite() { Ok(square) } else { Err(Error::Overflow { argument: "x" }) }
    }

    /// The natural logarithm of the density at `x`. A complex Gaussian is circular.
    ///
    /// # Errors
    /// As [`distance_squared`](Self::distance_squared).
    pub fn log_density(&self, x: &[T]) -> Result<T::Real> {
        let (square, factor) = (self.distance_squared(x)?, self.factor());
        let half: T::Real = (0..self.dim()).map(|i| factor[(i, i)].re().ln()).sum();
        Ok(Innovation::<T>::new(self.dim(), square, half + half).log_likelihood())
    }

    /// The sample that independent standard `normals` give: one for each real state, and two for each complex one.
    /// The covariance may be singular.
    ///
    /// # Errors
    /// If `normals` has the wrong length or is not finite, a state is diffuse, or the result overflows.
    pub fn sample(&self, normals: &[T::Real]) -> Result<Vec<T>> {
        let mut x = filled("self", self.dim(), T::ZERO)?;
        self.sample_into(normals, &mut x)?;
        Ok(x)
    }

    /// [`sample`](Self::sample), into `x`. It allocates only past 128 states.
    ///
    /// # Errors
    /// As `sample`, and if `x` has the wrong length. `x` is then unchanged.
    pub fn sample_into(&self, normals: &[T::Real], x: &mut [T]) -> Result<()> {
        let parts = 1 + usize::from(T::IS_COMPLEX);
        check::vector("normals", normals, parts * self.dim())?;
        check::length("x", x, self.dim())?;
        self.with_mean(&mut |sum| {
            for (j, w) in normals.chunks_exact(parts).enumerate() {
                let w = T::from_parts(w[0], w[parts - 1]);
                let w = if T::IS_COMPLEX { w.scale(T::Real::FRAC_1_SQRT_2()) } else { w };
                kernel::axpy(&mut sum[j..], w, &self.factor().col(j)[j..]);
            }
            check::result("normals", MatRef::from_column(sum))?;
            x.copy_from_slice(sum);
            Ok(())
        })
    }

    /// Runs `work` on a copy of the mean, unless a state is diffuse.
    fn with_mean(&self, work: &mut dyn FnMut(&mut [T]) -> Result<()>) -> Result<()> {
        if self.is_diffuse() {
            return Err(Error::Diffuse { argument: "self" });
        }
        match [T::ZERO; ON_STACK].get_mut(..self.dim()) {
            Some(copy) => {
                copy.copy_from_slice(self.mean());
                work(copy)
            }
            None => work(&mut self.mean().to_vec()),
        }
    }
}
