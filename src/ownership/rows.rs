//! What the row triggers do.

use marray::store::Bytes;
use marray::tile_set::Stored;
use marray::{Array, Env, Form, Result, write};
use pgrx::PgSqlErrorCode;

use super::claims::{self, ArrayVersion, Claim, Written};
use super::column::{ArrayColumn, array_columns, stored};
use super::{guards, reconcile, unseen, value};
use crate::datum;
use crate::pg::{self, Relation, Row, Snapshot};
use crate::side_tables::{self, Installation, Registry, TileTable};

/// The columns in which two rows differ, found without opening either value.
fn changed_columns<'a>(
    table: &'a Relation,
    old: Option<Row>,
    new: Option<Row>,
) -> Vec<ArrayColumn<'a>> {
    reconcile::check_not_running(table);
    let mut columns = array_columns(table, &Installation::get());
    columns.retain(|column| {
        let number = column.number();
        old.and_then(|row| row.image(number)) != new.and_then(|row| row.image(number))
    });
    columns
}

fn version(array: Stored) -> ArrayVersion {
    (array.id, array.root_tid())
}

/// OLD's value, if it has tiles. One that cannot be opened must not keep its row from going.
fn previous(old: Option<Row>, column: &ArrayColumn) -> Option<Array> {
    match value::read_unless_packed(old?, column, |_| Ok(true)) {
        Ok(Some(array)) if stored(&array).is_some() => Some(array),
        _ => None,
    }
}

/// Whether both are stored, with the same id and root.
fn same_version(array: &Array, previous: Option<&Array>) -> bool {
    let Some(now) = stored(array) else { return false };
    let Some(before) = previous.and_then(stored) else { return false };
    version(now) == version(before)
}

/// Before a row is written: returns it with each array packed or its own.
pub fn store<'a>(env: &Env, table: &Relation, old: Option<Row>, new: Row<'a>) -> Result<Row<'a>> {
    let mut changes = Vec::new();
    for column in changed_columns(table, old, Some(new)) {
        let stays = |bytes: &dyn Bytes| Ok(column.keeps_packed(&datum::decode_schema(bytes)?));
        let Some(value) = value::read_unless_packed(new, &column, stays)? else { continue };
        let previous = previous(old, &column);
        if same_version(&value, previous.as_ref()) {
            if value.schema().coords().is_moved() {
                changes.push((column.number(), datum::from_array(env, &value.at_rest())?));
            }
            continue;
        }
        let (owned, claim) = column.own(env, &value, previous.as_ref())?;
        if let Some(claim) = claim
            && !same_version(&owned, previous.as_ref())
        {
            claims::add(claim);
        }
        changes.push((column.number(), datum::from_array(env, &owned)?));
    }
    Ok(if changes.is_empty() { new } else { new.with(&changes) })
}

/// After a row has changed: checks what it now holds, and frees what it no longer does.
pub fn settle(env: &Env, table: &Relation, old: Option<Row>, new: Option<Row>) -> Result<()> {
    for column in changed_columns(table, old, new) {
        let previous = previous(old, &column);
        let current = match new {
            Some(row) => value::read_unless_packed(row, &column, |_| Ok(true))?,
            None => None,
        };
        if let Some(current) = &current {
            if same_version(current, previous.as_ref()) {
                continue;
            }
            accept(&column, current, previous.as_ref());
        }
        if let Some(previous) = previous {
            release(env, &column, &previous, current.as_ref())?;
        }
    }
    Ok(())
}

/// Fails unless the value is packed, or is what `store` made for this column.
fn accept(column: &ArrayColumn, current: &Array, previous: Option<&Array>) {
    let accepted = match current.form() {
        Form::Packed => true,
        Form::Stored(array) => match claims::take(version(array), column.owner()) {
            // A patch shares tiles with the array that it was made from, so it must replace that.
            Some(Claim { written: Written::Patch(_), .. }) => {
                previous.and_then(stored).is_some_and(|old| old.id == array.id)
            }
            Some(_) => true,
            None => false,
        },
        Form::Reference(_) | Form::Plan => false,
    };
    if !accepted {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_TRIGGERED_DATA_CHANGE_VIOLATION,
            format!("a trigger changed {column} after its array had been stored"),
            format!(
                "BEFORE triggers fire in the order of their names. Rename the trigger so that it \
                 sorts before \"{}\".",
                guards::STORE.name.to_string_lossy()
            ),
        );
    }
}

/// Frees the tiles of a row's `previous` array that its `current` one does not share.
fn release(
    env: &Env,
    column: &ArrayColumn,
    previous: &Array,
    current: Option<&Array>,
) -> Result<()> {
    let registry = Registry::open();
    let Some(old) = stored(previous) else { return Ok(()) };
    // There is no entry if another trigger has deleted the row since.
    let Some(entry) = registry.get(old.id) else { return Ok(()) };
    if entry.owner != column.owner() {
        return Ok(());
    }
    unseen::tiles_freed();

    // Only a patch keeps the id. Any other new value shares nothing with the old one.
    let patched = current.and_then(stored).filter(|now| now.id == entry.id);
    let (Some(current), Some(now)) = (current, patched) else {
        side_tables::free(&registry, entry.id);
        return Ok(());
    };
    let tiles = TileTable::seen_by(Snapshot::Current);
    write::superseded(env, previous, current, |tid| {
        tiles.delete_tile(entry.id, tid);
        Ok(())
    })?;
    // If the root is gone, another trigger has patched the row again, and the entry is up to date.
    let wanted = column.entry(now);
    if wanted != entry && now.root_tid().is_none_or(|root| tiles.contains(entry.id, root)) {
        registry.replace(wanted);
    }
    Ok(())
}
