//! Fits merged by an MPI reduction.
//!
//! A packet holds a [`Fault`], the first of the ranks that it covers, the number of coefficients, and then the
//! state of a fit. All but the fault is void unless that is [`Fault::NONE`].

use alloc::vec::Vec;
use core::marker::PhantomData;

use mpi::Rank;
use mpi::traits::{Communicator, Root};

use super::verdict::{Fault, Problem};
use super::wire::{self, Reader, Writer};
use crate::error::{Error, Result};
use crate::kernel::{self, Combine};
use crate::least_squares::LeastSquares;
use crate::matrix::MatRef;
use crate::scalar::Scalar;

/// A rank's packet, and room for the result.
pub(super) struct Reduction<T: Scalar> {
    packet: Vec<u8>,
    total: Vec<u8>,
    whole: LeastSquares<T>,
}

impl<T: Scalar> Reduction<T> {
    pub(super) fn new(part: &LeastSquares<T>, rank: Rank) -> Result<Self> {
        let mut reduction = Self::empty("part", part.dim())?;
        pack(&mut reduction.packet, rank, part);
        Ok(reduction)
    }

    pub(super) fn of_rows(a: MatRef<'_, T>, b: &[T], rank: Rank) -> Result<Self> {
        let mut reduction = Self::empty("a", a.ncols())?;
        reduction.whole.add_rows(a, b)?;
        pack(&mut reduction.packet, rank, &reduction.whole);
        Ok(reduction)
    }

    fn empty(argument: &'static str, n: usize) -> Result<Self> {
        // Six words, the peaks and three settings. The residual has the triangle's last place.
        let extra = 48 + (2 * n as u128 + 4) * size_of::<T::Real>() as u128;
        let room = || wire::triangle::<T>(argument, n, extra);
        let (packet, total) = (room()?, room()?);
        Ok(Self { packet, total, whole: LeastSquares::new(n).map_err(|_| Error::TooLarge { argument })? })
    }

    /// The merge of all packets. A failure is put down to `argument`.
    pub(super) fn run(
        mut self,
        communicator: &impl Communicator,
        argument: &'static str,
    ) -> Result<LeastSquares<T>> {
        // An all-reduce may merge the same pair on several ranks, whose processors need not round alike.
        kernel::reduce::<Merge<T>>(communicator, &self.packet, &mut self.total);
        communicator.process_at_rank(0).broadcast_into(&mut self.total[..]);
        match header(&self.total) {
            (Fault::NONE, _, _, state) => unpack(state, &mut self.whole),
            (fault, ..) => return Err(fault.error(argument)),
        }
        Ok(self.whole)
    }
}

/// [`LeastSquares::merge`], on packets.
struct Merge<T>(PhantomData<T>);

impl<T: Scalar> Combine for Merge<T> {
    fn combine(left: &[u8], right: &mut [u8]) {
        let (left_fault, first, n, left_state) = header(left);
        let (right_fault, second, _, right_state) = header(right);
        let merge = || {
            let (mut sum, mut other) = (LeastSquares::<T>::new(n)?, LeastSquares::new(n)?);
            unpack(left_state, &mut sum);
            unpack(right_state, &mut other);
            sum.merge(&other).map(|()| sum)
        };
        let sum = match left_fault.min(right_fault) {
            Fault::NONE => merge().map_err(|error| match error {
                Error::Overflow { .. } => Fault::new(second, "part", Problem::Overflow),
                _ => Fault::new(second, "part", Problem::TooLarge),
            }),
            fault => Err(fault),
        };
        match sum {
            Ok(sum) => pack(right, first, &sum),
            Err(fault) => Writer(right).word(fault.0),
        }
    }

    fn abandon(right: &mut [u8]) {
        let fault = Fault::new(header(right).1, "part", Problem::Failed);
        Writer(right).word(fault.0);
    }
}

/// The fault, the first rank, the number of coefficients, and the rest.
fn header(packet: &[u8]) -> (Fault, Rank, usize, Reader<'_>) {
    let mut reader = Reader(packet);
    (Fault(reader.word()), reader.word() as Rank, reader.word() as usize, reader)
}

fn pack<T: Scalar>(packet: &mut [u8], first: Rank, part: &LeastSquares<T>) {
    let (mut writer, l) = (Writer(packet), part.system.factor.view());
    [Fault::NONE.0, first as u64, part.dim() as u64, part.rank]
        .into_iter()
        .for_each(|word| writer.word(word));
    writer.scalars(&[part.rows, part.steps]);
    writer.scalars(&[part.forgetting, part.prior, part.penalty, part.system.residual]);
    writer.scalars(&part.system.peaks);
    writer.scalars(part.lengths.peaks());
    (0..part.dim()).for_each(|j| writer.scalars(&l.col(j)[j..]));
}

fn unpack<T: Scalar>(mut state: Reader<'_>, part: &mut LeastSquares<T>) {
    (part.rank, part.rows, part.steps) = (state.word(), state.real(), state.real());
    (part.forgetting, part.prior) = (state.real(), state.real());
    (part.penalty, part.system.residual) = (state.real(), state.real());
    state.scalars(&mut part.system.peaks);
    state.scalars(part.lengths.peaks_mut());
    let mut l = part.system.factor.rewrite();
    (0..l.ncols()).for_each(|j| state.scalars(&mut l.col_mut(j)[j..]));
}
