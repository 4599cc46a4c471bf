//! The stored forms of fits and windows.

use alloc::vec::Vec;

use num_traits::ConstZero;
use serde::{Deserialize, Serialize};

use super::lengths::Lengths;
use super::system::System;
use super::window::WEIGHED;
use super::{Fit, LeastSquares, SlidingWindow};
use crate::check;
use crate::cholesky::Factor;
use crate::error::{Result, entries};
use crate::kernel::Buffer;
use crate::scalar::Scalar;
use crate::stored::{Bound, Count, Dense, Lower, Number, Size, Store, stored, unwrapped, wrapped};

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredFit<T: Scalar> {
    coefficients: Vec<Number<T>>,
    lower: Lower<T>,
    #[serde(deserialize_with = "Option::deserialize")]
    directions: Option<Dense<T>>,
    residual_norm: Bound<T::Real>,
    degrees_of_freedom: Number<f64>,
}

impl<T: Scalar> Store for Fit<T> {
    type Form = StoredFit<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredFit {
            coefficients: wrapped(&self.coefficients, Number),
            lower: Lower::new(self.l.view()),
            directions: self.directions.as_ref().map(|z| Dense::new("directions", z.view())).transpose()?,
            residual_norm: Bound::new(self.residual_norm),
            degrees_of_freedom: Number(self.degrees_of_freedom),
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let (n, mut fit) = (form.coefficients.len(), Self::default());
        let rank = if form.directions.is_some() { form.lower.ncols().min(n) } else { n };
        fit.l = form.lower.load("lower", (rank, rank))?;
        fit.directions = form.directions.map(|z| z.load_shaped("directions", (rank, n))).transpose()?;
        fit.coefficients = unwrapped("coefficients", &form.coefficients, n)?;
        (fit.residual_norm, fit.degrees_of_freedom) = (form.residual_norm.get(), form.degrees_of_freedom.0);
        Ok(fit)
    }
}

/// The factor, and what is known of the rounding that removals have left in it.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
struct StoredSystem<T: Scalar> {
    /// With the targets as a last row.
    lower: Lower<T>,
    residual_norm: Size<T::Real>,
    peak_pivots: Vec<Size<T::Real>>,
    peak_lengths: Vec<Size<T::Real>>,
    inverse_lengths: Vec<Size<T::Real>>,
    spent_shares: Vec<Size<T::Real>>,
}

impl<T: Scalar> StoredSystem<T> {
    fn new(system: &System<T>, lengths: &Lengths<T>) -> Self {
        Self {
            lower: Lower::new(system.factor.view()),
            residual_norm: Size(system.residual),
            peak_pivots: wrapped(&system.peaks, Size),
            peak_lengths: wrapped(&lengths.peaks, Size),
            inverse_lengths: wrapped(&lengths.inverses, Size),
            spent_shares: wrapped(&lengths.spent, Size),
        }
    }

    fn load(&self) -> Result<(System<T>, Lengths<T>)> {
        let n = self.lower.ncols();
        let (factor, peaks) = (
            Factor::from_stored(&self.lower, (n + 1, n))?,
            unwrapped("peak_pivots", &self.peak_pivots, n + 1)?,
        );
        let lengths = Lengths {
            inverses: unwrapped("inverse_lengths", &self.inverse_lengths, n)?,
            spent: unwrapped("spent_shares", &self.spent_shares, n)?,
            peaks: unwrapped("peak_lengths", &self.peak_lengths, n)?,
        };
        Ok((System { factor, residual: self.residual_norm.0, next_peaks: peaks.clone(), peaks }, lengths))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredLeastSquares<T: Scalar> {
    system: StoredSystem<T>,
    forgetting: Size<T::Real>,
    prior: Size<T::Real>,
    penalty: Size<T::Real>,
    rows: Size<f64>,
    steps: Size<f64>,
    rank_bound: u64,
}

impl<T: Scalar> Store for LeastSquares<T> {
    type Form = StoredLeastSquares<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredLeastSquares {
            system: StoredSystem::new(&self.system, &self.lengths),
            forgetting: Size(self.forgetting),
            prior: Size(self.prior),
            penalty: Size(self.penalty),
            rows: Size(self.rows),
            steps: Size(self.steps),
            rank_bound: self.rank,
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let ((system, lengths), forgetting) = (form.system.load()?, form.forgetting.0);
        let (prior, penalty, rows, steps) = (form.prior.0, form.penalty.0, form.rows.0, form.steps.0);
        check::forgetting(forgetting)?;
        check::that(rows <= steps, "rows", "be at most `steps`")?;
        Ok(Self { system, lengths, forgetting, prior, penalty, rows, steps, rank: form.rank_bound })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub(crate) struct StoredWindow<T: Scalar> {
    system: StoredSystem<T>,
    capacity: usize,
    /// Each with its target, in the order of the ring, which is that in which a rebuild rounds them.
    rows: Vec<Vec<Number<T>>>,
    next: usize,
    removals: Count,
    peak_residual: Size<T::Real>,
    wear: Size<f64>,
    rebuilds: Count,
}

impl<T: Scalar> SlidingWindow<T> {
    /// Gives a loaded window the ridge that its factor already holds.
    pub(crate) fn restore_ridge(&mut self, roots: Vec<T::Real>) {
        self.ridge = roots;
    }
}

impl<T: Scalar> Store for SlidingWindow<T> {
    type Form = StoredWindow<T>;

    fn store(&self) -> Result<Self::Form> {
        Ok(StoredWindow {
            system: StoredSystem::new(&self.system, &self.lengths),
            capacity: self.capacity,
            rows: self.ring.chunks(self.dim() + 1).take(self.len).map(|row| wrapped(row, Number)).collect(),
            next: self.next,
            removals: Count(self.removals),
            peak_residual: Size(self.peak_residual),
            wear: Size(self.wear),
            rebuilds: Count(self.rebuilds),
        })
    }

    fn load(form: Self::Form) -> Result<Self> {
        let (mut system, lengths) = form.system.load()?;
        let (n, len, capacity, next) = (system.dim(), form.rows.len(), form.capacity, form.next);
        entries("capacity", n + 1, capacity)?;
        check::that(
            capacity >= n.max(len).max(1),
            "capacity",
            "hold the rows, and one for each coefficient",
        )?;
        check::index("next", next, capacity)?;
        let untouched = next == len && form.removals.0 == 0 && form.peak_residual.0 == T::Real::ZERO;
        check::that(len == capacity || untouched, "rows", "fill the window once any has left it")?;
        form.rows.iter().try_for_each(|row| check::length("rows", row, n + 1))?;

        // No data vouch for the capacity, so the ring grows as rows come.
        let (mut ring, mut scratch) = (Buffer::default(), Buffer::default());
        ring.grow("rows", len * (n + 1))?;
        ring.iter_mut().zip(form.rows.iter().flatten()).for_each(|(place, x)| *place = x.0);
        scratch.grow("rows", n * WEIGHED)?;
        system.factor.reserve("rows", (n + 1, n), capacity)?;
        Ok(Self {
            system,
            ring,
            capacity,
            len,
            next,
            removals: form.removals.0,
            peak_residual: form.peak_residual.0,
            wear: form.wear.0,
            lengths,
            rebuilds: form.rebuilds.0,
            ridge: Vec::new(),
            scratch,
        })
    }
}

stored!(Fit, LeastSquares, SlidingWindow);
