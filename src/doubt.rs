//! The setting `array_ext.match`, and the one warning that a statement in doubt gives.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};

use marray::doubt::{self, Doubt, Policy};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum, pg_sys};

use crate::report;

#[derive(Clone, Copy, PostgresGucEnum)]
enum Match {
    #[name = c"warn"]
    Warn,
    #[name = c"strict"]
    Strict,
    #[name = c"position"]
    Position,
}

static MATCH: GucSetting<Match> = GucSetting::<Match>::new(Match::Warn);

thread_local! {
    /// When the statement that has been warned began.
    static WARNED: Cell<Option<pg_sys::TimestampTz>> = const { Cell::new(None) };
}

/// Registers the setting. It runs once, as the library loads.
pub fn install() {
    doubt::set_warner(warn_once);
    // SAFETY: the hook neither fails nor unwinds.
    unsafe {
        GucRegistry::define_enum_guc_with_hooks(
            c"array_ext.match",
            c"Sets what happens when coordinates put an answer in doubt.",
            c"warn answers by position with a warning, strict fails, and position ignores coordinates.",
            &MATCH,
            GucContext::Userset,
            GucFlags::default(),
            None,
            Some(forget_plans),
            None,
        );
    }
}

/// A prepared plan may hold a result that was computed under the old value.
unsafe extern "C-unwind" fn forget_plans(_: c_int, _: *mut c_void) {
    // SAFETY: it only marks the plans, as the hook of `session_replication_role` has it do.
    unsafe { pg_sys::ResetPlanCache() }
}

/// What the setting asks of the engine.
pub fn policy() -> Policy {
    match MATCH.get() {
        Match::Warn => Policy::Warn,
        Match::Strict => Policy::Strict,
        Match::Position => Policy::Position,
    }
}

/// Statements that were sent as one string share their start, so each tells of its end.
pub fn top_query_finished() {
    WARNED.set(None);
}

fn warn_once(doubt: &dyn Fn() -> Doubt) {
    // SAFETY: reads a variable of this process.
    let statement = Some(unsafe { pg_sys::GetCurrentStatementStartTimestamp() });
    if WARNED.replace(statement) == statement {
        return;
    }
    let Doubt { problem, cure } = doubt();
    report::warn(&problem, Some(&cure));
}
