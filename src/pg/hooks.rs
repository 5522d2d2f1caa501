//! The hooks and callbacks by which PostgreSQL tells a [`Listener`] what happens.
//!
//! The hooks call the ones they replaced outside pgrx's guard. The guard would catch every error
//! of every statement and raise it anew, without the constraint, table and context it came with.

use std::cell::Cell;
use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, ObjectAccessType, Oid, SubXactEvent, XactEvent};

use super::{Relation, Row, executor, fill, versions};
use crate::memory::backstop;

/// What happens to an object in the catalogs. A drop is told of beforehand.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Created,
    Altered,
    Dropping,
}

/// The functions to call at each event.
pub struct Listener {
    /// A statement that writes has ended, and its AFTER triggers have fired.
    pub statement_finished: fn(pg_sys::CommandId),
    /// A query of the client's own has ended. It must not call PostgreSQL.
    pub top_query_finished: fn(),
    /// CREATE TABLE AS or REFRESH is about to write rows to this new table.
    pub fill_started: fn(&Relation),
    /// It is about to write this row. The result has the values that are to be replaced.
    pub filling: fn(&Relation, Row) -> Vec<(i16, pg_sys::Datum)>,
    /// It has written them all, and runs in parallel no more.
    pub fill_finished: fn(),
    /// Whether the BEFORE trigger of this name leaves every value as it is. It must not fail.
    pub is_harmless_trigger: fn(&CStr) -> bool,
    /// CREATE TABLE AS or one of its kin has written the last row of this new table.
    pub table_filled: fn(Oid),
    /// The catalog, the object, and the column's number or zero.
    pub object_changed: fn(Change, Oid, Oid, i16),
    /// Some session may have made a type, as making a table does. It must not call PostgreSQL.
    pub types_changed: fn(),
    /// The catalogs of a relation, or with `None` of any, changed. It must not call PostgreSQL.
    pub relation_changed: fn(Option<Oid>),
    /// The last moment at which a transaction that commits or prepares can write.
    pub committing: fn(),
    /// A subtransaction was rolled back, or with zero, the transaction is over. It must not fail.
    pub undone: fn(pg_sys::SubTransactionId),
    /// The whole transaction was rolled back. It must not fail.
    pub aborted: fn(),
}

struct Installed {
    listener: Listener,
    next_run: pg_sys::ExecutorRun_hook_type,
    next_finish: pg_sys::ExecutorFinish_hook_type,
    next_access: pg_sys::object_access_hook_type,
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

thread_local! {
    /// The table that the query which has just run has filled. Its finish comes next.
    static FILLED: Cell<Option<Oid>> = const { Cell::new(None) };
}

unsafe extern "C-unwind" {
    /// Declared here because pgrx's binding comes with the guard.
    fn standard_ExecutorFinish(query: *mut pg_sys::QueryDesc);
}

/// Hooks the listener into this backend, for good. A second call does nothing.
pub fn install(listener: Listener) {
    // SAFETY: runs once, on the backend's thread, which is the only one to read the hooks.
    INSTALLED.get_or_init(|| unsafe {
        let next_finish = pg_sys::ExecutorFinish_hook;
        let next_access = pg_sys::object_access_hook;
        let next_run = pg_sys::ExecutorRun_hook;
        pg_sys::ExecutorRun_hook = Some(versions::executor_run);
        pg_sys::ExecutorFinish_hook = Some(executor_finish);
        pg_sys::object_access_hook = Some(object_access);
        pg_sys::RegisterXactCallback(Some(transaction_event), std::ptr::null_mut());
        pg_sys::RegisterSubXactCallback(Some(subtransaction_event), std::ptr::null_mut());
        let types = pg_sys::SysCacheIdentifier::TYPEOID as _;
        pg_sys::CacheRegisterSyscacheCallback(types, Some(type_invalidated), pg_sys::Datum::null());
        pg_sys::CacheRegisterRelcacheCallback(Some(relation_invalidated), pg_sys::Datum::null());
        Installed { listener, next_run, next_finish, next_access }
    });
}

fn installed() -> &'static Installed {
    INSTALLED.get().expect("the hooks run only once they are installed")
}

/// Tells the listener, unless the connection is ending with its state halfway through a change.
pub(super) fn tell(what: impl FnOnce(&Listener)) {
    if !backstop::is_ending() {
        what(&installed().listener);
    }
}

