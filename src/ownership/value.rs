//! Opens the arrays in a table's rows.

#![allow(unsafe_code)]

use std::rc::Rc;

use marray::store::Bytes;
use marray::{Array, Result};

use super::column::ArrayColumn;
use crate::datum;
use crate::pg::Row;
use crate::side_tables::envelope::Envelope;

/// The bytes borrow the row's, so they must be dropped before the scan or trigger moves on.
pub fn bytes(row: Row, column: &ArrayColumn) -> Result<Option<Rc<dyn Bytes>>> {
    // SAFETY: the column has type marray, and the callers keep to the rule above.
    row.get(column.number()).map(|value| unsafe { datum::open_as_held(value) }).transpose()
}

/// The same goes for the array.
pub fn read(row: Row, column: &ArrayColumn) -> Result<Option<Array>> {
    bytes(row, column)?.map(open).transpose()
}

/// The array that has these bytes in its row.
pub fn open(bytes: Rc<dyn Bytes>) -> Result<Array> {
    datum::decode(datum::unwrap(bytes)?)
}

/// What the row says of its array, if that is stored. It reads nothing from the side table.
pub fn stored(row: Row, column: &ArrayColumn) -> Result<Option<Envelope>> {
    bytes(row, column)?.map_or(Ok(None), |bytes| datum::envelope(&bytes))
}

/// The array in an envelope.
pub fn within(envelope: &Envelope) -> Result<Array> {
    datum::decode(Rc::new(envelope.header()?))
}
