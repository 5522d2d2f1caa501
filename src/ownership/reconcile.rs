//! Restoring ownership in a whole relation, after its rows changed with no row trigger firing.

use std::cell::RefCell;
use std::collections::HashSet;

use marray::store::ArrayId;
use marray::{Env, Result, interrupt};
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{Datum, Oid};

use super::column::{ArrayColumn, array_columns, stored};
use super::stow::{self, Logging};
use super::{defaults, side_table, unseen, value};
use crate::error::OrRaise;
use crate::pg::{self, FixedSnapshot, Lock, Relation, Row, RowWriter, Scan, Snapshot};
use crate::pg::{rewrite, state, triggers};
use crate::session::with_env;
use crate::side_tables::envelope::Envelope;
use crate::side_tables::{self, Home, Installation, Owner, Registry, TileTable, own};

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

/// How the rows that need it are changed.
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    /// By updates, so that older snapshots still see them.
    Update,
    /// Likewise, and arrays also leave the shared side table.
    Move,
    /// The table has just got a new file, and nobody else has seen a row of it. It gets another.
    Rewrite,
}

/// Gives every row arrays of its own, and frees the relation's arrays that no row has.
/// Returns how many arrays it has copied.
pub fn rows(table: &Relation, installation: &Installation, way: Way) -> u64 {
    let columns = array_columns(table, installation);
    let mut pass = Pass { table, columns: &columns, way, kept: HashSet::new(), copied: 0 };
    if !columns.is_empty() {
        table.lock(Lock::Exclusive);
        let _mark = Mark::new(table);
        state::next_command();
        // Changing a row evaluates the table's index expressions, which are its owner's code.
        pg::as_role(table.class().relowner, || pass.run(installation));
        for column in columns.iter().filter(|column| defaults::is_unowned(column)) {
            with_env(|env| defaults::replace(env, column)).or_raise();
        }
        state::next_command();
    }
    if way == Way::Rewrite && pass.kept.iter().all(|&id| Home::of(id) == Home::Shared) {
        side_table::renew(table, installation);
    }
    free_unless(table, installation, |id, _| pass.kept.contains(&id));
    pass.copied
}

/// One reconciling of a table.
struct Pass<'a> {
    table: &'a Relation,
    columns: &'a [ArrayColumn<'a>],
    way: Way,
    /// The arrays that the rows seen so far hold.
    kept: HashSet<ArrayId>,
    copied: u64,
}

impl Pass<'_> {
    fn run(&mut self, installation: &Installation) {
        let table = self.table;
        let mut is_settled = side_table::fits(table, installation);
        each_row(table, |_, row| {
            for column in self.columns {
                is_settled = is_settled && self.keeps(row, column)?;
            }
            Ok(is_settled)
        });
        if is_settled {
            return;
        }
        self.kept.clear();
        if self.way == Way::Rewrite {
            side_table::renew(table, installation);
            return rewrite::replace_rows(table, |writer| {
                each_row(table, |env, row| {
                    writer.copy(row.with(&self.adopt(env, row)?));
                    Ok(true)
                });
            });
        }
        triggers::check_not_being_repacked(table);
        rewrite::unpublished(table, || {
            let mut writer = RowWriter::new(Relation::open(table.oid(), Lock::Held));
            each_row(table, |env, row| {
                let changes = self.adopt(env, row)?;
                if !changes.is_empty() {
                    writer.update(row.with(&changes));
                }
                Ok(true)
            });
        });
    }

    /// The values that must replace the row's.
    fn adopt(&mut self, env: &Env, row: Row) -> Result<Vec<(i16, Datum)>> {
        let mut changes = Vec::new();
        for column in self.columns {
            if self.keeps(row, column)? {
                continue;
            }
            let Some(value) = value::read(row, column)? else { continue };
            let stowed = stow::stow(env, column, &value, None, Logging::Nothing)?;
            if let Some((envelope, _)) = stowed.tiles {
                self.kept.insert(envelope.id);
                self.copied += 1;
            }
            changes.push((column.number(), stowed.datum));
        }
        Ok(changes)
    }

    /// Whether the row's value can stay. The first row that holds a current array of the column
    /// keeps it, and any other needs a copy.
    fn keeps(&mut self, row: Row, column: &ArrayColumn) -> Result<bool> {
        let Some(bytes) = value::bytes(row, column)? else { return Ok(true) };
        if stow::can_stay(column, &bytes)? {
            return Ok(true);
        }
        let Some(envelope) = crate::datum::envelope(&bytes)? else { return Ok(false) };
        let is_shared = Home::of(envelope.id) == Home::Shared;
        if is_shared && (self.way == Way::Move || !self.table.is_permanent()) {
            return Ok(false);
        }
        if !column.owns(envelope.id) || !is_current(&envelope) {
            return Ok(false);
        }
        let array = value::within(&envelope)?;
        if array.schema().coords().is_moved() || !self.kept.insert(envelope.id) {
            return Ok(false);
        }
        if is_shared && let Some(entry) = stored(&array).map(|tiles| column.entry(tiles)) {
            let registry = Registry::open();
            if registry.get(entry.id) != Some(entry) {
                registry.replace(entry);
            }
        }
        Ok(true)
    }
}

