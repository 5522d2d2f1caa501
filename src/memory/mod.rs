//! Keeps this backend's memory bounded, and its lack from restarting the server.
//!
//! Rust aborts when an allocation fails, and the kernel kills a process that takes too much.
//! Either makes PostgreSQL end every session. Three guards stand before that:
//!
//! 1. A large allocation asks [`admit`] first, and may fail.
//! 2. Small ones are only counted. [`check`] runs with each check for interrupts, and fails while
//!    there is still room to spare.
//! 3. If an allocation fails all the same, the [`backstop`] ends this connection alone.

mod allocator;
pub mod backstop;
mod room;

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use marray::{Error, Result};

/// The system is asked for its room each time that the memory held has grown by so much.
const GROWTH_BYTES: usize = 16 << 20;
/// The kernel charges a page when it is first written, which can be long after its allocation.
/// So a backend that holds this much also asks at intervals.
const MUCH_BYTES: usize = 128 << 20;
const INTERVAL: Duration = Duration::from_millis(20);
/// The room that must be left for the allocations between two checks.
const LEAST_SPARE_BYTES: usize = 48 << 20;
const MOST_SPARE_BYTES: usize = 128 << 20;

/// The setting `array_ext.max_memory`, where every thread can read it.
static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

thread_local! {
    /// The least that was held since the system was last asked.
    static LOW_WATER: Cell<usize> = const { Cell::new(0) };
    static ASKED_AT: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Runs once, on the backend's thread.
pub fn install() {
    backstop::install();
    marray::memory::set_budget(admit);
    keep_freed_memory();
}

/// Sets the most that [`admit`] and [`check`] let the backend hold.
pub fn set_limit(bytes: usize) {
    LIMIT.store(bytes, Relaxed);
}

/// Fails unless `bytes` more can be held, with room to spare.
pub fn admit(bytes: usize) -> Result<()> {
    let held = allocator::held().saturating_add(bytes);
    let limit = LIMIT.load(Relaxed);
    if held > limit {
        return Err(Error::MaxMemory { limit: limit as u64 });
    }
    let wanted = bytes.saturating_add(held.clamp(LEAST_SPARE_BYTES, MOST_SPARE_BYTES));
    if !room::exists_for(wanted) {
        return Err(Error::OutOfMemory { bytes: wanted as u64 });
    }
    Ok(())
}

/// Fails if the backend holds too much, or the system is close to having nothing left.
pub fn check() -> Result<()> {
    let held = allocator::held();
    let low_water = LOW_WATER.get().min(held);
    let has_grown = held - low_water > GROWTH_BYTES;
    let is_due = held > MUCH_BYTES && ASKED_AT.get().is_none_or(|at| at.elapsed() > INTERVAL);
    if !has_grown && !is_due {
        LOW_WATER.set(low_water);
        return Ok(());
    }
    admit(0)?;
    LOW_WATER.set(held);
    ASKED_AT.set(Some(Instant::now()));
    Ok(())
}

/// Keeps glibc from giving the buffers of each tile back to the kernel, to be faulted in anew for
/// the next. Once it has freed a block of some size, it holds on to twice that. Unlike `mallopt`,
/// this leaves PostgreSQL the thresholds that any large query would.
fn keep_freed_memory() {
    room::can_allocate(8 << 20);
}
