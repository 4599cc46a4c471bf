//! Sigma points through a function, to the columns of a linearisation.
//!
//! With `d` the image of a point `ξ` less that of the centre, and `δ = Σ w d`, the slope is `D = Σ w d ξᴴ`. What it
//! leaves unexplained has the columns `√w (d − δ / W − D ξ)` and `√γ δ`. No centre weight appears, so only a negative
//! γ calls for a subtraction.

use num_traits::{ConstZero, Float};

use super::rule::{Points, Rule, parts, share};

use crate::error::Result;
use crate::kalman::angles::{check_angles, wrap};
use crate::kalman::array::{add_product, put};
use crate::kalman::scratch::Scratch;
use crate::kalman::{Covariance, Gaussian};
use crate::kernel;
use crate::matrix::{MatRef, grow};
use crate::scalar::{Ranged, Scalar, real};

const MODEL: &str = "model";

/// Compiles `$body` apart for the commonest small values of `$size`, where a loop costs more to start than to run.
macro_rules! sized {
    ($size:ident, $body:expr) => {
        sized!($size, $body, 2 3 4 6)
    };
    ($size:ident, $body:expr, $($small:literal)*) => {
        match $size {
            $($small => {
                let $size: usize = $small;
                $body
            })*
            _ => $body,
        }
    };
}

/// A function with the size of its output, and the entries of that which are angles.
#[derive(Clone, Copy)]
pub(super) struct Function<'a, T> {
    pub(super) call: &'a dyn Fn(&[T], &mut [T]),
    pub(super) outputs: usize,
    pub(super) angles: [&'a [usize]; 2],
}

impl<T: Scalar> Function<'_, T> {
    /// Turns `images` into their differences from `centre`, the short way round.
    #[inline(always)]
    fn deviate(&self, images: &mut [T], centre: &[T]) {
        let p = centre.len().max(1);
        for y in images.chunks_exact_mut(p) {
            for i in 0..centre.len() {
                y[i] -= centre[i];
            }
        }
        for angles in self.angles.into_iter().filter(|angles| !angles.is_empty()) {
            images.chunks_exact_mut(p).for_each(|y| wrap(y, angles));
        }
    }
}

/// Propagates the estimate, followed by each of `noises`, which have a mean of zero and are independent.
///
/// Leaves `ȳ` in the scratch's `output`, `[D E]` in its `columns`, and the `negative` column, if there is one. The
/// `images` are then the `d`, and `shift` is `δ`.
pub(super) fn propagate<T: Scalar>(
    rule: &Rule<T>,
    estimate: &Gaussian<T>,
    noises: &[&Covariance<T>],
    g: Function<'_, T>,
    scratch: &mut Scratch<T>,
) -> Result<()> {
    rule.check(estimate, noises.iter().map(|noise| noise.dim()).sum())?;
    check_angles(g.angles[0], g.outputs)?;
    check_angles(g.angles[1], g.outputs)?;
    let (n, p, count) = (rule.states, g.outputs, rule.count());
    let Scratch { output, columns, negative, images, shift, points, stacked, .. } = scratch;
    let (mut mean, mut factor) = (estimate.mean(), estimate.factor());
    if !noises.is_empty() {
        let mut all = stacked.reset(MODEL, n, n + 1)?;
        put(&mut all, 0, n, MatRef::from_column(mean));
        let mut corner = 0;
        for block in [factor].into_iter().chain(noises.iter().map(|noise| noise.factor())) {
            put(&mut all, corner, corner, block);
            corner += block.nrows();
        }
        (mean, factor) = (stacked.col(n), stacked.view().columns(0..n));
    }
    for vector in [&mut *output, &mut *shift, &mut *negative] {
        vector.truncate(p);
        grow(MODEL, vector, p, T::ZERO)?;
    }
    for (y, shift) in output.iter_mut().zip(&mut *shift) {
        (*y, *shift) = (T::ZERO, T::ZERO);
    }
    (g.call)(mean, output);
    images.resize(MODEL, p, count)?.fill(T::ZERO);
    let centre = usize::from(rule.gamma > T::Real::ZERO && matches!(rule.points, Points::Listed { .. }));

    match &rule.points {
        &Points::Axes { radius } => {
            let (points, images) = (points.resize(MODEL, n, 2)?, images.as_mut_slice());
            let columns = columns.resize(MODEL, p, rule.dim() * 2)?;
            sized!(n, evaluate_pairs(g, &mean[..n], factor, radius * share::<T>(), points, images));
            sized!(p, {
                g.deviate(images, &output[..p]);
                reduce_pairs(rule, radius, images, &mut shift[..p], columns);
            });
        }
        Points::Listed { points: units, weights } => {
            let mut x = points.reset(MODEL, n, count)?;
            (0..count).for_each(|k| x.col_mut(k).copy_from_slice(mean));
            add_product(x.view_mut(), T::ONE, factor, units.view());
            (0..count).for_each(|k| (g.call)(x.col_mut(k), images.col_mut(k)));
            g.deviate(images.as_mut_slice(), output);

            let (mut slope, mut rest) = columns.reset(MODEL, p, n + count + centre)?.split_columns(n);
            let mut rest = rest.view_mut().block(0..p, 0..count);
            for k in 0..count {
                for ((weighted, shift), d) in rest.col_mut(k).iter_mut().zip(&mut *shift).zip(images.col(k)) {
                    *weighted = d.scale(weights[k]);
                    *shift += *weighted;
                }
            }
            if p > 0 {
                kernel::product(slope.view_mut(), T::ONE, rest.view(), units.view().transpose(), true);
            }
            rest.copy_from(images.view());
            add_product(rest.view_mut(), -T::ONE, slope.view(), units.view());
            for k in 0..count {
                let (root, inverse) = (weights[k].sqrt(), rule.total.recip());
                rest.col_mut(k)
                    .iter_mut()
                    .zip(&*shift)
                    .for_each(|(e, s)| *e = (*e - s.scale(inverse)).scale(root));
            }
        }
    }
    let root = rule.gamma.abs().sqrt();
    let last = if centre == 1 { columns.col_mut(columns.ncols() - 1) } else { &mut negative[..] };
    for ((y, last), shift) in output.iter_mut().zip(last).zip(&*shift) {
        (*y, *last) = (*y + *shift, shift.scale(root));
    }
    // Every image has a share in the mean.
    if !output.iter().all(|y| y.finite()) {
        return Err(not_finite());
    }
    wrap(output, g.angles[0]);
    wrap(output, g.angles[1]);
    if !rule.subtracts() || shift.iter().all(|&x| x == T::ZERO) {
        negative.clear();
    }
    Ok(())
}

