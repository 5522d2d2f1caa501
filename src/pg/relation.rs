//! An open table or index.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use super::{Row, Snapshot, text, versions};

/// The lock taken on opening a relation. It is kept to the end of the transaction.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Lock {
    /// The caller already holds one.
    Held = pg_sys::NoLock,
    Read = pg_sys::AccessShareLock,
    Write = pg_sys::RowExclusiveLock,
    /// Keeps out every other writer.
    SoleWriter = pg_sys::ShareRowExclusiveLock,
    /// Also keeps out those who lock rows.
    Exclusive = pg_sys::ExclusiveLock,
    /// Keeps out readers too.
    Total = pg_sys::AccessExclusiveLock,
}

/// A table or index that is open until this is dropped. As a rule, its lock is kept longer.
pub struct Relation(pg_sys::Relation, Lock);

/// A copy of what `pg_attribute` says of a column.
#[derive(Clone)]
pub struct Column {
    pub number: i16,
    pub type_oid: Oid,
    pub generated: bool,
    typmod: i32,
    name: pg_sys::NameData,
}

impl Column {
    /// The modifier of its type, or of the base type of its domain.
    pub fn base_typmod(&self) -> i32 {
        let mut typmod = self.typmod;
        // SAFETY: a catalog lookup.
        unsafe { pg_sys::getBaseTypeAndTypmod(self.type_oid, &mut typmod) };
        typmod
    }

    /// As it is written in a message.
    pub fn name(&self) -> String {
        // SAFETY: a name is a C string.
        unsafe { text(self.name.data.as_ptr()) }
    }
}

impl Relation {
    /// Waits for the lock, and fails if there is no such relation.
    pub fn open(oid: Oid, lock: Lock) -> Self {
        // SAFETY: returns a pinned relation, or raises an error.
        Self(unsafe { pg_sys::relation_open(oid, lock as _) }, Lock::Held)
    }

    /// `None` if the relation has been dropped.
    pub fn try_open(oid: Oid, lock: Lock) -> Option<Self> {
        // SAFETY: returns a pinned relation or null.
        let relation = unsafe { pg_sys::try_relation_open(oid, lock as _) };
        (!relation.is_null()).then(|| Self(relation, Lock::Held))
    }

    /// As [`Relation::try_open`] for reading, but the lock ends when this is dropped.
    pub fn try_open_briefly(oid: Oid) -> Option<Self> {
        let mut relation = Self::try_open(oid, Lock::Read)?;
        relation.1 = Lock::Read;
        Some(relation)
    }

    /// Whether this transaction has the lock that TRUNCATE takes.
    pub fn is_locked_against_all(oid: Oid) -> bool {
        // SAFETY: any OID can be asked about.
        unsafe { pg_sys::CheckRelationOidLockedByMe(oid, Lock::Total as _, false) }
    }

