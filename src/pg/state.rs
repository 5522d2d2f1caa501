//! The state of this backend and its transaction.

use std::cell::Cell;
use std::ffi::CStr;

use pgrx::pg_sys::panic::CaughtError;
use pgrx::{PgSqlErrorCode, PgTryBuilder, pg_sys};

/// Makes this transaction's writes so far visible to it, and so deletable.
pub fn next_command() {
    // SAFETY: only writers call this, and nothing writes in parallel mode, where it is forbidden.
    unsafe { pg_sys::CommandCounterIncrement() }
}

/// The current command. Any statement that starts later has a higher number.
pub fn command() -> pg_sys::CommandId {
    // SAFETY: as above.
    unsafe { pg_sys::GetCurrentCommandId(true) }
}

/// It changes with each statement from the client, and with each command after one that wrote.
#[derive(Clone, Copy, PartialEq)]
pub struct Moment(pg_sys::TimestampTz, pg_sys::CommandId);

/// The present one, to compare with an earlier one.
pub fn moment() -> Moment {
    // SAFETY: both only read variables of this process.
    unsafe {
        Moment(pg_sys::GetCurrentStatementStartTimestamp(), pg_sys::GetCurrentCommandId(false))
    }
}

/// The current subtransaction. Those inside it have higher numbers.
pub fn subtransaction() -> pg_sys::SubTransactionId {
    // SAFETY: reads the transaction's state.
    unsafe { pg_sys::GetCurrentSubTransactionId() }
}

/// Fails in a read-only transaction, and so on a standby.
pub fn check_writable(action: &CStr) {
    // SAFETY: the argument is a C string.
    unsafe { pg_sys::PreventCommandIfReadOnly(action.as_ptr()) }
}

/// Logical decoding is printing a change that was committed some time ago.
pub fn is_decoding() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::HistoricSnapshotActive() }
}

/// A parallel query is running, during which no row can be deleted and no table made.
pub fn is_parallel() -> bool {
    // SAFETY: reads the transaction's state.
    unsafe { pg_sys::IsInParallelMode() }
}

/// This server is a standby.
pub fn is_standby() -> bool {
    // SAFETY: reads a shared variable.
    unsafe { pg_sys::RecoveryInProgress() }
}

/// Rows are being sent to a subscriber.
pub fn is_publishing() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::am_walsender }
}

/// `pg_dump` begins each connection with both of these settings, which no other client has
/// reason to combine.
pub fn is_dumping() -> bool {
    // SAFETY: reads variables of this process. The search path is a C string.
    unsafe { !pg_sys::synchronize_seqscans && *pg_sys::namespace_search_path == 0 }
}

/// The client is another server of a Citus cluster.
pub fn is_serving_citus() -> bool {
    // SAFETY: reads a setting of this process, which is a C string.
    let client = unsafe { CStr::from_ptr(pg_sys::application_name) };
    client.to_bytes().starts_with(b"citus_internal")
}

/// This process applies a publisher's changes, or copies its tables.
pub fn is_replication_worker() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::IsLogicalWorker() }
}

/// A subscriber's worker is running its own code, and no expression or trigger.
pub fn is_applying_message() -> bool {
    // SAFETY: there is always a current context, and its name is a C string.
    is_replication_worker()
        && unsafe { CStr::from_ptr((*pg_sys::CurrentMemoryContext).name) } == c"ApplyMessageContext"
}

/// Every dump script begins by turning this setting off, to say that its objects may refer to
/// others that come later.
pub fn is_restoring() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { !pg_sys::check_function_bodies }
}

thread_local! {
    static IS_PRETENDING: Cell<bool> = const { Cell::new(false) };
}

/// Rows come from a dump or a publisher.
pub fn is_receiving() -> bool {
    is_restoring() || is_replication_worker() || IS_PRETENDING.get()
}

/// Runs `work`, which raises no error, as it would run then.
pub fn as_if_receiving<T>(work: impl FnOnce() -> T) -> T {
    let before = IS_PRETENDING.replace(true);
    let result = work();
    IS_PRETENDING.set(before);
    result
}

/// `pg_upgrade` is rebuilding the catalogs, and will bring the tables' files afterwards.
pub fn is_upgrading() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::IsBinaryUpgrade }
}

/// The install or update script of some extension is running.
pub fn is_creating_extension() -> bool {
    // SAFETY: reads a variable of this process.
    unsafe { pg_sys::creating_extension }
}

/// Whether a relation is another session's temporary one, which this session cannot read.
pub fn is_foreign_temporary(class: &pg_sys::FormData_pg_class) -> bool {
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::isOtherTempNamespace(class.relnamespace) }
}

/// From the system's strong source, so that no two backends repeat each other.
pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    // SAFETY: fills exactly the buffer.
    if !unsafe { pg_sys::pg_strong_random(bytes.as_mut_ptr().cast(), N) } {
        pgrx::error!("could not generate random bytes");
    }
    bytes
}

/// Why an [`attempt`] failed.
pub struct Failure {
    pub message: String,
    /// By a cancel or a timeout, which must go on to stop the whole statement.
    pub is_canceled: bool,
}

/// Runs `work` in a subtransaction, and undoes it if it fails.
pub fn attempt(work: impl FnOnce() + std::panic::UnwindSafe) -> Result<(), Failure> {
    // SAFETY: the steps by which PL/pgSQL runs a block with an exception handler.
    unsafe {
        let memory = pg_sys::CurrentMemoryContext;
        let owner = pg_sys::CurrentResourceOwner;
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        let failure = PgTryBuilder::new(|| {
            work();
            pg_sys::ReleaseCurrentSubTransaction();
            None
        })
        .catch_others(Some)
        .execute();
        pg_sys::MemoryContextSwitchTo(memory);
        if failure.is_some() {
            pg_sys::RollbackAndReleaseCurrentSubTransaction();
            pg_sys::MemoryContextSwitchTo(memory);
        }
        pg_sys::CurrentResourceOwner = owner;
        let Some(error) = failure else { return Ok(()) };
        match &error {
            CaughtError::PostgresError(report) | CaughtError::ErrorReport(report) => Err(Failure {
                message: crate::boundary::message_of(report),
                is_canceled: report.sql_error_code() == PgSqlErrorCode::ERRCODE_QUERY_CANCELED,
            }),
            _ => error.rethrow(),
        }
    }
}
