//! The block-row pipeline, on `[A b]`.
//!
//! For each column in turn, a rank takes back the last row that it had lent to the next rank, clears the column in
//! its block up to its first row, and clears that against the row borrowed from the previous rank. Ranks without
//! rows are passed over. The triangle ends up in the first rows, wherever those are.

use alloc::vec::Vec;
use core::ops::Range;

use mpi::Rank;
use mpi::topology::{Process, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use num_traits::{ConstZero, Float};

use super::Method;
use super::verdict::{self, Fault, Problem};
use super::wire::{self, Reader, Writer};
use crate::check;
use crate::error::{Error, Result};
use crate::givens::Givens;
use crate::householder::Householder;
use crate::kernel::{self, Padded};
use crate::least_squares::LeastSquares;
use crate::matrix::{MatRef, filled};
use crate::scalar::{Ranged, Real, Scalar, hypot};

/// A rank's rows, and all the memory that the pipeline needs.
pub(super) struct Pipeline<T: Scalar> {
    block: Block<T>,
    /// No column of the block is longer.
    bound: f64,
    /// The number of rows and the `bound` of every rank.
    shares: Vec<[f64; 2]>,
    /// A row on its way to the next rank, and any other on its way.
    lent: Vec<u8>,
    message: Vec<u8>,
    triangle: Vec<u8>,
    whole: LeastSquares<T>,
}

impl<T: Scalar> Pipeline<T> {
    pub(super) fn new(a: MatRef<'_, T>, b: &[T], method: Method, ranks: Rank) -> Result<Self> {
        let (m, n) = a.shape();
        let triangle = wire::triangle::<T>("a", n, 0)?;
        check::shape("a", a, (m, n))?;
        let largest = check::vector("b", b, m)?.max(check::matrix("a", a, (m, n))?);
        let row = || filled("a", (n + 1) * size_of::<T>(), 0);
        Ok(Self {
            block: Block::new(a, b, method)?,
            bound: largest.into_f64() * Float::sqrt(2.0 * m as f64),
            shares: filled("a", ranks as usize, [0.0; 2])?,
            lent: row()?,
            message: row()?,
            triangle,
            whole: LeastSquares::new(n).map_err(|_| Error::TooLarge { argument: "a" })?,
        })
    }

    pub(super) fn run(mut self, communicator: &impl Communicator) -> Result<LeastSquares<T>> {
        let share = [self.block.len() as f64, self.bound];
        communicator.all_gather_into(&share[..], self.shares.as_flattened_mut());
        self.admit()?;
        // On a communicator of their own, our messages and the user's cannot be taken for each other.
        let private = communicator.duplicate();
        self.sweep(&private);
        verdict::conclude(&private, self.block.outcome)?;
        self.share_triangle(&private);
        Ok(self.whole)
    }

    /// Refuses rows that could overflow on the way, while it is still known whose they are.
    fn admit(&self) -> Result<()> {
        let mut length = 0.0;
        for (rank, &[_, bound]) in self.shares.iter().enumerate() {
            length = hypot(length, bound);
            if !(length <= T::Real::max_value().into_f64() / 2.0) {
                return Err(Fault::new(rank as Rank, "a", Problem::Overflow).error("a"));
            }
        }
        Ok(())
    }

    fn sweep(&mut self, communicator: &SimpleCommunicator) {
        let Self { block, shares, lent, message, .. } = self;
        let (me, m, width) = (communicator.rank() as usize, block.len(), block.width());
        if m == 0 {
            return;
        }
        let holder =
            |rank: usize| (shares[rank][0] > 0.0).then(|| communicator.process_at_rank(rank as Rank));
        let (previous, next) = ((0..me).rev().find_map(holder), (me + 1..shares.len()).find_map(holder));
        // Rows past the width are all alike, so the count above need go no higher.
        let above = shares[..me].iter().map(|share| share[0]).sum::<f64>().min(width as f64) as usize;
        let columns = width.min(above + m);

        if let Some(next) = &next {
            next.send(block.write(m, 0, lent));
        }
        for j in 0..columns {
            if let Some(next) = &next {
                block.receive(next, m, j, message);
            }
            let lender = previous.as_ref().filter(|_| j < above);
            let top = 1 + j.saturating_sub(above);
            // The next rank needs the last row again, so that is finished first. Only rotations can finish it
            // ahead of the rest; and if it is also the first, it must meet the borrowed row.
            let rest = if block.reflector.is_none() { top.max(m - 1) } else { top };
            block.clear(rest..m + 1, j);
            if m == 1 {
                block.join(lender, j, message);
            }
            let lent = &mut lent[..];
            mpi::request::scope(|scope| {
                let borrower = next.as_ref().filter(|_| j + 1 < columns);
                let sending = borrower.map(|next| next.immediate_send(scope, block.write(m, j + 1, lent)));
                block.clear(top..rest + 1, j);
                if m > 1 {
                    block.join(lender, j, message);
                }
                if let Some(sending) = sending {
                    sending.wait_without_status();
                }
            });
        }
    }

    /// Has each rank that holds rows of the triangle broadcast them, and makes `whole` of it.
    fn share_triangle(&mut self, communicator: &SimpleCommunicator) {
        let width = self.block.width();
        let (mut first, mut rest) = (0, &mut self.triangle[..]);
        for (rank, share) in (0..).zip(&self.shares) {
            let rows = first..width.min(first + share[0] as usize);
            if rows.is_empty() {
                continue;
            }
            let len: usize = rows.clone().map(|i| (width - i) * size_of::<T>()).sum();
            let bytes = rest.split_off_mut(..len).expect("the triangle has room");
            if rank == communicator.rank() {
                let mut writer = Writer(bytes);
                rows.clone().for_each(|i| writer.scalars(self.block.column_of_l(1 + i - first, i)));
            }
            communicator.process_at_rank(rank).broadcast_into(bytes);
            first = rows.end;
        }

        let (mut reader, whole) = (Reader(&self.triangle), &mut self.whole);
        let mut l = whole.system.factor.rewrite();
        (0..width - 1).for_each(|j| reader.scalars(&mut l.col_mut(j)[j..]));
        whole.system.residual = reader.real();
        let rows: f64 = self.shares.iter().map(|share| share[0]).sum();
        (whole.rows, whole.steps, whole.rank) = (rows, rows, rows as u64);
    }
}

/// The borrowed row, then a rank's own rows from 1 on. Entries that have been cleared are not read again.
struct Block<T: Scalar> {
    /// Transposed, so that a row is contiguous.
    rows: Padded<T>,
    /// For Householder steps: the reflector, and the column that it is made from.
    reflector: Option<(Householder<T>, Vec<T>)>,
    /// A failure waits here, since the neighbours expect their messages all the same.
    outcome: Result<()>,
}

impl<T: Scalar> Block<T> {
    fn new(a: MatRef<'_, T>, b: &[T], method: Method) -> Result<Self> {
        let (m, n) = a.shape();
        let mut rows = Padded::zeros("a", n + 1, m + 1)?;
        rows.view_mut().block(0..n, 1..m + 1).copy_from(a.transpose());
        rows.view_mut().block(n..n + 1, 1..m + 1).copy_from(MatRef::from_column(b).transpose());
        let reflector = if method == Method::HouseholderPipeline {
            let column = filled("a", m + 1, T::ZERO)?;
            Some((Householder::new(&column)?.0, column))
        } else {
            None
        };
        Ok(Self { rows, reflector, outcome: Ok(()) })
    }

    fn len(&self) -> usize {
        self.rows.ncols() - 1
    }

    fn width(&self) -> usize {
        self.rows.nrows()
    }

    /// Clears column `j` in all of `rows` but the first.
    fn clear(&mut self, rows: Range<usize>, j: usize) {
        let (width, count) = (self.width(), rows.len());
        if count < 2 {
            return;
        }
        let (mut pivots, mut rest) = self.rows.view_mut().block(j..width, rows).split_rows(1);
        if let Some((reflector, column)) = &mut self.reflector {
            (0..count).for_each(|i| column[i] = pivots[(0, i)]);
            match reflector.set(&column[..count]) {
                Ok(length) => pivots[(0, 0)] = T::from_real(length),
                Err(error) => return self.outcome = Err(error),
            }
            reflector.apply_left(rest.transpose());
        } else {
            for i in (1..count).rev() {
                let (rotation, r) = Givens::new(pivots[(0, i - 1)], pivots[(0, i)]);
                pivots[(0, i - 1)] = r;
                let (upper, lower) = rest.view_mut().split_columns(i);
                rotation.apply(upper.into_col(i - 1), lower.into_col(0));
            }
        }
    }

    /// Clears column `j` in the first row against the last row of `lender`, and gives that back.
    fn join(&mut self, lender: Option<&Process<'_>>, j: usize, message: &mut [u8]) {
        if let Some(lender) = lender {
            self.receive(lender, 0, j, message);
            self.clear(0..2, j);
            lender.send(self.write(0, j, message));
        }
    }

    /// Row `i` from column `j` on, as a message.
    fn write<'a>(&self, i: usize, j: usize, message: &'a mut [u8]) -> &'a [u8] {
        let row = &self.rows.view().col(i)[j..];
        Writer(message).scalars(row);
        &message[..size_of_val(row)]
    }

    fn receive(&mut self, source: &Process<'_>, i: usize, j: usize, message: &mut [u8]) {
        let row = &mut self.rows.view_mut().into_col(i)[j..];
        source.receive_into(&mut message[..size_of_val(row)]);
        Reader(message).scalars(row);
    }

    /// Turns the finished row `i`, whose pivot is in column `j`, into a column of `L = Rᴴ` with a real pivot.
    fn column_of_l(&mut self, i: usize, j: usize) -> &[T] {
        let row = &mut self.rows.view_mut().into_col(i)[j..];
        let (length, phase) = (row[0].modulus(), row[0].phase());
        row.iter_mut().for_each(|x| *x = x.conj());
        kernel::scale(row, phase);
        row[0] = T::from_parts(length, T::Real::ZERO);
        row
    }
}
