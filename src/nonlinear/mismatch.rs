//! The check of a model's derivatives against differences.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use num_traits::{ConstZero, Float};

use super::Extended;
use super::differences::{difference, step};
use super::extended::Expansion;
use super::propagate::Function;
use crate::check;
use crate::error::{Result, entries};
use crate::kalman::Gaussian;
use crate::kalman::angles::check_angles;
use crate::matrix::{Mat, MatMut, filled};
use crate::scalar::{Ranged, Scalar, real};

const MODEL: &str = "model";

/// An entry of a Jacobian or a Hessian that differences contradict, from [`Extended::check_derivatives`].
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let r = Covariance::from_variances(&[1.0_f64])?;
/// let cube = Extended::new(|x, y| y[0] = x[0] * x[0] * x[0], |x, mut j| j[(0, 0)] = 3.0 * x[0], &r);
/// let wrong = cube.check_derivatives(&Gaussian::new(&[2.0], &r)?)?;
/// assert_eq!(format!("{:.2}", wrong[0]), "entry (0, 0) of the Jacobian is 6.00, but differences give 12.00");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mismatch<T: Scalar> {
    hessian: Option<usize>,
    entry: (usize, usize),
    given: T,
    expected: T,
}

impl<T: Scalar> Mismatch<T> {
    /// The output whose Hessian is wrong, or `None` if the Jacobian is.
    pub fn hessian(&self) -> Option<usize> {
        self.hessian
    }

    /// The row and column in that matrix.
    pub fn entry(&self) -> (usize, usize) {
        self.entry
    }

    /// What the model wrote there.
    pub fn given(&self) -> T {
        self.given
    }

    /// What differences give.
    pub fn expected(&self) -> T {
        self.expected
    }
}

impl<T: Scalar> fmt::Display for Mismatch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.hessian {
            Some(output) => write!(f, "entry {:?} of the Hessian of output {output} is ", self.entry)?,
            None => write!(f, "entry {:?} of the Jacobian is ", self.entry)?,
        }
        fmt::Display::fmt(&self.given, f)?;
        f.write_str(", but differences give ")?;
        fmt::Display::fmt(&self.expected, f)
    }
}

