//! Keeps a table's side table in step with it, and everyone else away from that.

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::Oid;

use super::column::{array_columns, holds_rows};
use super::unseen;
use crate::pg::{self, Lock, Relation, catalog, state, triggers};
use crate::side_tables::{Installation, Registry, own};

/// Whether a relation should have a side table.
pub fn is_needed(table: &Relation, installation: &Installation) -> bool {
    holds_rows(&table.class())
        && !array_columns(table, installation).is_empty()
        && installation.is_updated()
}

/// Gives a relation a side table in its tablespace, or takes away one that it no longer needs.
pub fn ensure(table: &Relation, installation: &Installation) {
    // pg_upgrade brings the side tables with the others.
    if state::is_upgrading() {
        return;
    }
    match (own::of(table, installation), is_needed(table, installation)) {
        (None, true) => create(table, installation),
        (Some(side_table), true) => own::follow_tablespace(side_table, table),
        (Some(side_table), false) => retire(side_table),
        (None, false) => {}
    }
}

fn create(table: &Relation, installation: &Installation) {
    // Two sessions must not both make it.
    table.lock(Lock::SoleWriter);
    if own::of(table, installation).is_none()
        && let Some(made) = own::create(table, installation)
    {
        pg::define::without_keeping_locks(|| {
            super::guards::ensure(&Relation::open(made, Lock::Total), installation);
        });
    }
}

/// Has a side table dropped as the transaction commits.
pub fn retire(side_table: Oid) {
    unseen::tiles_freed();
    own::retire(side_table);
}

/// Whether the side table has the table's persistence, as it has not after SET UNLOGGED.
pub fn fits(table: &Relation, installation: &Installation) -> bool {
    let class = own::of(table, installation).and_then(catalog::class);
    class.is_none_or(|class| class.relpersistence == table.class().relpersistence)
}

/// Swaps the side table for an empty one, if that is worth it. No one else may be using the table.
pub fn renew(table: &Relation, installation: &Installation) {
    /// Each swap takes locks until the commit, so a loop that truncates must not swap every time.
    const FEW_PAGES: u32 = 2048;
    let Some(side_table) = own::of(table, installation) else { return };
    let is_worth_it = {
        let old = Relation::open(side_table, Lock::Total);
        old.pages() > if old.is_new() { FEW_PAGES } else { 0 }
    };
    if is_worth_it || !fits(table, installation) {
        retire(side_table);
        create(table, installation);
    }
}

/// Fails if a command has changed a side table so that it cannot be used.
pub fn check_intact(relation: &Relation, installation: &Installation) {
    let oid = relation.oid();
    if oid == installation.tiles || oid == installation.arrays {
        return check_not_repacked(relation, installation);
    }
    let has_bucket = |bucket| relation.columns().iter().any(|column| column.type_oid == bucket);
    let was_side_table = catalog::is_member_of_extension(oid, c"array_ext")
        && holds_rows(&relation.class())
        && (own::owner(oid, installation).is_some()
            || installation.bucket().is_some_and(has_bucket));
    if !was_side_table || own::is_retired(oid) {
        return;
    }
    let owner = own::owner(oid, installation).and_then(catalog::class);
    let fits = owner.is_some_and(|owner| owner.relpersistence == relation.class().relpersistence);
    if !fits || !own::is_side_table(relation, installation) {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
            format!("\"{}\" holds the tiles of a table, and cannot be changed so", relation.name()),
            "Side tables must keep their names, owner and columns. Leave out the schema array_ext.",
        );
    }
}

/// pg_repack would miss the writes to a shared table, which fire no trigger.
fn check_not_repacked(shared: &Relation, installation: &Installation) {
    if !triggers::is_being_repacked(shared) {
        return;
    }
    let mut is_in_use = !installation.is_updated();
    Registry::open().each_in(pg::Snapshot::Current, |_| is_in_use = true);
    if is_in_use {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_FEATURE_NOT_SUPPORTED,
            format!("pg_repack cannot work on array_ext.{} while it has arrays", shared.name()),
            "Run ALTER EXTENSION array_ext UPDATE and SELECT md_move_tiles() first, or use VACUUM FULL.",
        );
    }
}
