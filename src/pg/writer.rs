//! Writing rows directly: indexes are kept, but no trigger fires and no privilege is checked.

use pgrx::pg_sys::{self, Datum, Oid};

use super::wal::{self, Position};
use super::{Relation, Row, versions};

/// A value for a column of the matching type.
#[derive(Clone, Copy)]
pub enum ColumnValue<'a> {
    Bool(bool),
    Smallint(i16),
    Integer(i32),
    Bigint(i64),
    Oid(Oid),
    Uuid(&'a [u8; 16]),
    Bytes(&'a [u8]),
}

impl ColumnValue<'_> {
    fn datum(self) -> Datum {
        match self {
            Self::Bool(value) => value.into(),
            Self::Smallint(value) => value.into(),
            Self::Integer(value) => value.into(),
            Self::Bigint(value) => value.into(),
            Self::Oid(value) => value.into(),
            Self::Uuid(value) => value.as_ptr().into(),
            Self::Bytes(value) => pgrx::rust_byte_slice_to_bytea(value).into_pg().into(),
        }
    }
}

/// Inserts and updates the rows of one table, whose indexes it keeps open.
pub struct RowWriter {
    table: Relation,
    state: *mut pg_sys::EState,
    target: *mut pg_sys::ResultRelInfo,
    slot: *mut pg_sys::TupleTableSlot,
    /// The `TABLE_INSERT_` flags.
    options: u32,
}

impl RowWriter {
    /// `table` must be locked for writing.
    pub fn new(table: Relation) -> Self {
        // SAFETY: sets up what the executor would for an INSERT, all in the state's own memory.
        unsafe {
            let state = pg_sys::CreateExecutorState();
            let previous = pg_sys::MemoryContextSwitchTo((*state).es_query_cxt);
            let target: *mut pg_sys::ResultRelInfo =
                pg_sys::palloc0(size_of::<pg_sys::ResultRelInfo>()).cast();
            pg_sys::InitResultRelInfo(target, table.as_ptr(), 0, std::ptr::null_mut(), 0);
            pg_sys::ExecOpenIndices(target, false);
            let slot = pg_sys::table_slot_create(table.as_ptr(), std::ptr::null_mut());
            pg_sys::MakePerTupleExprContext(state);
            pg_sys::MemoryContextSwitchTo(previous);
            Self { table, state, target, slot, options: 0 }
        }
    }

    /// Has logical decoding pass over the rows that are inserted.
    pub fn undecoded(mut self) -> Self {
        self.options |= pg_sys::TABLE_INSERT_NO_LOGICAL;
        self
    }

    /// Inserts a row with one value for each column, and tells where the log has it, if it does.
    pub fn insert(&mut self, values: &[ColumnValue]) -> Position {
        let mut position = 0;
        // SAFETY: the slot has one place per column, and its values outlive the insertion.
        unsafe {
            let columns = (*self.table.descriptor()).natts as usize;
            assert_eq!(values.len(), columns, "table {} has been altered", self.table.name());
            self.for_one_row(|slot| {
                for (index, value) in values.iter().enumerate() {
                    *(*slot).tts_values.add(index) = value.datum();
                    *(*slot).tts_isnull.add(index) = false;
                }
                pg_sys::ExecStoreVirtualTuple(slot);
                let command = pg_sys::GetCurrentCommandId(true);
                let table = self.table.as_ptr();
                pg_sys::table_tuple_insert(
                    table,
                    slot,
                    command,
                    self.options as _,
                    std::ptr::null_mut(),
                );
                position = wal::last_record();
                true
            });
        }
        position
    }

    /// Inserts a row of another table, which has the same columns.
    pub fn copy(&mut self, row: Row) {
        // SAFETY: the row fits the slot, which takes a copy of it.
        unsafe {
            self.for_one_row(|slot| {
                pg_sys::ExecForceStoreHeapTuple(row.as_ptr(), slot, false);
                pg_sys::simple_table_tuple_insert(self.table.as_ptr(), slot);
                true
            });
        }
    }

    /// Replaces a row of this table, which an earlier command wrote, by a changed copy of it.
    pub fn update(&mut self, changed: Row) {
        // SAFETY: the copy has the table's descriptor, and the ctid of its original.
        unsafe {
            self.for_one_row(|slot| {
                pg_sys::ExecForceStoreHeapTuple(changed.as_ptr(), slot, false);
                versions::update_row(self.table.as_ptr(), changed.ctid(), slot)
            });
        }
    }

    /// `write` fills and stores the slot, and says whether the row needs index entries.
    fn for_one_row(&self, write: impl FnOnce(*mut pg_sys::TupleTableSlot) -> bool) {
        // SAFETY: the slot is cleared before the memory that its values point into is reset.
        unsafe {
            let memory = (*(*self.state).es_per_tuple_exprcontext).ecxt_per_tuple_memory;
            let previous = pg_sys::MemoryContextSwitchTo(memory);
            let moved = write(self.slot);
            // The index code caches things in the current context, for the later rows.
            pg_sys::MemoryContextSwitchTo((*self.state).es_query_cxt);
            if moved && (*self.target).ri_NumIndices > 0 {
                versions::index_row(self.target, self.slot, self.state);
            }
            pg_sys::MemoryContextSwitchTo(previous);
            pg_sys::ExecClearTuple(self.slot);
            pg_sys::MemoryContextReset(memory);
        }
    }
}

impl Drop for RowWriter {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: undoes `new`.
            unsafe {
                pg_sys::ExecDropSingleTupleTableSlot(self.slot);
                pg_sys::ExecCloseIndices(self.target);
                pg_sys::FreeExecutorState(self.state);
            }
        }
    }
}
