//! Looks through the whole database for breaches of the invariant.

use std::cell::Cell;
use std::collections::HashSet;

use marray::store::{ArrayId, BlobKind, Store};
use marray::tile_set::Stored;
use marray::{Array, Env, Error, Form, Result, ops};
use pgrx::pg_sys::{self, ItemPointerData, Oid};

use super::column::{ArrayColumn, array_columns, holds_rows};
use super::{guards, refusals, side_table, value};
use crate::error::OrRaise;
use crate::pg::{self, FixedSnapshot, Lock, Relation, Row, Scan, Snapshot, catalog, state};
use crate::session::with_env;
use crate::side_tables::{Home, Installation, Registry, TileTable, own};

/// The kinds of breach.
#[derive(Clone)]
pub enum Fault {
    /// A tile or node of an array has no rows at all.
    Missing,
    /// A value, tile or node cannot be decoded.
    Damaged,
    /// These tiles of the array, or with `None` all of it, belong to no row.
    Orphaned(Option<Vec<u64>>),
    /// A row holds a value that is neither packed nor its own.
    Unowned,
    /// A trigger is absent or disabled, or a column is of a kind that is refused.
    Unguarded,
}

impl Fault {
    /// The word in the column `problem` of `md_check`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Damaged => "damaged",
            Self::Orphaned(_) => "orphaned",
            Self::Unowned => "unowned",
            Self::Unguarded => "unguarded",
        }
    }
}

/// Where a problem is, as far as that is known.
#[derive(Clone, Default)]
pub struct Location {
    pub relation: Option<Oid>,
    pub column: Option<String>,
    pub row: Option<ItemPointerData>,
    pub array: Option<ArrayId>,
    /// Where orphans are, other than in the shared side table.
    pub side_table: Option<Oid>,
}

/// One row of `md_check`.
pub struct Problem {
    pub fault: Fault,
    pub at: Location,
    pub detail: String,
}

/// The tables and materialized views that have arrays anywhere in them, and that we can read.
pub fn relations_with_arrays(installation: &Installation, lock: Lock) -> Vec<Relation> {
    let readable = |oid: &Oid| {
        catalog::class(*oid).is_some_and(|class| {
            // A standby has no rows of an unlogged table.
            let is_here = class.relpersistence as u8 == pg_sys::RELPERSISTENCE_PERMANENT
                || !(state::is_standby() || state::is_foreign_temporary(&class));
            is_here && holds_rows(&class)
        })
    };
    let oids = catalog::relations_using(installation.marray, true).into_iter().filter(readable);
    oids.filter_map(|oid| Relation::try_open(oid, lock)).collect()
}

/// Reads every array and every tile, as of one instant.
pub fn check(installation: &Installation) -> Vec<Problem> {
    // Locks come first, since TRUNCATE and rewrites pay no heed to older snapshots.
    let tables = relations_with_arrays(installation, Lock::Read);
    let fixed = FixedSnapshot::latest();
    let snapshot = Snapshot::Fixed(&fixed);
    let mut checker = Checker {
        snapshot,
        registry: Registry::open(),
        tiles: TileTable::seen_by(snapshot),
        owned: HashSet::new(),
        held: HashSet::new(),
        problems: Vec::new(),
    };
    checker.guards(installation, &tables);
    for table in &tables {
        with_env(|env| checker.rows(env, table, &array_columns(table, installation))).or_raise();
    }
    checker.shared_orphans(installation, &tables);
    checker.own_orphans(installation, &tables);
    checker.problems
}

struct Checker<'a> {
    snapshot: Snapshot<'a>,
    registry: Registry,
    tiles: TileTable<'a>,
    /// The arrays found in the column that they were stored for.
    owned: HashSet<ArrayId>,
    /// The arrays found anywhere else.
    held: HashSet<ArrayId>,
    problems: Vec<Problem>,
}

