//! Models that are linearised by their derivatives.

use core::fmt;

use num_traits::{ConstZero, FloatConst};

use super::differences::{difference, step};
use super::propagate::Function;
use crate::check;
use crate::error::{Error, Result, entries};
use crate::kalman::angles::check_angles;
use crate::kalman::array::add_product;
use crate::kalman::model::{Form, Linearisation, Linearise, Point};
use crate::kalman::scratch::Scratch;
use crate::kalman::{Covariance, Gaussian};
use crate::matrix::{MatMut, MatRef, grow};
use crate::scalar::{Real, Scalar, real};

const MODEL: &str = "model";

/// The model `y = g(x) + noise`, expanded about the mean: the extended Kalman filter.
///
/// `g(x, y)` writes its output to `y`, and `jacobian(x, j)` writes `∂yᵢ/∂xₖ` to `j[(i, k)]`. Both arrive zeroed. If
/// either gives NaN, the step fails and changes nothing. A complex `g` must be holomorphic.
///
/// Choose it where `g` is nearly linear across the estimate's spread: it calls each function once, and is otherwise
/// a linear step, as stable and as cheap. Unlike [`SigmaPoint`](super::SigmaPoint), it also works while a state is
/// diffuse, if the mean is a fair place to expand about. It leaves out the error of the expansion, so on a strongly
/// curved model it is too sure of itself.
///
/// | to | use |
/// | --- | --- |
/// | do without a Jacobian | [`by_differences`](Self::by_differences) |
/// | expand to second order | [`hessians`](Self::hessians) |
/// | let the noise in through a matrix | [`noise_jacobian`](Self::noise_jacobian) |
/// | find a mistake in a derivative | [`check_derivatives`](Self::check_derivatives) |
///
/// Source: Hartikainen, Solin and Särkkä (2010), *Optimal Filtering with Kalman Filters and Smoothers*, here on factors.
///
/// # Examples
/// ```
/// use orthofactor::*;
///
/// let r = Covariance::from_variances(&[4.0])?;
/// let mut kf = KalmanFilter::new(&[1.0], &Covariance::from_variances(&[1.0])?)?;
/// kf.update(&Extended::new(|x, y| y[0] = x[0] * x[0], |x, mut j| j[(0, 0)] = 2.0 * x[0], &r), &[3.0])?;
/// assert_eq!(format!("{:.3?} {:.3}", kf.mean(), kf.covariance()), "[1.500] [0.500]");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Extended<
    'a,
    T: Scalar,
    G = fn(&[T], &mut [T]),
    J = fn(&[T], MatMut<'_, T>),
    H = fn(&[T], usize, MatMut<'_, T>),
    W = fn(&[T], MatMut<'_, T>),
> {
    function: G,
    jacobian: Option<J>,
    hessians: Option<H>,
    noise_jacobian: Option<W>,
    noise: &'a Covariance<T>,
    outputs: usize,
    angles: &'a [usize],
}

impl<'a, T: Scalar, G: Fn(&[T], &mut [T]), J: Fn(&[T], MatMut<'_, T>)> Extended<'a, T, G, J> {
    /// The model with the function `g` and its `jacobian`, and `noise` added to each of its outputs.
    pub fn new(g: G, jacobian: J, noise: &'a Covariance<T>) -> Self {
        Self::first_order(g, Some(jacobian), noise)
    }

    fn first_order(function: G, jacobian: Option<J>, noise: &'a Covariance<T>) -> Self {
        let outputs = noise.dim();
        Self { function, jacobian, hessians: None, noise_jacobian: None, noise, outputs, angles: &[] }
    }
}

impl<'a, T: Scalar, G: Fn(&[T], &mut [T])> Extended<'a, T, G> {
    /// The model whose Jacobian is found by central differences, in `2n` more calls of `g`.
    ///
    /// Each state moves by `ε^¼` of its standard deviation, or by `√ε` of its mean if that is more, so units do not
    /// matter. Expect half the digits, and fewer where an output is over `ε^−¼` times its own spread. That is too few
    /// to tell which directions stay diffuse, so a step from a diffuse state is an error.
    pub fn by_differences(g: G, noise: &'a Covariance<T>) -> Self {
        Self::first_order(g, None, noise)
    }
}

impl<'a, T: Scalar, G, J, H, W> Extended<'a, T, G, J, H, W> {
    /// Makes the model `y = g(x) + W(x) v`, with so many `outputs`. The noise `v` may then have any size.
    ///
    /// `jacobian(x, w)` writes `∂yᵢ/∂vₖ` to `w[(i, k)]`, which arrives zeroed.
    #[must_use]
    pub fn noise_jacobian<V>(self, jacobian: V, outputs: usize) -> Extended<'a, T, G, J, H, V>
    where
        V: Fn(&[T], MatMut<'_, T>),
    {
        let noise_jacobian = Some(jacobian);
        let Self { function, jacobian, hessians, noise, angles, .. } = self;
        Extended { function, jacobian, hessians, noise_jacobian, noise, outputs, angles }
    }
}

impl<'a, T: Real, G, J, H, W> Extended<'a, T, G, J, H, W> {
    /// Names the outputs that are angles in radians. A predict knows those of the state already.
    #[must_use]
    pub fn angles(self, angles: &'a [usize]) -> Self {
        Self { angles, ..self }
    }

    /// Expands to second order, which gives the exact mean and covariance of a quadratic `g`.
    ///
    /// `hessians(x, i, h)` writes both triangles of the Hessian of output `i` to `h`, which arrives zeroed. With `p`
    /// outputs a step costs O(p n² (n + p)). It is an error while a state is diffuse.
    #[must_use]
    pub fn hessians<K>(self, hessians: K) -> Extended<'a, T, G, J, K, W>
    where
        K: Fn(&[T], usize, MatMut<'_, T>),
    {
        let Self { function, jacobian, noise_jacobian, noise, outputs, angles, .. } = self;
        Extended { function, jacobian, hessians: Some(hessians), noise_jacobian, noise, outputs, angles }
    }
}

type Jacobian<'a, T> = &'a dyn Fn(&[T], MatMut<'_, T>);
type Hessians<'a, T> = &'a dyn Fn(&[T], usize, MatMut<'_, T>);

/// An [`Extended`] without the types of its functions.
#[derive(Clone, Copy)]
pub(super) struct Expansion<'a, T: Scalar> {
    pub(super) function: Function<'a, T>,
    pub(super) jacobian: Option<Jacobian<'a, T>>,
    pub(super) hessians: Option<Hessians<'a, T>>,
    noise_jacobian: Option<Jacobian<'a, T>>,
    noise: &'a Covariance<T>,
}

impl<T: Scalar, G, J, H, W> Extended<'_, T, G, J, H, W>
where
    G: Fn(&[T], &mut [T]),
    J: Fn(&[T], MatMut<'_, T>),
    H: Fn(&[T], usize, MatMut<'_, T>),
    W: Fn(&[T], MatMut<'_, T>),
{
    pub(super) fn expansion<'b>(&'b self, angles: &'b [usize]) -> Expansion<'b, T> {
        Expansion {
            function: Function { call: &self.function, outputs: self.outputs, angles: [self.angles, angles] },
            jacobian: self.jacobian.as_ref().map(|f| f as _),
            hessians: self.hessians.as_ref().map(|f| f as _),
            noise_jacobian: self.noise_jacobian.as_ref().map(|f| f as _),
            noise: self.noise,
        }
    }
}

impl<T: Scalar, G, J, H, W> Linearise<T> for Extended<'_, T, G, J, H, W>
where
    G: Fn(&[T], &mut [T]),
    J: Fn(&[T], MatMut<'_, T>),
    H: Fn(&[T], usize, MatMut<'_, T>),
    W: Fn(&[T], MatMut<'_, T>),
{
    fn linearise<'a>(
        &'a self,
        at: Point<'_, T>,
        scratch: &'a mut Scratch<T>,
    ) -> Result<Linearisation<'a, T>> {
        self.expansion(at.angles).expand(at.estimate, scratch)?;
        let additive = self.noise_jacobian.is_none().then_some(self.noise);
        scratch.linearisation(Form::Tangent, at.estimate.dim(), additive, self.angles)
    }
}

impl<T: Scalar> Expansion<'_, T> {
    /// Leaves `ȳ` in the scratch's `output`, and in its `columns` the Jacobian, `W` times the noise's factor, and the
    /// terms of second order.
    fn expand(&self, at: &Gaussian<T>, scratch: &mut Scratch<T>) -> Result<()> {
        let (g, x) = (self.function, at.mean());
        let (n, p) = (x.len(), g.outputs);
        g.angles.iter().try_for_each(|angles| check_angles(angles, p))?;
        if at.is_diffuse() && (self.jacobian.is_none() || self.hessians.is_some()) {
            return Err(Error::Diffuse { argument: MODEL });
        }
        let q = self.noise_jacobian.map_or(0, |_| self.noise.dim());
        let pairs = if self.hessians.is_some() { entries(MODEL, n, n + 1)? / 2 } else { 0 };
        let Scratch { output, columns, negative, shift, points, images, .. } = scratch;
        let (mut slope, rest) = columns.reset(MODEL, p, n + q + pairs)?.split_columns(n);
        negative.clear();
        output.clear();
        grow(MODEL, output, p, T::ZERO)?;
        (g.call)(x, output);
        check::vector(MODEL, output, p)?;

        if let Some(jacobian) = self.jacobian {
            jacobian(x, slope.view_mut());
            check::matrix("jacobian", slope.view(), (p, n))?;
        } else {
            grow(MODEL, shift, n, T::ZERO)?;
            let (x, behind) = (&mut shift[..n], images.reset(MODEL, p, 1)?.into_col(0));
            x.copy_from_slice(at.mean());
            for k in 0..n {
                // The slope by a state that is known exactly multiplies only zeros.
                let (spread, h) = step(at, k);
                if spread > T::Real::ZERO {
                    difference(g, x, k, T::from_real(h), slope.col_mut(k), behind);
                }
            }
            check::matrix(MODEL, slope.view(), (p, n))?;
        }
        if let Some(jacobian) = self.noise_jacobian {
            jacobian(x, points.reset(MODEL, p, q)?);
            check::matrix("noise_jacobian", points.view(), (p, q))?;
            add_product(rest.block(0..p, 0..q), T::ONE, points.view(), self.noise.factor());
        }
        self.hessians.map_or(Ok(()), |hessians| add_curvature(hessians, at, n + q, scratch))
    }
}

/// With `Bᵢ = Sᵀ Hᵢ S`, output `i` gains the mean `½ tr Bᵢ`, and with output `k` the covariance `½ tr Bᵢ Bₖ`. So the
/// lower triangle of `Bᵢ`, its diagonal divided by √2, is row `i` of a factor. That starts at the column `first`.
fn add_curvature<T: Scalar>(
    hessians: Hessians<'_, T>,
    at: &Gaussian<T>,
    first: usize,
    scratch: &mut Scratch<T>,
) -> Result<()> {
    let (n, Scratch { output, columns, points, images, stacked, .. }) = (at.dim(), scratch);
    stacked.assign(MODEL, at.factor().transpose())?;
    for (i, y) in output.iter_mut().enumerate() {
        hessians(at.mean(), i, points.reset(MODEL, n, n)?);
        check::hermitian("hessians", points.view())?;
        add_product(images.reset(MODEL, n, n)?, T::ONE, points.view(), at.factor());
        add_product(points.reset(MODEL, n, n)?, T::ONE, stacked.view(), images.view());
        let lower = (0..n).flat_map(|k| (k..n).map(move |j| (j, k)));
        for (column, (j, k)) in (first..).zip(lower) {
            let b = points[(j, k)];
            columns[(i, column)] = if j == k { b.scale(T::Real::FRAC_1_SQRT_2()) } else { b };
        }
        *y += (0..n).map(|k| points[(k, k)].scale(real(0.5))).sum();
    }
    check::result(MODEL, MatRef::from_column(output))
}

impl<T: Scalar, G, J, H, W> fmt::Debug for Extended<'_, T, G, J, H, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Extended")
            .field("noise", self.noise)
            .field("outputs", &self.outputs)
            .field("angles", &self.angles)
            .finish_non_exhaustive()
    }
}
