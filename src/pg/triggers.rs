//! Listing, making and being called as triggers.

use std::ffi::{CStr, CString};

use pgrx::pg_sys::{self, Oid};

use super::executor::{self, Conflict};
use super::{Key, Lock, Relation, Row, Scan, Snapshot, as_role, versions};

const TIMING: u32 = pg_sys::TRIGGER_TYPE_TIMING_MASK;
const EVENTS: u32 = pg_sys::TRIGGER_TYPE_EVENT_MASK;

/// A copy of what `pg_trigger` says of a trigger.
pub struct Trigger {
    pub oid: Oid,
    pub name: CString,
    pub function: Oid,
    /// The `TRIGGER_TYPE_` bits: its level, timing and events.
    pub kind: u32,
    /// It has no condition, column list, transition table, constraint or parent.
    pub is_plain: bool,
    pub fires_always: bool,
    /// Dumps leave it out, and `\d` does not show it.
    pub is_internal: bool,
}

/// All triggers of a table, enabled or not.
pub fn list(table: &Relation) -> Vec<Trigger> {
    // SAFETY: the descriptor has `numtriggers` triggers, copied before it can be rebuilt.
    unsafe {
        let Some(all) = (*table.as_ptr()).trigdesc.as_ref() else { return Vec::new() };
        let all = std::slice::from_raw_parts(all.triggers, all.numtriggers as usize);
        all.iter()
            .map(|trigger| Trigger {
                oid: trigger.tgoid,
                name: CStr::from_ptr(trigger.tgname).to_owned(),
                function: trigger.tgfoid,
                kind: trigger.tgtype as u32,
                is_plain: [trigger.tgqual, trigger.tgoldtable, trigger.tgnewtable]
                    .iter()
                    .all(|text| text.is_null())
                    && trigger.tgnattr == 0
                    && trigger.tgconstraint == Oid::INVALID
                    && !trigger.tgisclone,
                fires_always: trigger.tgenabled as u8 == pg_sys::TRIGGER_FIRES_ALWAYS,
                is_internal: trigger.tgisinternal,
            })
            .collect()
    }
}

/// The table and the name of a trigger, even if the current command made it.
pub fn table_and_name(trigger: Oid) -> Option<(Oid, CString)> {
    let triggers = Relation::open(pg_sys::TriggerRelationId, Lock::Read);
    let index = Relation::open(pg_sys::TriggerOidIndexId.into(), Lock::Read);
    let key = Key::oid(pg_sys::Anum_pg_trigger_oid as _, trigger);
    let mut scan = Scan::index(&triggers, &index, Snapshot::Current, [key]);
    let row = scan.next_row()?;
    // SAFETY: a row of pg_trigger begins with this struct, whose name is a C string.
    unsafe {
        let trigger = &*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_trigger>(row.as_ptr());
        Some((trigger.tgrelid, CStr::from_ptr(trigger.tgname.data.as_ptr()).to_owned()))
    }
}

/// Gives up the lock on a trigger that is being dropped. That on its table keeps everyone away.
pub fn unlock_dropped(trigger: Oid) {
    // SAFETY: PostgreSQL has just taken this lock, as it does for all that it drops.
    unsafe { pg_sys::UnlockDatabaseObject(pg_sys::TriggerRelationId, trigger, 0, Lock::Total as _) }
}

/// Whether all internal triggers of a table have names that are `wanted`. It is not locked.
pub fn are_all_internal(table: Oid, wanted: impl Fn(&CStr) -> bool) -> bool {
    let triggers = Relation::open(pg_sys::TriggerRelationId, Lock::Read);
    let index = Relation::open(pg_sys::TriggerRelidNameIndexId.into(), Lock::Read);
    let key = Key::oid(pg_sys::Anum_pg_trigger_tgrelid as _, table);
    let mut scan = Scan::index(&triggers, &index, Snapshot::Current, [key]);
    while let Some(row) = scan.next_row() {
        // SAFETY: a row of pg_trigger begins with this struct, whose name is a C string.
        let is_other = unsafe {
            let trigger =
                &*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_trigger>(row.as_ptr());
            trigger.tgisinternal && !wanted(CStr::from_ptr(trigger.tgname.data.as_ptr()))
        };
        if is_other {
            return false;
        }
    }
    true
}

/// Whether pg_repack is copying a table. It learns of changes from its trigger.
pub fn is_being_repacked(table: &Relation) -> bool {
    list(table).iter().any(|trigger| *trigger.name == *c"repack_trigger")
}

/// Fails if so, before a write that fires no trigger.
pub fn check_not_being_repacked(table: &Relation) {
    if is_being_repacked(table) {
        super::refuse(
            pgrx::PgSqlErrorCode::ERRCODE_OBJECT_IN_USE,
            format!("cannot change the arrays in \"{}\" while pg_repack works on it", table.name()),
            "Try again when it has finished.",
        );
    }
}

