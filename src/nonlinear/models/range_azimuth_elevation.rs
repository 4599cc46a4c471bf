//! What a radar sees of a position in space.

use core::array::from_fn;

use crate::check;
use crate::error::Result;
use crate::matrix::MatMut;
use crate::scalar::{Real, hypot};

/// The range, azimuth and elevation of a target from a station. The azimuth runs from north towards east, and wraps:
/// name it with `.angles(&[1])`. Straight above the station it has no derivative.
///
/// The position is the first three states, as east, north and up, unless [`position`](Self::position) and
/// [`horizon`](Self::horizon) say otherwise.
///
/// # Examples
/// ```
/// use orthofactor::{nonlinear::models::RangeAzimuthElevation, *};
///
/// let (radar, mut y) = (RangeAzimuthElevation::new([0.0_f64; 3])?, [0.0; 3]);
/// radar.output(&[4.0, 0.0, 3.0], &mut y); // due east
/// assert_eq!(format!("{:.1} {:.1} {:.1}", y[0], y[1].to_degrees(), y[2].to_degrees()), "5.0 90.0 36.9");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangeAzimuthElevation<T> {
    station: [T; 3],
    /// East, north and up, in the frame of the state.
    axes: [[T; 3]; 3],
    position: [usize; 3],
}

impl<T: Real> RangeAzimuthElevation<T> {
    /// The sensor at this `station`.
    ///
    /// # Errors
    /// If `station` is not finite.
    pub fn new(station: [T; 3]) -> Result<Self> {
        check::vector("station", &station, 3)?;
        let axes = from_fn(|i| from_fn(|j| if i == j { T::ONE } else { T::ZERO }));
        Ok(Self { station, axes, position: [0, 1, 2] })
    }

    /// Takes positions in a planet's frame, with `z` along its pole and `x` at longitude zero. The station's horizon
    /// is that at this `latitude` and east `longitude`, in radians.
    ///
    /// # Errors
    /// If either is not finite, or the latitude is beyond ±π/2.
    pub fn horizon(self, latitude: T, longitude: T) -> Result<Self> {
        check::number("latitude", latitude).and(check::number("longitude", longitude))?;
        check::that(latitude.abs() <= T::FRAC_PI_2(), "latitude", "be within ±π/2")?;
        let ((up, out), (sin, cos)) = (latitude.sin_cos(), longitude.sin_cos());
        Ok(Self {
            axes: [[-sin, cos, T::ZERO], [-up * cos, -up * sin, out], [out * cos, out * sin, up]],
            ..self
        })
    }

    /// Names the `states` that hold the position.
    ///
    /// # Errors
    /// If one is there twice.
    pub fn position(self, states: [usize; 3]) -> Result<Self> {
        let [a, b, c] = states;
        check::that(a != b && b != c && a != c, "states", "name each state at most once")?;
        Ok(Self { position: states, ..self })
    }

    /// Writes the range and the two angles, in radians; or NaN, unless `x` holds the position and `y` has three entries.
    pub fn output(&self, x: &[T], y: &mut [T]) {
        let (Some([east, north, up]), 3) = (self.local(x), y.len()) else { return y.fill(T::nan()) };
        let ground = hypot(east, north);
        y.copy_from_slice(&[hypot(ground, up), east.atan2(north), up.atan2(ground)]);
    }

    /// Writes the derivative of [`output`](Self::output); or NaN, unless `x` holds the position, and `j` has three
    /// rows and a column for each state.
    pub fn jacobian(&self, x: &[T], mut j: MatMut<'_, T>) {
        let fits = (j.nrows(), j.ncols()) == (3, x.len());
        let (Some([east, north, up]), true) = (self.local(x), fits) else { return j.map(|_| T::nan()) };
        let ground = hypot(east, north);
        let range = hypot(ground, up);
        let (sin, cos, rise, run) = (east / ground, north / ground, up / range, ground / range);
        let rows = [
            [run * sin, run * cos, rise],
            [cos / ground, -sin / ground, T::ZERO],
            [-rise * sin / range, -rise * cos / range, run / range],
        ];
        j.map(|_| T::ZERO);
        for (i, row) in rows.iter().enumerate() {
            for (k, &state) in self.position.iter().enumerate() {
                j[(i, state)] = row.iter().zip(&self.axes).map(|(&slope, axis)| slope * axis[k]).sum();
            }
        }
    }

    /// The target's offset to the east, north and up.
    fn local(&self, x: &[T]) -> Option<[T; 3]> {
        self.position.iter().all(|&i| i < x.len()).then(|| {
            self.axes.map(|axis| (0..3).map(|k| axis[k] * (x[self.position[k]] - self.station[k])).sum())
        })
    }
}
