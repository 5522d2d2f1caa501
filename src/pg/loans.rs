//! Lets other threads copy bytes out of the shared buffers.
//!
//! The bytes of a row neither move nor change while its buffer is pinned: pruning needs the only
//! pin, and whoever prunes, this backend included, holds one of its own. So the backend's thread
//! pins the buffers, a worker copies without calling PostgreSQL, and the backend unpins them.
//! Whatever is still out when the [`Lender`] is dropped is copied then, so no pointer outlives
//! its pin. A FATAL error drops nothing, but the buffers stay mapped, and no result is used.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use marray::tile::Fetch;
use marray::{Result, memory};
use pgrx::pg_sys::{self, Buffer};

/// Enough for the tiles that eight threads have before them.
const MOST_PINS: usize = 1024;

thread_local! {
    /// Those of all lenders, since calls can nest.
    static PINS: Cell<usize> = const { Cell::new(0) };
}

/// This backend's share of the buffers, so that all backends together cannot use them up.
fn pins_allowed() -> usize {
    // SAFETY: these are set when the process starts. Only a backend that runs alone unmaps the
    // buffers before it exits.
    unsafe {
        let share = pg_sys::NBuffers / pg_sys::MaxBackends.max(1) / 2;
        if pg_sys::IsUnderPostmaster { MOST_PINS.min(share as usize) } else { 0 }
    }
}

struct PinnedBytes(*const [u8]);

// SAFETY: the bytes are only read, under the lock of their `LoanContents`, while they are pinned.
unsafe impl Send for PinnedBytes {}

enum LoanContents {
    Pinned(Vec<PinnedBytes>),
    Copied(Result<Vec<u8>>),
}

impl LoanContents {
    /// Leaves no pointer behind.
    fn take(&mut self) -> Result<Vec<u8>> {
        let parts = match std::mem::replace(self, Self::Copied(Ok(Vec::new()))) {
            Self::Pinned(parts) => parts,
            Self::Copied(bytes) => return bytes,
        };
        let mut bytes = Vec::new();
        memory::reserve(&mut bytes, parts.iter().map(|part| part.0.len()).sum())?;
        // SAFETY: a loan is unpinned only after `recall`, which needs the lock that is held here.
        parts.iter().for_each(|part| bytes.extend_from_slice(unsafe { &*part.0 }));
        Ok(bytes)
    }
}

#[derive(Clone)]
struct SharedContents(Arc<Mutex<LoanContents>>);

impl SharedContents {
    fn lock(&self) -> MutexGuard<'_, LoanContents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a worker still holds the other handle, and may yet ask for the bytes.
    fn is_wanted(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// Replaces the pointers by a copy, if one is wanted, so that the buffers can be unpinned.
    fn recall(&self) {
        let mut contents = self.lock();
        let bytes = if self.is_wanted() { contents.take() } else { Ok(Vec::new()) };
        *contents = LoanContents::Copied(bytes);
    }
}

/// Some bytes in pinned buffers, end to end.
pub struct Loan {
    contents: SharedContents,
    buffers: Vec<Buffer>,
}

impl Loan {
    /// Appends bytes of the row that a scan is at. It fails if they are not in a shared buffer.
    pub fn add(&mut self, bytes: &[u8]) -> Option<()> {
        // SAFETY: it is set when the process starts.
        let first = unsafe { pg_sys::BufferBlocks.addr() };
        // SAFETY: as above.
        let count = unsafe { pg_sys::NBuffers as usize };
        // The buffers are one run of pages, numbered from 1, so an address tells its buffer.
        let offset = bytes.as_ptr().addr().checked_sub(first)?;
        let index = offset / pg_sys::BLCKSZ as usize;
        if index >= count || bytes.is_empty() || PINS.get() >= pins_allowed() {
            return None;
        }
        let buffer = index as Buffer + 1;
        // SAFETY: this backend has the buffer pinned, or there could be no reference into it.
        unsafe { pg_sys::IncrBufferRefCount(buffer) };
        self.buffers.push(buffer);
        PINS.set(PINS.get() + 1);
        if let LoanContents::Pinned(parts) = &mut *self.contents.lock() {
            parts.push(PinnedBytes(bytes));
        }
        Some(())
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.contents.recall();
        PINS.set(PINS.get() - self.buffers.len());
        if !std::thread::panicking() {
            // SAFETY: each was pinned once for this loan, under the present resource owner.
            self.buffers.iter().for_each(|&buffer| unsafe { pg_sys::ReleaseBuffer(buffer) });
        }
    }
}

/// Keeps the loans of one call. It must be dropped in the subtransaction in which it was made.
pub struct Lender {
    owner: pg_sys::ResourceOwner,
    loans: RefCell<Vec<Loan>>,
}

impl Lender {
    /// A lender that works only under the present resource owner.
    pub fn new() -> Self {
        // SAFETY: reads a variable of this process.
        Self { owner: unsafe { pg_sys::CurrentResourceOwner }, loans: RefCell::default() }
    }

    /// A pin must be released under the resource owner that took it.
    fn is_at_home(&self) -> bool {
        // SAFETY: reads a variable of this process.
        unsafe { pg_sys::CurrentResourceOwner == self.owner }
    }

    /// Unpins what nobody waits for any more.
    pub fn end_loans(&self) {
        if self.is_at_home() {
            self.loans.borrow_mut().retain(|loan| loan.contents.is_wanted());
        }
    }

    /// Lends what `fill` adds, which is about so many `pages`, if there are pins to spare.
    pub fn lend(&self, pages: usize, fill: impl FnOnce(&mut Loan) -> Option<()>) -> Option<Fetch> {
        self.end_loans();
        if !self.is_at_home() || PINS.get() + pages > pins_allowed() {
            return None;
        }
        let contents =
            SharedContents(Arc::new(Mutex::new(LoanContents::Pinned(Vec::with_capacity(pages)))));
        let mut loan = Loan { contents, buffers: Vec::with_capacity(pages) };
        fill(&mut loan)?;
        let contents = loan.contents.clone();
        self.loans.borrow_mut().push(loan);
        Some(Box::new(move || contents.lock().take()))
    }
}
