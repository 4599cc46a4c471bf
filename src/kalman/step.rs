//! One predict or update, from an estimate to the next. The common cases go straight to the kernels, and all
//! others to the [joint array](super::joint).

use alloc::boxed::Box;

use num_traits::{ConstZero, Float};

use super::angles::wrap;
use super::joint::{Joint, Link};
use super::model::{Form, Linearisation, Measurement};
use super::{Gaussian, Innovation};
use crate::check;
use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Measured, Moments, Reflectors, Small, Sweep, Task};

use crate::scalar::{Ranged, Scalar, real};

/// The outcome of the latest step, which is not yet the filter's, and the scratch for it.
#[derive(Clone)]
pub(crate) struct Step<T: Scalar> {
    pub(crate) next: Box<Gaussian<T>>,
    pub(crate) sweep: Sweep<T>,

    pub(crate) joint: Joint<T>,
    /// `D` of a predict.
    slope: Bands<T>,
    reflectors: Reflectors<T>,
}

/// What an update is to find.
pub(crate) enum Wanted<'a, T: Scalar> {
    Innovation,
    Estimate,
    /// The estimate, and what becomes of a link, which is left in the joint array's own.
    Linked(&'a Link<T>),
}

/// Writes `D` and `ȳ`. Returns a bound on the rows of `D`; or NaN, if something is not finite.
#[inline]
fn project<T: Scalar>(
    d: &mut Bands<T>,
    y: &mut [T],
    model: &Linearisation<'_, T>,
    prior: &Gaussian<T>,
) -> T::Real {
    let mut size = match model.form {
        Form::Whitened => {
            // A step that failed may have left a NaN in the padding.
            d.reshape(d.nrows(), d.ncols());
            d.load(0, model.slope, false);
            kernel::largest_in(model.slope) * real(2.0 * prior.dim() as f64)
        }
        _ => kernel::project(d, y, &model.slope, &prior.moments),
    };
    for (y, &b) in y.iter_mut().zip(model.offset.unwrap_or_default()) {
        *y = if model.form == Form::Affine { *y + b } else { b };
        size = if y.finite() { size } else { T::Real::nan() };
    }
    size
}

#[inline]
fn small<'a, T: Scalar>(model: &'a Linearisation<'_, T>, prior: &'a Gaussian<T>) -> Small<'a, T> {
    Small {
        slope: &model.slope,
        noise: &model.noise.lower,
        offset: model.offset,
        affine: model.form == Form::Affine,
        factor: (model.form != Form::Whitened).then_some(&prior.moments.factor),
        mean: &prior.moments.mean,
    }
}

/// Finds out why a projection is not finite.
#[cold]
fn not_finite<T: Scalar>(model: &Linearisation<'_, T>) -> Error {
    model.check_values().err().unwrap_or(Error::Overflow { argument: "model" })
}

impl<T: Scalar> Step<T> {
    pub(crate) fn new() -> Self {
        Self {
            next: Box::new(Gaussian::empty()),
            sweep: Sweep::default(),

            joint: Joint::default(),
            slope: Bands::default(),
            reflectors: Reflectors::default(),
        }
    }

    /// Makes `next` the distribution of the model's output. If `linked`, also ties the prior to it.
    #[inline]
    pub(crate) fn predict(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        linked: bool,
    ) -> Result<()> {
        let p = model.check_shapes(prior.dim())?;
        if !linked && self.is_small(prior, model, p) {
            let Moments { mean, factor } = &mut self.next.moments;
            if kernel::small_step(&small(model, prior), None, mean, factor) {
                wrap(mean, model.angles);
                return Ok(());
            }
            self.scrub();
        }
        self.predict_any(prior, model, linked).inspect_err(|_| self.scrub())
    }

    /// Makes `next` the estimate given `z`.
    #[inline]
    pub(crate) fn update(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        z: Measurement<'_, T>,
        wanted: Wanted<'_, T>,
    ) -> Result<Innovation<T>> {
        let (n, p) = (prior.dim(), model.check_shapes(prior.dim())?);
        self.sweep.prepare("model", p, n)?;
        if let (Measurement::Whole(z), Wanted::Innovation | Wanted::Estimate) = (z, &wanted)
            && z.len() == p
            && !model.noise.singular
            && self.is_small(prior, model, n)
        {
            let Moments { mean, factor } = &mut self.next.moments;
            let mut measured =
                Measured { z, angles: model.angles, prior: &prior.moments, work: &mut self.sweep };
            if kernel::small_step(&small(model, prior), Some(&mut measured), mean, factor) {
                return self.swept(p).inspect_err(|_| self.scrub());
            }
            self.scrub();
        }
        self.update_any(prior, model, z, wanted).inspect_err(|_| self.scrub())
    }

    /// A kernel that fails can leave NaN in padding, which later steps take to be zero.
    #[cold]
    fn scrub(&mut self) {
        self.next.moments.scrub();
        self.sweep.scrub();
        self.slope.scrub();
    }