impl<T: Scalar, G, J, H, W> Extended<'_, T, G, J, H, W>
where
    G: Fn(&[T], &mut [T]),
    J: Fn(&[T], MatMut<'_, T>),
    H: Fn(&[T], usize, MatMut<'_, T>),
    W: Fn(&[T], MatMut<'_, T>),
{
    /// The entries of the Jacobian that are wrong at the mean of `at`; if there are none, those of the Hessians.
    ///
    /// It takes the steps of [`by_differences`](Extended::by_differences), and twice those. An entry is wrong if it is
    /// off by more than the error of the differences, and by more than `∛ε` of itself. A complex function that is not
    /// holomorphic has no right Jacobian. Choose a mean without zeros or symmetries, which can hide a mistake, and name
    /// the outputs that are [`angles`](Extended::angles).
    ///
    /// # Errors
    /// If the function is not finite near the mean, an angle is out of range, or a state has neither a mean nor a
    /// variance to give its scale.
    pub fn check_derivatives(&self, at: &Gaussian<T>) -> Result<Vec<Mismatch<T>>> {
        self.expansion(&[]).mismatches(at)
    }
}

impl<T: Scalar> Expansion<'_, T> {
    fn mismatches(&self, at: &Gaussian<T>) -> Result<Vec<Mismatch<T>>> {
        let (g, x) = (self.function, at.mean());
        let (n, p) = (x.len(), g.outputs);
        check_angles(g.angles[0], p)?;
        let scaled = (0..n).all(|k| step(at, k).0 > T::Real::ZERO || x[k] != T::ZERO);
        check::that(scaled, "at", "give each state a mean or a variance that is not zero")?;
        let (mut given, mut sizes) = (Mat::try_zeros(MODEL, p, n)?, filled(MODEL, p, T::Real::ZERO)?);
        self.jacobian.inspect(|jacobian| jacobian(x, given.view_mut()));
        let mut wrong = compare(g, at, &given, &mut sizes)?;
        wrong.retain(|_| self.jacobian.is_some());
        let Some(hessians) = self.hessians.filter(|_| wrong.is_empty()) else { return Ok(wrong) };

        // The Hessians are the Jacobian of the Jacobian, whose entry (i, j) becomes the output i + p j.
        let outputs = entries(MODEL, p, n)?;
        let (mut given, mut hessian) = (Mat::try_zeros(MODEL, outputs, n)?, Mat::default());
        for i in 0..p {
            hessians(x, i, hessian.reset(MODEL, n, n)?);
            (0..n).for_each(|j| (0..n).for_each(|k| given[(i + p * j, k)] = hessian[(j, k)]));
        }
        let call = &|x: &[T], slopes: &mut [T]| match self.jacobian {
            Some(jacobian) => jacobian(x, MatMut::padded(slopes, p, n, p)),
            None => {
                let (mut x, mut behind) = (x.to_vec(), vec![T::ZERO; p]);
                for j in 0..n {
                    let h = T::from_real(step(at, j).1);
                    difference(g, &mut x, j, h, &mut slopes[p * j..][..p], &mut behind);
                }
            }
        };
        let inherited =
            |row: usize| self.jacobian.map_or(sizes[row % p] / step(at, row / p).1, |_| real(0.0));
        let mut sizes: Vec<_> = (0..outputs).map(inherited).collect();
        let mut wrong = compare(Function { call, outputs, angles: [&[]; 2] }, at, &given, &mut sizes)?;
        for mismatch in &mut wrong {
            let (row, k) = mismatch.entry;
            (mismatch.hessian, mismatch.entry) = (Some(row % p), (row / p, k));
        }
        wrong.sort_unstable_by_key(|mismatch| (mismatch.hessian, mismatch.entry));
        Ok(wrong)
    }
}

/// The Jacobian of `g` by differences, with the steps multiplied by `factor`.
fn slopes<T: Scalar>(g: Function<'_, T>, at: &Gaussian<T>, factor: T) -> Result<Mat<T>> {
    let (mut x, mut behind) = (at.mean().to_vec(), filled(MODEL, g.outputs, T::ZERO)?);
    let mut slopes = Mat::try_zeros(MODEL, g.outputs, x.len())?;
    for k in 0..x.len() {
        difference(g, &mut x, k, factor.scale(step(at, k).1), slopes.col_mut(k), &mut behind);
    }
    check::matrix(MODEL, slopes.view(), (g.outputs, x.len())).map(|_| slopes)
}

/// Where `given` is not the Jacobian of `g`. Adds to `sizes` that of the terms of each output, which sets its rounding.
fn compare<T: Scalar>(
    g: Function<'_, T>,
    at: &Gaussian<T>,
    given: &Mat<T>,
    sizes: &mut [T::Real],
) -> Result<Vec<Mismatch<T>>> {
    let (x, epsilon, mut y) = (at.mean(), T::Real::epsilon(), filled(MODEL, g.outputs, T::ZERO)?);
    (g.call)(x, &mut y);
    check::vector(MODEL, &y, g.outputs)?;
    let mut estimates = Vec::new();
    for direction in [T::ONE, T::from_parts(real(0.0), real(1.0))].into_iter().filter(|&d| d != T::ZERO) {
        estimates.push((slopes(g, at, direction)?, slopes(g, at, direction + direction)?));
    }
    let mut wrong = Vec::new();
    for (i, size) in sizes.iter_mut().enumerate() {
        let term = |k: usize| estimates[0].0[(i, k)].largest_part() * (x[k].largest_part() + step(at, k).0);
        *size += y[i].largest_part() + (0..x.len()).map(term).sum();
        for k in 0..x.len() {
            let (entry, rounding) = ((i, k), epsilon * real(16.0) * *size / step(at, k).1);
            wrong.extend(estimates.iter().find_map(|(near, far)| {
                let (given, expected) = (given[entry], near[entry]);
                let truncation = (far[entry] - expected).largest_part() * real(2.0);
                let tolerance = rounding + truncation + epsilon.cbrt() * expected.largest_part();
                let right = (given - expected).largest_part() <= tolerance;
                (!right).then_some(Mismatch { hessian: None, entry, given, expected })
            }));
        }
    }
    Ok(wrong)
}
