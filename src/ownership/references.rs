//! References: what an array too large to travel by value prints instead of its cells.

use marray::tile_set::Stored;
use pgrx::{PgLogLevel, PgSqlErrorCode};

use super::column::ArrayColumn;
use crate::pg::{Snapshot, state};
use crate::side_tables::TileTable;

/// A restore may load a row before its tiles. Anyone else has a stale or foreign reference.
pub(super) fn check_adoptable(reference: Stored, column: &ArrayColumn) {
    let tiles = TileTable::seen_by(Snapshot::Current);
    if reference.root_tid().is_none_or(|root| tiles.contains(reference.id, root)) {
        return;
    }
    let message =
        format!("the tiles of array {}, for {column}, are not in this database", reference.id);
    let code = PgSqlErrorCode::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
    if state::is_restoring() {
        let hint = "The array cannot be read until array_ext.tiles is restored too. \
                    Run md_check() afterwards.";
        crate::report::send(PgLogLevel::WARNING, code, &message, Some(hint));
    } else {
        let hint = "The text of an array above 128 MiB is only a reference. Copy such arrays with \
                    INSERT ... SELECT, or with a dump of the whole database.";
        crate::pg::refuse(code, message, hint);
    }
}
