//! Stores the arrays of CREATE TABLE AS and REFRESH before their rows are written.
//!
//! So no version of a row ever leans on another table's tiles, for an old snapshot, an index or a
//! slot to find.

use marray::{Env, Result};
use pgrx::pg_sys::Datum;

use super::column::{array_columns, holds_rows};
use super::stow::{self, Logging};
use super::{side_table, value};
use crate::error::OrRaise;
use crate::pg::{Lock, Relation, Row};
use crate::session::with_env;
use crate::side_tables::{Installation, writer};

/// The table or view that the rows are for. REFRESH writes them to a stand-in first.
fn owner_of(filled: &Relation) -> Relation {
    let oid = if filled.is_transient() { filled.class().relrewrite } else { filled.oid() };
    Relation::open(oid, Lock::Held)
}

/// Makes the side table, since nothing can be made once a parallel query has begun.
pub fn started(filled: &Relation) {
    let Some(installation) = Installation::find() else { return };
    let owner = owner_of(filled);
    side_table::ensure(&owner, &installation);
    // REFRESH ... CONCURRENTLY has a temporary stand-in, and leaves the old rows in sight.
    if filled.is_transient() && !filled.is_temporary() {
        side_table::renew(&owner, &installation);
    }
}

/// The values that must replace those of a row.
pub fn row(filled: &Relation, row: Row) -> Vec<(i16, Datum)> {
    let Some(installation) = Installation::find() else { return Vec::new() };
    let owner = owner_of(filled);
    let is_published = !filled.is_transient() && owner.is_decodable();
    let logging = if is_published { Logging::Changes } else { Logging::Nothing };
    with_env(|env| stow_all(env, &owner, &installation, row, logging)).or_raise()
}

fn stow_all(
    env: &Env,
    owner: &Relation,
    installation: &Installation,
    row: Row,
    logging: Logging,
) -> Result<Vec<(i16, Datum)>> {
    let mut changes = Vec::new();
    for column in array_columns(owner, installation) {
        let Some(bytes) = value::bytes(row, &column)? else { continue };
        if !stow::can_stay(&column, &bytes)? && holds_rows(&owner.class()) {
            let stowed = stow::stow(env, &column, &value::open(bytes)?, None, logging)?;
            changes.push((column.number(), stowed.datum));
        }
    }
    Ok(changes)
}

/// Finishes what could not be done in parallel.
pub fn finished() {
    writer::delete_discarded();
}
