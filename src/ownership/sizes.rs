//! The disk that a table takes with its tiles.

use pgrx::pg_sys::Oid;

use crate::pg::{Lock, Relation, Snapshot, catalog};
use crate::side_tables::{Installation, Registry, TileTable, own};

/// The bytes of a table and of its partitions or children, with indexes, TOAST and tiles. `None` if
/// there is no such table.
pub fn table_size(table: Oid, installation: &Installation) -> Option<u64> {
    catalog::class(table)?;
    let family = catalog::with_descendants(table).into_iter();
    Some(family.filter_map(|oid| size_of_one(oid, installation)).sum())
}

fn size_of_one(oid: Oid, installation: &Installation) -> Option<u64> {
    let table = Relation::try_open_briefly(oid)?;
    let side_table = own::of(&table, installation);
    let mut size = catalog::total_size(oid) + side_table.map_or(0, catalog::total_size);
    let tiles = TileTable::seen_by(Snapshot::Current);
    Registry::open().each_of(oid, |entry| size += tiles.size_of(entry.id));
    Some(size)
}

/// The side table of a table, if it has one.
pub fn side_table(table: Oid, installation: &Installation) -> Option<Oid> {
    own::of(&Relation::try_open(table, Lock::Read)?, installation)
}
