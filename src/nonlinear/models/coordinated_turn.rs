//! Motion in a plane at constant speed and turn rate.

use crate::check;
use crate::error::Result;
use crate::matrix::MatMut;
use crate::scalar::{Real, real};

/// The transition of the state `(x, y, ẋ, ẏ, ω)` along a circle, where the turn rate `ω` is in radians anticlockwise
/// per unit of time.
///
/// The output and its Jacobian keep their precision at and near `ω = 0`, where filters start. The first four states are
/// those of [`Kinematic`](crate::kalman::Kinematic) in a plane, so the two make an [`imm`](crate::imm) bank as they are.
///
/// # Examples
/// ```
/// use orthofactor::nonlinear::{Extended, models::CoordinatedTurn};
/// use orthofactor::*;
///
/// let (turn, q) = (CoordinatedTurn::new(std::f64::consts::PI)?, Covariance::from_variances(&[0.01; 5])?);
/// let mut kf = KalmanFilter::new(&[0.0, 0.0, 1.0, 0.0, 0.5], &q)?;
/// kf.predict(&Extended::new(|x, y| turn.output(x, y), |x, j| turn.jacobian(x, j), &q))?;
/// assert_eq!(format!("{:.3?}", kf.mean()), "[2.000, 2.000, 0.000, 1.000, 0.500]"); // a quarter turn
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CoordinatedTurn<T: Real> {
    dt: T,
}

impl<T: Real> CoordinatedTurn<T> {
    /// The transition over a time `dt`. Its inverse is the one over `−dt`.
    ///
    /// # Errors
    /// If `dt` is not finite.
    pub fn new(dt: T) -> Result<Self> {
        check::number("dt", dt).map(|()| Self { dt })
    }

    /// Writes the next state to `y`; or NaN, unless `x` and `y` have five entries.
    pub fn output(&self, x: &[T], y: &mut [T]) {
        let (&[east, north, u, v, rate], 5) = (x, y.len()) else { return y.fill(T::nan()) };
        let angle = rate * self.dt;
        let ((sin, cos), (ahead, aside)) = (angle.sin_cos(), chord(angle));
        y[0] = east + self.dt * (ahead * u - aside * v);
        y[1] = north + self.dt * (aside * u + ahead * v);
        (y[2], y[3], y[4]) = (cos * u - sin * v, sin * u + cos * v, rate);
    }

    /// Writes the Jacobian at `x` to `j`; or NaN, unless `x` has five entries and `j` is 5 × 5.
    pub fn jacobian(&self, x: &[T], mut j: MatMut<'_, T>) {
        let (&[_, _, u, v, rate], 5, 5) = (x, j.nrows(), j.ncols()) else { return j.map(|_| T::nan()) };
        let (dt, angle, zero, one) = (self.dt, rate * self.dt, T::ZERO, T::ONE);
        let ((sin, cos), (ahead, aside)) = (angle.sin_cos(), chord(angle));
        let (d_ahead, d_aside) = (sinc_slope(angle), ahead - versine_by_square(angle));
        let rows = [
            [one, zero, dt * ahead, -dt * aside, dt * (dt * (d_ahead * u - d_aside * v))],
            [zero, one, dt * aside, dt * ahead, dt * (dt * (d_aside * u + d_ahead * v))],
            [zero, zero, cos, -sin, -dt * (sin * u + cos * v)],
            [zero, zero, sin, cos, dt * (cos * u - sin * v)],
            [zero, zero, zero, zero, one],
        ];
        j.copy_from((&rows).into());
    }
}

/// Where an arc of unit length that turns by `angle` ends: `sin θ / θ` ahead, and `(1 − cos θ) / θ` to the left.
fn chord<T: Real>(angle: T) -> (T, T) {
    (sinc(angle), angle * versine_by_square(angle))
}

fn sinc<T: Real>(angle: T) -> T {
    if angle == T::ZERO { T::ONE } else { angle.sin() / angle }
}

/// `(1 − cos θ) / θ²`, by the half angle, which does not cancel.
fn versine_by_square<T: Real>(angle: T) -> T {
    sinc(angle * real(0.5)).powi(2) * real(0.5)
}

/// The derivative of `sin θ / θ`. Its closed form cancels below one, where nine terms of the series reach rounding.
fn sinc_slope<T: Real>(angle: T) -> T {
    if !(angle.abs() < T::ONE) {
        return (angle.cos() - sinc(angle)) / angle;
    }
    let nest = |rest: T, k: i32| T::ONE - angle * angle * rest / real(f64::from(2 * k * (2 * k + 3)));
    -angle / real(3.0) * (1..9).rev().fold(T::ONE, nest)
}
