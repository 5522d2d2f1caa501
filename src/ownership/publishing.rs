//! What the log must have of a row's arrays, so that its change can be decoded.

use marray::transfer::Digest;
use marray::{Env, Error, Result};

use super::column::{array_columns, stored};
use super::stow::Logging;
use super::value;
use crate::pg::{Relation, Row, expressions};
use crate::settings;
use crate::side_tables::{Home, Installation};
use crate::transit::journal::{self, Trace};

/// What is logged of the arrays of a row that is inserted, or that replaces `old`.
pub fn logging(table: &Relation, old: Option<Row>, new: Row) -> Logging {
    if !table.is_decodable() {
        return Logging::Nothing;
    }
    let Some(old) = old else { return Logging::Changes };
    let any_changed = |columns: Vec<i16>| columns.into_iter().any(|each| new.may_differ(old, each));
    // A row that comes to pass a publication's filter is sent as an insertion.
    if !settings::replicates_patches() || any_changed(expressions::filter_columns(table)) {
        return Logging::AllArrays;
    }
    // With a new key, the subscriber may move it to another partition, and so lose the old cells.
    let arrays = array_columns(table, &Installation::get());
    let mut key = expressions::identity_columns(table);
    key.retain(|&number| arrays.iter().all(|column| column.number() != number));
    if any_changed(key) {
        return Logging::ChangedArrays;
    }
    Logging::Changes
}

/// Logs what a subscriber can find `old` by, under `REPLICA IDENTITY FULL`.
pub fn trace(env: &Env, table: &Relation, old: Row) -> Result<()> {
    if !table.is_decodable() {
        return Ok(());
    }
    let mut traces = Vec::new();
    for column in array_columns(table, &Installation::get()) {
        let Ok(Some(envelope)) = value::stored(old, &column) else { continue };
        if Home::of(envelope.id) == Home::Shared {
            continue;
        }
        let takes_parts = column.takes_placeholders();
        let takes_digest = takes_parts && settings::replicates_patches();
        let trace = value::within(&envelope).and_then(|array| match stored(&array) {
            Some(tiles) if !takes_digest && !journal::is_large(tiles, takes_parts) => {
                journal::write(env, &array, tiles, None, None, takes_parts).map(Trace::Whole)
            }
            _ => Digest::of(env, &array).map(Trace::Digest),
        });
        match trace {
            Ok(trace) => traces.push((trace, envelope)),
            // A damaged array must not keep its row from going.
            Err(Error::Damaged(_)) => {}
            Err(other) => return Err(other),
        }
    }
    // They come last, so that the change is near them in the log.
    for (trace, envelope) in traces {
        trace.write(&envelope);
    }
    Ok(())
}