    /// Takes a lock if it can be had within about a second, and tells whether it could.
    pub fn lock_briefly(oid: Oid, lock: Lock) -> bool {
        for _ in 0..100 {
            // SAFETY: any OID can be locked.
            if unsafe { pg_sys::ConditionalLockRelationOid(oid, lock as _) } {
                return true;
            }
            pgrx::check_for_interrupts!();
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        false
    }

    /// `None` if the schema has no such relation.
    pub fn try_open_named(schema: Oid, name: &CStr, lock: Lock) -> Option<Self> {
        // SAFETY: a catalog lookup by a C string.
        Self::try_open(unsafe { pg_sys::get_relname_relid(name.as_ptr(), schema) }, lock)
    }

    /// Waits for a further lock.
    pub fn lock(&self, lock: Lock) {
        // SAFETY: the relation is open.
        unsafe { pg_sys::LockRelationOid(self.oid(), lock as _) }
    }

    /// For PostgreSQL's own functions. It is valid while this handle lives.
    pub fn as_ptr(&self) -> pg_sys::Relation {
        self.0
    }

    /// A copy, since PostgreSQL may rebuild the original whenever it takes a lock.
    pub fn class(&self) -> pg_sys::FormData_pg_class {
        // SAFETY: an open relation has its pg_class row.
        unsafe { *(*self.0).rd_rel }
    }

    /// Its key in `pg_class`.
    pub fn oid(&self) -> Oid {
        // SAFETY: the relation is pinned.
        unsafe { (*self.0).rd_id }
    }

    /// One of the `RELKIND_` constants.
    pub fn kind(&self) -> u8 {
        self.class().relkind as u8
    }

    /// Neither temporary nor unlogged.
    pub fn is_permanent(&self) -> bool {
        self.class().relpersistence as u8 == pg_sys::RELPERSISTENCE_PERMANENT
    }

    /// Whether changes to it can be decoded.
    pub fn is_decodable(&self) -> bool {
        super::wal::is_logical() && self.is_permanent()
    }

    /// Whether it ends with its session.
    pub fn is_temporary(&self) -> bool {
        self.class().relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP
    }

    /// The size of its file.
    pub fn pages(&self) -> u32 {
        // SAFETY: the callers pass an open relation that has a file.
        unsafe { pg_sys::RelationGetNumberOfBlocksInFork(self.0, pg_sys::ForkNumber::MAIN_FORKNUM) }
    }

    /// Whether this transaction has made it.
    pub fn is_new(&self) -> bool {
        // SAFETY: the relation is pinned.
        unsafe { (*self.0).rd_createSubid != 0 }
    }

    /// The indexes of a table.
    pub fn indexes(&self) -> Vec<Oid> {
        // SAFETY: returns a new list of OIDs.
        unsafe {
            let list = pg_sys::RelationGetIndexList(self.0);
            let indexes = super::list_oids(list);
            pg_sys::list_free(list);
            indexes
        }
    }

    /// Whether this is a valid unique index on just these columns, in this order.
    pub fn is_unique_key_of(&self, columns: &[i16]) -> bool {
        // SAFETY: an index has its row of pg_index, with so many columns.
        unsafe {
            let Some(index) = (*self.0).rd_index.as_ref() else { return false };
            index.indisvalid
                && index.indisunique
                && index.indkey.values.as_slice(index.indnatts as usize) == columns
        }
    }

    /// Whether it has columns of just these types, and has never had others.
    pub fn has_column_types(&self, types: &[Oid]) -> bool {
        // SAFETY: the attributes are read at once. A dropped one has no type.
        let attributes = unsafe { versions::attributes(self.descriptor()) };
        attributes.iter().map(|attribute| &attribute.atttypid).eq(types)
    }

    /// The short-lived table that a rewrite or a refresh fills.
    pub fn is_transient(&self) -> bool {
        self.class().relrewrite != Oid::INVALID
    }

    /// Without its schema, for a message.
    pub fn name(&self) -> String {
        super::catalog::name_of(&self.class())
    }

    /// The layout of its rows, which PostgreSQL may rebuild whenever it takes a lock.
    pub(super) fn descriptor(&self) -> pg_sys::TupleDesc {
        // SAFETY: the relation is pinned.
        unsafe { (*self.0).rd_att }
    }

    /// The columns that have not been dropped.
    pub fn columns(&self) -> Vec<Column> {
        // SAFETY: the attributes are copied at once.
        let attributes = unsafe { versions::attributes(self.descriptor()) };
        let live = attributes.iter().filter(|attribute| !attribute.attisdropped);
        live.map(|attribute| Column {
            number: attribute.attnum,
            type_oid: attribute.atttypid,
            generated: attribute.attgenerated != 0,
            typmod: attribute.atttypmod,
            name: attribute.attname,
        })
        .collect()
    }

    /// What a column added with a default reads as in the rows that are older than it.
    pub fn missing_value(&self, column: i16) -> Option<pg_sys::Datum> {
        let mut is_null = true;
        // SAFETY: the value is copied before the descriptor can be rebuilt.
        unsafe {
            let value = pg_sys::getmissingattr(self.descriptor(), column.into(), &mut is_null);
            (!is_null).then(|| pg_sys::pg_detoast_datum_copy(value.cast_mut_ptr()).into())
        }
    }

    /// Fails if a statement of this session is reading or writing the table.
    pub fn check_not_in_use(&self, action: &CStr) {
        // SAFETY: the relation is open.
        unsafe { pg_sys::CheckTableNotInUse(self.0, action.as_ptr()) }
    }

    /// Visits the row at a ctid that a scan of this table gave, if it is still there.
    pub fn fetch<T>(
        &self,
        ctid: pg_sys::ItemPointerData,
        snapshot: Snapshot,
        visit: impl FnOnce(Row) -> T,
    ) -> Option<T> {
        let mut tuple = pg_sys::HeapTupleData { t_self: ctid, ..Default::default() };
        let mut buffer = 0;
        // SAFETY: a row that is found stays valid while its buffer is pinned.
        unsafe {
            if !pg_sys::heap_fetch(self.0, snapshot.as_ptr(), &mut tuple, &mut buffer, false) {
                return None;
            }
            let result = Row::new(&mut tuple, self).map(visit);
            pg_sys::ReleaseBuffer(buffer);
            result
        }
    }

    /// Deletes a row that an earlier command wrote, firing no trigger.
    pub fn delete(&self, mut ctid: pg_sys::ItemPointerData) {
        // SAFETY: the relation is open, and a wrong ctid is an error.
        unsafe { pg_sys::simple_heap_delete(self.0, &mut ctid) }
    }
}

impl Drop for Relation {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: this handle owns one pin.
            unsafe { pg_sys::relation_close(self.0, self.1 as _) }
        }
    }
}
