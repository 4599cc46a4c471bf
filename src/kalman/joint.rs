//! A step in full generality, as one array whose rows are random values and whose columns are white noises.
//!
//! It takes missing values, exact sensors, diffuse directions, a negative column and the ends of the range,
//! and carries the rows that a smoother needs.

use alloc::vec::Vec;

use num_traits::{ConstZero, Float};

use super::array::{Array, add_product, put, rounding, row_size};
use super::model::{Form, Linearisation};
use super::{Gaussian, Innovation, diffuse};
use crate::error::{Error, Result};
use crate::kernel::{self, Bands, Sweep};
use crate::matrix::{Mat, MatMut, MatRef};
use crate::scalar::{Ranged, Scalar, larger};

const MODEL: &str = "model";

/// Ties an earlier estimate to a later one. Each is `x + S a + A δ`, and in those white coordinates
/// `[a; δ] = mean + slope · a′ + diffuse · δ′ + rest · w`, where `w` is independent of all that comes later.
#[derive(Clone, Default)]
pub(crate) struct Link<T> {
    pub(crate) mean: Mat<T>,
    pub(crate) slope: Mat<T>,
    /// Once the later estimate is proper, these are the directions that no measurement can reach.
    pub(crate) diffuse: Mat<T>,
    pub(crate) rest: Mat<T>,
    /// Columns that are subtracted from the covariance of the rest.
    pub(crate) negative: Mat<T>,
}

#[derive(Clone, Default)]
pub(crate) struct Joint<T: Scalar> {
    /// The link after the latest step that was asked for one.
    pub(crate) link: Link<T>,
    /// The observed outputs of the latest update, and their residuals.
    observed: Vec<(usize, T)>,
    /// How many of them only fixed a diffuse direction.
    pub(crate) resolved: usize,
    array: Array<T>,
    /// `D`, for all outputs.
    slope: Mat<T>,
    /// The diffuse directions and the mean of each row of the array; for an output, less its measurement.
    diffuse: Mat<T>,
    mean: Mat<T>,
}

/// Whether the square of every row of a factor is finite.
pub(super) fn has_covariance<T: Scalar>(factor: MatRef<'_, T>) -> bool {
    let variance = |i: usize| (0..=i).map(|j| factor[(i, j)].norm_sqr()).sum::<T::Real>();
    (0..factor.nrows()).all(|i| variance(i).is_finite())
}

fn unit_diagonal<T: Scalar>(mut a: MatMut<'_, T>) {
    (0..a.nrows().min(a.ncols())).for_each(|i| a[(i, i)] = T::ONE);
}

/// Writes the diffuse directions of the outputs.
fn diffuse_outputs<T: Scalar>(
    target: MatMut<'_, T>,
    slope: MatRef<'_, T>,
    form: Form,
    prior: &Gaussian<T>,
) -> Result<()> {
    if prior.is_diffuse() {
        if form == Form::Whitened {
            return Err(Error::Diffuse { argument: MODEL });
        }
        diffuse::product(target, slope, prior.diffuse.view());
    }
    Ok(())
}

impl<T: Scalar> Joint<T> {
    /// `[D N; I 0] Θ = [S₊ 0; slope rest]`. The mean of `next` is already written.
    pub(super) fn predict(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        slope: &Bands<T>,
        next: &mut Gaussian<T>,
        linked: bool,
    ) -> Result<()> {
        let (n, p, d) = (prior.dim(), next.dim(), prior.diffuse.ncols());
        let (carried, removed) = (if linked { n + d } else { 0 }, usize::from(model.negative.is_some()));
        let mut array = self.array.start(MODEL, p + carried, n + p + removed)?;
        slope.store(0, array.view_mut().block(0..p, 0..n), false);
        put(&mut array, 0, n, model.noise.factor());
        model.negative.inspect(|u| put(&mut array, 0, n + p, MatRef::from_column(u)));
        unit_diagonal(array.block(p..p + carried, 0..n));
        self.array.triangularise_signed(MODEL, p, removed)?;

        let array = self.array.view();
        let factor = array.block(0..p, 0..p);
        // A variance may only be out of range if the caller has given factors of that size.
        if !has_covariance(factor) && has_covariance(prior.factor()) && has_covariance(model.noise.factor()) {
            return Err(Error::Overflow { argument: MODEL });
        }
        next.moments.factor.view_mut().copy_from(factor);
        diffuse_outputs(self.diffuse.reset(MODEL, p, d)?, model.slope, model.form, prior)?;
        next.set_diffuse(MODEL, self.diffuse.view())?;
        if linked {
            let (link, rows) = (&mut self.link, array.rows(p..p + carried));
            link.mean.reset(MODEL, carried, 1)?;
            link.slope.assign(MODEL, rows.columns(0..p))?;
            unit_diagonal(link.diffuse.reset(MODEL, carried, d)?.block(n..carried, 0..d));
            link.rest.assign(MODEL, rows.columns(p..p + n))?;
            link.negative.assign(MODEL, rows.columns(p + n..p + n + removed))?;
        }
        Ok(())
    }

