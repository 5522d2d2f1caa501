//! `statement_timeout` for work that is done as a transaction commits, when PostgreSQL has it off.

use std::ffi::c_int;

use pgrx::pg_sys;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;

/// Its place in the enum `TimeoutId`.
const STATEMENT_TIMEOUT: c_int = 3;

// pgrx has no bindings for timeout.h.
unsafe extern "C-unwind" {
    fn get_timeout_active(id: c_int) -> bool;
    fn enable_timeout_after(id: c_int, milliseconds: c_int);
    fn disable_timeout(id: c_int, keep_indicator: bool);
}

/// Runs `work` with the time that a statement from the client has.
pub fn with_statement_timeout(work: impl FnOnce()) {
    // SAFETY: the steps by which PostgreSQL times a statement. An error turns the timer off too.
    unsafe {
        let is_wanted = pg_sys::StatementTimeout > 0
            && pg_sys::whereToSendOutput == pg_sys::CommandDest::DestRemote
            && !get_timeout_active(STATEMENT_TIMEOUT);
        if !is_wanted {
            return work();
        }
        pg_guard_ffi_boundary(|| enable_timeout_after(STATEMENT_TIMEOUT, pg_sys::StatementTimeout));
        work();
        pg_guard_ffi_boundary(|| disable_timeout(STATEMENT_TIMEOUT, false));
    }
}
