//! The rotations of the adjacent order, on several threads.
//!
//! Block `p` of height `h` zeroes rows `p h + 1 ..= (p + 1) h` from the bottom up, and for the last of them borrows
//! row `p h`, with its weight, from the block above. A column climbs one block a stage, two blocks behind the column
//! before it, so the blocks of a stage share no row. With `h = 1` that is Sameh and Kuck's order.

use rayon::prelude::*;

use super::reduction::{Log, Reduction, two_columns};
use super::{GivensQr, RotationOrder};
use crate::error::Result;
use crate::givens::Kind;
use crate::matrix::{MatRef, filled};
use crate::scalar::Scalar;

/// What it costs to make and keep a rotation, in columns to which it could be applied.
const OVERHEAD: usize = 256;
/// The least work in a stage that repays sharing it, and the least in a task.
const STAGE_WORK: usize = 1 << 17;
const TASK_WORK: usize = 1 << 14;
/// The rotations that a stage of the pipeline aims for.
const STAGE_ROTATIONS: usize = 4096;

/// How [`GivensQr::par_new`] shares the rotations among threads.
///
/// Both are from Eğecioglu and Srinivasan, *Givens and Householder Reductions for Linear Least Squares on a Cluster
/// of Workstations*. Here the threads meet after each stage, in place of sending rows to each other.
///
/// # Examples
/// ```
/// use orthofactor::{Mat, givens::Kind, qr::{GivensQr, RotationOrder, Schedule}};
///
/// let a = Mat::from_fn(2000, 8, |i, j| ((i * (j + 1)) as f64).cos());
/// let qr = GivensQr::par_new(&a, Kind::TwoWay, Schedule::Pipeline)?;
/// assert_eq!(qr.r(), GivensQr::new(&a, Kind::TwoWay, RotationOrder::Adjacent)?.r());
/// # Ok::<(), orthofactor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// The columns pass upwards through blocks of rows, and a task is one column in one block. The threads meet
    /// seldom, so it suits any shape. It uses them from about 1000 × 3, or 500 × 260, on.
    #[default]
    Pipeline,
    /// The `m + n − 2` stages of [`RotationOrder::SamehKuck`]. A stage has at most `n` rotations, so it uses the
    /// threads only from about 500 × 260 on, however tall the matrix.
    SamehKuck,
}

impl<T: Scalar> Reduction<T> {
    fn par_run(&mut self, schedule: Schedule) -> Result<()> {
        let ((n, m), columns) = (self.y.view().shape(), self.columns());
        if columns < 2 || (m / 2).saturating_mul(n + OVERHEAD) < STAGE_WORK {
            return self.run(RotationOrder::Adjacent);
        }
        let height = match schedule {
            Schedule::Pipeline => (STAGE_ROTATIONS / columns).max(16).min(m.div_ceil(16)),
            Schedule::SamehKuck => 1,
        };
        if (columns * height).saturating_mul(n + OVERHEAD) < STAGE_WORK || rayon::current_num_threads() == 1 {
            return self.run(RotationOrder::Adjacent);
        }
        self.logs = filled("a", columns, self.logs[0].clone())?;
        let blocks = (m - 1).div_ceil(height);
        // A caller outside the pool enters it once, and not for every stage.
        rayon::scope(|_| (0..blocks + 2 * columns).try_for_each(|stage| self.stage(stage, blocks, height)))
    }

    fn stage(&mut self, stage: usize, blocks: usize, height: usize) -> Result<()> {
        let (kind, n) = (self.kind, self.y.nrows());
        let top = |j: usize| (blocks - 1 + 2 * j - stage) * height;
        // The columns that have started, less those that have reached the diagonal.
        let end = self.logs.len().min(stage / 2 + 1);
        let inside = (stage + 1).saturating_sub(blocks).div_ceil(2);
        let Some(first) = (inside..end).find(|&j| top(j) + height > j) else { return Ok(()) };
        let rows = self.y.as_mut_slice()[top(first) * n..].par_chunks_mut((2 * height).saturating_mul(n));
        let weights = self.weights[top(first)..].par_chunks_mut(2 * height);
        (first..end, &mut self.logs[first..end], rows, weights)
            .into_par_iter()
            .with_min_len(TASK_WORK.div_ceil(height.saturating_mul(n + OVERHEAD)))
            .try_for_each(|(j, shared, rows, weights)| {
                // Neighbouring logs share a cache line.
                let mut log = Log { steps: core::mem::take(&mut shared.steps), ..*shared };
                let top = top(j);
                for i in (j.saturating_sub(top) + 1..weights.len().min(height + 1)).rev() {
                    let entries = two_columns(rows, n, [i - 1, i], j);
                    let pair = weights.get_disjoint_mut([i - 1, i]).expect("both rows are in the block");
                    log.zero(kind, [top + i - 1, top + i], entries, pair)?;
                }
                *shared = log;
                Ok(())
            })
    }
}

/// These run on the threads of the current Rayon pool. `R`, `Q` and every solution have the bits that
/// [`RotationOrder::Adjacent`] gives on one thread. A matrix too small for its [`Schedule`] stays on the calling thread.
impl<T: Scalar> GivensQr<T> {
    /// [`new`](Self::new) on several threads.
    ///
    /// # Errors
    /// As there.
    pub fn par_new<'a>(a: impl Into<MatRef<'a, T>>, kind: Kind, schedule: Schedule) -> Result<Self> {
        Self::factor(a.into(), None, kind, &|work| work.par_run(schedule))
    }

    /// [`weighted`](Self::weighted) on several threads.
    ///
    /// # Errors
    /// As there.
    pub fn par_weighted<'a>(
        a: impl Into<MatRef<'a, T>>,
        weights: &[T::Real],
        kind: Kind,
        schedule: Schedule,
    ) -> Result<Self> {
        Self::factor(a.into(), Some(weights), kind, &|work| work.par_run(schedule))
    }
}
