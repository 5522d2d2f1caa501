//! The side table that each table with arrays has to itself, from its making to its end.
//!
//! That of a permanent table is a materialized view. No statement can write to one, no publication
//! includes one, and tools that copy or repack tables leave it alone. Yet VACUUM, backups and
//! `pg_upgrade` treat it as a table.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{CStr, CString};

use pgrx::pg_sys::{self, Oid};

use super::Installation;
use super::installation::NAME;
use crate::pg::define::{self, Companion};
use crate::pg::{Lock, Relation, catalog};

/// It is followed by the OID of the table, which `pg_upgrade` keeps.
const CURRENT: &str = "tiles_";
/// It is followed by the side table's own OID.
const RETIRED: &str = "retired_tiles_";
const QUERY: &CStr = c"SELECT oid, tid, part, comp, bucket FROM array_ext.refuse_refresh()";

thread_local! {
    /// Those that this transaction has retired, unless a rollback has undone that.
    static TO_DROP: RefCell<BTreeSet<u32>> = const { RefCell::new(BTreeSet::new()) };
    /// The temporary tables that were made with `ON COMMIT DELETE ROWS`.
    static EMPTIED_ON_COMMIT: RefCell<BTreeSet<u32>> = const { RefCell::new(BTreeSet::new()) };
}

fn name(prefix: &str, oid: Oid) -> CString {
    CString::new(format!("{prefix}{}", oid.to_u32())).unwrap_or_default()
}

fn columns(bucket: Oid) -> [(&'static CStr, Oid); 5] {
    [
        (c"oid", pg_sys::UUIDOID),
        (c"tid", pg_sys::INT8OID),
        (c"part", pg_sys::INT4OID),
        (c"comp", pg_sys::INT2OID),
        (c"bucket", bucket),
    ]
}

fn schema_for(table: &Relation, installation: &Installation) -> Oid {
    if table.is_temporary() { table.class().relnamespace } else { installation.schema }
}

/// The side table that a table's new tiles go to. It has none before the extension is updated.
pub fn of(table: &Relation, installation: &Installation) -> Option<Oid> {
    named_after(table.oid(), schema_for(table, installation))
}

/// The same for a table that may have been dropped, and was not temporary.
pub fn left_by(table: Oid, installation: &Installation) -> Option<Oid> {
    named_after(table, installation.schema)
}

fn named_after(table: Oid, schema: Oid) -> Option<Oid> {
    let found = catalog::relation(schema, &name(CURRENT, table))?;
    // Anyone can give that name to a temporary table.
    (catalog::class(found)?.relowner == define::OWNER).then_some(found)
}

/// The table that a side table is named after, which need not exist any more.
pub fn owner(side_table: Oid, installation: &Installation) -> Option<Oid> {
    let class = catalog::class(side_table)?;
    let owner: u32 = catalog::name_of(&class).strip_prefix(CURRENT)?.parse().ok()?;
    let is_in_place = class.relnamespace == installation.schema
        || class.relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP;
    (is_in_place && class.relowner == define::OWNER).then_some(owner.into())
}

/// Whether a relation has the columns of a side table, whatever its name and its owner.
pub fn has_layout(relation: &Relation, installation: &Installation) -> bool {
    let Some(bucket) = installation.bucket() else { return false };
    relation.has_column_types(&columns(bucket).map(|column| column.1))
}

/// Whether a relation is some table's side table, or was until this transaction retired it.
pub fn is_side_table(relation: &Relation, installation: &Installation) -> bool {
    relation.class().relowner == define::OWNER
        && relation.oid() != installation.tiles
        && has_layout(relation, installation)
}

/// All side tables, apart from the temporary ones.
pub fn all(installation: &Installation) -> Vec<Oid> {
    let Some(bucket) = installation.bucket() else { return Vec::new() };
    let mut found = catalog::relations_using(bucket, false);
    found.retain(|&oid| {
        catalog::class(oid).is_some_and(|class| class.relnamespace == installation.schema)
            && owner(oid, installation).is_some()
    });
    found
}

/// Notes whether a new table's rows go at each commit, so that its tiles can go with them.
pub fn table_made(table: Oid, is_emptied_on_commit: bool) {
    EMPTIED_ON_COMMIT.with_borrow_mut(|tables| match is_emptied_on_commit {
        true => tables.insert(table.to_u32()),
        false => tables.remove(&table.to_u32()),
    });
}

/// Makes the side table of a table that has none. It does nothing before the extension is updated.
pub fn create(table: &Relation, installation: &Installation) -> Option<Oid> {
    let bucket = installation.bucket().filter(|_| installation.is_updated())?;
    let is_emptied = EMPTIED_ON_COMMIT.with_borrow(|tables| tables.contains(&table.oid().to_u32()));
    let companion = Companion {
        name: &name(CURRENT, table.oid()),
        schema: schema_for(table, installation),
        of: table,
        columns: &columns(bucket),
        key_columns: 3,
        predicate: catalog::function(installation.schema, c"load_library")?,
        query: QUERY,
        extension: NAME,
        is_emptied_on_commit: is_emptied && table.is_temporary(),
    };
    // No one else can see it yet.
    let made = define::without_keeping_locks(|| companion.create());
    define::lock_with_indexes(made);
    Some(made)
}

/// Takes a side table from its table. It can be read until the transaction commits, as variables
/// may still hold its arrays, and is then dropped.
pub fn retire(side_table: Oid) {
    define::rename(side_table, &name(RETIRED, side_table));
    TO_DROP.with_borrow_mut(|tables| tables.insert(side_table.to_u32()));
}

/// Whether this transaction has retired a side table.
pub fn is_retired(side_table: Oid) -> bool {
    let retired = format!("{RETIRED}{}", side_table.to_u32());
    TO_DROP.with_borrow(|tables| tables.contains(&side_table.to_u32()))
        && catalog::class(side_table).is_some_and(|class| catalog::name_of(&class) == retired)
}

/// Drops the side tables that this transaction has retired, which returns their disk.
pub fn committing() {
    for side_table in TO_DROP.with_borrow(BTreeSet::clone) {
        if is_retired(side_table.into()) {
            crate::pg::with_scratch_memory(|| define::drop_table(side_table.into()));
        }
    }
}

/// Forgets them, as the transaction is over.
pub fn forget_retired() {
    TO_DROP.take();
}

/// Moves a side table and its index to the tablespace of its table.
pub fn follow_tablespace(side_table: Oid, table: &Relation) {
    let tablespace = table.class().reltablespace;
    if catalog::class(side_table).is_some_and(|class| class.reltablespace != tablespace) {
        let indexes = Relation::open(side_table, Lock::Total).indexes();
        for relation in std::iter::once(side_table).chain(indexes) {
            define::set_tablespace(relation, tablespace);
        }
    }
}
