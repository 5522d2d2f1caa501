//! Spares a running statement the work that a BEFORE trigger would otherwise cost it.

use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, EState, ModifyTableState, NodeTag, OnConflictAction, ResultRelInfo};

use super::{list_items, versions};

thread_local! {
    /// The innermost query that is being run, or null. An abort clears it.
    static RUNNING: Cell<*mut pg_sys::QueryDesc> = const { Cell::new(null_mut()) };
}

/// Notes which query is being run, and returns the one that was.
pub(super) fn set_running(query: *mut pg_sys::QueryDesc) -> *mut pg_sys::QueryDesc {
    RUNNING.replace(query)
}

/// # Safety
/// `query` has been started.
unsafe fn writers(query: *mut pg_sys::QueryDesc) -> impl Iterator<Item = *mut ModifyTableState> {
    // SAFETY: by the contract above, and the tag is checked before the cast.
    unsafe {
        let top = (*query).planstate;
        let top = pgrx::is_a(top.cast(), NodeTag::T_ModifyTableState).then(|| top.cast());
        top.into_iter().chain(list_items((*(*query).estate).es_auxmodifytables))
    }
}

/// # Safety
/// `target` is a table that a running query writes.
unsafe fn triggers_of<'a>(target: *mut ResultRelInfo) -> &'a [pg_sys::Trigger] {
    // SAFETY: the query has its own copy of the triggers, with so many of them.
    unsafe {
        let Some(all) = (*target).ri_TrigDesc.as_ref() else { return &[] };
        std::slice::from_raw_parts(all.triggers, all.numtriggers as usize)
    }
}

fn fires_before_row(trigger: &pg_sys::Trigger, event: u32) -> bool {
    let wanted = pg_sys::TRIGGER_TYPE_ROW | pg_sys::TRIGGER_TYPE_BEFORE | event;
    trigger.tgtype as u32 & wanted == wanted
}

/// With a BEFORE trigger, an UPDATE computes every generated column anew. This undoes that where
/// all such triggers are `harmless`, and so change no value.
///
/// # Safety
/// PostgreSQL is about to run `query`.
pub(super) unsafe fn skip_generated_columns(
    query: *mut pg_sys::QueryDesc,
    harmless: fn(&CStr) -> bool,
) {
    // SAFETY: by the contract above. A plain UPDATE has set up all its targets by now.
    unsafe {
        for writer in writers(query) {
            // A row that moves to another partition may use the same expressions there.
            let moves_rows = (*(*writer).ps.plan.cast::<pg_sys::ModifyTable>()).partColsUpdated;
            if (*writer).operation != pg_sys::CmdType::CMD_UPDATE || moves_rows {
                continue;
            }
            for index in 0..(*writer).mt_nrels as usize {
                let target = (*writer).resultRelInfo.add(index);
                let before =
                    |each: &&pg_sys::Trigger| fires_before_row(each, pg_sys::TRIGGER_TYPE_UPDATE);
                let mut before = triggers_of(target).iter().filter(before).peekable();
                if before.peek().is_some()
                    && before.all(|each| harmless(CStr::from_ptr(each.tgname)))
                {
                    skip_unaffected(target, (*query).estate);
                }
            }
        }
    }
}

/// # Safety
/// `target` is a table that the UPDATE with this state is about to change.
unsafe fn skip_unaffected(target: *mut ResultRelInfo, state: *mut EState) {
    // SAFETY: by the contract above. There is a place for each column's expression, and PostgreSQL
    // keeps the row's value where that is null.
    unsafe {
        let table = (*target).ri_RelationDesc;
        let constraints = (*(*table).rd_att).constr.as_ref();
        if !constraints.is_some_and(|constraints| constraints.has_generated_stored) {
            return;
        }
        // This prepares the expressions, if that is still to be done.
        pg_sys::ExecGetExtraUpdatedCols(target, state);
        let expressions = versions::generated_on_update(target);
        let updated = pg_sys::ExecGetUpdatedCols(target, state);
        if expressions.is_null() || updated.is_null() {
            return;
        }
        for column in 0..(*(*table).rd_att).natts {
            let expression = expressions.add(column as usize);
            if (*expression).is_null() {
                continue;
            }
            let mut used = null_mut();
            pg_sys::pull_varattnos(pg_sys::build_column_default(table, column + 1), 1, &mut used);
            if !pg_sys::bms_overlap(updated, used) {
                *expression = null_mut();
            }
        }
    }
}

/// What ON CONFLICT is sure to do with a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Conflict {
    /// The row has passed the table's constraints, and is to be left out.
    DoNothing,
    /// The row that it conflicts with has been locked, and will be updated instead.
    DoUpdate,
}

