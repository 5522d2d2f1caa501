//! Safe handles on the parts of PostgreSQL that the side tables and the guards use.
//!
//! Every function here must be called on the backend's thread, inside a transaction. A handle
//! that is dropped while an error unwinds does nothing: aborting the transaction releases what it
//! held, and calling PostgreSQL at that point could raise a second error.

#![allow(unsafe_code)]

pub mod catalog;
mod decoding;
pub mod hooks;
mod loans;
mod relation;
mod role;
mod row;
mod scan;
mod snapshot;
pub mod state;
mod timeout;
pub mod triggers;
mod types;
pub mod versions;
mod writer;

use std::ffi::{CStr, c_char};

use pgrx::{PgSqlErrorCode, pg_sys};

pub use decoding::follow_rebuilds;
pub use loans::Lender;
pub use relation::{Column, Lock, Relation};
pub use role::{as_role, caller_has_privileges, check_may_call};
pub use row::Row;
pub use scan::{Key, Scan};
pub use snapshot::{FixedSnapshot, Snapshot};
pub use timeout::with_statement_timeout;
pub use types::{Holding, holding, type_name};
pub use writer::{ColumnValue, RowWriter};

/// Raises an error with a hint.
pub fn refuse(code: PgSqlErrorCode, message: String, hint: impl AsRef<str>) -> ! {
    crate::error::report(code, message, None, Some(hint.as_ref()))
}

/// Runs `work` in a memory context of its own, so that a loop over rows does not pile up memory.
/// The result must not point into that context.
pub fn with_scratch_memory<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the context is deleted once it is no longer current, or with its parent on an error.
    unsafe {
        let scratch = pg_sys::AllocSetContextCreateInternal(
            pg_sys::CurrentMemoryContext,
            c"array_ext scratch".as_ptr(),
            pg_sys::ALLOCSET_DEFAULT_MINSIZE as _,
            pg_sys::ALLOCSET_DEFAULT_INITSIZE as _,
            pg_sys::ALLOCSET_DEFAULT_MAXSIZE as _,
        );
        let previous = pg_sys::MemoryContextSwitchTo(scratch);
        let result = work();
        pg_sys::MemoryContextSwitchTo(previous);
        pg_sys::MemoryContextDelete(scratch);
        result
    }
}

/// PostgreSQL's hash of an integer, which is the same in every version.
pub fn hash_with_seed(value: u32, seed: u64) -> u64 {
    unsafe extern "C" {
        safe fn hash_bytes_uint32_extended(value: u32, seed: u64) -> u64;
    }
    hash_bytes_uint32_extended(value, seed)
}

/// Copies a name for use in a message.
///
/// # Safety
/// `name` is null, or points to a C string.
unsafe fn text(name: *const c_char) -> String {
    if name.is_null() {
        return String::new();
    }
    // SAFETY: by the contract above.
    crate::charset::decode(unsafe { CStr::from_ptr(name) }.to_bytes())
}
