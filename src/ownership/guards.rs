//! The triggers that a table must have, and putting them back.

use std::ffi::CStr;

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{
    self, Oid, TRIGGER_TYPE_BEFORE, TRIGGER_TYPE_DELETE, TRIGGER_TYPE_INSERT, TRIGGER_TYPE_ROW,
    TRIGGER_TYPE_TRUNCATE, TRIGGER_TYPE_UPDATE,
};

use super::column::{array_columns, holds_rows};
use crate::pg::statement::Statement;
use crate::pg::triggers::{self, Trigger};
use crate::pg::{self, Relation, catalog, role, state};
use crate::side_tables::{Installation, own};

/// A trigger of ours. Dumps of release 0.1.0 hold these names, so they can never change.
pub struct Guard {
    pub name: &'static CStr,
    function: &'static CStr,
    pub kind: u32,
}

const WRITES: u32 = TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE;
const BEFORE_ROW: u32 = TRIGGER_TYPE_ROW | TRIGGER_TYPE_BEFORE;

// Triggers fire in the order of their names. `!` and `~` are the first and last ASCII signs.

/// Before any other, turns what a dump or a publisher sends into arrays.
pub const RECEIVE: Guard =
    Guard { name: c"!array_ext_receive", function: c"receive_row", kind: BEFORE_ROW | WRITES };
/// Before a row is written, packs each of its arrays or gives it tiles of its own.
pub const STORE: Guard =
    Guard { name: c"~array_ext_store", function: c"store_row", kind: BEFORE_ROW | WRITES };
/// Under `REPLICA IDENTITY FULL`, logs what a subscriber can find the old row by.
pub const TRACE: Guard = Guard {
    name: c"~array_ext_trace",
    function: c"trace_row",
    kind: BEFORE_ROW | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE,
};
/// After a row has changed, checks what it holds and frees what it held.
pub const SETTLE: Guard = Guard {
    name: c"~array_ext_settle",
    function: c"settle_row",
    kind: TRIGGER_TYPE_ROW | WRITES | TRIGGER_TYPE_DELETE,
};
/// Frees the arrays of a truncated table.
pub const TRUNCATE: Guard = Guard {
    name: c"~array_ext_truncate",
    function: c"settle_truncate",
    kind: TRIGGER_TYPE_TRUNCATE,
};
/// Keeps a publisher's rows out of the shared tables.
pub const LOCAL_ONLY: Guard = Guard {
    name: c"~array_ext_local_only",
    function: c"skip_replicated",
    kind: BEFORE_ROW | WRITES | TRIGGER_TYPE_DELETE,
};
/// Keeps statements away from a side table that is an ordinary table.
pub const PRIVATE: Guard = Guard {
    name: c"~array_ext_private",
    function: c"keep_private",
    kind: TRIGGER_TYPE_BEFORE | WRITES | TRIGGER_TYPE_DELETE | TRIGGER_TYPE_TRUNCATE,
};
/// Those of a table with arrays. They are internal, so that dumps and Citus pass over them.
const OF_ARRAYS: [&Guard; 5] = [&RECEIVE, &STORE, &SETTLE, &TRUNCATE, &TRACE];
const ALL: [&Guard; 7] = [&RECEIVE, &STORE, &SETTLE, &TRUNCATE, &TRACE, &LOCAL_ONLY, &PRIVATE];
/// What a dump's CREATE TRIGGER makes in place of an internal guard, until the command ends.
const RESTORED: &CStr = c"~array_ext_restored";

/// The names of the triggers that fire around each command.
pub const EVENT_TRIGGERS: [&CStr; 2] = [c"array_ext_ddl_start", c"array_ext_ddl_end"];

/// Whether a trigger's name is one of those that the extension keeps for itself.
pub fn is_guard_name(name: &CStr) -> bool {
    ALL.iter().any(|guard| guard.name == name)
}

fn is_of_arrays(name: &CStr) -> bool {
    OF_ARRAYS.iter().any(|guard| guard.name == name)
}

/// Lets a statement name the guards as a dump of release 0.1.0 does, though creating the table has
/// brought them already, and PostgreSQL lets only a superuser touch an internal trigger.
pub fn allow_for(statement: &mut Statement) {
    if statement.is_about_triggers() && Installation::find().is_some_and(|found| found.is_updated())
    {
        statement.rename_trigger(is_of_arrays, RESTORED);
        if !role::is_superuser() {
            statement.leave_triggers(is_of_arrays);
            statement
                .leave_internal_triggers(|table| triggers::are_all_internal(table, is_of_arrays));
        }
    }
    statement.replace_trigger(is_guard_name);
}

impl Guard {
    fn function(&self, installation: &Installation) -> Option<Oid> {
        catalog::function(installation.schema, self.function)
    }

