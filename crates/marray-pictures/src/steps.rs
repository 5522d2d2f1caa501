//! Checks for interrupts in nested loops, of which each may be short and none has one index.

use std::cell::Cell;

use marray::{Result, interrupt};

thread_local! {
    static STEPS: Cell<usize> = const { Cell::new(0) };
}

/// Counts a step of at most a few microseconds, and now and then checks for interrupts.
#[inline]
pub(crate) fn count() -> Result<()> {
    let step = STEPS.with(|steps| steps.replace(steps.get().wrapping_add(1)));
    interrupt::check_at(step)
}

/// Counts the work on so many points or bytes, which is one step only if they are few.
#[inline]
pub(crate) fn count_many(items: usize) -> Result<()> {
    if items <= 256 { count() } else { interrupt::check() }
}