/// Visits the rows for as long as `visit` is true. It does not see those that it writes.
fn each_row(table: &Relation, mut visit: impl FnMut(&Env, Row) -> Result<bool>) {
    let snapshot = FixedSnapshot::latest();
    let mut scan = Scan::table(table, Snapshot::Fixed(&snapshot), []);
    while let Some(row) = scan.next_row() {
        interrupt::check().or_raise();
        if !pg::with_scratch_memory(|| with_env(|env| visit(env, row))).or_raise() {
            break;
        }
    }
}

/// A variable can bring back an earlier version of an array, whose root or header is deleted.
fn is_current(array: &Envelope) -> bool {
    let tiles = TileTable::seen_by(Snapshot::Current);
    let chunks: HashSet<u64> = array.chunks.iter().map(|chunk| chunk.tid).collect();
    let has_root = match array.root {
        Some(root) => tiles.contains(array.id, root),
        None => {
            let mut is_blank = true;
            tiles.each(array.id, |tid| is_blank &= chunks.contains(&tid));
            is_blank
        }
    };
    has_root && chunks == tiles.chunks(array.id).into_iter().collect()
}

/// Whether an added column has left an array in the catalog that each row needs a copy of.
pub fn has_unowned_default(table: &Relation, installation: &Installation) -> bool {
    array_columns(table, installation).iter().any(defaults::is_unowned)
}

/// Frees the arrays of the columns that the table no longer has.
pub fn dropped_columns(table: &Relation, installation: &Installation) {
    let owners: Vec<_> =
        array_columns(table, installation).iter().map(ArrayColumn::owner).collect();
    free_unless(table, installation, |_, owner| owners.contains(&owner));
}

/// Frees the arrays of a relation that has been dropped.
pub fn dropped_table(relation: Oid, installation: &Installation) {
    if let Some(side_table) = own::left_by(relation, installation) {
        side_table::retire(side_table);
    }
    free_shared_unless(relation, |_, _| false);
}

fn free_unless(
    table: &Relation,
    installation: &Installation,
    keep: impl Fn(ArrayId, Owner) -> bool,
) {
    if let Some(side_table) = own::of(table, installation) {
        TileTable::seen_by(Snapshot::Current).each_array(side_table, |id| {
            let Home::Own { column, .. } = Home::of(id) else { return };
            if !keep(id, Owner { relation: table.oid(), column }) {
                unseen::tiles_freed();
                TileTable::delete_stray(side_table, id);
            }
        });
    }
    free_shared_unless(table.oid(), keep);
}

fn free_shared_unless(relation: Oid, keep: impl Fn(ArrayId, Owner) -> bool) {
    Registry::open().each_of(relation, |entry| {
        if !keep(entry.id, entry.owner) {
            unseen::tiles_freed();
            side_tables::free(entry.id);
        }
    });
}
