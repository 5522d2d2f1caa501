//! The DDL statement that an event trigger fires for, which may be changed before it runs.

use std::ffi::{CStr, c_char};
use std::ptr::null_mut;

use pgrx::pg_sys::{self, AlterTableCmd, AlterTableType, NodeTag, ObjectType, Oid};

use super::{Lock, list_items};

/// A parse tree that is this execution's own copy.
pub struct Statement(*mut pg_sys::Node);

impl Statement {
    /// # Safety
    /// `tree` is that of the event trigger that is running, and the result does not outlive it.
    pub unsafe fn new(tree: *mut pg_sys::Node) -> Self {
        Self(tree)
    }

    /// # Safety
    /// `T` is the struct of the nodes with this tag.
    unsafe fn of_kind<T>(&mut self, tag: NodeTag) -> Option<&mut T> {
        // SAFETY: by the contract above.
        unsafe { pgrx::is_a(self.0, tag).then(|| &mut *self.0.cast()) }
    }

    fn create_trigger(&mut self) -> Option<&mut pg_sys::CreateTrigStmt> {
        // SAFETY: the tag is that struct's.
        let statement =
            unsafe { self.of_kind::<pg_sys::CreateTrigStmt>(NodeTag::T_CreateTrigStmt) };
        statement.filter(|statement| !statement.isconstraint)
    }

    fn alter_table(&mut self) -> Option<&mut pg_sys::AlterTableStmt> {
        // SAFETY: the tag is that struct's.
        unsafe { self.of_kind(NodeTag::T_AlterTableStmt) }
    }

    /// Whether it may make, enable or disable a trigger.
    pub fn is_about_triggers(&mut self) -> bool {
        self.create_trigger().is_some() || self.alter_table().is_some()
    }

    /// Whether it is CREATE EXTENSION for this name.
    pub fn creates_extension(&mut self, name: &CStr) -> bool {
        // SAFETY: the tag is that struct's.
        let statement =
            unsafe { self.of_kind::<pg_sys::CreateExtensionStmt>(NodeTag::T_CreateExtensionStmt) };
        statement.is_some_and(|statement| is_named(statement.extname, |own| own == name))
    }

    /// Makes CREATE TRIGGER replace a trigger whose name is `wanted`.
    pub fn replace_trigger(&mut self, wanted: impl Fn(&CStr) -> bool) {
        if let Some(statement) = self.create_trigger() {
            statement.replace |= is_named(statement.trigname, wanted);
        }
    }

    /// Makes CREATE TRIGGER use another name in place of one that is `wanted`.
    pub fn rename_trigger(&mut self, wanted: impl Fn(&CStr) -> bool, name: &'static CStr) {
        if let Some(statement) = self.create_trigger()
            && is_named(statement.trigname, wanted)
        {
            statement.trigname = name.as_ptr().cast_mut();
        }
    }

    /// Makes ALTER TABLE neither enable nor disable the triggers whose names are `wanted`.
    pub fn leave_triggers(&mut self, wanted: impl Fn(&CStr) -> bool) {
        use AlterTableType::*;
        let Some(statement) = self.alter_table() else { return };
        let kinds = [AT_EnableTrig, AT_EnableAlwaysTrig, AT_EnableReplicaTrig, AT_DisableTrig];
        // SAFETY: the list has commands, and each index is within what is left of it.
        unsafe {
            let commands: Vec<_> = list_items::<AlterTableCmd>(statement.cmds).collect();
            for (index, command) in commands.into_iter().enumerate().rev() {
                if kinds.contains(&(*command).subtype) && is_named((*command).name, &wanted) {
                    statement.cmds = pg_sys::list_delete_nth_cell(statement.cmds, index as i32);
                }
            }
        }
    }

