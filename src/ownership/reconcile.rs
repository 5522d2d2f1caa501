//! Restoring ownership in a whole relation, after its rows changed with no row trigger firing.

use std::cell::RefCell;
use std::collections::HashSet;

use marray::store::ArrayId;
use marray::tile_set::Stored;
use marray::{Env, Result, interrupt};
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{Datum, Oid};

use super::column::{ArrayColumn, array_columns, stored};
use super::{defaults, unseen, value};
use crate::datum;
use crate::error::OrRaise;
use crate::pg::{self, FixedSnapshot, Lock, Relation, Row, RowWriter, Scan, Snapshot, state};
use crate::session::with_env;
use crate::side_tables::{self, Installation, Registry, RegistryEntry, TileTable};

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
    let columns = array_columns(table, installation);
    let mut kept = HashSet::new();
    if !columns.is_empty() {
        table.lock(Lock::Exclusive);
        let _mark = Mark::new(table);
        state::next_command();
        // Changing a row evaluates the table's index expressions, which are its owner's code.
        pg::as_role(table.class().relowner, || {
            with_env(|env| adopt_rows(env, table, &columns, &mut kept)).or_raise()
        });
        for column in columns.iter().filter(|column| defaults::is_unowned(column)) {
            with_env(|env| defaults::replace(env, column)).or_raise();
        }
        state::next_command();
    }
    free_unless(table.oid(), |entry| kept.contains(&entry.id));
}

fn adopt_rows(
    env: &Env,
    table: &Relation,
    columns: &[ArrayColumn],
    kept: &mut HashSet<ArrayId>,
) -> Result<()> {
    // The snapshot hides the rows that this loop writes.
    let snapshot = FixedSnapshot::latest();
    let registry = Registry::open();
    let mut writer = RowWriter::new(Relation::open(table.oid(), Lock::Held));
    let mut scan = Scan::table(table, Snapshot::Fixed(&snapshot), []);
    while let Some(row) = scan.next_row() {
        interrupt::check()?;
        pg::with_scratch_memory(|| -> Result<()> {
            let mut changes = Vec::new();
            for column in columns {
                if let Some(datum) = adopt(env, &registry, row, column, kept)? {
                    changes.push((column.number(), datum));
                }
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
    column: &ArrayColumn,
    kept: &mut HashSet<ArrayId>,
) -> Result<Option<Datum>> {
    let Some(value) = value::read(row, column)? else { return Ok(None) };
    if column.keeps(&value) {
        return Ok(None);
    }
    // The first row that holds a current array of this column keeps it. Any other gets a copy.
    if let Some(array) = stored(&value)
        && !value.schema().coords().is_moved()
        && let Some(entry) = registry.get(array.id)
        && entry.owner == column.owner()
        && column.table.is_permanent()
        && is_current(array)
        && kept.insert(array.id)
    {
        if entry != column.entry(array) {
            registry.replace(column.entry(array));
        }
        return Ok(None);
    }
    let (owned, _) = column.own(env, &value, None)?;
    if let Some(array) = stored(&owned) {
        kept.insert(array.id);
    }
    datum::from_array(env, &owned).map(Some)
}

/// A variable can bring back an earlier version of an array, but the root of that is deleted.
fn is_current(array: Stored) -> bool {
    let Some(root) = array.root_tid() else { return false };
    TileTable::seen_by(Snapshot::Current).contains(array.id, root)
}

/// Whether an added column has left an array in the catalog that each row needs a copy of.
pub fn has_unowned_default(table: &Relation, installation: &Installation) -> bool {
    array_columns(table, installation).iter().any(defaults::is_unowned)
}

/// Frees the arrays of the columns that the table no longer has.
pub fn dropped_columns(table: &Relation, installation: &Installation) {
    let owners: Vec<_> =
        array_columns(table, installation).iter().map(ArrayColumn::owner).collect();
    free_unless(table.oid(), |entry| owners.contains(&entry.owner));
}

/// Frees the arrays of a relation, which need not exist any more, other than those to `keep`.
pub fn free_unless(relation: Oid, keep: impl Fn(&RegistryEntry) -> bool) {
    let registry = Registry::open();
    registry.each_of(relation, |entry| {
        if !keep(&entry) {
            unseen::tiles_freed();
            side_tables::free(&registry, entry.id);
        }
    });
}
