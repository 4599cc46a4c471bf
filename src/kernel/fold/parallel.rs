//! The fold on several threads. One builds the reflections of the next panel of columns while the others apply those
//! of this panel to tiles of rows. Each row meets the same arithmetic as on one thread, so the bits are the same.

use core::ops::Range;

use rayon::prelude::*;

use super::{Block, GROUP, Job, Reflectors, Task, fold, fold_part, tile};
use crate::kernel::bands::Bands;
use crate::kernel::dispatch::kernels;
use crate::kernel::isa::{Element, Isa};
use crate::kernel::storage::Padded;
use crate::scalar::Scalar;

/// The columns of a panel, and the rows of a tile. It is a multiple of every band's height.
const SIDE: usize = 64;
/// The fewest rows, and multiplications, that repay waking the threads.
const LEAST_ROWS: usize = 6 * SIDE;
const LEAST_WORK: usize = 32 << 20;

kernels! {
    fn apply(job: &Job<'_, T>, panel: &Reflectors<T>, rows: Range<usize>) = apply_on;
}

#[inline(always)]
fn apply_on<I: Isa, T: Element>(isa: I, job: &Job<'_, T>, panel: &Reflectors<T>, rows: Range<usize>) {
    assert!(rows.start.is_multiple_of(SIDE) && rows.end <= job.bottom);
    for first in (0..panel.blocks.len()).step_by(GROUP) {
        let blocks = first..panel.blocks.len().min(first + GROUP);
        // SAFETY: the rows were just checked, and the blocks were built for this job.
        unsafe { tile::forward(isa, panel, blocks, job.operands, rows.clone()) };
    }
}

struct Shared<'a, T: Scalar>(Job<'a, T>);

// SAFETY: `run` gives rows to one thread at a time, and the kernels touch only the rows that they are given.
unsafe impl<T: Scalar> Sync for Shared<'_, T> {}
// SAFETY: the job stands for exclusive borrows of scalars.
unsafe impl<T: Scalar> Send for Shared<'_, T> {}

impl<T: Scalar> Shared<'_, T> {
    fn tile(&self, top: usize) -> Range<usize> {
        top..self.0.bottom.min(top + SIDE)
    }

    fn apply(&self, panel: &Reflectors<T>, top: usize) {
        apply(&self.0, panel, self.tile(top));
    }

    /// Clears the rows of the tile from `top` on, which every earlier panel has reached.
    fn build(&self, panel: &mut Reflectors<T>, top: usize) -> Result<(), usize> {
        panel.blocks.clear();
        fold_part(&self.0, panel, top..self.0.order.min(top + SIDE), self.tile(top).end)
    }

    fn run(
        &self,
        [this, next]: &mut [Reflectors<T>; 2],
        mut kept: Option<&mut Reflectors<T>>,
    ) -> Result<(), usize> {
        self.build(this, 0)?;
        for top in (SIDE..self.0.order + SIDE).step_by(SIDE) {
            let ahead = || {
                if top < self.0.bottom {
                    self.apply(this, top);
                }
                kept.iter_mut().for_each(|kept| kept.append(this));
                self.build(next, top)
            };
            let tiles = top / SIDE + 1..self.0.bottom.div_ceil(SIDE);
            let rest =
                || tiles.into_par_iter().with_max_len(1).for_each(|tile| self.apply(this, tile * SIDE));
            rayon::join(ahead, rest).0?;
            core::mem::swap(this, next);
        }
        Ok(())
    }
}

impl<T: Scalar> Reflectors<T> {
    /// Keeps the blocks of `other`, for which there is room.
    fn append(&mut self, other: &Self) {
        for block in &other.blocks {
            let (offset, omega) = (self.end(), other.omega(block).as_flattened());
            self.entries[offset..][..omega.len()].copy_from_slice(omega);
            self.blocks.push(Block { offset, ..block.clone() });
        }
    }
}

/// [`fold`], on the threads of the current pool if it is large enough.
pub(crate) fn par_fold<T: Scalar>(
    l: &mut Padded<T>,
    w: &mut Bands<T>,
    reflectors: &mut Reflectors<T>,
    task: Task<'_, T>,
) -> Result<(), usize> {
    let work = l.nrows().saturating_mul(l.ncols()).saturating_mul(w.ncols());
    if l.nrows() < LEAST_ROWS || work < LEAST_WORK || rayon::current_num_threads() == 1 {
        return fold(l, w, reflectors, task);
    }
    let mut panels: [Reflectors<T>; 2] = Default::default();
    if panels.iter_mut().any(|panel| panel.reserve_for_blocks("", SIDE / 4, w.ncols()).is_err()) {
        return fold(l, w, reflectors, task);
    }
    let mut job = Job::new(l, w, task);
    let kept = core::mem::replace(&mut job.keeps, true).then_some(reflectors);
    let shared = Shared(job);
    // A caller outside the pool enters it once, and not for every panel.
    rayon::scope(|_| shared.run(&mut panels, kept))
}