    /// Notes the observed outputs, of at most `outputs`, for [`update`](Self::update).
    pub(super) fn select(&mut self, rows: impl Iterator<Item = (usize, T)>, outputs: usize) -> Result<()> {
        self.observed.clear();
        self.observed.try_reserve(outputs).map_err(|_| Error::TooLarge { argument: MODEL })?;
        self.observed.extend(rows);
        Ok(())
    }

    /// `[N D; 0 S; 0 slope] Θ = [E 0 0; K̄ S₊ 0; · slope₊ ·]`, on the observed rows of `[N D]`.
    /// Leaves `E`, `K̄` and the whitened residual in the leading columns of `sweep`.
    pub(super) fn update(
        &mut self,
        prior: &Gaussian<T>,
        model: &Linearisation<'_, T>,
        sweep: &mut Sweep<T>,
        next: &mut Gaussian<T>,
        link: Option<&Link<T>>,
        innovation: &mut Innovation<T>,
    ) -> Result<()> {
        let (n, p, m, d) = (prior.dim(), model.noise.dim(), self.observed.len(), prior.diffuse.ncols());
        if m == 0 {
            self.resolved = 0;
            link.map_or(Ok(()), |link| self.link.copy_from(link))?;
            return next.copy_from(MODEL, prior);
        }
        let rows = m + n + link.map_or(0, |link| link.mean.nrows());
        // Room for every output to be missing or not, so that a new pattern needs no more.
        self.array.reserve(MODEL, rows + p - m, p + n + d + 1)?;
        let (added, removed) = (p + n + d.min(m), usize::from(model.negative.is_some()));
        let mut array = self.array.start(MODEL, rows, added + removed)?;
        self.mean.reset(MODEL, rows + p - m, 1)?;
        let (mut mean, mut diffuse) = (self.mean.reset(MODEL, rows, 1)?, self.diffuse.reset(MODEL, rows, d)?);
        sweep.slope.store(0, self.slope.reset(MODEL, p, n)?, false);
        for (row, &(i, residual)) in self.observed.iter().enumerate() {
            (0..=i).for_each(|j| array[(row, j)] = model.noise.factor()[(i, j)]);
            (0..n).for_each(|j| array[(row, p + j)] = self.slope[(i, j)]);
            model.negative.inspect(|u| array[(row, added)] = u[i]);
            mean[(row, 0)] = -residual;
            let target = diffuse.view_mut().block(row..row + 1, 0..d);
            diffuse_outputs(target, model.slope.rows(i..i + 1), model.form, prior)?;
        }
        put(&mut array, m, p, prior.factor());
        put(&mut mean, m, 0, MatRef::from_column(prior.mean()));
        put(&mut diffuse, m, 0, prior.diffuse.view());
        if let Some(link) = link {
            put(&mut array, m + n, p, link.slope.view());
            put(&mut mean, m + n, 0, link.mean.view());
            put(&mut diffuse, m + n, 0, link.diffuse.view().columns(0..d));
        }
        self.resolve(p + n, innovation)?;
        self.array.triangularise_signed(MODEL, m + n, removed)?;
        if model.noise.singular {
            self.check_exact(prior, model)?;
        }

        let array = self.array.view();
        let (root, gain) = (array.block(0..m, 0..m), array.block(m..rows, 0..m));
        if let Some(row) = (0..m).find(|&i| root[(i, i)] == T::ZERO) {
            return Err(Error::Singular { argument: MODEL, pivot: self.observed[row].0 });
        }
        let (mut whitened, mut mean) = self.mean.view_mut().split_rows(m);
        kernel::solve_lower(root, whitened.view_mut());
        add_product(mean.view_mut(), -T::ONE, gain, whitened.view());
        for i in 0..m {
            sweep.whitened[i] = -whitened[(i, 0)];
            innovation.include(root[(i, i)].re(), whitened[(i, 0)]);
        }
        put(&mut sweep.root.view_mut(), 0, 0, root);
        put(&mut sweep.gain.view_mut(), 0, 0, gain.rows(0..n));
        next.assign(MODEL, &mean.view().col(0)[..n], array.block(m..m + n, m..m + n))?;
        let diffuse = self.diffuse.view().columns(0..d - self.resolved);
        next.set_diffuse(MODEL, diffuse.rows(m..m + n))?;
        if let Some(old) = link {
            let (new, carried) = (&mut self.link, array.rows(m + n..rows));
            new.mean.assign(MODEL, mean.view().rows(n..rows - m))?;
            crate::check::result("z", new.mean.view())?;
            new.slope.assign(MODEL, carried.columns(m..m + n))?;
            new.diffuse.assign(MODEL, if d > 0 { diffuse.rows(m + n..rows) } else { old.diffuse.view() })?;
            beside(&mut new.negative, old.negative.view(), carried.columns(added..added + removed))?;
            beside(&mut new.rest, old.rest.view(), carried.columns(m + n..added))?;
            self.compress_rest()?;
        }
        Ok(())
    }

