//! Adds a hint to one of PostgreSQL's own errors.
//!
//! `a > 50 AND b < 40` is a `boolean`, so `md_count_true` of it "does not exist". A declaration for
//! `boolean` cannot explain that, since it would make every untyped argument ambiguous.

#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::OnceLock;

use pgrx::pg_sys;

const HINT: &CStr =
    c"AND, OR and NOT make one boolean. To combine masks cell by cell, use &, | and ~, \
                      as in (a > 50) & (b < 40).";

static NEXT_HOOK: OnceLock<pg_sys::emit_log_hook_type> = OnceLock::new();

/// Joins the chain of hooks that see each report. A second call does nothing.
pub fn install_hook() {
    // SAFETY: runs once, on the backend's thread, which is the only one to read the hook.
    NEXT_HOOK.get_or_init(|| unsafe {
        let next = pg_sys::emit_log_hook;
        pg_sys::emit_log_hook = Some(before_report);
        next
    });
}

unsafe extern "C-unwind" fn before_report(report: *mut pg_sys::ErrorData) {
    // SAFETY: PostgreSQL passes the report that it is about to send, with its memory context as the
    // current one. Its texts are C strings or null. This frame has nothing to drop.
    unsafe {
        let is_missing =
            (*report).sqlerrcode == pgrx::PgSqlErrorCode::ERRCODE_UNDEFINED_FUNCTION as i32;
        if is_missing
            && !(*report).message.is_null()
            && has_boolean_for_array(CStr::from_ptr((*report).message))
        {
            (*report).hint = pg_sys::pstrdup(HINT.as_ptr());
        }
        if let Some(Some(next)) = NEXT_HOOK.get() {
            next(report);
        }
    }
}

/// Whether a message, in any language, names one of our functions with a `boolean` first.
fn has_boolean_for_array(message: &CStr) -> bool {
    let message = message.to_string_lossy();
    let Some((name, arguments)) = message.split_once('(') else { return false };
    let name = name.rsplit([' ', '.']).next().unwrap_or(name);
    name.starts_with("md_") && arguments.starts_with("boolean")
}
