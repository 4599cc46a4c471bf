//! Sigma points through a function, to the columns of a linearisation.
//!
//! With `d` the image of a point `ξ` less that of the centre, and `δ = Σ w d`, the slope is `D = Σ w d ξᴴ`. What it
//! leaves unexplained has the columns `√w (d − δ / W − D ξ)` and `√γ δ`. No centre weight appears, so only a negative
//! γ calls for a subtraction.

use num_traits::{ConstZero, Float};

use super::rule::{Points, Rule, share};
use crate::check;
use crate::error::Result;
use crate::kalman::angles::{check_angles, wrap};
use crate::kalman::array::{add_product, put};
use crate::kalman::scratch::Scratch;
use crate::kalman::{Covariance, Gaussian};
use crate::kernel;
use crate::matrix::{MatRef, grow};
use crate::scalar::{Scalar, real};

const MODEL: &str = "model";

/// A function with the size of its output, and the entries of that which are angles.
#[derive(Clone, Copy)]
pub(super) struct Function<'a, T> {
    pub(super) call: &'a dyn Fn(&[T], &mut [T]),
    pub(super) outputs: usize,
    pub(super) angles: [&'a [usize]; 2],
}

impl<T: Scalar> Function<'_, T> {
    /// Writes `g(x) − centre` over zeros, the short way round.
    #[inline]
    fn deviation(&self, x: &[T], centre: &[T], y: &mut [T]) {
        (self.call)(x, y);
        y.iter_mut().zip(centre).for_each(|(y, &centre)| *y -= centre);
        self.angles.iter().for_each(|angles| wrap(y, angles));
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
    g.angles.iter().try_for_each(|angles| check_angles(angles, g.outputs))?;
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
        vector.clear();
        grow(MODEL, vector, p, T::ZERO)?;
    }
    (g.call)(mean, output);
    images.reset(MODEL, p, count)?;
    let centre = usize::from(rule.gamma > T::Real::ZERO);

    match &rule.points {
        &Points::Axes { radius } => {
            let (x, step) = (points.reset(MODEL, n, 1)?.into_col(0), radius * share::<T>());
            for k in 0..count {
                let (j, step) = (k / 2, if k % 2 == 0 { step } else { -step });
                let (j, step) =
                    if j < n { (j, T::from_real(step)) } else { (j - n, T::from_parts(real(0.0), step)) };
                x.iter_mut().zip(mean.iter().zip(factor.col(j))).for_each(|(x, (&m, &s))| *x = m + s * step);
                g.deviation(x, output, images.col_mut(k));
            }
            check::vector(MODEL, images.as_slice(), p * count).map_err(|_| not_finite())?;
            columns.reset(MODEL, p, rule.dim() * 2 + centre)?;
            reduce_pairs(rule, radius, images.as_slice(), shift, columns.as_mut_slice());
        }
        Points::Listed { points: units, weights } => {
            let mut x = points.reset(MODEL, n, count)?;
            (0..count).for_each(|k| x.col_mut(k).copy_from_slice(mean));
            add_product(x.view_mut(), T::ONE, factor, units.view());
            (0..count).for_each(|k| g.deviation(x.col_mut(k), output, images.col_mut(k)));
            check::vector(MODEL, images.as_slice(), p * count).map_err(|_| not_finite())?;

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
    g.angles.iter().for_each(|angles| wrap(output, angles));
    if !rule.subtracts() || shift.iter().all(|&x| x == T::ZERO) {
        negative.clear();
    }
    Ok(())
}

pub(super) fn not_finite() -> crate::error::Error {
    crate::error::Error::NotFinite { argument: MODEL, row: None, column: None }
}

/// For points in opposite pairs, the difference of each pair is a column of `D` and its sum one of `E`.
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
    for ((pair, odd), even) in
        images.chunks_exact(2 * p).zip(odd.chunks_exact_mut(p)).zip(even.chunks_exact_mut(p))
    {
        let (plus, minus, shift) = (&pair[..p], &pair[p..][..p], &mut shift[..p]);
        for i in 0..p {
            (odd[i], even[i]) = ((plus[i] - minus[i]).scale(half), plus[i] + minus[i]);
            shift[i] += even[i].scale(weight);
        }
    }
    let twice = real::<T::Real>(2.0) / rule.total;
    for even in even.chunks_exact_mut(p).take(rule.dim()) {
        even.iter_mut().zip(&*shift).for_each(|(e, s)| *e = (*e - s.scale(twice)).scale(root));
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