/// Looks for a conflict ahead of PostgreSQL. `None` means that the row may be inserted.
///
/// # Safety
/// `firing` is that of a BEFORE INSERT trigger, which is running.
pub(super) unsafe fn conflict(firing: &pg_sys::TriggerData) -> Option<Conflict> {
    // SAFETY: the query is running, and `target_of` finds the table as that query has opened it.
    // The steps are those of ExecInsert().
    unsafe {
        let (target, action) = target_of(firing)?;
        let state = (*RUNNING.get()).estate;
        let slot = firing.tg_trigslot;
        let mut found = pg_sys::ItemPointerData::default();
        if !is_row_final(target, firing)
            || versions::has_no_conflict(target, slot, state, &mut found)
        {
            return None;
        }
        if action == OnConflictAction::ONCONFLICT_UPDATE {
            return lock_for_update(target, state, found).then_some(Conflict::DoUpdate);
        }
        // At other levels, a conflict with a row that is out of sight is an error.
        if pg_sys::XactIsoLevel > pg_sys::XACT_READ_COMMITTED as i32 {
            return None;
        }
        let table = (*target).ri_RelationDesc;
        (*slot).tts_tableOid = (*table).rd_id;
        pg_sys::ExecWithCheckOptions(pg_sys::WCOKind::WCO_RLS_INSERT_CHECK, target, slot, state);
        if !(*(*table).rd_att).constr.is_null() {
            pg_sys::ExecConstraints(target, slot, state);
        }
        if (*(*table).rd_rel).relispartition {
            pg_sys::ExecPartitionCheck(target, slot, state, true);
        }
        Some(Conflict::DoNothing)
    }
}

/// The table that a trigger fires for, if the running query inserts into it with ON CONFLICT.
///
/// # Safety
/// As for [`conflict`].
unsafe fn target_of(
    firing: &pg_sys::TriggerData,
) -> Option<(*mut ResultRelInfo, OnConflictAction::Type)> {
    // SAFETY: the query is null or running, and each writer's plan is a `ModifyTable`.
    unsafe {
        let query = RUNNING.get();
        let state = query.as_ref()?.estate;
        for writer in writers(query) {
            let action = (*(*writer).ps.plan.cast::<pg_sys::ModifyTable>()).onConflictAction;
            if action == OnConflictAction::ONCONFLICT_NONE {
                continue;
            }
            let root = (*writer).resultRelInfo;
            let partitions =
                list_items::<ResultRelInfo>((*state).es_tuple_routing_result_relations)
                    .filter(|&partition| (*partition).ri_RootResultRelInfo == root);
            // Each target has its own copy of the triggers, so this is no other statement's row.
            let fires = |&target: &*mut ResultRelInfo| {
                triggers_of(target).as_ptr_range().contains(&firing.tg_trigger.cast_const())
            };
            if let Some(target) = std::iter::once(root).chain(partitions).find(fires) {
                return Some((target, action));
            }
        }
        None
    }
}

/// Whether nothing after this trigger can change the row, and there is an index to look in.
///
/// # Safety
/// `firing` is for `target`.
unsafe fn is_row_final(target: *mut ResultRelInfo, firing: &pg_sys::TriggerData) -> bool {
    // SAFETY: by the contract above.
    unsafe {
        let before = |each: &&pg_sys::Trigger| fires_before_row(each, pg_sys::TRIGGER_TYPE_INSERT);
        let last = triggers_of(target).iter().rfind(before);
        let constraints = (*(*(*target).ri_RelationDesc).rd_att).constr.as_ref();
        last.is_some_and(|last| std::ptr::eq(last, firing.tg_trigger))
            && (*target).ri_NumIndices > 0
            && !constraints.is_some_and(|constraints| constraints.has_generated_stored)
    }
}

/// Takes the very lock that the update will, so that no new deadlock is possible.
///
/// # Safety
/// `target` is a table of the query with this state, and has a row at `ctid`.
unsafe fn lock_for_update(
    target: *mut ResultRelInfo,
    state: *mut EState,
    mut ctid: pg_sys::ItemPointerData,
) -> bool {
    // SAFETY: by the contract above.
    unsafe {
        let table = (*target).ri_RelationDesc;
        let slot = pg_sys::table_slot_create(table, null_mut());
        let outcome = pg_sys::table_tuple_lock(
            table,
            &mut ctid,
            (*state).es_snapshot,
            slot,
            (*state).es_output_cid,
            pg_sys::ExecUpdateLockMode(state, target),
            pg_sys::LockWaitPolicy::LockWaitBlock,
            0,
            &mut pg_sys::TM_FailureData::default(),
        );
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        outcome == pg_sys::TM_Result::TM_Ok
    }
}