    /// Lets each output that sees a diffuse direction fix it: the direction is solved for, and put into the
    /// rows below. The output then says no more, and becomes a noise of its own, in a column from `spare` on.
    fn resolve(&mut self, spare: usize, innovation: &mut Innovation<T>) -> Result<()> {
        let (mut array, (rows, d)) = (self.array.view_mut(), self.diffuse.view().shape());
        self.resolved = 0;
        for i in 0..self.observed.len() {
            let live = d - self.resolved;
            let pivot = diffuse::gather(self.diffuse.view_mut().block(i..rows, 0..live));
            if !pivot.finite() {
                return Err(Error::Overflow { argument: MODEL });
            } else if pivot == T::ZERO {
                continue;
            }
            let gain = &mut self.diffuse.col_mut(live - 1)[i + 1..];
            gain.iter_mut().for_each(|x| *x = x.over(pivot));
            let eliminate = |column: &mut [T]| {
                let entry = core::mem::replace(&mut column[i], T::ZERO);
                kernel::axpy(&mut column[i + 1..], -entry, gain);
            };
            (0..array.ncols()).for_each(|j| eliminate(array.col_mut(j)));
            eliminate(self.mean.col_mut(0));
            array[(i, spare + self.resolved)] = T::ONE;
            innovation.include(pivot.modulus(), T::ZERO);
            // Its pivot is now one, whatever the sensor's noise.
            self.observed[i].1 = T::from_real(T::Real::nan());
            self.resolved += 1;
        }
        Ok(())
    }

    /// With an exact sensor, rounding must not pass for uncertainty: the gain would divide one rounding error by
    /// another. Refuses an output that was known already, and makes exactly certain each state that now is.
    fn check_exact(&mut self, prior: &Gaussian<T>, model: &Linearisation<'_, T>) -> Result<()> {
        let (n, m, s, mut array) = (prior.dim(), self.observed.len(), prior.factor(), self.array.view_mut());
        let tolerance = rounding::<T::Real>(n + m);
        for (row, &(i, residual)) in self.observed.iter().enumerate() {
            if !(residual.finite() && model.noise.is_dependent(i)) {
                continue;
            }
            let spread = match model.form {
                Form::Whitened => row_size(self.slope.view(), i),
                _ => (0..n).map(|k| model.slope[(i, k)].largest_part() * row_size(s, k)).sum(),
            };
            if array[(row, row)].re() <= tolerance * larger(spread, row_size(model.noise.factor(), i)) {
                return Err(Error::Singular { argument: MODEL, pivot: i });
            }
        }
        // What a noisy sensor leaves of a huge prior is no rounding, so only exact sensors may have taken the rest.
        let exact = |row: &usize| model.noise.is_dependent(self.observed[*row].0);
        for k in 0..n {
            let floor = tolerance * row_size(s, k);
            let left = (0..m).filter(|row| !exact(row)).chain(m..m + n);
            if left.clone().fold(T::Real::ZERO, |size, j| larger(array[(m + k, j)].largest_part(), size))
                <= floor
            {
                (m..m + n).for_each(|j| array[(m + k, j)] = T::ZERO);
            }
        }
        Ok(())
    }

    /// Keeps the rest of the link no wider than it is high.
    fn compress_rest(&mut self) -> Result<()> {
        let (rows, columns) = self.link.rest.view().shape();
        if columns > rows {
            self.array.start(MODEL, rows, columns)?.copy_from(self.link.rest.view());
            self.array.triangularise(MODEL, rows)?;
            self.link.rest.assign(MODEL, self.array.view().columns(0..rows))?;
        }
        Ok(())
    }
}

/// `target ← [A B]`.
pub(super) fn beside<T: Scalar>(target: &mut Mat<T>, a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<()> {
    let mut target = target.reset(MODEL, a.nrows(), a.ncols() + b.ncols())?;
    put(&mut target, 0, 0, a);
    put(&mut target, 0, a.ncols(), b);
    Ok(())
}

impl<T: Scalar> Link<T> {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.mean.assign(MODEL, other.mean.view())?;
        self.slope.assign(MODEL, other.slope.view())?;
        self.diffuse.assign(MODEL, other.diffuse.view())?;
        self.rest.assign(MODEL, other.rest.view())?;
        self.negative.assign(MODEL, other.negative.view())
    }
}
