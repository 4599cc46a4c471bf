//! Models that are linearised by evaluating them at sigma points.

use core::fmt;

use super::Rule;
use super::propagate::{Function, propagate};
use crate::error::Result;
use crate::kalman::Covariance;
use crate::kalman::model::{Form, Linearisation, Linearise, Point};
use crate::kalman::scratch::Scratch;
use crate::scalar::{Real, Scalar};

/// The model `y = g(x) + noise`, evaluated at the points of a [`Rule`]: the unscented, cubature or Gauss-Hermite
/// filter, as the rule says. It needs no derivative.
///
/// `g(x, y)` writes its output to `y`, which arrives zeroed and has the size of the noise. Each step draws fresh
/// points, so on a linear model this is the linear filter. If `g` gives NaN, the step fails and changes nothing.
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let (rule, r) = (Rule::unscented(2)?, Covariance::from_variances(&[1e-4])?);
/// let mut kf = KalmanFilter::new(&[-10.0, 0.01], &Covariance::from_variances(&[0.25, 0.25])?)?;
/// let bearing = SigmaPoint::new(&rule, |x, y| y[0] = f64::atan2(x[1], x[0]), &r).angles(&[0]);
/// kf.update(&bearing, &[0.02 - std::f64::consts::PI])?; // just across the cut at ±π
/// assert_eq!(format!("{:.2?}", kf.mean()), "[-10.00, -0.19]");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct SigmaPoint<'a, T: Scalar, G = fn(&[T], &mut [T])> {
    pub(super) rule: &'a Rule<T>,
    pub(super) function: G,
    pub(super) noise: &'a Covariance<T>,
    pub(super) angles: &'a [usize],
}

impl<'a, T: Scalar, G: Fn(&[T], &mut [T])> SigmaPoint<'a, T, G> {
    /// The model with the function `g`, and `noise` added to each of its outputs. The rule has the state's size.
    pub fn new(rule: &'a Rule<T>, g: G, noise: &'a Covariance<T>) -> Self {
        Self { rule, function: g, noise, angles: &[] }
    }

    pub(super) fn function<'b>(&'b self, angles: &'b [usize]) -> Function<'b, T> {
        Function { call: &self.function, outputs: self.noise.dim(), angles: [self.angles, angles] }
    }
}

impl<'a, T: Real, G> SigmaPoint<'a, T, G> {
    /// Names the outputs that are angles in radians. A predict knows those of the state already.
    /// Each point's angle must be within π of the mean's.
    #[must_use]
    pub fn angles(self, angles: &'a [usize]) -> Self {
        Self { angles, ..self }
    }
}

impl<T: Scalar, G: Fn(&[T], &mut [T])> Linearise<T> for SigmaPoint<'_, T, G> {
    fn linearise<'a>(
        &'a self,
        at: Point<'_, T>,
        scratch: &'a mut Scratch<T>,
    ) -> Result<Linearisation<'a, T>> {
        propagate(self.rule, at.estimate, &[], self.function(at.angles), scratch)?;
        scratch.linearisation(Form::Whitened, at.estimate.dim(), Some(self.noise), self.angles)
    }
}

/// The model `y = g(x, v)`, whose noise `v` is not just added. The sigma points span the state and the noise.
///
/// Rules with points only on the axes (unscented, cubature) miss products of state and noise. For noise that
/// multiplies, take a rule of degree five.
///
/// # Examples
/// ```
/// use orthofactor::{nonlinear::Augmented, *};
///
/// let (rule, q) = (Rule::unscented(2)?, Covariance::from_variances(&[0.25])?);
/// let mut kf = KalmanFilter::new(&[2.0_f64], &Covariance::zeros(1)?)?;
/// kf.predict(&Augmented::new(&rule, |x, v, y| y[0] = x[0] * (1.0 + v[0]), &q, 1))?;
/// assert!((kf.estimate().variance(0) - 1.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Augmented<'a, T: Scalar, G = fn(&[T], &[T], &mut [T])> {
    pub(super) rule: &'a Rule<T>,
    pub(super) function: G,
    pub(super) noise: &'a Covariance<T>,
    pub(super) outputs: usize,
    pub(super) angles: &'a [usize],
}

impl<'a, T: Scalar, G: Fn(&[T], &[T], &mut [T])> Augmented<'a, T, G> {
    /// The model with the function `g(x, v, y)` of so many `outputs`, where `v` has the covariance `noise`.
    /// The rule has the size of `x` and `v` together.
    pub fn new(rule: &'a Rule<T>, g: G, noise: &'a Covariance<T>, outputs: usize) -> Self {
        Self { rule, function: g, noise, outputs, angles: &[] }
    }
}

impl<'a, T: Real, G> Augmented<'a, T, G> {
    /// As [`SigmaPoint::angles`].
    #[must_use]
    pub fn angles(self, angles: &'a [usize]) -> Self {
        Self { angles, ..self }
    }
}

impl<T: Scalar, G: Fn(&[T], &[T], &mut [T])> Linearise<T> for Augmented<'_, T, G> {
    fn linearise<'a>(
        &'a self,
        at: Point<'_, T>,
        scratch: &'a mut Scratch<T>,
    ) -> Result<Linearisation<'a, T>> {
        let n = at.estimate.dim();
        let call = &|x: &[T], y: &mut [T]| (self.function)(&x[..n], &x[n..], y);
        let g = Function { call, outputs: self.outputs, angles: [self.angles, at.angles] };
        propagate(self.rule, at.estimate, &[self.noise], g, scratch)?;
        scratch.linearisation(Form::Whitened, n, None, self.angles)
    }
}

impl<T: Scalar, G> fmt::Debug for SigmaPoint<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigmaPoint")
            .field("noise", self.noise)
            .field("angles", &self.angles)
            .finish_non_exhaustive()
    }
}

impl<T: Scalar, G> fmt::Debug for Augmented<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Augmented")
            .field("noise", self.noise)
            .field("angles", &self.angles)
            .finish_non_exhaustive()
    }
}
