//! Keeping ownership through schema changes.
//!
//! The object access hook notes each relation that a command touches, including the children and
//! dependents that event triggers are not told about. When the command ends, each is settled.

use std::cell::RefCell;
use std::collections::BTreeMap;

use pgrx::pg_sys::{self, Oid, SubTransactionId};

use super::column::holds_rows;
use super::reconcile::{self, Way};
use super::{by_hand, guards, references, refusals, side_table, upgrade};
use crate::pg::hooks::Change;
use crate::pg::statement::Statement;
use crate::pg::{self, FixedSnapshot, Lock, Relation, state, triggers};
use crate::side_tables::{Installation, own};

/// What happened to a relation. Settling one kind also settles those above it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Touch {
    /// A trigger of it was made, changed or dropped, or a property such as its tablespace.
    Triggers,
    /// A column of it was altered, or it is a new index.
    ChangedColumn,
    AddedColumn,
    /// The relation was dropped, or a column of it.
    Dropped,
    /// Rows were written to it with no row trigger firing.
    Rows,
    /// It has got a new file, by TRUNCATE, REFRESH or a rewrite.
    Replaced,
}

#[derive(Clone, Copy)]
enum Note {
    /// Where a command began. What a command runs may be DDL too, which must not settle the
    /// half-made relations of the outer one.
    Command {
        /// It makes a table with `ON COMMIT DELETE ROWS`.
        empties_on_commit: bool,
    },
    Relation(Oid, Touch),
    Statistics(Oid),
    /// Code that the command ran has written rows, perhaps of a table whose guards were off.
    Wrote,
}

thread_local! {
    static NOTES: RefCell<Vec<(SubTransactionId, Note)>> = const { RefCell::new(Vec::new()) };
}

fn note(note: Note) {
    let subtransaction = state::subtransaction();
    NOTES.with_borrow_mut(|notes| notes.push((subtransaction, note)));
}

/// The index of the note that marks the start of the innermost running command.
fn innermost_command() -> Option<usize> {
    NOTES.with_borrow(|notes| {
        notes.iter().rposition(|(_, note)| matches!(note, Note::Command { .. }))
    })
}

/// Marks where the notes of a new command begin, and adapts one that is aimed at what is ours.
pub fn command_started(statement: &mut Statement) {
    guards::allow_for(statement);
    // A script that refreshes every materialized view comes to the side tables too.
    let is_side_table =
        |view| Installation::find().is_some_and(|found| own::owner(view, &found).is_some());
    statement.divert_refresh(is_side_table, c"array_ext", c"nothing");
    note(Note::Command { empties_on_commit: statement.makes_table_emptied_on_commit() });
    if let Some(table) = statement.sets_replica_identity() {
        note(Note::Relation(table, Touch::Triggers));
    }
}

/// Notes that rows were written, if that happened within a command.
pub fn statement_finished() {
    let is_noted = NOTES.with_borrow(|notes| matches!(notes.last(), None | Some((_, Note::Wrote))));
    if !is_noted && innermost_command().is_some() {
        note(Note::Wrote);
    }
}

/// Settles all that the innermost command has touched.
pub fn command_ended(statement: &mut Statement) {
    // CREATE EXTENSION, and commands that commit on their way, have no mark.
    let from = innermost_command().unwrap_or(0);
    // Not to find the installation is an error here, which undoes a rename of its objects.
    let installation = if state::is_creating_extension() {
        Installation::find()
    } else {
        Some(Installation::get())
    };
    settle_notes(from, installation);
    if statement.creates_extension(c"array_ext") {
        references::extension_named();
    }
    if let Some(installation) = installation.filter(|_| statement.grants_on_tables()) {
        by_hand::revoke_grants(&installation);
    }
}

/// Settles the table of EXPLAIN ANALYZE CREATE TABLE AS, which fires no event trigger.
pub fn table_filled(table: Oid) {
    let is_about_table = |note: &Note| matches!(note, Note::Relation(oid, _) if *oid == table);
    let is_noted = NOTES.with_borrow(|notes| notes.iter().any(|(_, note)| is_about_table(note)));
    if is_noted && innermost_command().is_some() {
        return;
    }
    NOTES.with_borrow_mut(|notes| notes.retain(|(_, note)| !is_about_table(note)));
    if let Some(installation) = Installation::find() {
        state::next_command();
        settle(table, Touch::Rows, &installation);
    }
}

/// Settles whatever else fired no event trigger.
pub fn committing() {
    if NOTES.with_borrow(|notes| !notes.is_empty()) {
        settle_notes(0, Installation::find());
    }
}

/// Drops the notes of a subtransaction that was rolled back, and of those inside it.
pub fn forget(from: SubTransactionId) {
    NOTES.with_borrow_mut(|notes| {
        while notes.last().is_some_and(|&(subtransaction, _)| subtransaction >= from) {
            notes.pop();
        }
    });
}