impl Checker<'_> {
    fn report(&mut self, fault: Fault, at: &Location, detail: impl Into<String>) {
        self.problems.push(Problem { fault, at: at.clone(), detail: detail.into() });
    }

    /// Reports the triggers that would not fire, and the columns that none can look after.
    fn guards(&mut self, installation: &Installation, tables: &[Relation]) {
        for name in guards::EVENT_TRIGGERS {
            if !catalog::event_trigger_fires_always(name) {
                let detail =
                    format!("run ALTER EVENT TRIGGER {} ENABLE ALWAYS", name.to_string_lossy());
                self.report(Fault::Unguarded, &Location::default(), detail);
            }
        }
        let side_tables =
            [installation.tiles, installation.arrays].map(|oid| Relation::open(oid, Lock::Read));
        for table in tables.iter().chain(&side_tables) {
            let at = Location { relation: Some(table.oid()), ..Location::default() };
            let lacking = guards::lacking(table, installation);
            if !lacking.is_empty() {
                self.report(
                    Fault::Unguarded,
                    &at,
                    format!("absent or disabled: trigger {}", lacking.join(", ")),
                );
            }
            if side_table::is_needed(table, installation) && own::of(table, installation).is_none()
            {
                self.report(Fault::Unguarded, &at, "the table has no side table");
            }
            for column in table.columns() {
                if let Some(refusal) = refusals::of_column(table, &column, installation) {
                    self.report(
                        Fault::Unguarded,
                        &Location { column: Some(column.name()), ..at.clone() },
                        refusal.message,
                    );
                }
            }
        }
    }

    fn rows(&mut self, env: &Env, table: &Relation, columns: &[ArrayColumn]) -> Result<()> {
        let mut scan = Scan::table(table, self.snapshot, []);
        while let Some(row) = scan.next_row() {
            pg::with_scratch_memory(|| {
                columns.iter().try_for_each(|column| self.value(env, row, column))
            })?;
        }
        Ok(())
    }

    fn value(&mut self, env: &Env, row: Row, column: &ArrayColumn) -> Result<()> {
        let mut at = Location {
            relation: Some(column.table.oid()),
            column: Some(column.attribute.name()),
            row: Some(row.ctid()),
            ..Location::default()
        };
        // Its tiles are no orphans, even if the rest of its header cannot be read.
        let envelope = value::stored(row, column).ok().flatten();
        at.array = envelope.as_ref().map(|envelope| envelope.id);
        let array = match value::read(row, column) {
            Ok(Some(array)) => array,
            Ok(None) => return Ok(()),
            Err(Error::Damaged(detail)) => {
                self.held.extend(at.array);
                self.report(Fault::Damaged, &at, detail);
                return Ok(());
            }
            Err(other) => return Err(other),
        };
        let mut owned = None;
        match array.form() {
            Form::Packed => {}
            Form::Plan => {
                self.report(Fault::Unowned, &at, "the row holds an unevaluated expression")
            }
            Form::Stored(stored) | Form::Reference(stored) => {
                at.array = Some(stored.id);
                if self.ownership(stored, column, &at) {
                    owned = Some(stored.id);
                }
            }
        }
        // Below a node that cannot be read, tiles in use cannot be told from orphans.
        let Some(mut used) = self.cells(env, &array, &at)? else { return Ok(()) };
        used.extend(envelope.iter().flat_map(|envelope| &envelope.chunks).map(|chunk| chunk.tid));
        if let Some(id) = owned {
            self.unused_tiles(id, &used, &at);
        }
        Ok(())
    }

    /// Reports the tiles that have an array's id, but that its index does not lead to.
    fn unused_tiles(&mut self, id: ArrayId, used: &HashSet<u64>, at: &Location) {
        let mut unused = Vec::new();
        self.tiles.each(id, |tid| {
            if !used.contains(&tid) {
                unused.push(tid);
            }
        });
        if let Some(first) = unused.first() {
            let detail = format!("the array does not use tile {first}{}", and_more(unused.len()));
            self.report(Fault::Orphaned(Some(unused)), at, detail);
        }
    }

    /// Whether the row owns the array. If not, that is reported.
    fn ownership(&mut self, array: Stored, column: &ArrayColumn, at: &Location) -> bool {
        let is_shared = Home::of(array.id) == Home::Shared;
        let entry = self.registry.get_in(self.snapshot, array.id);
        let is_of_column = match entry {
            Some(entry) if is_shared => entry.owner == column.owner(),
            _ => !is_shared && column.owns(array.id),
        };
        let detail = if is_shared && entry.is_none() {
            "the array is not in the registry"
        } else if !is_of_column {
            "the array belongs to another column"
        } else if !self.owned.insert(array.id) {
            "another row holds the same array"
        } else if is_shared && entry != Some(column.entry(array)) {
            "the registry is wrong about whether to dump the tiles"
        } else {
            return true;
        };
        self.held.insert(array.id);
        self.report(Fault::Unowned, at, detail);
        false
    }

    /// Reads every tile. Returns their numbers if all are sound.
    fn cells(&mut self, env: &Env, array: &Array, at: &Location) -> Result<Option<HashSet<u64>>> {
        let store = Watched { tiles: &self.tiles, was_missing: Cell::new(false) };
        let mut used = HashSet::new();
        let mut damaged = Failures::default();
        let mut missing = Failures::default();
        ops::verify(
            &Env { store: &store, ..*env },
            array,
            &mut |tid| {
                used.insert(tid);
            },
            &mut |error| {
                let failures = if store.was_missing.take() { &mut missing } else { &mut damaged };
                failures.first.get_or_insert(error);
                failures.count += 1;
            },
        )?;
        let is_sound = damaged.count == 0 && missing.count == 0;
        for (fault, failures) in [(Fault::Damaged, damaged), (Fault::Missing, missing)] {
            if let Some(Error::Damaged(detail)) = failures.first {
                self.report(fault, at, detail + &and_more(failures.count));
            }
        }
        Ok(is_sound.then_some(used))
    }

    /// Reports the arrays of each table's side table that no row was found to hold, and the side
    /// tables that have no table.
    fn own_orphans(&mut self, installation: &Installation, checked: &[Relation]) {
        let mut orphan = |at: Location, detail: &str| {
            self.problems.push(Problem { fault: Fault::Orphaned(None), at, detail: detail.into() });
        };
        for table in checked {
            let Some(side_table) = own::of(table, installation) else { continue };
            let at = Location {
                relation: Some(table.oid()),
                side_table: Some(side_table),
                ..Location::default()
            };
            self.tiles.each_array(side_table, |id| {
                if !self.owned.contains(&id) && !self.held.contains(&id) {
                    orphan(Location { array: Some(id), ..at.clone() }, "no row holds the array");
                }
            });
        }
        for side_table in own::all(installation) {
            let owner = own::owner(side_table, installation);
            // Its name is looked at again, in case both have been dropped meanwhile.
            if owner.and_then(catalog::class).is_none()
                && own::owner(side_table, installation).is_some()
            {
                let at = Location {
                    relation: Some(side_table),
                    side_table: Some(side_table),
                    ..Location::default()
                };
                orphan(at, "the table of this side table is gone");
            }
        }
    }

    /// Reports the registry entries, and then the shared tiles, that no row was found to hold.
    fn shared_orphans(&mut self, installation: &Installation, checked: &[Relation]) {
        // Tables made since the check began were not read.
        let mut newer: HashSet<Oid> =
            catalog::relations_using(installation.marray, false).into_iter().collect();
        for table in checked {
            newer.remove(&table.oid());
        }
        let mut orphan = |relation, array, detail: &str| {
            let at = Location { relation, array: Some(array), ..Location::default() };
            self.problems.push(Problem { fault: Fault::Orphaned(None), at, detail: detail.into() });
        };
        self.registry.each_in(self.snapshot, |entry| {
            if !self.owned.contains(&entry.id) && !newer.contains(&entry.owner.relation) {
                orphan(
                    Some(entry.owner.relation),
                    entry.id,
                    "no row of the registered owner holds the array",
                );
            }
        });
        self.tiles.each_array(installation.tiles, |id| {
            if !self.held.contains(&id) && self.registry.get_in(self.snapshot, id).is_none() {
                orphan(None, id, "the array has tiles, but no owner");
            }
        });
    }
}

/// The reads of one array that failed in one way.
#[derive(Default)]
struct Failures {
    first: Option<Error>,
    count: usize,
}

fn and_more(count: usize) -> String {
    if count > 1 { format!(", and {} more", count - 1) } else { String::new() }
}

/// A store that remembers whether the last failed read found nothing at all.
struct Watched<'a> {
    tiles: &'a TileTable<'a>,
    was_missing: Cell<bool>,
}

impl Store for Watched<'_> {
    fn read(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Result<Vec<u8>> {
        let read = self.tiles.read(array, tid, len, kind);
        read.inspect_err(|_| self.was_missing.set(!self.tiles.contains(array, tid)))
    }
}
