//! Sees each row of CREATE TABLE AS or REFRESH before it is written, as no trigger can.

use std::cell::Cell;
use std::ffi::c_int;

use pgrx::pg_sys::{self, CommandDest, Datum, DestReceiver, Oid, TupleTableSlot};

use super::hooks::tell;
use super::{Lock, Relation, Row, with_scratch_memory};
use crate::boundary;

/// The start of `DR_intorel`, which createas.c keeps to itself. It is the same in all versions.
#[repr(C)]
struct TableReceiver {
    receiver: DestReceiver,
    clause: *mut pg_sys::IntoClause,
    relation: pg_sys::Relation,
    address: pg_sys::ObjectAddress,
}

/// Likewise the start of `DR_transientrel`, of matview.c.
#[repr(C)]
struct RefreshReceiver {
    receiver: DestReceiver,
    transient: Oid,
}

thread_local! {
    /// PostgreSQL's own functions for each of the two, which are the same for every statement.
    static OWN: [Cell<Option<DestReceiver>>; 2] = const { [Cell::new(None), Cell::new(None)] };
}

/// # Safety
/// `receiver` is null, or that of a running query.
pub(super) unsafe fn table_made_by(receiver: *mut DestReceiver) -> Option<Oid> {
    // SAFETY: by the contract above, and a receiver of this kind is such a struct.
    let address = unsafe {
        if receiver.as_ref()?.mydest != CommandDest::DestIntoRel {
            return None;
        }
        (*receiver.cast::<TableReceiver>()).address
    };
    (address.classId == pg_sys::RelationRelationId).then_some(address.objectId)
}

/// Steps in front of the query's receiver, if that fills a table with a type that is not built in.
///
/// # Safety
/// PostgreSQL is about to run `query`.
pub(super) unsafe fn watch(query: *mut pg_sys::QueryDesc) {
    // SAFETY: by the contract above. Such a receiver serves one query, whose rows have a descriptor.
    unsafe {
        let Some(receiver) = (*query).dest.as_mut() else { return };
        let Some(kind) = kind_of(receiver) else { return };
        let columns = super::versions::attributes((*query).tupDesc);
        let is_watched = receiver
            .rShutdown
            .is_some_and(|own| std::ptr::fn_addr_eq(own, finish as unsafe extern "C-unwind" fn(_)));
        if is_watched
            || columns.iter().all(|each| each.atttypid.to_u32() < pg_sys::FirstNormalObjectId)
        {
            return;
        }
        OWN.with(|own| own[kind].set(Some(*receiver)));
        receiver.rStartup = Some(start);
        receiver.receiveSlot = Some(receive);
        receiver.rShutdown = Some(finish);
    }
}

fn kind_of(receiver: &DestReceiver) -> Option<usize> {
    [CommandDest::DestIntoRel, CommandDest::DestTransientRel]
        .iter()
        .position(|&kind| kind == receiver.mydest)
}

/// # Safety
/// `receiver` is one that [`watch`] has changed.
unsafe fn own_functions(receiver: *mut DestReceiver) -> DestReceiver {
    // SAFETY: by the contract above.
    let kind = kind_of(unsafe { &*receiver });
    kind.and_then(|kind| OWN.with(|own| own[kind].get())).unwrap_or_default()
}

/// # Safety
/// As above, and it has been started.
unsafe fn filled_by(receiver: *mut DestReceiver) -> Relation {
    // SAFETY: a receiver that is not the one kind is the other.
    let oid = unsafe {
        table_made_by(receiver).unwrap_or_else(|| (*receiver.cast::<RefreshReceiver>()).transient)
    };
    Relation::open(oid, Lock::Held)
}

unsafe extern "C-unwind" fn start(
    receiver: *mut DestReceiver,
    operation: c_int,
    descriptor: pg_sys::TupleDesc,
) {
    // SAFETY: passes on PostgreSQL's arguments. This frame has nothing to drop.
    unsafe {
        if let Some(own) = own_functions(receiver).rStartup {
            own(receiver, operation, descriptor);
        }
        boundary::enter(|| tell(|listener| (listener.fill_started)(&filled_by(receiver))));
    }
}

unsafe extern "C-unwind" fn receive(
    slot: *mut TupleTableSlot,
    receiver: *mut DestReceiver,
) -> bool {
    // SAFETY: the slot has a row with the table's columns. The changed copy and its slot last until
    // they have been written. This frame has nothing to drop.
    unsafe {
        let Some(own) = own_functions(receiver).receiveSlot else { return false };
        let write = |slot| boundary::call_out(|| Datum::from(own(slot, receiver))).value() != 0;
        boundary::enter(|| {
            let table = filled_by(receiver);
            with_scratch_memory(|| {
                let tuple = pg_sys::ExecFetchSlotHeapTuple(slot, false, std::ptr::null_mut());
                let mut changes = Vec::new();
                if let Some(row) = Row::new(tuple, &table) {
                    tell(|listener| changes = (listener.filling)(&table, row));
                }
                if changes.is_empty() {
                    return write(slot);
                }
                let changed = with_changes(slot, &changes);
                let goes_on = write(changed);
                pg_sys::ExecDropSingleTupleTableSlot(changed);
                goes_on
            })
        })
    }
}

/// # Safety
/// `slot` holds a row, which has the columns that `changes` names, with their types.
unsafe fn with_changes(slot: *mut TupleTableSlot, changes: &[(i16, Datum)]) -> *mut TupleTableSlot {
    // SAFETY: by the contract above. Both slots have one descriptor.
    unsafe {
        let descriptor = (*slot).tts_tupleDescriptor;
        let count = (*descriptor).natts as usize;
        let changed =
            pg_sys::MakeSingleTupleTableSlot(descriptor, &raw const pg_sys::TTSOpsVirtual);
        pg_sys::slot_getallattrs(slot);
        (*changed).tts_values.copy_from((*slot).tts_values, count);
        (*changed).tts_isnull.copy_from((*slot).tts_isnull, count);
        for &(column, value) in changes {
            *(*changed).tts_values.add(column as usize - 1) = value;
        }
        pg_sys::ExecStoreVirtualTuple(changed)
    }
}

unsafe extern "C-unwind" fn finish(receiver: *mut DestReceiver) {
    // SAFETY: passes on PostgreSQL's argument. This frame has nothing to drop.
    unsafe {
        if let Some(own) = own_functions(receiver).rShutdown {
            own(receiver);
        }
        boundary::enter(|| tell(|listener| (listener.fill_finished)()));
    }
}
