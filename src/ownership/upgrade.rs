//! Brings a whole database's tables up to date, after the extension or the server has changed.

use std::cell::Cell;
use std::ffi::CStr;

use pgrx::pg_sys::Oid;

use super::column::holds_rows;
use super::reconcile::{self, Way};
use super::{guards, side_table};
use crate::pg::{self, FixedSnapshot, Lock, Relation, catalog, define, role, state};
use crate::side_tables::{Installation, Registry};

/// As in sql/properties.sql.
const UNTYPED_IS_A_STRING: &CStr = c"UPDATE pg_catalog.pg_type SET typcategory = 'S' \
    WHERE oid OPERATOR(pg_catalog.=) 'array_ext.untyped'::pg_catalog.regtype";

thread_local! {
    static IS_RESTORED: Cell<bool> = const { Cell::new(false) };
}

/// Gives every table with arrays its guards and its side table. No row changes.
pub fn guard_tables(installation: &Installation) {
    for oid in catalog::relations_using(installation.marray, false) {
        let is_ours = |class| holds_rows(&class) && !state::is_foreign_temporary(&class);
        if !catalog::class(oid).is_some_and(is_ours) {
            continue;
        }
        let Some(table) = Relation::try_open(oid, Lock::SoleWriter) else { continue };
        pg::with_scratch_memory(|| {
            FixedSnapshot::latest().activate(|| {
                // A table that was made unseen is still to be found by its lack of triggers.
                if state::is_upgrading() || !guards::never_guarded(&table, installation) {
                    side_table::ensure(&table, installation);
                    define::without_keeping_locks(|| guards::ensure(&table, installation));
                }
            });
        });
    }
}

/// Notes that `pg_upgrade` has come to the event triggers, which are among the last things it makes.
pub fn event_trigger_restored() {
    IS_RESTORED.set(true);
}

/// Puts back the guards, which as internal triggers `pg_upgrade` leaves behind.
pub fn committing() {
    if IS_RESTORED.take()
        && let Some(installation) = Installation::find().filter(Installation::is_updated)
    {
        guard_tables(&installation);
        define::run(UNTYPED_IS_A_STRING);
    }
}

/// Moves the arrays of a table and its partitions, or of all tables, out of the shared side table.
/// Returns how many there were.
pub fn move_tiles(table: Option<Oid>, installation: &Installation) -> u64 {
    state::check_writable(c"md_move_tiles()");
    let mut owners = Registry::open().relations();
    if let Some(table) = table {
        role::check_owns(table);
        let family = catalog::with_descendants(table);
        owners.retain(|&owner| family.contains(&owner.into()));
    }
    let owners = owners.into_iter().map(Oid::from).filter(|&oid| catalog::class(oid).is_some());
    let mut moved = 0;
    for oid in owners {
        role::check_owns(oid);
        let Some(table) = Relation::try_open(oid, Lock::Exclusive) else { continue };
        table.check_not_in_use(c"move the tiles of");
        side_table::ensure(&table, installation);
        guards::ensure(&table, installation);
        moved +=
            FixedSnapshot::latest().activate(|| reconcile::rows(&table, installation, Way::Move));
    }
    moved
}