pub(super) fn not_finite() -> crate::error::Error {
    crate::error::Error::NotFinite { argument: MODEL, row: None, column: None }
}

/// Evaluates `g` at `mean ± step` times each column of the factor, and for complex states at `i` times that too.
#[inline(always)]
fn evaluate_pairs<T: Scalar>(
    g: Function<'_, T>,
    mean: &[T],
    factor: MatRef<'_, T>,
    step: T::Real,
    points: &mut [T],
    images: &mut [T],
) {
    let (n, p) = (mean.len(), g.outputs);
    let (plus, minus) = points[..2 * n].split_at_mut(n);
    for k in 0..n * parts::<T>() {
        let (j, step) = if k < n { (k, T::from_real(step)) } else { (k - n, T::from_parts(real(0.0), step)) };
        let column = &factor.col(j)[..n];
        for i in 0..n {
            let offset = column[i] * step;
            (plus[i], minus[i]) = (mean[i] + offset, mean[i] - offset);
        }
        let (above, below) = images[2 * k * p..][..2 * p].split_at_mut(p);
        (g.call)(plus, above);
        (g.call)(minus, below);
    }
}

/// For points in opposite pairs, the difference of each pair is a column of `D` and its sum one of `E`.
#[inline(always)]
fn reduce_pairs<T: Scalar>(
    rule: &Rule<T>,
    radius: T::Real,
    images: &[T],
    shift: &mut [T],
    columns: &mut [T],
) {
    let (n, p, weight) = (rule.states, shift.len(), rule.weight(0));
    if p == 0 {
        return;
    }
    let (odd, even) = columns.split_at_mut(p * rule.dim());
    let (half, root) = ((radius + radius).recip(), (weight * real(0.5)).sqrt());
    for k in 0..rule.dim() {
        let (plus, minus) = images[2 * k * p..][..2 * p].split_at(p);
        let (odd, even) = (&mut odd[k * p..][..p], &mut even[k * p..][..p]);
        for i in 0..p {
            (odd[i], even[i]) = ((plus[i] - minus[i]).scale(half), plus[i] + minus[i]);
            shift[i] += even[i].scale(weight);
        }
    }
    // The columns of `E` sum to zero, so each can take an equal share of the centre's, which then needs none.
    let centre = (rule.gamma.max(T::Real::ZERO) / real(rule.dim() as f64)).sqrt();
    let twice = real::<T::Real>(2.0) / rule.total - centre / root;
    for even in even.chunks_exact_mut(p) {
        for i in 0..p {
            even[i] = (even[i] - shift[i].scale(twice)).scale(root);
        }
    }
    if T::IS_COMPLEX {
        // The slopes along the real and imaginary axes make one by ξ, and one by its conjugate, which is noise.
        let (along_real, along_imaginary) = odd.split_at_mut(p * n);
        for (a, b) in along_real.iter_mut().zip(along_imaginary) {
            let turned = T::from_parts(-b.im(), b.re());
            (*a, *b) = ((*a - turned).scale(share::<T>()), (*a + turned).scale(share::<T>()));
        }
    }
}
