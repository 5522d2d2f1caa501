//! Ends the connection, and only it, when an allocation fails that nothing expected to.
//!
//! An allocator may not unwind, so an ordinary error is out of reach. But PostgreSQL's FATAL never
//! returns: it rolls back, releases all shared state and exits, and the server carries on.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use pgrx::{PgSqlErrorCode, pg_sys};

/// The size of an allocation that failed on another thread, or zero.
static FAILED_BYTES: AtomicUsize = AtomicUsize::new(0);
static IS_ENDING: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_BACKEND: Cell<bool> = const { Cell::new(false) };
}

// Declared here because pgrx's bindings come with a guard, which allocates.
unsafe extern "C" {
    fn errstart(level: c_int, domain: *const c_char) -> bool;
    fn errcode(code: c_int) -> c_int;
    fn errmsg(format: *const c_char, ...) -> c_int;
    fn errdetail(format: *const c_char, ...) -> c_int;
    fn errhint(format: *const c_char, ...) -> c_int;
    fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    fn on_proc_exit(callback: unsafe extern "C" fn(c_int, pg_sys::Datum), argument: pg_sys::Datum);
}

/// Marks this thread as the one that may call PostgreSQL.
pub(super) fn install() {
    IS_BACKEND.set(true);
}

/// Whether the connection is ending from within an allocation. Our own state may then be halfway
/// through a change, so the callbacks of the rollback must leave it alone.
pub fn is_ending() -> bool {
    IS_ENDING.load(Relaxed)
}

/// Ends the connection if another thread has been halted. For the backend's thread only.
pub fn check() {
    if let bytes @ 1.. = FAILED_BYTES.load(Relaxed) {
        end_connection(bytes, c"A worker thread");
    }
}

/// Ends the connection, or on a worker, halts until the backend's thread has done so.
#[cold]
pub(super) fn allocation_failed(bytes: usize) -> ! {
    if IS_BACKEND.get() {
        end_connection(bytes, c"The backend");
    }
    // This thread may not call PostgreSQL. The backend's thread finds it at its next check.
    FAILED_BYTES.store(bytes.max(1), Relaxed);
    loop {
        std::thread::sleep(Duration::from_secs(60));
    }
}

fn end_connection(bytes: usize, thread: &CStr) -> ! {
    // SAFETY: this is the backend's thread. Each format matches its arguments. A FATAL report
    // jumps over no frame, since it exits, and PostgreSQL keeps memory in reserve to make it.
    unsafe {
        if !IS_ENDING.swap(true, Relaxed) {
            on_proc_exit(exit_at_once, pg_sys::Datum::null());
        }
        // They would describe the query, for which there is no memory.
        pg_sys::error_context_stack = std::ptr::null_mut();
        errstart(pg_sys::FATAL as c_int, std::ptr::null());
        errcode(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as c_int);
        errmsg(c"terminating connection because array_ext is out of memory".as_ptr());
        errdetail(c"%s could not allocate %zu bytes.".as_ptr(), thread.as_ptr(), bytes);
        errhint(c"Connect again, and work on a smaller part of the array at a time.".as_ptr());
        errfinish(c"backstop.rs".as_ptr(), line!() as c_int, c"end_connection".as_ptr());
        libc::_exit(1)
    }
}

/// Runs once all shared state is released. `exit` would go on to run destructors, of values that
/// are in use further up this stack and on the other threads.
unsafe extern "C" fn exit_at_once(code: c_int, _argument: pg_sys::Datum) {
    // SAFETY: it can be called at any time.
    unsafe { libc::_exit(code) }
}
