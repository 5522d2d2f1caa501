//! Restoring ownership in a whole relation, after its rows changed with no row trigger firing.

use std::cell::RefCell;
use std::collections::HashSet;

use marray::storage::{ArrayId, Stored};
use marray::{Env, Result, interrupt};
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{Datum, Oid};

use super::place::{Place, places, stored};
use super::{defaults, unseen, value};
use crate::datum;
use crate::error::OrRaise;
use crate::pg::{self, FixedSnapshot, Lock, Relation, Row, Scan, Snapshot, Writer, state};
use crate::session::with_env;
use crate::store::{self, Entry, Installation, Registry, SideTable};

thread_local! {
    static RECONCILING: RefCell<Vec<Oid>> = const { RefCell::new(Vec::new()) };
}

/// Marks a table as being reconciled for as long as it lives.
struct Mark;

impl Mark {
    fn new(table: &Relation) -> Self {
        RECONCILING.with_borrow_mut(|tables| tables.push(table.oid()));
        Self
    }
}

impl Drop for Mark {
    fn drop(&mut self) {
        RECONCILING.with_borrow_mut(Vec::pop);
    }
}

/// A row that an index expression wrote now would be missed, and its arrays freed.
pub fn check_not_running(table: &Relation) {
    if RECONCILING.with_borrow(|tables| tables.contains(&table.oid())) {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_OBJECT_IN_USE,
            format!("cannot write to \"{}\" while its arrays are being copied", table.name()),
            "An index expression or predicate of the table must not change it.",
        );
    }
}

/// Gives every row arrays of its own, and frees the relation's arrays that no row has.
pub fn rows(table: &Relation, installation: &Installation) {
    let places = places(table, installation);
    let mut kept = HashSet::new();
    if !places.is_empty() {
        table.lock(Lock::Exclusive);
        let _mark = Mark::new(table);
        state::next_command();
        // Changing a row evaluates the table's index expressions, which are its owner's code.
        pg::as_role(table.class().relowner, || {
            with_env(|env| adopt_rows(env, table, &places, &mut kept)).or_raise()
        });
        for place in places.iter().filter(|place| defaults::is_unowned(place)) {
            with_env(|env| defaults::replace(env, place)).or_raise();
        }
        state::next_command();
    }
    free_unless(table.oid(), |entry| kept.contains(&entry.id));
}

fn adopt_rows(
    env: &Env,
    table: &Relation,
    places: &[Place],
    kept: &mut HashSet<ArrayId>,
) -> Result<()> {
    // The snapshot hides the rows that this loop writes.
    let snapshot = FixedSnapshot::latest();
    let registry = Registry::open();
    let mut writer = Writer::new(Relation::open(table.oid(), Lock::Held));
    let mut scan = Scan::table(table, Snapshot::Fixed(&snapshot), []);
    while let Some(row) = scan.next_row() {
        interrupt::check()?;
        pg::with_scratch_memory(|| -> Result<()> {
            let mut changes = Vec::new();
            for place in places {
                let changed = adopt(env, &registry, row, place, kept)?;
                changes.extend(changed.map(|datum| (place.column.number, datum)));
            }
            if !changes.is_empty() {
                writer.update(row.with(&changes));
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// The value that must replace the row's, if any. Adds the array that the row ends with to `kept`.
fn adopt(
    env: &Env,
    registry: &Registry,
    row: Row,
    place: &Place,
    kept: &mut HashSet<ArrayId>,
) -> Result<Option<Datum>> {
    let Some(value) = value::read(row, place)? else { return Ok(None) };
    if place.keeps(&value) {
        return Ok(None);
    }
    if let Some(array) = stored(&value)
        && let Some(entry) = registry.get(array.id)
        && entry.owner == place.owner()
        && place.table.is_permanent()
        && is_current(array)
        && kept.insert(array.id)
    {
        if entry != place.entry(array) {
            registry.replace(place.entry(array));
        }
        return Ok(None);
    }
    let (owned, _) = place.own(env, &value, None)?;
    kept.extend(stored(&owned).map(|array| array.id));
    datum::from_array(env, &owned).map(Some)
}

/// A variable can bring back an earlier version of an array, but the root of that is deleted.
fn is_current(array: Stored) -> bool {
    array
        .root_tid()
        .is_some_and(|root| SideTable::seen_by(Snapshot::Current).contains(array.id, root))
}

pub fn has_unowned_default(table: &Relation, installation: &Installation) -> bool {
    places(table, installation).iter().any(defaults::is_unowned)
}

pub fn dropped_columns(table: &Relation, installation: &Installation) {
    let owners: Vec<_> = places(table, installation).iter().map(Place::owner).collect();
    free_unless(table.oid(), |entry| owners.contains(&entry.owner));
}

/// Frees the arrays of a relation, which need not exist any more, other than those to `keep`.
pub fn free_unless(relation: Oid, keep: impl Fn(&Entry) -> bool) {
    let registry = Registry::open();
    registry.each_of(relation, |entry| {
        if !keep(&entry) {
            unseen::tiles_freed();
            store::free(&registry, entry.id);
        }
    });
}