    fn does_the_same_as(&self, trigger: &Trigger, installation: &Installation) -> bool {
        Some(trigger.function) == self.function(installation)
            && trigger.kind == self.kind
            && trigger.is_plain
    }

    fn is(&self, trigger: &Trigger, installation: &Installation) -> bool {
        *trigger.name == *self.name && self.does_the_same_as(trigger, installation)
    }
}

/// Only tables that hold rows have guards, so attaching and detaching partitions changes nothing.
fn needed(table: &Relation, installation: &Installation) -> &'static [&'static Guard] {
    let is_full_identity = table.class().relreplident as u8 == pg_sys::REPLICA_IDENTITY_FULL;
    if table.kind() != pg_sys::RELKIND_RELATION {
        &[]
    } else if [installation.tiles, installation.arrays].contains(&table.oid()) {
        if installation.is_updated() { &[&LOCAL_ONLY, &PRIVATE] } else { &[&LOCAL_ONLY] }
    } else if own::is_side_table(table, installation) {
        &[&PRIVATE]
    } else if array_columns(table, installation).is_empty() || !holds_rows(&table.class()) {
        &[]
    } else if !installation.is_updated() {
        &[&STORE, &SETTLE, &TRUNCATE]
    } else if is_full_identity {
        &OF_ARRAYS
    } else {
        &[&RECEIVE, &STORE, &SETTLE, &TRUNCATE]
    }
}

/// The names of the guards that the table lacks, or that would not always fire.
pub fn lacking(table: &Relation, installation: &Installation) -> Vec<String> {
    let present = triggers::list(table);
    let works = |guard: &Guard| {
        present.iter().any(|trigger| guard.is(trigger, installation) && trigger.fires_always)
    };
    let lacking = needed(table, installation).iter().filter(|guard| !works(guard));
    lacking.map(|guard| guard.name.to_string_lossy().into_owned()).collect()
}

/// Whether the table has arrays and no guard. They are put back one by one as they are dropped, so
/// it was made unseen, or has only just got its first array column.
pub fn never_guarded(table: &Relation, installation: &Installation) -> bool {
    let has_arrays = needed(table, installation).iter().any(|guard| guard.name == STORE.name);
    has_arrays && !triggers::list(table).iter().any(|trigger| is_guard_name(&trigger.name))
}

/// Gives the table exactly the guards it needs, all enabled.
///
/// Dropping or disabling one is undone rather than refused, since `pg_restore` does both.
pub fn ensure(table: &Relation, installation: &Installation) {
    if !lacking(table, installation).is_empty() {
        // A running statement has queued its rows for the old trigger, and would never settle them.
        table.check_not_in_use(c"put back the triggers of");
    }
    let needed = needed(table, installation);
    let present = triggers::list(table);
    for trigger in &present {
        let Some(guard) = guard_behind(trigger, table, installation) else { continue };
        if *trigger.name == *RESTORED || !needed.iter().any(|needed| needed.name == guard.name) {
            triggers::remove(trigger);
        } else if !trigger.fires_always {
            triggers::enable_always(table, guard.name);
        }
        state::next_command();
    }
    for guard in needed {
        if !present.iter().any(|trigger| *trigger.name == *guard.name)
            && let Some(function) = guard.function(installation)
        {
            triggers::create(table, guard.name, function, guard.kind);
            state::next_command();
        }
    }
    for trigger in triggers::list(table) {
        if !trigger.is_internal && is_of_arrays(&trigger.name) && installation.is_updated() {
            triggers::make_internal(table, &trigger);
            state::next_command();
        }
    }
}

/// The guard that a trigger is, if any. It fails if the trigger is only like one.
fn guard_behind(
    trigger: &Trigger,
    table: &Relation,
    installation: &Installation,
) -> Option<&'static Guard> {
    let is_restored = *trigger.name == *RESTORED;
    let resembles = |guard: &&Guard| {
        *trigger.name == *guard.name || Some(trigger.function) == guard.function(installation)
    };
    let guard = ALL.into_iter().find(resembles);
    let is_genuine = match guard {
        Some(guard) if is_restored => guard.does_the_same_as(trigger, installation),
        Some(guard) => guard.is(trigger, installation),
        None => !is_restored,
    };
    if !is_genuine {
        let name = guard.filter(|_| is_restored).map_or(&*trigger.name, |guard| guard.name);
        pg::refuse(
            PgSqlErrorCode::ERRCODE_RESERVED_NAME,
            format!(
                "trigger \"{}\" on \"{}\" would change or imitate a trigger of extension array_ext",
                crate::charset::decode(name.to_bytes()),
                table.name()
            ),
            "The extension makes and keeps these triggers itself.",
        );
    }
    guard
}
