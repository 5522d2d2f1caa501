//! Statements that are aimed at a side table, or at the registry.

use std::cell::RefCell;

use marray::store::ArrayId;
use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{self, Oid, SubTransactionId};

use crate::pg::{self, Lock, Relation, Row, Snapshot, catalog, role, state};
use crate::side_tables::{Installation, Registry, TileTable, own};

/// A table whose tiles were truncated, so that it must have been truncated too.
struct Bereft {
    table: Oid,
    /// The file that it had then.
    file: Oid,
    subtransaction: SubTransactionId,
}

thread_local! {
    static BEREFT: RefCell<Vec<Bereft>> = const { RefCell::new(Vec::new()) };
}

/// Fails unless the statement of a trigger may write to the table.
pub fn check_write(table: &Relation, event: u32, installation: &Installation) {
    // That is how a dump of release 0.1.0 is restored. No row that is in use can be replaced so.
    if table.oid() == installation.tiles && event == pg_sys::TRIGGER_EVENT_INSERT {
        return;
    }
    if !role::is_superuser() && !state::is_replication_worker() {
        pg::refuse(
            PgSqlErrorCode::ERRCODE_INSUFFICIENT_PRIVILEGE,
            format!("permission denied for table {}", table.name()),
            "Tiles change only with the rows that hold their arrays.",
        );
    }
    if event == pg_sys::TRIGGER_EVENT_TRUNCATE {
        note_owners(table, installation);
    }
}

/// Whether a restore brings a row of the shared side table that is there already. A tile never
/// changes, so it is the same.
pub fn is_restored_again(table: &Relation, row: Row, installation: &Installation) -> bool {
    table.oid() == installation.tiles
        && state::is_restoring()
        && TileTable::seen_by(Snapshot::Current).has_row(
            ArrayId(row.uuid(1)),
            row.scalar(2) as u64,
            row.scalar(3) as i32,
        )
}

fn note_owners(side_table: &Relation, installation: &Installation) {
    let mut owners = std::collections::BTreeSet::from_iter(
        own::owner(side_table.oid(), installation).map(Oid::to_u32),
    );
    if [installation.tiles, installation.arrays].contains(&side_table.oid()) {
        owners.extend(Registry::open().relations());
    }
    for class in owners.into_iter().filter_map(|oid| catalog::class(oid.into())) {
        if !Relation::is_locked_against_all(class.oid) {
            refuse_truncation(&class);
        }
        let bereft = Bereft {
            table: class.oid,
            file: class.relfilenode,
            subtransaction: state::subtransaction(),
        };
        BEREFT.with_borrow_mut(|all| all.push(bereft));
    }
}

/// Fails if such a table was only locked, and still has its rows.
pub fn committing() {
    for bereft in BEREFT.take() {
        if let Some(table) = Relation::try_open(bereft.table, Lock::Read)
            && table.class().relfilenode == bereft.file
            && table.pages() > 0
        {
            refuse_truncation(&table.class());
        }
    }
}

/// Forgets the truncations that were rolled back.
pub fn forget(from: SubTransactionId) {
    BEREFT.with_borrow_mut(|all| all.retain(|bereft| bereft.subtransaction < from));
}

fn refuse_truncation(owner: &pg_sys::FormData_pg_class) -> ! {
    pg::refuse(
        PgSqlErrorCode::ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST,
        format!("cannot truncate a table that the arrays of \"{}\" need", catalog::name_of(owner)),
        "Truncate that table instead. md_move_tiles() moves arrays out of array_ext.tiles.",
    )
}

/// Takes back what a GRANT has given on side tables. A dump would have it, and no restore could
/// find those tables.
pub fn revoke_grants(installation: &Installation) {
    if role::is_superuser() && installation.is_updated() {
        pg::define::run(c"CALL array_ext.revoke_side_tables()");
    }
}
