//! The default that ADD COLUMN keeps in the catalog for the rows that it does not rewrite.
//!
//! Only a packed value is safe there. With any other, each row is given an array of its own, and
//! the catalog's value is then read only by snapshots from before. It must not be taken away:
//! compiled queries count on a NOT NULL column being either in each row or in the catalog.

#![allow(unsafe_code)]

use marray::{Array, Band, Env, Form, Result, Schema, format, ops, storage};
use pgrx::PgSqlErrorCode::ERRCODE_T_R_SERIALIZATION_FAILURE;

use super::place::Place;
use crate::datum;
use crate::pg::{self, catalog};

/// A row of `pg_attribute` must fit a page.
const MOST_BYTES: u64 = 6000;
/// The attributes of the null cells that stand in for a default that does not fit.
const STAND_IN: &str = r#"{"array_ext":"this column was added after the snapshot was taken"}"#;

fn kept(place: &Place) -> Option<Result<Array>> {
    let value = place.table.missing_value(place.column.number)?;
    // SAFETY: a place is a column of type marray, and the value is a copy of our own.
    Some(unsafe { datum::open(value) }.and_then(format::decode))
}

pub fn is_unowned(place: &Place) -> bool {
    kept(place).is_some_and(|array| !array.is_ok_and(|array| array.form() == Form::Packed))
}

/// Replaces the catalog's value by a packed one, once no live row needs it.
pub fn replace(env: &Env, place: &Place) -> Result<()> {
    let Some(array) = kept(place).transpose()? else { return Ok(()) };
    let packed = storage::pack_within(env, &array, MOST_BYTES);
    let fitting = |array: Result<Array>| {
        let bytes = array.and_then(|array| format::encode(env, &array));
        bytes.ok().filter(|bytes| bytes.len() as u64 <= MOST_BYTES)
    };
    let bands = array.schema().bands();
    let bytes = match fitting(packed).or_else(|| fitting(stand_in(env, &array, bands.to_vec()))) {
        Some(bytes) => bytes,
        None => format::encode(env, &stand_in(env, &array, vec![Band::plain(bands[0].ty)])?)?,
    };
    catalog::set_missing_value(place.table, &place.column, datum::from_bytes(&bytes)?);
    Ok(())
}

fn stand_in(env: &Env, array: &Array, bands: Vec<Band>) -> Result<Array> {
    let nulls = ops::create(bands, array.domain().clone())?;
    let attrs = serde_json::from_str(STAND_IN).unwrap_or_default();
    storage::pack(env, &ops::with_attrs(&nulls, attrs)?)
}

fn is_stand_in(schema: &Schema) -> bool {
    schema.attrs_text() == Some(STAND_IN)
}

/// Nothing is computed from a stand-in, and it is not stored. But `pg_upgrade` puts it through
/// the constraints of its column's domain.
pub fn refuse_stand_in(schema: &Schema) {
    if is_stand_in(schema) && !pg::state::is_upgrading() {
        pg::refuse(
            ERRCODE_T_R_SERIALIZATION_FAILURE,
            "could not read an array whose column was added after this snapshot was taken".into(),
            "Run the transaction again.",
        );
    }
}

/// It can be output, or else `pg_upgrade` and any query of all of `pg_attribute` would fail.
pub fn warn_of_stand_in(schema: &Schema) {
    if is_stand_in(schema) && !pg::state::is_dumping() {
        pgrx::warning!(
            "null cells stand in for an array whose column was added after this snapshot was taken"
        );
    }
}
