//! Tables that were made without the extension hearing of it.
//!
//! `EXPLAIN ANALYZE CREATE TABLE AS` fires no event trigger, and if it only copies a column it
//! does not load the library either. Its rows then lean on their source's tiles. So a transaction
//! that frees tiles looks for such tables before it commits, while it can still read the tiles.

use std::cell::Cell;

use pgrx::pg_sys;

use super::column::holds_rows;
use super::ddl::{self, Touch};
use crate::pg::{self, Lock, Relation, catalog, state};
use crate::side_tables::{Installation, own};

thread_local! {
    /// This transaction has freed tiles.
    static FREED: Cell<bool> = const { Cell::new(false) };
    /// A table may have been made since this backend last found none.
    static WORTH_LOOKING: Cell<bool> = const { Cell::new(true) };
}

/// Has this transaction look for such tables before it commits.
pub fn tiles_freed() {
    FREED.set(true);
}

/// Each new table brings a type, so there may be one to find.
pub fn types_changed() {
    WORTH_LOOKING.set(true);
}

/// With zero the transaction is over, and what it freed no longer counts.
pub fn forget(subtransaction: pg_sys::SubTransactionId) {
    if subtransaction == 0 {
        FREED.set(false);
    }
}

/// Gives each such table its guards and arrays of its own, if tiles were freed.
pub fn committing() {
    if !FREED.take() {
        return;
    }
    catalog::refresh();
    let Some(installation) = Installation::find() else { return };
    if !WORTH_LOOKING.take() {
        return;
    }
    for table in catalog::relations_using(installation.marray, false) {
        let Some(class) = catalog::class(table) else { continue };
        if !is_unseen(&class, &installation) {
            continue;
        }
        // This transaction may yet fail.
        WORTH_LOOKING.set(true);
        // Whatever is wrong with that table is no reason to fail or stall someone else's work.
        let name = catalog::name_of(&class);
        if !Relation::lock_briefly(table, Lock::Exclusive) {
            warn(&name, "another transaction has locked it");
            continue;
        }
        match state::attempt(|| ddl::settle(table, Touch::Rows, &installation)) {
            Ok(()) => {}
            Err(failure) if failure.is_canceled => pg::refuse(
                pgrx::PgSqlErrorCode::ERRCODE_QUERY_CANCELED,
                failure.message,
                format!(
                    "Table \"{name}\" was being given its own copy of its arrays. md_repair() \
                     does that once and for all."
                ),
            ),
            Err(failure) => warn(&name, &failure.message),
        }
    }
}

fn warn(table: &str, problem: &str) {
    crate::report::warn(&format!("could not guard table \"{table}\": {problem}"), None);
}

/// For a relation with arrays: one that the extension had heard of would have triggers, or as a
/// materialized view, a side table.
fn is_unseen(class: &pg_sys::FormData_pg_class, installation: &Installation) -> bool {
    if class.relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP || !holds_rows(class) {
        return false;
    }
    match class.relkind as u8 {
        pg_sys::RELKIND_RELATION => !class.relhastriggers,
        _ => installation.is_updated() && own::left_by(class.oid, installation).is_none(),
    }
}
