//! Opens the arrays in a table's rows.

#![allow(unsafe_code)]

use marray::store::Bytes;
use marray::{Array, Result, encoding};

use super::column::ArrayColumn;
use crate::datum;
use crate::pg::Row;

/// The array borrows the row's bytes, so it must be dropped before the scan or trigger moves on.
pub fn read(row: Row, column: &ArrayColumn) -> Result<Option<Array>> {
    // SAFETY: the column has type marray, and the callers keep to the rule above.
    row.get(column.number()).map(|value| unsafe { datum::array(value) }).transpose()
}

/// As [`read`], but a packed value that needs no attention is not opened, and counts as absent.
pub fn read_unless_packed(
    row: Row,
    column: &ArrayColumn,
    is_settled: impl FnOnce(&dyn Bytes) -> Result<bool>,
) -> Result<Option<Array>> {
    let Some(value) = row.get(column.number()) else { return Ok(None) };
    // SAFETY: as in `read`.
    let bytes = unsafe { datum::open(value) }?;
    if encoding::is_packed(&*bytes)? && is_settled(&*bytes)? {
        return Ok(None);
    }
    datum::decode(bytes).map(Some)
}
