//! Safe handles on the parts of PostgreSQL that the side tables and the guards use.
//!
//! Every function here must be called on the backend's thread, inside a transaction. A handle
//! that is dropped while an error unwinds does nothing: aborting the transaction releases what it
//! held, and calling PostgreSQL at that point could raise a second error.

#![allow(unsafe_code)]

pub mod catalog;
mod decoding;
pub mod define;
pub mod executor;
pub mod expressions;
mod fill;
pub mod hooks;
mod loans;
pub mod outgoing;
mod relation;
pub mod rewrite;
pub mod role;
mod row;
mod scan;
mod snapshot;
pub mod state;
pub mod statement;
mod temp_file;
mod timeout;
pub mod triggers;
mod types;
pub mod versions;
pub mod wal;
mod writer;

use std::ffi::{CStr, c_char, c_void};
use std::rc::Rc;

use pgrx::{PgSqlErrorCode, pg_sys};

pub use decoding::{follow_rebuilds, has_same_file};
pub use loans::Lender;
pub use relation::{Column, Lock, Relation};
pub use role::{as_role, caller_has_privileges, check_may_call};
pub use row::Row;
pub use scan::{Key, Scan};
pub use snapshot::{FixedSnapshot, Snapshot};
pub use temp_file::TempFile;
pub use timeout::with_statement_timeout;
pub use types::{Holding, check_domain, column_type, has_constraints, holding, type_name};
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

/// Holds a count until the current memory context is reset or deleted.
pub fn keep_with_current_memory(count: Rc<()>) {
    unsafe extern "C-unwind" fn release(count: *mut c_void) {
        // SAFETY: it was made by `into_raw`, and PostgreSQL calls this once.
        drop(unsafe { Rc::<()>::from_raw(count.cast()) });
    }
    // SAFETY: the callback lies in the context that it is for, as PostgreSQL advises.
    unsafe {
        let callback: *mut pg_sys::MemoryContextCallback =
            pg_sys::palloc0(size_of::<pg_sys::MemoryContextCallback>()).cast();
        (*callback).func = Some(release);
        (*callback).arg = Rc::into_raw(count).cast_mut().cast();
        pg_sys::MemoryContextRegisterResetCallback(pg_sys::CurrentMemoryContext, callback);
    }
}

/// The items of a list. It calls nothing, so it can be used outside a guard.
///
/// # Safety
/// `list` is null, or a list of pointers to `T` that outlives the result.
pub unsafe fn list_items<T>(list: *mut pg_sys::List) -> impl Iterator<Item = *mut T> {
    // SAFETY: by the contract above.
    let count = unsafe { list.as_ref() }.map_or(0, |list| list.length as usize);
    // SAFETY: the index is within it.
    (0..count).map(move |index| unsafe { (*(*list).elements.add(index)).ptr_value.cast() })
}

/// # Safety
/// `list` is null, or a list of OIDs.
unsafe fn list_oids(list: *mut pg_sys::List) -> Vec<pg_sys::Oid> {
    // SAFETY: by the contract above.
    let count = unsafe { list.as_ref() }.map_or(0, |list| list.length as usize);
    // SAFETY: the index is within it.
    (0..count).map(|index| unsafe { (*(*list).elements.add(index)).oid_value }).collect()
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
