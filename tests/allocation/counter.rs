//! The system's allocator, with a count for each thread so that tests can run side by side.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

thread_local! {
    // Constant and without a destructor, so that reading it never allocates.
    static COUNT: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes unchanged to `System`. The default `realloc` and `alloc_zeroed` call `alloc`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller's promises are the ones that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `alloc` got this pointer from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

pub(crate) fn allocations(work: impl FnOnce()) -> u64 {
    let before = COUNT.get();
    work();
    COUNT.get() - before
}

/// Asserts that `work` does not allocate even the first time.
#[track_caller]
pub(crate) fn assert_no_allocation(work: impl FnOnce()) {
    assert_eq!(allocations(work), 0, "a step allocated");
}

/// Runs `work` once to grow its scratch, and asserts that it does not allocate again.
#[track_caller]
pub(crate) fn assert_no_allocation_once_warm(mut work: impl FnMut()) {
    work();
    assert_no_allocation(|| (0..3).for_each(|_| work()));
}

#[test]
fn allocating_and_growing_are_both_counted() {
    let mut data = Vec::<u8>::new();
    assert_eq!(allocations(|| black_box(&mut data).reserve_exact(1)), 1);
    assert_eq!(allocations(|| black_box(&mut data).reserve_exact(100)), 1);
}
