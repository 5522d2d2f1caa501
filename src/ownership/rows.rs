//! What the triggers do that store a row's arrays, and free them.

use marray::{Env, Result, write};
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::Datum;

use super::claims::{self, ArrayVersion, Claim, Written};
use super::column::{ArrayColumn, array_columns, stored};
use super::stow::{self, Logging};
use super::{guards, publishing, reconcile, unseen, value};
use crate::pg::executor::Conflict;
use crate::pg::{self, Relation, Row, Snapshot};
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{self, Home, Installation, Registry, TileTable};
use crate::transit::journal;
use crate::{datum, layout};

/// Whether two rows differ in a column, found without opening either value.
fn differ(old: Option<Row>, new: Option<Row>, column: &ArrayColumn) -> bool {
    let number = column.number();
    old.and_then(|row| row.image(number)) != new.and_then(|row| row.image(number))
}

/// OLD's value, if it has tiles. One that cannot be opened must not keep its row from going.
fn previous(old: Option<Row>, column: &ArrayColumn) -> Option<Envelope> {
    value::stored(old?, column).ok().flatten()
}

/// Before a row is written: returns it with each array packed or its own.
///
/// `conflict` tells what ON CONFLICT is sure to do with a new row. No tile is then written for it.
pub fn store<'a>(
    env: &Env,
    table: &Relation,
    old: Option<Row>,
    new: Row<'a>,
    conflict: impl FnOnce() -> Option<Conflict>,
) -> Result<Option<Row<'a>>> {
    reconcile::check_not_running(table);
    let logging = publishing::logging(table, old, new);
    let mut changes = Vec::new();
    let mut to_stow = Vec::new();
    for column in array_columns(table, &Installation::get()) {
        if !differ(old, Some(new), &column) {
            if logging != Logging::AllArrays {
                changes.extend(without_journal(new, &column)?);
                continue;
            }
            if previous(old, &column).is_none() {
                continue;
            }
        }
        let Some(bytes) = value::bytes(new, &column)? else { continue };
        if !stow::can_stay(&column, &bytes)? || layout::is_set(table, column.number()) {
            to_stow.push((value::open(bytes)?, column));
        }
    }
    if old.is_none() && to_stow.iter().any(|(value, column)| !column.packs(value.schema())) {
        match conflict() {
            Some(Conflict::DoNothing) => return Ok(None),
            Some(Conflict::DoUpdate) => return Ok(Some(new)),
            None => {}
        }
    }
    for (value, column) in to_stow {
        let previous = previous(old, &column);
        let stowed = stow::stow(env, &column, &value, previous.as_ref(), logging)?;
        if let Some((envelope, written)) = stowed.tiles {
            let version = ArrayVersion::of(&envelope);
            if previous.as_ref().map(ArrayVersion::of) != Some(version) {
                claims::add(Claim { version, owner: column.owner(), written });
            }
        }
        changes.push((column.number(), stowed.datum));
    }
    Ok(Some(if changes.is_empty() { new } else { new.with(&changes) }))
}

/// Decoding takes a journal of the same transaction to be of the same change. So an array that
/// stays as it is must lose such a journal, or a subscriber would get its patch twice.
fn without_journal(row: Row, column: &ArrayColumn) -> Result<Option<(i16, Datum)>> {
    if !journal::has_written() {
        return Ok(None);
    }
    let is_recent = |envelope: &Envelope| envelope.journal.is_some_and(journal::is_recent);
    let Some(envelope) = previous(Some(row), column).filter(is_recent) else { return Ok(None) };
    let bytes = Envelope { journal: None, ..envelope }.to_bytes()?;
    Ok(Some((column.number(), datum::from_bytes(&bytes)?)))
}

/// After a row has changed: checks what it now holds, and frees what it no longer does.
pub fn settle(env: &Env, table: &Relation, old: Option<Row>, new: Option<Row>) -> Result<()> {
    reconcile::check_not_running(table);
    for column in array_columns(table, &Installation::get()) {
        if !differ(old, new, &column) {
            continue;
        }
        let previous = previous(old, &column);
        let mut current = None;
        if let Some(bytes) = new.map(|row| value::bytes(row, &column)).transpose()?.flatten()
            && !datum::is_packed(&bytes)?
        {
            let Some(envelope) = datum::envelope(&bytes)? else { refuse_changed(&column) };
            if previous.as_ref().map(ArrayVersion::of) == Some(ArrayVersion::of(&envelope)) {
                check_published(&column, &envelope, previous.as_ref());
                continue;
            }
            take_claim(&column, &envelope, previous.as_ref());
            current = Some(envelope);
        }
        if let Some(previous) = previous.filter(|previous| column.owns(previous.id)) {
            release(env, &column, &previous, current.as_ref())?;
        }
    }
    Ok(())
}

/// Fails unless the array is what `store` made for this column.
fn take_claim(column: &ArrayColumn, current: &Envelope, previous: Option<&Envelope>) {
    let is_accepted = match claims::take(ArrayVersion::of(current), column.owner()) {
        // A patch shares tiles with the array that it was made from, so it must replace that.
        Some(Claim { written: Written::Patch(_), .. }) => {
            previous.is_some_and(|old| old.id == current.id)
        }
        Some(_) => true,
        None => false,
    };
    if !is_accepted {
        refuse_changed(column);
    }
}

/// Fails if the attributes of an array have changed, and no subscriber would hear of it.
fn check_published(column: &ArrayColumn, current: &Envelope, previous: Option<&Envelope>) {
    if column.table.is_decodable()
        && Home::of(current.id) != Home::Shared
        && current.journal.is_none()
        && previous.is_some_and(|previous| previous.inline != current.inline)
    {
        refuse_changed(column);
    }
}

fn refuse_changed(column: &ArrayColumn) -> ! {
    pg::refuse(
        PgSqlErrorCode::ERRCODE_TRIGGERED_DATA_CHANGE_VIOLATION,
        format!("a trigger changed {column} after its array had been stored"),
        format!(
            "BEFORE triggers fire in the order of their names. Rename the trigger so that it \
             sorts before \"{}\".",
            guards::STORE.name.to_string_lossy()
        ),
    )
}

/// Frees the blobs of a row's `previous` array that its `current` one does not share.
fn release(
    env: &Env,
    column: &ArrayColumn,
    previous: &Envelope,
    current: Option<&Envelope>,
) -> Result<()> {
    unseen::tiles_freed();
    let id = previous.id;
    // Only a patch keeps the id. Any other new value shares nothing with the old one.
    let Some(current) = current.filter(|current| current.id == id) else {
        side_tables::free(id);
        return Ok(());
    };
    let tiles = TileTable::seen_by(Snapshot::Current);
    let new = value::within(current)?;
    write::superseded(env, &value::within(previous)?, &new, |tid| {
        tiles.delete_tile(id, tid);
        Ok(())
    })?;
    for chunk in previous.chunks.iter().filter(|chunk| !current.chunks.contains(chunk)) {
        tiles.delete_tile(id, chunk.tid);
    }
    if Home::of(id) == Home::Shared
        && let Some(wanted) = stored(&new).map(|now| column.entry(now))
    {
        let registry = Registry::open();
        // If the root is gone, another trigger has patched the row again, and the entry is up to date.
        let is_latest = || current.root.is_none_or(|root| tiles.contains(id, root));
        if registry.get(id) != Some(wanted) && is_latest() {
            registry.replace(wanted);
        }
    }
    Ok(())
}
