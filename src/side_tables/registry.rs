//! `array_ext.arrays`: which column owns each array of the shared side table.

use std::collections::BTreeSet;

use marray::store::ArrayId;
use pgrx::pg_sys::Oid;

use super::{Installation, Owner};
use crate::pg::{
    ColumnValue, Key, Lock, Relation, Row, RowWriter, Scan, Snapshot, state, triggers,
};

const ID: i16 = 1;
const RELATION: i16 = 2;
const COLUMN: i16 = 3;
const DUMP_TILES: i16 = 4;

/// One row of `array_ext.arrays`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RegistryEntry {
    pub id: ArrayId,
    pub owner: Owner,
    /// Until the extension is updated, a dump takes these tiles from the side table.
    pub dump_tiles: bool,
}

impl RegistryEntry {
    fn read(row: Row) -> Self {
        Self {
            id: ArrayId(row.uuid(ID)),
            owner: Owner { relation: row.oid(RELATION), column: row.scalar(COLUMN) as i16 },
            dump_tiles: row.scalar(DUMP_TILES) as u8 != 0,
        }
    }
}

/// Entries are read as they are now, whatever the isolation level: the lock on the owning row or
/// table is what keeps two transactions from changing the same one.
pub struct Registry {
    installation: Installation,
    table: Relation,
    by_id: Relation,
}

impl Registry {
    /// Locks it for reading. The methods that write take their own lock.
    pub fn open() -> Self {
        let installation = Installation::get();
        let table = Relation::open(installation.arrays, Lock::Read);
        Self { installation, table, by_id: installation.index(c"arrays_pkey") }
    }

    /// The entry of an array as it is now, if it has one.
    pub fn get(&self, id: ArrayId) -> Option<RegistryEntry> {
        self.get_in(Snapshot::Current, id)
    }

    /// As [`Registry::get`], by another snapshot.
    pub fn get_in(&self, snapshot: Snapshot, id: ArrayId) -> Option<RegistryEntry> {
        self.find(snapshot, &id).next_row().map(RegistryEntry::read)
    }

    /// Whether the array is registered, and to this column.
    pub fn owns(&self, owner: Owner, id: ArrayId) -> bool {
        self.get(id).is_some_and(|entry| entry.owner == owner)
    }

    /// Visits the entries of one table or materialized view.
    pub fn each_of(&self, relation: Oid, mut visit: impl FnMut(RegistryEntry)) {
        let index = self.installation.index(c"arrays_owner");
        let key = Key::oid(RELATION, relation);
        let mut scan = Scan::index(&self.table, &index, Snapshot::Current, [key]);
        while let Some(row) = scan.next_row() {
            visit(RegistryEntry::read(row));
        }
    }

    /// Visits all entries that a snapshot sees.
    pub fn each_in(&self, snapshot: Snapshot, mut visit: impl FnMut(RegistryEntry)) {
        let mut scan = Scan::table(&self.table, snapshot, []);
        while let Some(row) = scan.next_row() {
            visit(RegistryEntry::read(row));
        }
    }

    /// The OIDs of the relations that have entries. They need not exist any more.
    pub fn relations(&self) -> BTreeSet<u32> {
        let mut relations = BTreeSet::new();
        self.each_in(Snapshot::Current, |entry| {
            relations.insert(entry.owner.relation.to_u32());
        });
        relations
    }

    /// Adds the entry of an array that has none.
    pub fn insert(&self, entry: RegistryEntry) {
        self.prepare_to_write();
        RowWriter::new(Relation::open(self.table.oid(), Lock::Held)).insert(&[
            ColumnValue::Uuid(&entry.id.0),
            ColumnValue::Oid(entry.owner.relation),
            ColumnValue::Smallint(entry.owner.column),
            ColumnValue::Bool(entry.dump_tiles),
        ]);
    }

    /// Writes an entry, whether or not its array has one.
    pub fn replace(&self, entry: RegistryEntry) {
        self.remove(entry.id);
        self.insert(entry);
    }

    /// Does nothing if the entry is already gone.
    pub fn remove(&self, id: ArrayId) {
        self.prepare_to_write();
        state::next_command();
        if let Some(row) = self.find(Snapshot::Current, &id).next_row() {
            self.table.delete(row.ctid());
        }
    }

    fn prepare_to_write(&self) {
        self.table.lock(Lock::Write);
        triggers::check_not_being_repacked(&self.table);
    }

    fn find<'a>(&'a self, snapshot: Snapshot<'a>, id: &'a ArrayId) -> Scan<'a> {
        Scan::index(&self.table, &self.by_id, snapshot, [Key::uuid(ID, &id.0)])
    }
}
