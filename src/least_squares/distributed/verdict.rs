//! How the ranks come to one error, or to none.
//!
//! A rank does all that can fail by itself before [`begin`], and keeps any later failure until [`conclude`]. So
//! no rank ever leaves while another waits for it.

use mpi::Rank;
use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use super::Method;
use crate::check;
use crate::error::{Error, Result};
use crate::scalar::Scalar;

/// The names that an error can carry to another rank. The first stands for any other.
const ARGUMENTS: [&str; 12] =
    ["part", "a", "b", "method", "communicator", "row", "y", "weight", "weights", "n", "forgetting", "prior"];

/// What can be wrong on a rank.
#[derive(Clone, Copy)]
pub(super) enum Problem {
    Failed,
    NotFinite,
    Shape,
    Parameter,
    Overflow,
    TooLarge,
    Indefinite,
    RankDeficient,
    OtherCall,
    OtherScalar,
    OtherColumns,
    OtherMethod,
}

/// The words for each [`Problem`].
const PROBLEMS: [&str; 12] = [
    "could not be computed",
    "is NaN or infinite",
    "has the wrong length or shape",
    "is not among the values allowed",
    "gives a result too large for the scalar type",
    "asks for more memory than can be had",
    "gives a matrix that is not positive definite",
    "lacks full rank",
    "is given to another function than on rank 0",
    "has another scalar type than on rank 0",
    "has another number of columns than on rank 0",
    "is not the same as on rank 0",
];

/// An error as one word, in which a lower rank is less: from the top, 32 bits for the rank, 8 each for the
/// argument and the problem, and 16 for a column, which is enough for any factor.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fault(pub(super) u64);

impl Fault {
    /// Above every fault, whether MPI compares words with a sign or without.
    pub(super) const NONE: Self = Self(i64::MAX as u64);

    pub(super) fn new(rank: Rank, argument: &str, problem: Problem) -> Self {
        let argument = ARGUMENTS.iter().position(|name| *name == argument).unwrap_or(0);
        Self((rank as u64) << 32 | (argument as u64) << 24 | (problem as u64) << 16)
    }

    pub(super) fn of(rank: Rank, error: Error) -> Self {
        let (argument, problem) = match error {
            Error::NotFinite { argument, .. } => (argument, Problem::NotFinite),
            Error::Length { argument, .. } | Error::Shape { argument, .. } => (argument, Problem::Shape),
            Error::Parameter { argument, .. } => (argument, Problem::Parameter),
            Error::Overflow { argument } => (argument, Problem::Overflow),
            Error::TooLarge { argument } => (argument, Problem::TooLarge),
            Error::NotPositiveDefinite { argument, .. } => (argument, Problem::Indefinite),
            Error::RankDeficient { argument, column } => {
                return Self(Self::new(rank, argument, Problem::RankDeficient).0 | u64::from(column as u16));
            }
            _ => ("part", Problem::Failed),
        };
        Self::new(rank, argument, problem)
    }

    fn problem(self) -> usize {
        usize::from((self.0 >> 16) as u8)
    }

    /// The error, with `fallback` for an argument that has no name of its own.
    pub(super) fn error(self, fallback: &'static str) -> Error {
        let argument = match usize::from((self.0 >> 24) as u8) {
            0 => fallback,
            known => ARGUMENTS[known],
        };
        Error::Member { argument, index: (self.0 >> 32) as usize, problem: PROBLEMS[self.problem()] }
    }

    /// The least of the faults of all ranks.
    fn least(self, communicator: &impl Communicator) -> Self {
        let mut least = Self::NONE;
        communicator.all_reduce_into(&self.0, &mut least.0, SystemOperation::min());
        least
    }
}

/// The public function that a rank has called.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Call {
    Merge,
    Solve,
    Factor,
}

/// What must be the same on every rank.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    words: [u64; 4],
    /// The argument that has the scalar type and the columns.
    data: &'static str,
}

impl Terms {
    pub(super) fn new<T: Scalar>(call: Call, method: Method, columns: usize) -> Self {
        let scalar = size_of::<T>() as u64 + u64::from(T::IS_COMPLEX);
        let data = if call == Call::Merge { "part" } else { "a" };
        Self { words: [call as u64, scalar, columns as u64, method as u64], data }
    }

    /// The first way in which these differ from the terms of rank 0.
    fn compare(self, communicator: &impl Communicator) -> Fault {
        let mut first = self.words;
        communicator.process_at_rank(0).broadcast_into(&mut first[..]);
        let faults = [
            ("communicator", Problem::OtherCall),
            (self.data, Problem::OtherScalar),
            (self.data, Problem::OtherColumns),
            ("method", Problem::OtherMethod),
        ];
        let differing = (0..faults.len()).find(|&i| self.words[i] != first[i]);
        differing.map_or(Fault::NONE, |i| Fault::new(communicator.rank(), faults[i].0, faults[i].1))
    }
}

/// The least fault of any rank, be it its `own` or in its `terms`.
fn poll(communicator: &impl Communicator, terms: Terms, own: Option<Fault>) -> Result<Fault> {
    check::that(!communicator.test_inter(), "communicator", "not be an inter-communicator")?;
    let difference = terms.compare(communicator);
    Ok(own.unwrap_or(difference).least(communicator))
}

/// What this rank has made `ready`, if every rank is ready on the same terms.
pub(super) fn begin<R>(communicator: &impl Communicator, terms: Terms, ready: Result<R>) -> Result<R> {
    let own = ready.as_ref().err().map(|error| Fault::of(communicator.rank(), *error));
    match poll(communicator, terms, own)? {
        Fault::NONE => ready,
        fault => Err(fault.error("part")),
    }
}

/// Answers the [`begin`] of the other ranks with a failure.
pub(super) fn fail(communicator: &impl Communicator, cause: Option<Error>) -> Error {
    let rank = communicator.rank();
    let own = cause.map_or(Fault::new(rank, "part", Problem::Failed), |error| Fault::of(rank, error));
    // If this is rank 0, its fault comes before any difference from these terms.
    let terms = Terms::new::<f64>(Call::Merge, Method::Reduction, 0);
    poll(communicator, terms, Some(own)).map_or_else(|error| error, |fault| fault.error("part"))
}

/// The `outcome` of this rank's work on the whole problem, if that of every rank is good.
pub(super) fn conclude<R>(communicator: &impl Communicator, outcome: Result<R>) -> Result<R> {
    let own = outcome.as_ref().map_or_else(|error| Fault::of(communicator.rank(), *error), |_| Fault::NONE);
    let fault = own.least(communicator);
    match fault.problem() {
        _ if fault == Fault::NONE => outcome,
        // These two are no fault of any one rank.
        problem if problem == Problem::RankDeficient as usize => {
            Err(Error::RankDeficient { argument: "a", column: usize::from(fault.0 as u16) })
        }
        problem if problem == Problem::Overflow as usize => Err(Error::Overflow { argument: "b" }),
        _ => Err(fault.error("a")),
    }
}
