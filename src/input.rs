//! Arrays that a client supplies, and the check that it may supply them.

use marray::store::ArrayId;
use marray::{Array, Env, Form, Result, text};
use pgrx::PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE;
use pgrx::pg_sys;

use crate::pg::{Snapshot, catalog, role};
use crate::side_tables::{self, Home, Installation, TileTable};
use crate::{error, pg};

/// Reads the text form of an array, if the caller may input it.
pub fn parse(env: &Env, text: &str) -> Result<Array> {
    text::parse_array(env, text).map(admit)
}

/// Holding a header is the right to read its tiles, so not everyone may make one.
pub fn admit(array: Array) -> Array {
    if let Form::Reference(reference) = array.form()
        && !may_input_reference(reference.id)
    {
        error::report(
            ERRCODE_INSUFFICIENT_PRIVILEGE,
            "permission denied to input a reference to a stored array".into(),
            Some("A query gives a reference to the tiles of an array above 128 MiB.".into()),
            Some(
                "Copy the array with INSERT ... SELECT, COPY or pg_dump. Restore an old dump as a superuser.",
            ),
        );
    }
    array
}

/// A reference can name any array. So it takes the rights to restore the shared side table, and to
/// read all of the table that the array is in.
fn may_input_reference(id: ArrayId) -> bool {
    let installation = Installation::get();
    if Home::of(id) == Home::Spool
        || !pg::caller_has_privileges(installation.tiles, &[pg_sys::ACL_SELECT, pg_sys::ACL_INSERT])
    {
        return false;
    }
    let table = side_tables::owner_of(id).map(|owner| owner.relation);
    match table.filter(|&table| catalog::class(table).is_some()) {
        Some(table) => role::caller_sees_all_rows(table),
        // The tiles are waiting for their row. Those of a deleted row must not come back.
        None => role::is_superuser() || !is_deleted(id),
    }
}

fn is_deleted(id: ArrayId) -> bool {
    let has_tiles = |snapshot| TileTable::seen_by(snapshot).has_any(id);
    has_tiles(Snapshot::Toast) && (Home::of(id) != Home::Shared || !has_tiles(Snapshot::Current))
}
