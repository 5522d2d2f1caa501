//! All that differs between the supported versions of PostgreSQL, 15 to 18.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

/// `pg_statistic_ext`, which the bindings of 18 leave out. It is the same in all versions.
pub mod statistics {
    use super::Oid;

    pub const CATALOG: Oid = Oid::from_u32(3381);
    pub const OID: i16 = 1;
    pub const TABLE: i16 = 2;

    /// The columns `stxkeys` and `stxexprs`. The target moved behind the keys in 17.
    pub const KEYS: i16 = if cfg!(any(feature = "pg15", feature = "pg16")) { 7 } else { 6 };
    pub const EXPRESSIONS: i16 = 9;
}

/// # Safety
/// `descriptor` is valid for `'a`.
pub unsafe fn attributes<'a>(descriptor: pg_sys::TupleDesc) -> &'a [pg_sys::FormData_pg_attribute] {
    // SAFETY: a descriptor is followed by `natts` attributes; in 18, after as many compact ones.
    unsafe {
        let count = (*descriptor).natts as usize;
        #[cfg(not(feature = "pg18"))]
        let first = (&raw const (*descriptor).attrs).cast();
        #[cfg(feature = "pg18")]
        let first = (&raw const (*descriptor).compact_attrs)
            .cast::<pg_sys::CompactAttribute>()
            .add(count)
            .cast();
        std::slice::from_raw_parts(first, count)
    }
}

/// The tablespace and the number of a relation's file.
pub fn file_of(relation: &mut pg_sys::RelationData) -> (&mut Oid, &mut Oid) {
    #[cfg(feature = "pg15")]
    return (&mut relation.rd_node.spcNode, &mut relation.rd_node.relNode);
    #[cfg(not(feature = "pg15"))]
    return (&mut relation.rd_locator.spcOid, &mut relation.rd_locator.relNumber);
}

/// Makes a relation open its file anew.
///
/// # Safety
/// No scan of it is open.
pub unsafe fn close_file(relation: &mut pg_sys::RelationData) {
    let file = std::mem::take(&mut relation.rd_smgr);
    // SAFETY: what RelationCloseSmgr() does.
    unsafe {
        if !file.is_null() {
            #[cfg(any(feature = "pg17", feature = "pg18"))]
            pg_sys::smgrunpin(file);
            pg_sys::smgrclose(file);
        }
    }
}

#[cfg(not(feature = "pg18"))]
pub(super) unsafe extern "C-unwind" fn executor_run(
    query: *mut pg_sys::QueryDesc,
    direction: pg_sys::ScanDirection::Type,
    count: u64,
    once: bool,
) {
    // Declared here because pgrx's binding comes with the guard.
    unsafe extern "C-unwind" {
        fn standard_ExecutorRun(
            query: *mut pg_sys::QueryDesc,
            direction: pg_sys::ScanDirection::Type,
            count: u64,
            once: bool,
        );
    }
    // SAFETY: passes on PostgreSQL's arguments. Neither frame has anything to drop.
    unsafe {
        super::hooks::around_run(query, |next| {
            next.unwrap_or(standard_ExecutorRun)(query, direction, count, once)
        });
    }
}

#[cfg(feature = "pg18")]
pub(super) unsafe extern "C-unwind" fn executor_run(
    query: *mut pg_sys::QueryDesc,
    direction: pg_sys::ScanDirection::Type,
    count: u64,
) {
    // Declared here because pgrx's binding comes with the guard.
    unsafe extern "C-unwind" {
        fn standard_ExecutorRun(
            query: *mut pg_sys::QueryDesc,
            direction: pg_sys::ScanDirection::Type,
            count: u64,
        );
    }
    // SAFETY: passes on PostgreSQL's arguments. Neither frame has anything to drop.
    unsafe {
        super::hooks::around_run(query, |next| {
            next.unwrap_or(standard_ExecutorRun)(query, direction, count)
        });
    }
}

/// Whether the current user has `EXECUTE` on a function.
pub fn may_execute(function: Oid) -> pg_sys::AclResult::Type {
    // SAFETY: catalog lookups.
    unsafe {
        let user = pg_sys::GetUserId();
        let right = pg_sys::ACL_EXECUTE as _;
        #[cfg(feature = "pg15")]
        return pg_sys::pg_proc_aclcheck(function, user, right);
        #[cfg(not(feature = "pg15"))]
        return pg_sys::object_aclcheck(pg_sys::ProcedureRelationId, function, user, right);
    }
}

