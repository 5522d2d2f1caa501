//! Allocations whose size a user controls. Too large a one is an error, and not an abort.
//!
//! Use these for any one buffer that can pass about 16 MiB. Many small allocations need only
//! [`interrupt::check`] between them, since the host looks at its memory there.

use std::cell::Cell;
use std::collections::TryReserveError;
use std::sync::OnceLock;

use crate::{Error, Result, interrupt, limits};

/// The host is asked before an allocation of this size.
const LARGE_BYTES: usize = 4 << 20;
/// A long copy checks for interrupts after so many bytes.
pub const BYTES_PER_CHECK: usize = 4 << 20;

static BUDGET: OnceLock<fn(usize) -> Result<()>> = OnceLock::new();

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Lets the host refuse large allocations. `admit` gets their bytes, on any thread.
pub fn set_budget(admit: fn(usize) -> Result<()>) {
    BUDGET.get_or_init(|| admit);
}

/// For the host's allocator: whether this thread will cope if its allocation fails.
pub fn allocation_may_fail() -> bool {
    MAY_FAIL.get()
}

/// Fails unless the host has room for `bytes` more. It comes before a library's allocation.
pub fn admit(bytes: usize) -> Result<()> {
    match BUDGET.get() {
        Some(admit) if bytes >= LARGE_BYTES => admit(bytes),
        _ => Ok(()),
    }
}

/// Runs the `try_reserve` of any collection, which will allocate about `bytes`.
pub fn attempt(bytes: usize, reserve: impl FnOnce() -> Result<(), TryReserveError>) -> Result<()> {
    admit(bytes)?;
    MAY_FAIL.set(true);
    let reserved = reserve();
    MAY_FAIL.set(false);
    reserved.map_err(|_| Error::OutOfMemory { bytes: bytes as u64 })
}

/// Makes room for `more` items. A buffer holds no more bytes than a value can.
#[inline]
pub fn reserve<T>(buffer: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= buffer.capacity() - buffer.len() { Ok(()) } else { grow(buffer, more) }
}

fn grow<T>(buffer: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = (buffer.len() as u128 + more as u128) * size_of::<T>() as u128;
    limits::check("size in bytes", bytes, limits::VALUE_BYTES)?;
    let most = limits::VALUE_BYTES as usize / size_of::<T>().max(1);
    let doubled = (2 * buffer.capacity()).min(most);
    let capacity = doubled.max(buffer.len() + more);
    let added_bytes = (capacity - buffer.capacity()) * size_of::<T>();
    attempt(added_bytes, || buffer.try_reserve_exact(capacity - buffer.len()))
}

/// An empty buffer with room for `len` items.
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    reserve(&mut buffer, len)?;
    Ok(buffer)
}

/// A buffer of `len` copies of `item`.
pub fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>> {
    let mut buffer = Vec::new();
    extend_to(&mut buffer, len, item)?;
    Ok(buffer)
}

/// Adds copies of `item` until there are `len` items.
pub fn extend_to<T: Clone>(buffer: &mut Vec<T>, len: usize, item: T) -> Result<()> {
    reserve(buffer, len - buffer.len())?;
    let step = items_per_check::<T>();
    while len - buffer.len() > step {
        buffer.resize(buffer.len() + step, item.clone());
        interrupt::check()?;
    }
    buffer.resize(len, item);
    Ok(())
}

/// Adds one item, and now and then checks for interrupts.
#[inline]
pub fn push<T>(buffer: &mut Vec<T>, item: T) -> Result<()> {
    interrupt::check_at(buffer.len())?;
    reserve(buffer, 1)?;
    buffer.push(item);
    Ok(())
}

/// Gathers items up to the first error, and now and then checks for interrupts.
pub fn try_collect<T>(items: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let items = items.into_iter();
    let mut buffer = with_capacity(items.size_hint().0)?;
    for item in items {
        push(&mut buffer, item?)?;
    }
    Ok(buffer)
}

/// Gathers items, and now and then checks for interrupts.
pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    try_collect(items.into_iter().map(Ok))
}

/// As `to_vec`, but a lack of memory is an error.
pub fn copy<T: Copy>(items: &[T]) -> Result<Vec<T>> {
    let mut copy = Vec::new();
    append(&mut copy, items)?;
    Ok(copy)
}

/// As `extend_from_slice`, but a lack of memory is an error.
pub fn append<T: Copy>(buffer: &mut Vec<T>, items: &[T]) -> Result<()> {
    reserve(buffer, items.len())?;
    for (number, part) in items.chunks(items_per_check::<T>()).enumerate() {
        if number > 0 {
            interrupt::check()?;
        }
        buffer.extend_from_slice(part);
    }
    Ok(())
}

fn items_per_check<T>() -> usize {
    (BYTES_PER_CHECK / size_of::<T>().max(1)).max(1)
}
