//! The default that ADD COLUMN keeps in the catalog for the rows that it does not rewrite.
//!
//! Only a packed value is safe there. With any other, each row is given an array of its own, and
//! the catalog's value is then read only by snapshots from before. It must not be taken away:
//! compiled queries count on a NOT NULL column being either in each row or in the catalog.

#![allow(unsafe_code)]

use marray::{Array, Band, Env, Form, Result, encoding, write};

use super::column::ArrayColumn;
use crate::pg::catalog;
use crate::{datum, stand_in};

/// A row of `pg_attribute` must fit a page.
const MOST_BYTES: u64 = 6000;

fn kept(column: &ArrayColumn) -> Option<Result<Array>> {
    let value = column.table.missing_value(column.number())?;
    // SAFETY: the column has type marray, and the value is a copy of our own.
    Some(unsafe { datum::open(value) }.and_then(encoding::decode))
}

/// Whether the catalog keeps a value for the column that cannot rest there, or cannot be read.
pub fn is_unowned(column: &ArrayColumn) -> bool {
    match kept(column) {
        None => false,
        Some(Ok(array)) => array.form() != Form::Packed || array.schema().coords().is_moved(),
        Some(Err(_)) => true,
    }
}

/// Replaces the catalog's value by a packed one, once no live row needs it.
pub fn replace(env: &Env, column: &ArrayColumn) -> Result<()> {
    let Some(array) = kept(column).transpose()? else { return Ok(()) };
    let array = array.at_rest();
    let packed = write::pack_within(env, &array, MOST_BYTES);
    let fitting = |array: Result<Array>| {
        let bytes = array.and_then(|array| encoding::encode(env, &array));
        bytes.ok().filter(|bytes| bytes.len() as u64 <= MOST_BYTES)
    };
    // If the cells do not fit, nulls stand in. If the names of the bands do not either, they go.
    let bands = array.schema().bands();
    let nulls = || stand_in::make(env, &array, bands.to_vec());
    let bytes = match fitting(packed).or_else(|| fitting(nulls())) {
        Some(bytes) => bytes,
        None => {
            let one_band = stand_in::make(env, &array, vec![Band::plain(bands[0].ty)])?;
            encoding::encode(env, &one_band)?
        }
    };
    catalog::set_missing_value(column.table, &column.attribute, datum::from_bytes(&bytes)?);
    Ok(())
}