    /// Makes ALTER TABLE take `TRIGGER ALL` for `TRIGGER USER`, if that `is_enough` for its table.
    pub fn leave_internal_triggers(&mut self, is_enough: impl Fn(Oid) -> bool) {
        let Some(statement) = self.alter_table() else { return };
        // SAFETY: the list has commands.
        for command in unsafe { list_items::<AlterTableCmd>(statement.cmds) } {
            // SAFETY: as above.
            let kind = unsafe { &mut (*command).subtype };
            let narrower = match *kind {
                AlterTableType::AT_EnableTrigAll => AlterTableType::AT_EnableTrigUser,
                AlterTableType::AT_DisableTrigAll => AlterTableType::AT_DisableTrigUser,
                _ => continue,
            };
            if named_relation(statement.relation).is_some_and(&is_enough) {
                *kind = narrower;
            }
        }
    }

    /// The table whose replica identity it sets, if it does.
    pub fn sets_replica_identity(&mut self) -> Option<Oid> {
        let statement = self.alter_table()?;
        // SAFETY: the list has commands.
        let sets_it = unsafe {
            list_items::<AlterTableCmd>(statement.cmds)
                .any(|command| (*command).subtype == AlterTableType::AT_ReplicaIdentity)
        };
        if sets_it { named_relation(statement.relation) } else { None }
    }

    /// Whether it makes a table with `ON COMMIT DELETE ROWS`.
    pub fn makes_table_emptied_on_commit(&mut self) -> bool {
        // SAFETY: each tag is that struct's, and CREATE TABLE AS always has its target.
        let action = unsafe {
            match self.of_kind::<pg_sys::CreateStmt>(NodeTag::T_CreateStmt) {
                Some(statement) => Some(statement.oncommit),
                None => self
                    .of_kind::<pg_sys::CreateTableAsStmt>(NodeTag::T_CreateTableAsStmt)
                    .map(|statement| (*statement.into).onCommit),
            }
        };
        action == Some(pg_sys::OnCommitAction::ONCOMMIT_DELETE_ROWS)
    }

    /// Whether it grants privileges on tables.
    pub fn grants_on_tables(&mut self) -> bool {
        // SAFETY: the tag is that struct's.
        let statement = unsafe { self.of_kind::<pg_sys::GrantStmt>(NodeTag::T_GrantStmt) };
        statement.is_some_and(|grant| grant.is_grant && grant.objtype == ObjectType::OBJECT_TABLE)
    }

    /// Makes REFRESH of a view that `is_spared` work on another view instead.
    pub fn divert_refresh(
        &mut self,
        is_spared: impl Fn(Oid) -> bool,
        schema: &'static CStr,
        name: &'static CStr,
    ) {
        // SAFETY: the tag is that struct's.
        let statement =
            unsafe { self.of_kind::<pg_sys::RefreshMatViewStmt>(NodeTag::T_RefreshMatViewStmt) };
        let Some(statement) = statement else { return };
        if named_relation(statement.relation).is_some_and(is_spared) {
            // SAFETY: the statement has a name, whose parts are only read.
            let view = unsafe { &mut *statement.relation };
            view.schemaname = schema.as_ptr().cast_mut();
            view.relname = name.as_ptr().cast_mut();
            statement.concurrent = false;
        }
    }
}

fn is_named(name: *const c_char, wanted: impl Fn(&CStr) -> bool) -> bool {
    // SAFETY: a name in a parse tree is null or a C string.
    !name.is_null() && wanted(unsafe { CStr::from_ptr(name) })
}

/// It is not locked, since the caller's right to it has not been checked yet.
fn named_relation(name: *const pg_sys::RangeVar) -> Option<Oid> {
    let flags = pg_sys::RVROption::RVR_MISSING_OK;
    // SAFETY: a lookup by a name of the parse tree.
    let oid =
        unsafe { pg_sys::RangeVarGetRelidExtended(name, Lock::Held as _, flags, None, null_mut()) };
    (oid != Oid::INVALID).then_some(oid)
}
