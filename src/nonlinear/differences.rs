//! Derivatives by central differences.

use num_traits::Float;

use super::propagate::Function;
use crate::kalman::Gaussian;
use crate::kalman::angles::wrap;
use crate::kalman::array::row_size;
use crate::scalar::{Ranged, Scalar};

/// The spread of state `k`, within `√n` of its standard deviation, and the step to take along it.
///
/// A model worth linearising bends little within the spread, so `ε^¼` of that errs by at most `√ε`. The mean only sets
/// a floor, against rounding: a step in proportion to it would jump over a sensor that is far from the origin.
pub(super) fn step<T: Scalar>(at: &Gaussian<T>, k: usize) -> (T::Real, T::Real) {
    let (spread, root) = (row_size(at.factor(), k), T::Real::epsilon().sqrt());
    let step = (root.sqrt() * spread).max(root * at.mean()[k].largest_part());
    (spread, step.max(T::Real::min_positive_value()))
}

/// Writes `(g(x + h eₖ) − g(x − h eₖ)) / 2h` to `slope`, with angles the short way round. `behind` is scratch.
pub(super) fn difference<T: Scalar>(
    g: Function<'_, T>,
    x: &mut [T],
    k: usize,
    h: T,
    slope: &mut [T],
    behind: &mut [T],
) {
    let centre = x[k];
    for (place, y) in [(centre + h, &mut *slope), (centre - h, &mut *behind)] {
        x[k] = place;
        y.fill(T::ZERO);
        (g.call)(x, y);
    }
    x[k] = centre;
    slope.iter_mut().zip(&*behind).for_each(|(ahead, &behind)| *ahead -= behind);
    g.angles.iter().for_each(|angles| wrap(slope, angles));
    // The distance between the points as they were rounded.
    let width = (centre + h) - (centre - h);
    slope.iter_mut().for_each(|rise| *rise = rise.over(width));
}