/// Whether the current user has `USAGE` on a schema.
pub fn may_use_schema(schema: Oid) -> pg_sys::AclResult::Type {
    // SAFETY: catalog lookups.
    unsafe {
        let user = pg_sys::GetUserId();
        let right = pg_sys::ACL_USAGE as _;
        #[cfg(feature = "pg15")]
        return pg_sys::pg_namespace_aclcheck(schema, user, right);
        #[cfg(not(feature = "pg15"))]
        return pg_sys::object_aclcheck(pg_sys::NamespaceRelationId, schema, user, right);
    }
}

/// # Safety
/// `table` is open, with the `lock` that ALTER TABLE takes for this.
pub unsafe fn enable_trigger_always(table: pg_sys::Relation, name: &CStr, lock: pg_sys::LOCKMODE) {
    let always = pg_sys::TRIGGER_FIRES_ALWAYS as _;
    // SAFETY: by the contract above.
    unsafe {
        #[cfg(feature = "pg15")]
        pg_sys::EnableDisableTrigger(table, name.as_ptr(), always, false, lock);
        #[cfg(not(feature = "pg15"))]
        pg_sys::EnableDisableTrigger(table, name.as_ptr(), Oid::INVALID, always, false, true, lock);
    }
}

/// Replaces the row at `ctid`, and tells whether the new one needs entries in B-trees.
///
/// # Safety
/// `table` is locked for writing, and `slot` holds a row of it.
pub unsafe fn update_row(
    table: pg_sys::Relation,
    mut ctid: pg_sys::ItemPointerData,
    slot: *mut pg_sys::TupleTableSlot,
) -> bool {
    let mut moved = Default::default();
    let snapshot = &raw mut pg_sys::SnapshotSelfData;
    // SAFETY: by the contract above.
    unsafe { pg_sys::simple_table_tuple_update(table, &mut ctid, slot, snapshot, &mut moved) };
    #[cfg(feature = "pg15")]
    return moved;
    #[cfg(not(feature = "pg15"))]
    return moved == pg_sys::TU_UpdateIndexes::TU_All;
}

/// # Safety
/// The indexes of `target` are open, and `slot` holds a row that was just written to it.
pub unsafe fn index_row(
    target: *mut pg_sys::ResultRelInfo,
    slot: *mut pg_sys::TupleTableSlot,
    state: *mut pg_sys::EState,
) {
    let none = std::ptr::null_mut();
    // SAFETY: by the contract above.
    unsafe {
        #[cfg(feature = "pg15")]
        let deferred =
            pg_sys::ExecInsertIndexTuples(target, slot, state, false, false, none, none.cast());
        #[cfg(not(feature = "pg15"))]
        let deferred = pg_sys::ExecInsertIndexTuples(
            target,
            slot,
            state,
            false,
            false,
            none,
            none.cast(),
            false,
        );
        pg_sys::list_free(deferred);
    }
}

/// Makes an index, with no check of privileges.
///
/// # Safety
/// `statement` is complete, and for `table`.
pub unsafe fn define_index(table: Oid, statement: &mut pg_sys::IndexStmt) {
    let none = Oid::INVALID;
    // SAFETY: by the contract above.
    unsafe {
        #[cfg(feature = "pg15")]
        pg_sys::DefineIndex(table, statement, none, none, none, false, false, false, false, true);
        #[cfg(not(feature = "pg15"))]
        pg_sys::DefineIndex(
            table, statement, none, none, none, -1, false, false, false, false, true,
        );
    }
}

/// The expressions of the generated columns that an UPDATE computes, or null.
///
/// # Safety
/// `target` is a table that a running query writes.
pub unsafe fn generated_on_update(
    target: *mut pg_sys::ResultRelInfo,
) -> *mut *mut pg_sys::ExprState {
    // SAFETY: by the contract above.
    unsafe {
        #[cfg(feature = "pg15")]
        return (*target).ri_GeneratedExprs;
        #[cfg(not(feature = "pg15"))]
        return (*target).ri_GeneratedExprsU;
    }
}

/// Looks in the indexes of ON CONFLICT for a row like that of `slot`, and says where it is.
///
/// # Safety
/// The query with this state inserts into `target` with ON CONFLICT, and has opened its indexes.
pub unsafe fn has_no_conflict(
    target: *mut pg_sys::ResultRelInfo,
    slot: *mut pg_sys::TupleTableSlot,
    state: *mut pg_sys::EState,
    found: &mut pg_sys::ItemPointerData,
) -> bool {
    // SAFETY: by the contract above.
    unsafe {
        let indexes = (*target).ri_onConflictArbiterIndexes;
        #[cfg(not(feature = "pg18"))]
        return pg_sys::ExecCheckIndexConstraints(target, slot, state, found, indexes);
        #[cfg(feature = "pg18")]
        return pg_sys::ExecCheckIndexConstraints(
            target,
            slot,
            state,
            found,
            &mut pg_sys::ItemPointerData::default(),
            indexes,
        );
    }
}
