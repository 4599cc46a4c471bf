//! An MPI reduction by an operation of our own: the one place where C calls back into the crate.

use core::ffi::{c_int, c_void};
use core::slice;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::{MutView, UserDatatype, View};
use mpi::traits::{Communicator, Equivalence, Root};
use mpi::{Count, ffi};

/// An associative operation on packets of equal length. It need not commute.
pub(crate) trait Combine {
    /// `right ← left ∘ right`, where `left` comes from the lower ranks.
    fn combine(left: &[u8], right: &mut [u8]);

    /// Marks `right` as lost, after `combine` has panicked. This must not panic.
    fn abandon(right: &mut [u8]);
}

/// Combines the `packet` of every rank, in order, into the `total` of rank 0.
///
/// All packets have one length, which is not zero and fits a [`Count`].
pub(crate) fn reduce<C: Combine>(communicator: &impl Communicator, packet: &[u8], total: &mut [u8]) {
    assert_eq!(packet.len(), total.len());
    let len = Count::try_from(packet.len()).expect("the caller has checked the length");
    // MPI may hand an operation any run of elements, so a packet must be a single one.
    let datatype = UserDatatype::contiguous(len, &u8::equivalent_datatype());
    // SAFETY: one element of `datatype` is `len` adjacent bytes, which is all of `packet`.
    let packet = unsafe { View::with_count_and_datatype(packet, 1, &datatype) };
    // SAFETY: likewise for `total`, and any bytes are valid there.
    let mut total = unsafe { MutView::with_count_and_datatype(total, 1, &datatype) };
    // SAFETY: `apply` does not unwind or communicate, and is used only below, with a datatype that it expects.
    let operation = unsafe { UnsafeUserOperation::associative(apply::<C>) };
    let root = communicator.process_at_rank(0);
    if communicator.rank() == 0 {
        root.reduce_into_root(&packet, &mut total, &operation);
    } else {
        root.reduce_into(&packet, &operation);
    }
}

/// # Safety
/// The arguments are those that MPI gives a user function, for a datatype of adjacent bytes.
unsafe extern "C" fn apply<C: Combine>(
    left: *mut c_void,
    right: *mut c_void,
    count: *mut c_int,
    datatype: *mut ffi::MPI_Datatype,
) {
    let mut len = 0;
    // SAFETY: MPI passes valid pointers to the count and to a live datatype, and this query is local.
    let count = unsafe {
        ffi::MPI_Type_size(*datatype, &mut len);
        *count
    };
    let len = len as usize;
    for start in (0..count as usize).map(|i| i * len) {
        // SAFETY: the two buffers are distinct, hold `count` initialised elements of `len` bytes each, and are
        // ours until we return.
        let (left, right) = unsafe {
            (
                slice::from_raw_parts(left.cast::<u8>().add(start), len),
                slice::from_raw_parts_mut(right.cast::<u8>().add(start), len),
            )
        };
        if catch_unwind(AssertUnwindSafe(|| C::combine(left, right))).is_err() {
            C::abandon(right);
        }
    }
}