/// Notes the relation that a change to the catalogs concerns, to be settled later.
pub fn object_changed(change: Change, catalog: Oid, object: Oid, column: i16) {
    if state::is_upgrading() && catalog == pg::catalog::EVENT_TRIGGERS {
        upgrade::event_trigger_restored();
    }
    if state::is_upgrading() || pg::define::is_running() {
        return;
    }
    match (catalog, change) {
        (pg_sys::RelationRelationId, Change::Created) if column == 0 => relation_created(object),
        (pg_sys::RelationRelationId, Change::Created) => {
            note(Note::Relation(object, Touch::AddedColumn))
        }
        // Outside a command it is VACUUM FULL or CLUSTER.
        (pg_sys::RelationRelationId, Change::Altered)
            if column == 0 && innermost_command().is_none() => {}
        (pg_sys::RelationRelationId, Change::Altered) if column == 0 => {
            note(Note::Relation(object, Touch::Triggers))
        }
        (pg_sys::RelationRelationId, Change::Altered) => {
            note(Note::Relation(object, Touch::ChangedColumn))
        }
        (pg_sys::RelationRelationId, Change::Dropping) => {
            note(Note::Relation(object, Touch::Dropped))
        }
        (pg_sys::TriggerRelationId, _) => {
            let Some((table, name)) = triggers::table_and_name(object) else { return };
            note(Note::Relation(table, Touch::Triggers));
            // That makes room for the locks on the side table, which goes next.
            if change == Change::Dropping && guards::is_guard_name(&name) {
                triggers::unlock_dropped(object);
            }
        }
        (pg::versions::statistics::CATALOG, Change::Created) => note(Note::Statistics(object)),
        _ => {}
    }
}

fn relation_created(oid: Oid) {
    let relation = Relation::open(oid, Lock::Held);
    if relation.is_transient() {
        // Outside a command it is VACUUM FULL or CLUSTER, which change no value.
        if innermost_command().is_some() {
            let target = relation.class().relrewrite;
            // REFRESH ... CONCURRENTLY only compares the view with such a table.
            let is_compared = pg::catalog::class(target)
                .is_some_and(|class| class.relkind as u8 == pg_sys::RELKIND_MATVIEW)
                && relation.is_temporary();
            note(Note::Relation(target, if is_compared { Touch::Rows } else { Touch::Replaced }));
        }
    } else if let Some(installation) = Installation::find() {
        // At once, since CREATE INDEX CONCURRENTLY commits before it ends.
        refusals::check_columns(&relation, &installation);
        if [pg_sys::RELKIND_RELATION, pg_sys::RELKIND_MATVIEW, pg_sys::RELKIND_PARTITIONED_TABLE]
            .contains(&relation.kind())
        {
            let command = innermost_command().map(|at| NOTES.with_borrow(|notes| notes[at].1));
            own::table_made(
                oid,
                matches!(command, Some(Note::Command { empties_on_commit: true })),
            );
            references::table_made();
            note(Note::Relation(oid, Touch::Rows));
        } else if refusals::is_index(&relation) {
            note(Note::Relation(oid, Touch::ChangedColumn));
        }
    }
}

/// Takes the notes from an index on, and settles each relation once, for the most that touched it.
fn settle_notes(from: usize, installation: Option<Installation>) {
    let notes = NOTES.with_borrow_mut(|notes| notes.split_off(from));
    let Some(installation) = installation else { return };
    let mut touched = BTreeMap::new();
    let mut wrote = false;
    state::next_command();
    for (_, note) in notes {
        match note {
            Note::Command { .. } => {}
            Note::Wrote => wrote = true,
            Note::Statistics(object) => refusals::check_statistics(object, &installation),
            Note::Relation(oid, touch) => {
                if touch == Touch::AddedColumn {
                    refusals::check_users_of_row_type(oid, &installation);
                }
                let most = touched.entry(oid.to_u32()).or_insert(touch);
                *most = touch.max(*most);
            }
        }
    }
    for (oid, mut touch) in touched {
        // Rows that were written while a guard was off have passed no trigger.
        if wrote
            && let Some(table) = Relation::try_open(oid.into(), Lock::Read)
            && !guards::lacking(&table, &installation).is_empty()
        {
            touch = touch.max(Touch::Rows);
        }
        settle(oid.into(), touch, &installation);
    }
    if wrote {
        // It is also a write within any command around this one.
        statement_finished();
    }
}

/// Makes the invariant hold again for one relation, or fails.
pub fn settle(oid: Oid, mut touch: Touch, installation: &Installation) {
    let noted = NOTES.with_borrow(Vec::len);
    pg::with_scratch_memory(|| {
        let Some(relation) = Relation::try_open(oid, Lock::Read) else {
            // It has been dropped, so all its arrays go.
            return reconcile::dropped_table(oid, installation);
        };
        if relation.is_transient() {
            return;
        }
        side_table::check_intact(&relation, installation);
        if touch >= Touch::ChangedColumn {
            refusals::check_columns(&relation, installation);
            refusals::check_partition_key(&relation, installation);
            refusals::check_index_expressions(&relation, installation);
        }
        // With no guards and no new column, it was made unseen, and its rows are not its own yet.
        if touch < Touch::AddedColumn && guards::never_guarded(&relation, installation) {
            touch = Touch::Rows;
        }
        side_table::ensure(&relation, installation);
        guards::ensure(&relation, installation);
        if touch >= Touch::AddedColumn && holds_rows(&relation.class()) {
            FixedSnapshot::latest().activate(|| {
                if touch == Touch::Replaced {
                    reconcile::rows(&relation, installation, Way::Rewrite);
                } else if touch == Touch::Rows
                    || reconcile::has_unowned_default(&relation, installation)
                {
                    reconcile::rows(&relation, installation, Way::Update);
                } else if touch == Touch::Dropped {
                    reconcile::dropped_columns(&relation, installation);
                }
            });
        }
    });
    // The guards just made need no second look.
    NOTES.with_borrow_mut(|notes| notes.truncate(noted));
}
