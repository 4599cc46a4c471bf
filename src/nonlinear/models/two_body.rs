//! A satellite under the gravity of an oblate body.

use core::array::from_fn;

use super::runge_kutta;
use crate::check;
use crate::error::Result;
use crate::matrix::MatMut;
use crate::scalar::{Real, real};

/// The motion of a satellite over a time `dt`. The state is its position `(x, y, z)` from the centre of the body,
/// with `z` along the pole, and then its velocity.
///
/// The body is a point mass and the frame is inertial, unless [`oblate`](Self::oblate) and
/// [`rotating`](Self::rotating) say otherwise. Runge-Kutta steps of 30 s suit a low orbit of the Earth, where
/// each errs by a few millimetres. In `f32` a position there is held only to half a metre.
///
/// # Examples
/// ```
/// use orthofactor::{nonlinear::models::TwoBody, *};
///
/// let (half_a_turn, mut y) = (TwoBody::new(1.0, std::f64::consts::PI, 100)?, [0.0; 6]);
/// half_a_turn.output(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0], &mut y);
/// assert!((y[0] + 1.0).abs() < 1e-6 && (y[4] + 1.0).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoBody<T> {
    mu: T,
    j2: T,
    radius: T,
    rate: T,
    step: T,
    steps: usize,
}

impl<T: Real> TwoBody<T> {
    /// Motion about a point mass whose gravitational parameter is `mu`, in so many equal `steps`. A negative `dt`
    /// goes back in time.
    ///
    /// # Errors
    /// Unless `mu` is positive, it and `dt` are finite, and `steps` is from 1 to a million.
    pub fn new(mu: T, dt: T, steps: usize) -> Result<Self> {
        check::number("mu", mu).and(check::number("dt", dt))?;
        check::that(mu > T::ZERO, "mu", "be positive")?;
        check::that((1..=1_000_000).contains(&steps), "steps", "be from 1 to a million")?;
        Ok(Self { mu, j2: T::ZERO, radius: T::ZERO, rate: T::ZERO, step: dt / real(steps as f64), steps })
    }

    /// Motion about the Earth with its J₂, in metres and seconds, in an inertial frame.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn earth(dt: T, steps: usize) -> Result<Self> {
        Self::new(real(3.986004418e14), dt, steps)?.oblate(real(1.08263e-3), real(6378137.0))
    }

    /// [`earth`](Self::earth), in the frame that turns with it.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn earth_fixed(dt: T, steps: usize) -> Result<Self> {
        Self::earth(dt, steps)?.rotating(real(7.292115e-5))
    }

    /// Gives the body the zonal coefficient `j2`, for its equatorial `radius`.
    ///
    /// # Errors
    /// If either is not finite, or `radius` is negative.
    pub fn oblate(self, j2: T, radius: T) -> Result<Self> {
        check::number("j2", j2).and(check::non_negative("radius", radius))?;
        Ok(Self { j2, radius, ..self })
    }

    /// Takes the state in a frame that turns about `z`, from `x` towards `y`, at this `rate` in radians.
    ///
    /// # Errors
    /// If `rate` is not finite.
    pub fn rotating(self, rate: T) -> Result<Self> {
        check::number("rate", rate).map(|()| Self { rate, ..self })
    }

    /// Writes the state after `dt`; or NaN, unless both slices have six entries.
    pub fn output(&self, x: &[T], y: &mut [T]) {
        let (Ok(x), 6) = (<[T; 6]>::try_from(x), y.len()) else { return y.fill(T::nan()) };
        y.copy_from_slice(&(0..self.steps).fold(x, |x, _| runge_kutta(|x| self.derivative(x), x, self.step)));
    }

    /// Writes the exact derivative of [`output`](Self::output); or NaN, unless `x` has six entries and `j` is 6 × 6.
    pub fn jacobian(&self, x: &[T], mut j: MatMut<'_, T>) {
        if x.len() != 6 || (j.nrows(), j.ncols()) != (6, 6) {
            return j.map(|_| T::nan());
        }
        // The state and then each column, through the same steps.
        let start: [T; 42] = from_fn(|k| if k < 6 { x[k] } else { real(f64::from(k / 6 - 1 == k % 6)) });
        let end =
            (0..self.steps).fold(start, |all, _| runge_kutta(|all| self.variations(all), all, self.step));
        (0..36).for_each(|k| j[(k % 6, k / 6)] = end[6 + k]);
    }

    /// The direction of `x`, `−μ / r²`, `r`, and the share `1.5 J₂ (R / r)²` of the oblateness.
    fn field(&self, x: &[T]) -> ([T; 3], T, T, T) {
        let r = (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]).sqrt();
        (from_fn(|i| x[i] / r), -self.mu / r / r, r, (self.radius / r).powi(2) * self.j2 * real(1.5))
    }

    /// The rate of change of `x` under this `gravity`, with the centrifugal and Coriolis terms.
    fn motion(&self, x: &[T], gravity: [T; 3]) -> [T; 6] {
        let (w, [a, b, c]) = (self.rate, gravity);
        [x[3], x[4], x[5], a + w * (w * x[0] + x[4] + x[4]), b + w * (w * x[1] - x[3] - x[3]), c]
    }

    fn derivative(&self, x: &[T]) -> [T; 6] {
        let (u, pull, _, c) = self.field(x);
        let radial = T::ONE + c * (T::ONE - u[2] * u[2] * real(5.0));
        self.motion(x, [pull * radial * u[0], pull * radial * u[1], pull * (radial + c + c) * u[2]])
    }

    /// The rate of change of a state, and of the six small changes to it that follow.
    fn variations(&self, all: &[T; 42]) -> [T; 42] {
        let (u, pull, r, c) = self.field(all);
        let polar = c * u[2] * u[2];
        let radial = T::ONE + c - polar * real(5.0);
        let (outer, mixed) = (polar * real(35.0) - c * real(5.0) - real(3.0), c * u[2] * real(-10.0));
        let mut rates = [T::ZERO; 42];
        rates[..6].copy_from_slice(&self.derivative(all));
        for (rate, d) in rates.chunks_exact_mut(6).zip(all.chunks_exact(6)).skip(1) {
            let along = u[0] * d[0] + u[1] * d[1] + u[2] * d[2];
            let mut change: [T; 3] = from_fn(|i| radial * d[i] + (outer * along + mixed * d[2]) * u[i]);
            change[2] += mixed * along + (c + c) * d[2];
            rate.copy_from_slice(&self.motion(d, change.map(|g| g * pull / r)));
        }
        rates
    }
}