/// The hook of `ExecutorRun`, whose arguments differ by version. `run` gets the hook before ours.
///
/// # Safety
/// PostgreSQL is about to run `query`. An error may jump over this frame and that of `run`.
pub(super) unsafe fn around_run(
    query: *mut pg_sys::QueryDesc,
    run: impl FnOnce(pg_sys::ExecutorRun_hook_type),
) {
    // SAFETY: by the contract above. The receiver lives until the run has returned, while that of a
    // portal is gone by its finish.
    unsafe {
        fill::watch(query);
        if (*query).operation == pg_sys::CmdType::CMD_UPDATE
            || (*(*query).plannedstmt).hasModifyingCTE
        {
            let is_harmless = installed().listener.is_harmless_trigger;
            crate::boundary::enter(|| executor::skip_generated_columns(query, is_harmless));
        }
        let outer = executor::set_running(query);
        run(installed().next_run);
        executor::set_running(outer);
        FILLED.set(fill::table_made_by((*query).dest));
    }
}

unsafe extern "C-unwind" fn executor_finish(query: *mut pg_sys::QueryDesc) {
    // SAFETY: PostgreSQL passes a running query. This frame has nothing to drop if an error
    // jumps over it.
    unsafe {
        let filled = FILLED.take();
        installed().next_finish.unwrap_or(standard_ExecutorFinish)(query);
        let state = &*(*query).estate;
        // Set for plain queries, and for foreign key actions, whose triggers the outer one fires.
        if state.es_top_eflags & pg_sys::EXEC_FLAG_SKIP_TRIGGERS as i32 == 0 {
            let command = state.es_output_cid;
            crate::boundary::enter(|| tell(|listener| (listener.statement_finished)(command)));
        }
        if let Some(table) = filled {
            crate::boundary::enter(|| tell(|listener| (listener.table_filled)(table)));
        }
        if (*query).sourceText == pg_sys::debug_query_string {
            tell(|listener| (listener.top_query_finished)());
        }
    }
}

unsafe extern "C-unwind" fn object_access(
    access: ObjectAccessType::Type,
    class: Oid,
    object: Oid,
    column: i32,
    argument: *mut c_void,
) {
    if let Some(next) = installed().next_access {
        // SAFETY: passes on PostgreSQL's arguments. This frame has nothing to drop.
        unsafe { next(access, class, object, column, argument) };
    }
    let change = match access {
        ObjectAccessType::OAT_POST_CREATE => Change::Created,
        ObjectAccessType::OAT_POST_ALTER => Change::Altered,
        ObjectAccessType::OAT_DROP => Change::Dropping,
        _ => return,
    };
    // SAFETY: this is the outermost Rust frame.
    unsafe {
        crate::boundary::enter(|| {
            tell(|listener| (listener.object_changed)(change, class, object, column as i16))
        });
    }
}

unsafe extern "C-unwind" fn transaction_event(event: XactEvent::Type, _argument: *mut c_void) {
    let react = || match event {
        XactEvent::XACT_EVENT_PRE_COMMIT | XactEvent::XACT_EVENT_PRE_PREPARE => {
            tell(|listener| (listener.committing)())
        }
        XactEvent::XACT_EVENT_COMMIT
        | XactEvent::XACT_EVENT_PREPARE
        | XactEvent::XACT_EVENT_ABORT => {
            executor::set_running(std::ptr::null_mut());
            tell(|listener| (listener.undone)(0));
            if event == XactEvent::XACT_EVENT_ABORT {
                tell(|listener| (listener.aborted)());
            }
        }
        _ => {}
    };
    // SAFETY: this is the outermost Rust frame.
    unsafe { crate::boundary::enter(react) }
}

#[pg_guard]
unsafe extern "C-unwind" fn subtransaction_event(
    event: SubXactEvent::Type,
    subtransaction: pg_sys::SubTransactionId,
    _parent: pg_sys::SubTransactionId,
    _argument: *mut c_void,
) {
    if event == SubXactEvent::SUBXACT_EVENT_ABORT_SUB {
        executor::set_running(std::ptr::null_mut());
        tell(|listener| (listener.undone)(subtransaction));
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn type_invalidated(_argument: pg_sys::Datum, _cache: i32, _hash: u32) {
    tell(|listener| (listener.types_changed)());
}

#[pg_guard]
unsafe extern "C-unwind" fn relation_invalidated(_argument: pg_sys::Datum, relation: Oid) {
    let relation = if relation == Oid::INVALID { None } else { Some(relation) };
    tell(|listener| (listener.relation_changed)(relation));
}
