//! One predict or update, from an estimate to the next. The common cases go straight to the kernels, and all
//! others to the [joint array](super::joint).

use alloc::boxed::Box;
use alloc::vec::Vec;

use num_traits::{ConstZero, Float};

use super::angles::wrap;
use super::joint::{Joint, Link};
use super::model::{Form, Linearisation, Measurement};
use super::{Gaussian, Innovation};
use crate::check;
use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Reflectors, Sweep, Task};
use crate::matrix::grow;
use crate::scalar::{Ranged, Scalar, real};

/// The outcome of the latest step, which is not yet the filter's, and the scratch for it.
#[derive(Clone)]
pub(crate) struct Step<T: Scalar> {
    pub(crate) next: Box<Gaussian<T>>,
    pub(crate) sweep: Sweep<T>,
    /// `ȳ` and `z − ȳ` of an update, the latter with zeros for missing values.
    pub(crate) predicted: Vec<T>,
    pub(crate) residual: Vec<T>,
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
            predicted: Vec::new(),
            residual: Vec::new(),
            joint: Joint::default(),
            slope: Bands::default(),
            reflectors: Reflectors::default(),
        }
    }

    /// Makes `next` the distribution of the model's output. If `linked`, also ties the prior to it.
    pub(crate) fn predict(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        linked: bool,
    ) -> Result<()> {
        let (argument, n) = ("model", prior.dim());
        let p = model.check_shapes(n)?;
        self.next.moments.resize(argument, p)?;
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
            if next.is_diffuse() {
                next.diffuse.reset(argument, 0, 0)?;
            }
            kernel::fold(&mut next.moments.factor, &mut self.slope, &mut self.reflectors, task)
                .map_err(|_| Error::Overflow { argument })?;
        } else {
            self.joint.predict(prior, model, &self.slope, next, linked)?;
        }
        wrap(next.mean_mut(), model.angles);
        Ok(())
    }

    /// Makes `next` the estimate given `z`.
    pub(crate) fn update(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        z: Measurement<'_, T>,
        wanted: Wanted<'_, T>,
    ) -> Result<Innovation<T>> {
        let (argument, n) = ("model", prior.dim());
        let p = model.check_shapes(n)?;
        let observed = z.check(p)?;
        self.next.moments.resize(argument, n)?;
        self.sweep.prepare(argument, p, n)?;
        grow(argument, &mut self.predicted, p, T::ZERO)?;
        grow(argument, &mut self.residual, p, T::ZERO)?;
        self.compare(prior, model, z)?;

        let mut innovation = Innovation::new(observed, T::Real::ZERO, T::Real::ZERO);
        let link = if let Wanted::Linked(link) = wanted { Some(link) } else { None };
        let special =
            link.is_some() || prior.is_diffuse() || model.negative.is_some() || model.noise.singular;
        if observed == p && p > 0 && !special {
            if self.next.is_diffuse() {
                self.next.diffuse.reset(argument, 0, 0)?;
            }
            let posterior = matches!(wanted, Wanted::Estimate).then_some(&mut self.next.moments);
            if kernel::sweep(&mut self.sweep, &model.noise.lower, &prior.moments, posterior) {
                let root = self.sweep.root.view();
                (0..p).for_each(|i| innovation.include(root[(i, i)].re(), self.sweep.whitened[i]));
                self.joint.resolved = 0;
                return finite(innovation);
            }
            self.compare(prior, model, z)?;
        }
        let rows = (0..p).filter(|&i| z.get(i).is_some()).map(|i| (i, self.residual[i]));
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
        let (p, y) = (model.noise.dim(), &mut self.sweep.residual[..]);
        if project(&mut self.sweep.slope, y, model, prior).is_nan() {
            return Err(not_finite(model));
        }
        let (predicted, residual) = (&mut self.predicted[..p], &mut self.residual[..p]);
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
    if innovation.distance_squared().is_finite() {
        Ok(innovation)
    } else {
        Err(Error::Overflow { argument: "z" })
    }
}