    /// Whether the kernel for small sizes can take a step whose result has `size` values. If so, `next` is ready for it.
    #[inline]
    fn is_small(&mut self, prior: &Gaussian<T>, model: &Linearisation<'_, T>, size: usize) -> bool {
        kernel::is_small(model.slope.shape())
            && model.negative.is_none()
            && !prior.is_diffuse()
            && self.next.make_proper(size).is_ok()
    }

    /// The innovation of `p` values that a kernel has left in the sweep.
    #[inline]
    fn swept(&mut self, p: usize) -> Result<Innovation<T>> {
        let mut innovation = Innovation::new(p, T::Real::ZERO, T::Real::ZERO);
        for (&pivot, &whitened) in self.sweep.pivots[..p].iter().zip(&self.sweep.whitened[..p]) {
            innovation.include(pivot, whitened);
        }
        self.joint.resolved = 0;
        finite(innovation)
    }

    #[inline(never)]
    fn predict_any(&mut self, prior: &Gaussian<T>, model: &Linearisation<'_, T>, linked: bool) -> Result<()> {
        let (argument, n) = ("model", prior.dim());
        let p = model.noise.dim();
        self.next.make_proper(p)?;
        if (p, n) != (self.slope.nrows(), self.slope.ncols()) || p == 0 {
            self.slope.reserve(argument, p, n)?;
            self.reflectors.reserve_for_fold(argument, n.min(kernel::most_vectors::<T>()))?;
            self.slope.reshape(p, n);
        }
        let next = &mut *self.next;
        let size = project(&mut self.slope, &mut next.moments.mean, model, prior);
        if size.is_nan() {
            return Err(not_finite(model));
        }
        let plain = !(linked || prior.is_diffuse() || model.negative.is_some());
        if plain && (size * size * real(4.0)).is_finite() && (1..=kernel::most_vectors::<T>()).contains(&n) {
            let task = Task::Modify { source: Some(&model.noise.lower), added: n };

            kernel::fold(&mut next.moments.factor, &mut self.slope, &mut self.reflectors, task)
                .map_err(|_| Error::Overflow { argument })?;
        } else {
            self.joint.predict(prior, model, &self.slope, next, linked)?;
        }
        wrap(next.mean_mut(), model.angles);
        Ok(())
    }

    #[inline(never)]
    fn update_any(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        z: Measurement<'_, T>,
        wanted: Wanted<'_, T>,
    ) -> Result<Innovation<T>> {
        let (n, p) = (prior.dim(), model.noise.dim());
        let observed = z.check(p)?;
        self.next.make_proper(n)?;

        self.compare(prior, model, z)?;

        let mut innovation = Innovation::new(observed, T::Real::ZERO, T::Real::ZERO);
        let link = if let Wanted::Linked(link) = wanted { Some(link) } else { None };
        let special =
            link.is_some() || prior.is_diffuse() || model.negative.is_some() || model.noise.singular;
        if observed == p && p > 0 && !special {
            let posterior = matches!(wanted, Wanted::Estimate).then_some(&mut self.next.moments);
            if kernel::sweep(&mut self.sweep, &model.noise.lower, &prior.moments, posterior) {
                return self.swept(p);
            }
            self.scrub();
            self.compare(prior, model, z)?;
        }
        let rows = (0..p).filter(|&i| z.get(i).is_some()).map(|i| (i, self.sweep.residual[i]));
        self.joint.select(rows, p)?;
        self.joint.update(prior, model, &mut self.sweep, &mut self.next, link, &mut innovation)?;
        check::result("z", crate::matrix::MatRef::from_column(self.next.mean()))?;
        finite(innovation)
    }

    /// Writes `D`, `ȳ` and the residual.
    #[inline]
    fn compare(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        z: Measurement<'_, T>,
    ) -> Result<()> {
        let (p, y) = (model.noise.dim(), &mut self.sweep.unwhitened[..]);
        if project(&mut self.sweep.slope, y, model, prior).is_nan() {
            return Err(not_finite(model));
        }
        let (predicted, residual) = (&mut self.sweep.predicted[..p], &mut self.sweep.residual[..p]);
        for i in 0..p {
            predicted[i] = y[i];
            y[i] = z.get(i).map_or(T::ZERO, |z| z - y[i]);
            residual[i] = y[i];
        }
        wrap(y, model.angles);
        wrap(residual, model.angles);
        Ok(())
    }
}

#[inline]
fn finite<T: Scalar>(innovation: Innovation<T>) -> Result<Innovation<T>> {
    if !innovation.distance_squared().is_finite() {
        Err(Error::Overflow { argument: "z" })
    } else if innovation.overflowed() {
        Err(Error::Overflow { argument: "model" })
    } else {
        Ok(innovation)
    }
}
