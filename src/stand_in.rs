//! The null cells that stand in for a column's default, where that is too large for the catalog.
//!
//! Only a snapshot from before the column was added can see them: `ownership::defaults` says why.

use marray::{Array, Band, Env, Result, Schema, ops, write};
use pgrx::PgSqlErrorCode::ERRCODE_T_R_SERIALIZATION_FAILURE;

use crate::pg;

/// The attributes that mark an array as a stand-in.
const STAND_IN: &str = r#"{"array_ext":"this column was added after the snapshot was taken"}"#;

/// A packed stand-in with the domain of `array`, and these bands.
pub fn make(env: &Env, array: &Array, bands: Vec<Band>) -> Result<Array> {
    let nulls = ops::create(bands, array.domain().clone())?;
    let attrs = serde_json::from_str(STAND_IN).unwrap_or_default();
    write::pack(env, &ops::with_attrs(&nulls, attrs)?)
}

fn is_stand_in(schema: &Schema) -> bool {
    schema.attrs_text() == Some(STAND_IN)
}

/// Nothing is computed from a stand-in, and it is not stored. But `pg_upgrade` puts it through
/// the constraints of its column's domain.
pub fn refuse(schema: &Schema) {
    if is_stand_in(schema) && !pg::state::is_upgrading() {
        pg::refuse(
            ERRCODE_T_R_SERIALIZATION_FAILURE,
            "could not read an array whose column was added after this snapshot was taken".into(),
            "Run the transaction again.",
        );
    }
}

/// It can be output, or else `pg_upgrade` and any query of all of `pg_attribute` would fail.
pub fn warn(schema: &Schema) {
    if is_stand_in(schema) && !pg::state::is_dumping() {
        pgrx::warning!(
            "null cells stand in for an array whose column was added after this snapshot was taken"
        );
    }
}