/// Marks a trigger as internal. One that is made so gets a number added to its name.
pub fn make_internal(table: &Relation, trigger: &Trigger) {
    table.lock(Lock::SoleWriter);
    let triggers = Relation::open(pg_sys::TriggerRelationId, Lock::Write);
    let index = Relation::open(pg_sys::TriggerOidIndexId.into(), Lock::Read);
    let key = Key::oid(pg_sys::Anum_pg_trigger_oid as _, trigger.oid);
    let mut scan = Scan::index(&triggers, &index, Snapshot::Current, [key]);
    let Some(row) = scan.next_row() else { return };
    let changed = row.with(&[(pg_sys::Anum_pg_trigger_tgisinternal as _, true.into())]);
    // SAFETY: the copy has the ctid of its original, and the table is locked.
    unsafe {
        pg_sys::CatalogTupleUpdate(triggers.as_ptr(), &mut row.ctid(), changed.as_ptr());
        pg_sys::CacheInvalidateRelcacheByRelid(table.oid());
    }
}

/// Makes a trigger that fires whatever `session_replication_role` is.
pub fn create(table: &Relation, name: &CStr, function: Oid, kind: u32) {
    let mut statement = pg_sys::CreateTrigStmt {
        type_: pg_sys::NodeTag::T_CreateTrigStmt,
        trigname: name.as_ptr().cast_mut(),
        row: kind & pg_sys::TRIGGER_TYPE_ROW != 0,
        timing: (kind & TIMING) as i16,
        events: (kind & EVENTS) as i16,
        ..Default::default()
    };
    let none = Oid::INVALID;
    // The table's owner may have given up its own TRIGGER privilege.
    as_role(pg_sys::BOOTSTRAP_SUPERUSERID.into(), || {
        // SAFETY: given the OIDs of the table and the function, the statement needs no names.
        unsafe {
            pg_sys::CreateTriggerFiringOn(
                &mut statement,
                std::ptr::null(),
                table.oid(),
                none,
                none,
                none,
                function,
                none,
                std::ptr::null_mut(),
                false,
                false,
                pg_sys::TRIGGER_FIRES_ALWAYS as _,
            )
        }
    });
}

/// As `ALTER TABLE ... ENABLE ALWAYS TRIGGER` does, with no event trigger firing.
pub fn enable_always(table: &Relation, name: &CStr) {
    table.lock(Lock::SoleWriter);
    // SAFETY: the table is open, and has just been locked.
    unsafe { versions::enable_trigger_always(table.as_ptr(), name, Lock::SoleWriter as _) }
}

/// As `DROP TRIGGER` does, with no event trigger firing.
pub fn remove(trigger: &Trigger) {
    let address = pg_sys::ObjectAddress {
        classId: pg_sys::TriggerRelationId,
        objectId: trigger.oid,
        objectSubId: 0,
    };
    // SAFETY: takes the locks it needs, and fails if the trigger does not exist.
    unsafe {
        pg_sys::performDeletion(
            &address,
            pg_sys::DropBehavior::DROP_RESTRICT,
            pg_sys::PERFORM_DELETION_INTERNAL as _,
        )
    }
}

/// One firing of a trigger.
pub struct Firing<'a> {
    data: &'a pg_sys::TriggerData,
    pub table: Relation,
}

impl Firing<'_> {
    /// `None` unless the function was called by a trigger of this name and kind.
    ///
    /// # Safety
    /// `call` is the current function call.
    pub unsafe fn new(call: pg_sys::FunctionCallInfo, name: &CStr, kind: u32) -> Option<Self> {
        // SAFETY: the node tag says what the context is, and it lasts as long as the call.
        unsafe {
            if !pgrx::called_as_trigger(call) {
                return None;
            }
            let data = &*(*call).context.cast::<pg_sys::TriggerData>();
            let trigger = &*data.tg_trigger;
            (CStr::from_ptr(trigger.tgname) == name && trigger.tgtype as u32 == kind).then(|| {
                Self { data, table: Relation::open((*data.tg_relation).rd_id, Lock::Held) }
            })
        }
    }

    /// One of the `TRIGGER_EVENT_` constants for a kind of statement.
    pub fn event(&self) -> u32 {
        self.data.tg_event & pg_sys::TRIGGER_EVENT_OPMASK
    }

    /// In a BEFORE INSERT trigger, what ON CONFLICT is sure to do with the row.
    pub fn conflict(&self) -> Option<Conflict> {
        let is_before_insert = self.event() == pg_sys::TRIGGER_EVENT_INSERT
            && self.data.tg_event & pg_sys::TRIGGER_EVENT_BEFORE != 0
            && !self.data.tg_trigslot.is_null();
        // SAFETY: it is such a trigger, and is running for as long as this lives.
        is_before_insert.then(|| unsafe { executor::conflict(self.data) })?
    }

    /// OLD and NEW.
    pub fn rows(&self) -> (Option<Row<'_>>, Option<Row<'_>>) {
        // SAFETY: the trigger's tuples are null, or rows of its table that last as long as the call.
        let first = unsafe { Row::new(self.data.tg_trigtuple, &self.table) };
        // SAFETY: as above.
        let second = unsafe { Row::new(self.data.tg_newtuple, &self.table) };
        match self.event() {
            pg_sys::TRIGGER_EVENT_INSERT => (None, first),
            pg_sys::TRIGGER_EVENT_UPDATE => (first, second),
            _ => (first, None),
        }
    }
}
