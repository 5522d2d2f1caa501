//! The allocator of all Rust code in the extension: the system's, with a count of what is held.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use super::backstop;

/// A thread adds to the shared count in steps of this size, so that threads seldom contend.
const BATCH_BYTES: isize = 256 << 10;

static HELD: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static UNCOUNTED: Cell<isize> = const { Cell::new(0) };
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

/// About the bytes that all threads hold.
pub fn held() -> usize {
    HELD.load(Relaxed).max(0) as usize
}

#[inline]
fn count(change: isize) {
    let uncounted = UNCOUNTED.get() + change;
    if uncounted.abs() < BATCH_BYTES {
        UNCOUNTED.set(uncounted);
    } else {
        UNCOUNTED.set(0);
        HELD.fetch_add(uncounted, Relaxed);
    }
}

/// Counts an allocation that succeeded. A null is returned only to code that expects one.
#[inline]
fn settle(allocation: *mut u8, old_bytes: usize, new_bytes: usize) -> *mut u8 {
    if !allocation.is_null() {
        count(new_bytes as isize - old_bytes as isize);
    } else if !marray::memory::allocation_may_fail() {
        backstop::allocation_failed(new_bytes);
    }
    allocation
}

// SAFETY: every call goes to the system's allocator unchanged, and nothing here unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        settle(unsafe { System.alloc(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        settle(unsafe { System.alloc_zeroed(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, allocation: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: as above.
        settle(unsafe { System.realloc(allocation, layout, new_size) }, layout.size(), new_size)
    }

    #[inline]
    unsafe fn dealloc(&self, allocation: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(allocation, layout) };
        count(-(layout.size() as isize));
    }
}
