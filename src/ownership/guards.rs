//! The triggers that a table must have, and putting them back.

use std::ffi::CStr;

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::{
    self, Oid, TRIGGER_TYPE_BEFORE, TRIGGER_TYPE_DELETE, TRIGGER_TYPE_INSERT, TRIGGER_TYPE_ROW,
    TRIGGER_TYPE_TRUNCATE, TRIGGER_TYPE_UPDATE,
};

use super::column::array_columns;
use crate::pg::triggers::{self, Trigger};
use crate::pg::{self, Relation, catalog, state};
use crate::side_tables::Installation;

/// A trigger of ours. Dumps hold these names, so they can never change.
pub struct Guard {
    pub name: &'static CStr,
    function: &'static CStr,
    pub kind: u32,
}

const WRITES: u32 = TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE;

// Triggers fire in the order of their names, and `~` is the last printable ASCII character.

/// Before a row is written, packs each of its arrays or gives it tiles of its own.
pub const STORE: Guard = Guard {
    name: c"~array_ext_store",
    function: c"store_row",
    kind: TRIGGER_TYPE_ROW | TRIGGER_TYPE_BEFORE | WRITES,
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
/// The one trigger of the side tables themselves.
pub const LOCAL_ONLY: Guard = Guard {
    name: c"~array_ext_local_only",
    function: c"skip_replicated",
    kind: TRIGGER_TYPE_ROW | TRIGGER_TYPE_BEFORE | WRITES | TRIGGER_TYPE_DELETE,
};
const ALL: [&Guard; 4] = [&STORE, &SETTLE, &TRUNCATE, &LOCAL_ONLY];

/// The names of the triggers that fire around each command.
pub const EVENT_TRIGGERS: [&CStr; 2] = [c"array_ext_ddl_start", c"array_ext_ddl_end"];

/// Whether a trigger's name is one of those that the extension keeps for itself.
pub fn is_guard_name(name: &CStr) -> bool {
    ALL.iter().any(|guard| guard.name == name)
}

impl Guard {
    fn function(&self, installation: &Installation) -> Oid {
        catalog::function(installation.schema, self.function).unwrap_or(Oid::INVALID)
    }

    fn is(&self, trigger: &Trigger, installation: &Installation) -> bool {
        *trigger.name == *self.name
            && trigger.function == self.function(installation)
            && trigger.kind == self.kind
            && trigger.is_plain
    }
}

/// Only tables that hold rows have guards, so attaching and detaching partitions changes nothing.
fn needed(table: &Relation, installation: &Installation) -> &'static [&'static Guard] {
    if [installation.tiles, installation.arrays].contains(&table.oid()) {
        &[&LOCAL_ONLY]
    } else if table.kind() == pg_sys::RELKIND_RELATION
        && !array_columns(table, installation).is_empty()
    {
        &[&STORE, &SETTLE, &TRUNCATE]
    } else {
        &[]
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

/// Whether the table needs guards and has none. They are put back one by one as they are
/// dropped, so it was made unseen, or has only just got its first array column.
pub fn never_guarded(table: &Relation, installation: &Installation) -> bool {
    // A side table needs one guard, and a table with arrays three.
    let has_arrays = needed(table, installation).len() > 1;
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
        let resembles = |guard: &&Guard| {
            *trigger.name == *guard.name || trigger.function == guard.function(installation)
        };
        let Some(guard) = ALL.into_iter().find(resembles) else { continue };
        if !guard.is(trigger, installation) {
            pg::refuse(
                PgSqlErrorCode::ERRCODE_RESERVED_NAME,
                format!(
                    "trigger \"{}\" on \"{}\" would change or imitate a trigger of extension \
                     array_ext",
                    crate::charset::decode(trigger.name.to_bytes()),
                    table.name()
                ),
                "The extension makes and keeps these triggers itself.",
            );
        } else if !needed.iter().any(|needed| needed.name == guard.name) {
            triggers::remove(trigger);
        } else if !trigger.fires_always {
            triggers::enable_always(table, guard.name);
        }
        state::next_command();
    }
    for guard in needed {
        if !present.iter().any(|trigger| *trigger.name == *guard.name) {
            triggers::create(table, guard.name, guard.function(installation), guard.kind);
            state::next_command();
        }
    }
}
