//! Opens the arrays in a table's rows.

#![allow(unsafe_code)]

use marray::storage::Bytes;
use marray::{Array, Result, format};

use super::place::Place;
use crate::datum;
use crate::pg::Row;

/// The array borrows the row's bytes, so it must be dropped before the scan or trigger moves on.
pub fn read(row: Row, place: &Place) -> Result<Option<Array>> {
    // SAFETY: a place is a column of type marray, and the callers keep to the rule above.
    row.get(place.column.number).map(|value| unsafe { datum::array(value) }).transpose()
}

/// As [`read`], but a packed value that needs no attention is not opened, and counts as absent.
pub fn read_unless_packed(
    row: Row,
    place: &Place,
    is_settled: impl FnOnce(&dyn Bytes) -> Result<bool>,
) -> Result<Option<Array>> {
    let Some(value) = row.get(place.column.number) else { return Ok(None) };
    // SAFETY: as in `read`.
    let bytes = unsafe { datum::open(value) }?;
    match format::is_packed(&*bytes)? && is_settled(&*bytes)? {
        true => Ok(None),
        false => datum::decode(bytes).map(Some),
    }
}
