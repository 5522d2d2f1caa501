//! What the row triggers do.

use marray::storage::{self, Bytes, Stored};
use marray::{Array, Env, Form, Result};
use pgrx::PgSqlErrorCode;

use super::claims::{self, Version, Written};
use super::place::{Place, places, stored};
use super::{guards, reconcile, unseen, value};
use crate::datum;
use crate::pg::{self, Relation, Row, Snapshot};
use crate::store::{self, Installation, Registry, SideTable};

/// The places in which two rows differ, found without opening either value.
fn changed_places<'a>(table: &'a Relation, old: Option<Row>, new: Option<Row>) -> Vec<Place<'a>> {
    reconcile::check_not_running(table);
    let mut places = places(table, &Installation::get());
    places.retain(|place| {
        let number = place.column.number;
        old.and_then(|row| row.image(number)) != new.and_then(|row| row.image(number))
    });
    places
}

fn version(array: Stored) -> Version {
    (array.id, array.root_tid())
}

/// OLD's value, if it has tiles. One that cannot be opened must not keep its row from going.
fn previous(old: Option<Row>, place: &Place) -> Option<Array> {
    value::read_unless_packed(old?, place, |_| Ok(true))
        .ok()
        .flatten()
        .filter(|array| stored(array).is_some())
}

fn same_version(array: &Array, previous: Option<&Array>) -> bool {
    stored(array)
        .is_some_and(|array| Some(version(array)) == previous.and_then(stored).map(version))
}

/// Before a row is written: returns it with each array packed or its own.
pub fn store<'a>(env: &Env, table: &Relation, old: Option<Row>, new: Row<'a>) -> Result<Row<'a>> {
    let mut changes = Vec::new();
    for place in changed_places(table, old, Some(new)) {
        let stays = |bytes: &dyn Bytes| Ok(place.packs(&datum::decode_schema(bytes)?));
        let Some(value) = value::read_unless_packed(new, &place, stays)? else { continue };
        let previous = previous(old, &place);
        if same_version(&value, previous.as_ref()) {
            continue;
        }
        let (owned, claim) = place.own(env, &value, previous.as_ref())?;
        if let Some(claim) = claim
            && !same_version(&owned, previous.as_ref())
        {
            claims::add(claim);
        }
        changes.push((place.column.number, datum::from_array(env, &owned)?));
    }
    Ok(if changes.is_empty() { new } else { new.with(&changes) })
}

/// After a row has changed: checks what it now holds, and frees what it no longer does.
pub fn settle(env: &Env, table: &Relation, old: Option<Row>, new: Option<Row>) -> Result<()> {
    for place in changed_places(table, old, new) {
        let previous = previous(old, &place);
        let current = new.map(|row| value::read_unless_packed(row, &place, |_| Ok(true)));
        let current = current.transpose()?.flatten();
        if let Some(current) = &current {
            if same_version(current, previous.as_ref()) {
                continue;
            }
            accept(&place, current, previous.as_ref());
        }
        if let Some(previous) = previous {
            release(env, &place, &previous, current.as_ref())?;
        }
    }
    Ok(())
}

/// Fails unless the value is packed, or is what `store` made for this place.
fn accept(place: &Place, current: &Array, previous: Option<&Array>) {
    let accepted = match current.form() {
        Form::Packed => true,
        Form::Stored(array) => claims::take(version(array), place.owner()).is_some_and(|claim| {
            !matches!(claim.written, Written::Patch(_))
                || previous.and_then(stored).is_some_and(|old| old.id == array.id)
        }),
        Form::Reference(_) | Form::Plan => false,
    };
    if !accepted {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_TRIGGERED_DATA_CHANGE_VIOLATION,
            format!("a trigger changed {place} after its array had been stored"),
            format!(
                "BEFORE triggers fire in the order of their names. Rename the trigger so that it sorts before \"{}\".",
                guards::STORE.name.to_string_lossy()
            ),
        );
    }
}

fn release(env: &Env, place: &Place, previous: &Array, current: Option<&Array>) -> Result<()> {
    let registry = Registry::open();
    // There is no entry if another trigger has deleted the row since.
    let entry = stored(previous).and_then(|old| registry.get(old.id));
    let Some(entry) = entry.filter(|entry| entry.owner == place.owner()) else { return Ok(()) };
    unseen::tiles_freed();

    let patched = current.zip(current.and_then(stored)).filter(|(_, now)| now.id == entry.id);
    let Some((current, now)) = patched else {
        store::free(&registry, entry.id);
        return Ok(());
    };
    let tiles = SideTable::seen_by(Snapshot::Current);
    storage::superseded(env, previous, current, |tid| {
        tiles.delete_tile(entry.id, tid);
        Ok(())
    })?;
    // If the root is gone, another trigger has patched the row again, and the entry is up to date.
    let wanted = place.entry(now);
    if wanted != entry && now.root_tid().is_none_or(|root| tiles.contains(entry.id, root)) {
        registry.replace(wanted);
    }
    Ok(())
}
