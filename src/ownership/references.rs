//! References: what a query gives for an array that is too large, instead of its cells.
//!
//! A dump of release 0.1.0 has them too, and their tiles as rows of `array_ext.tiles`.

use std::cell::Cell;

use marray::tile_set::Stored;
use marray::{Array, Form};
use pgrx::{PgLogLevel, PgSqlErrorCode};

use super::column::ArrayColumn;
use crate::pg::{self, Snapshot, state};
use crate::side_tables::{Home, Registry, TileTable};
use crate::{report, settings};

thread_local! {
    /// This session has made a table, and has done so as a restore does.
    static HAS_RESTORED_TABLES: Cell<bool> = const { Cell::new(false) };
    /// It has run CREATE EXTENSION, as the restore of a whole database does.
    static HAS_NAMED_EXTENSION: Cell<bool> = const { Cell::new(false) };
}

/// Notes that a table was made.
pub(super) fn table_made() {
    HAS_RESTORED_TABLES.set(state::is_restoring());
}

/// Notes that CREATE EXTENSION was run for this extension, whether or not it existed.
pub fn extension_named() {
    HAS_NAMED_EXTENSION.set(true);
}

/// Only release 0.1.0 sends a reference to a subscriber.
pub(super) fn check_not_replicated(value: &Array, column: &ArrayColumn) {
    if matches!(value.form(), Form::Reference(_)) && state::is_replication_worker() {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            format!(
                "the array for {column} is too large for logical replication from this publisher"
            ),
            "Install array_ext 0.2.0 or later on the publisher, which sends arrays of any size.",
        );
    }
}

/// Whether the tiles of a reference are to be taken as they are, since a restore brings them for
/// this row. If not, they are there to be copied, or this fails.
pub(super) fn is_to_adopt(reference: Stored, column: &ArrayColumn) -> bool {
    let has_root = |snapshot| {
        let tiles = TileTable::seen_by(snapshot);
        reference.root_tid().is_none_or(|root| tiles.contains(reference.id, root))
    };
    let is_adoptable = Home::of(reference.id) == Home::Shared
        && column.table.is_permanent()
        && Registry::open().get(reference.id).is_none();
    if has_root(Snapshot::Current) {
        return is_adoptable;
    }
    // `pg_restore --clean` has just dropped them with their table.
    if state::is_restoring() && has_root(Snapshot::Toast) {
        return false;
    }
    report_missing(reference, column, is_adoptable);
    true
}

/// A restore may load a row before its tiles. Anyone else has a stale or foreign reference.
fn report_missing(reference: Stored, column: &ArrayColumn, is_adoptable: bool) {
    let message =
        format!("the tiles of array {}, for {column}, are not in this database", reference.id);
    let code = PgSqlErrorCode::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
    if !state::is_restoring() || !is_adoptable {
        let hint = "A query gives only a reference for an array above 128 MiB. Copy such arrays \
                    with INSERT ... SELECT, COPY or pg_dump.";
        pg::refuse(code, message, hint);
    }
    let is_selective = HAS_RESTORED_TABLES.get() && !HAS_NAMED_EXTENSION.get();
    if is_selective && !settings::allows_missing_tiles() {
        let hint = "This dump has them apart from their row. Restore them first, with pg_restore \
                    --data-only -n array_ext. If the dump lacks them, set \
                    array_ext.allow_missing_tiles = on to load the other rows.";
        pg::refuse(code, message, hint);
    }
    let hint = "The array cannot be read until array_ext.tiles is restored too. \
                Run md_check() afterwards.";
    report::send(PgLogLevel::WARNING, code, &message, Some(hint));
}
