//! What the first trigger does with the placeholders that a dump or a publisher sends.

use marray::transfer::Received;
use marray::{Array, Env, Result};
use pgrx::PgSqlErrorCode;

use super::column::{ArrayColumn, array_columns};
use super::value;
use crate::pg::{self, Relation, Row};
use crate::side_tables::Installation;
use crate::transit::incoming;
use crate::typmod::Typmod;
use crate::{datum, forms};

/// Drops a row that only carries a part of an array, and applies each patch to the old row's array.
pub fn receive<'a>(
    env: &Env,
    table: &Relation,
    old: Option<Row>,
    new: Row<'a>,
) -> Result<Option<Row<'a>>> {
    if !incoming::has_begun() {
        return Ok(Some(new));
    }
    let mut changes = Vec::new();
    for column in array_columns(table, &Installation::get()) {
        // A placeholder is small, and has never been stored.
        let Some(bytes) = new.plain_bytes(column.number()) else { continue };
        match forms::of(bytes) {
            Some(forms::CARRIER) if old.is_none() => return Ok(None),
            Some(forms::PATCH) => {
                let patched = datum::from_array(env, &patched(&column, bytes, old)?)?;
                pg::check_domain(patched, column.attribute.type_oid);
                changes.push((column.number(), patched));
            }
            _ => {}
        }
    }
    Ok(Some(if changes.is_empty() { new } else { new.with(&changes) }))
}

fn patched(column: &ArrayColumn, placeholder: &[u8], old: Option<Row>) -> Result<Array> {
    let received = incoming::patch(placeholder);
    let Some(Received::Patch(patch)) = received.as_deref() else {
        return Err(marray::Error::InTransit);
    };
    let base = old.map(|row| value::read(row, column)).transpose()?.flatten();
    let Some(patched) = base.map(|base| patch.apply(&base)).transpose()?.flatten() else {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
            format!("a patch for {column} was made for other cells than the row has here"),
            "The row differs from the publisher's. Delete it here to let replication go on, and \
             then insert it anew on the publisher. To send whole arrays instead, set \
             array_ext.replicate_patches = off there.",
        );
    };
    Typmod::apply(column.attribute.base_typmod(), patched)
}
