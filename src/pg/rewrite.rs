//! Changing a table's rows where no subscriber hears of it, as ALTER TABLE does.

use std::ffi::c_char;

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, LOCKMODE, MultiXactId, Oid, TransactionId};

use super::{Lock, Relation, RowWriter, define, state};

// pgrx has no bindings for cluster.h.
unsafe extern "C-unwind" {
    fn make_new_heap(old: Oid, space: Oid, method: Oid, persistence: c_char, lock: LOCKMODE)
    -> Oid;
    fn finish_heap_swap(
        old: Oid,
        new: Oid,
        is_system_catalog: bool,
        swap_toast_by_content: bool,
        check_constraints: bool,
        is_internal: bool,
        frozen: TransactionId,
        cutoff: MultiXactId,
        persistence: c_char,
    );
}

/// Replaces all rows of a table by those that `fill` inserts. No old version is left.
pub fn replace_rows(table: &Relation, fill: impl FnOnce(&mut RowWriter)) {
    table.lock(Lock::Total);
    let old = table.oid();
    let class = table.class();
    let persistence = class.relpersistence;
    // SAFETY: the table is locked against everyone.
    let new = define::quietly(|| unsafe {
        pg_guard_ffi_boundary(|| {
            make_new_heap(old, class.reltablespace, class.relam, persistence, Lock::Total as _)
        })
    });
    fill(&mut RowWriter::new(Relation::open(new, Lock::Total)));
    state::next_command();
    // SAFETY: the steps of ALTER TABLE. The new table is closed, and only this transaction has
    // written to it. Indexes are built as the table's owner.
    unsafe {
        let frozen = pg_sys::RecentXmin;
        let cutoff = pg_sys::ReadNextMultiXactId();
        pg_guard_ffi_boundary(|| {
            finish_heap_swap(old, new, false, false, true, true, frozen, cutoff, persistence)
        });
    }
    state::next_command();
}

/// Runs `work`, whose changes to the table's rows logical decoding will pass over.
///
/// It does so for a table that the catalog, as it was at the change, shows as a rewrite's.
pub fn unpublished(table: &Relation, work: impl FnOnce()) {
    if !table.is_decodable() {
        return work();
    }
    table.lock(Lock::Exclusive);
    // Decoding would keep the TOAST rows of a change that it has passed over, for the next one.
    let toast = Some(table.class().reltoastrelid).filter(|&oid| oid != Oid::INVALID);
    let relations = || std::iter::once(table.oid()).chain(toast);
    relations().for_each(|oid| set_rewrite_target(oid, oid));
    work();
    relations().for_each(|oid| set_rewrite_target(oid, Oid::INVALID));
}

fn set_rewrite_target(relation: Oid, target: Oid) {
    let table = Relation::open(relation, Lock::Exclusive);
    let classes = Relation::open(pg_sys::RelationRelationId, Lock::Write);
    let cache = pg_sys::SysCacheIdentifier::RELOID as _;
    let none = pg_sys::Datum::null();
    // SAFETY: the table is open, so it has a row, of which a copy is changed. The lock keeps VACUUM
    // from changing that row in place.
    unsafe {
        let row = pg_sys::SearchSysCacheCopy(cache, table.oid().into(), none, none, none);
        assert!(!row.is_null());
        (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_class>(row)).relrewrite = target;
        pg_sys::CatalogTupleUpdate(classes.as_ptr(), &raw mut (*row).t_self, row);
    }
    state::next_command();
}
