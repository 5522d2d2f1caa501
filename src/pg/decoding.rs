//! Reading an index during logical decoding.

use pgrx::pg_sys::{self, Oid};

use super::{FixedSnapshot, Key, Lock, Relation, Scan, Snapshot, state, versions};

/// Points an index at the file that it has now. Does nothing outside logical decoding.
///
/// Decoding sees the catalogs as they were. PostgreSQL corrects the file of a user catalog table
/// for that, but not those of its indexes, so one REINDEX or VACUUM FULL would stop every slot
/// that is behind for good.
pub fn follow_rebuilds(index: &Relation) {
    if !state::is_decoding() {
        return;
    }
    // REINDEX CONCURRENTLY hands the name to another index. Until locked, it may change again.
    let then = index.class();
    let mut locked = index.oid();
    let now = loop {
        let Some(now) = present_class(&then) else { return };
        if now.oid == locked {
            break now;
        }
        locked = now.oid;
        // SAFETY: any OID can be locked.
        unsafe { pg_sys::LockRelationOid(locked, Lock::Read as _) };
    };
    // SAFETY: the relation is pinned and no scan of it is open. The new file holds the same kind
    // of index, and what was cached from the old one is let go.
    unsafe {
        let index = &mut *index.as_ptr();
        let tablespace = match now.reltablespace {
            Oid::INVALID => pg_sys::MyDatabaseTableSpace,
            tablespace => tablespace,
        };
        let file = versions::file_of(index);
        if (*file.0, *file.1) == (tablespace, now.relfilenode) {
            return;
        }
        (*file.0, *file.1) = (tablespace, now.relfilenode);
        versions::close_file(index);
        if !index.rd_amcache.is_null() {
            pg_sys::pfree(std::mem::take(&mut index.rd_amcache));
        }
    }
}

/// Whether a relation that decoding has opened and locked still has the file that it had then.
pub fn has_same_file(relation: &Relation) -> bool {
    let file =
        |class: &pg_sys::FormData_pg_class| (class.oid, class.reltablespace, class.relfilenode);
    let then = relation.class();
    present_class(&then).is_some_and(|now| file(&now) == file(&then))
}

/// Today's `pg_class` row with the same name and schema.
fn present_class(then: &pg_sys::FormData_pg_class) -> Option<pg_sys::FormData_pg_class> {
    let classes = Relation::open(pg_sys::RelationRelationId, Lock::Read);
    let by_name = Relation::open(pg_sys::ClassNameNspIndexId.into(), Lock::Read);
    let keys = [
        Key::name(pg_sys::Anum_pg_class_relname as _, &then.relname),
        Key::oid(pg_sys::Anum_pg_class_relnamespace as _, then.relnamespace),
    ];
    let present = FixedSnapshot::of_present_catalogs();
    let mut scan = Scan::index(&classes, &by_name, Snapshot::Fixed(&present), keys);
    // SAFETY: a row of pg_class begins with this struct.
    scan.next_row().map(|row| unsafe { *pg_sys::heap_tuple_get_struct(row.as_ptr()) })
}
