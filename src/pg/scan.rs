//! Reading rows directly, with no planner, privilege check or row security.

use std::marker::PhantomData;

use pgrx::pg_sys::{self, Datum, Oid};

use super::{Relation, Row, Snapshot};

/// A condition on a column of the table, which must have the key's type.
pub struct Key<'a>(pg_sys::ScanKeyData, PhantomData<&'a ()>);

impl<'a> Key<'a> {
    /// `column = value`, for a `uuid`.
    pub fn uuid(column: i16, value: &'a [u8; 16]) -> Self {
        Self::new(column, pg_sys::BTEqualStrategyNumber, pg_sys::F_UUID_EQ, value.as_ptr().into())
    }

    /// `column > value`, for a `uuid`.
    pub fn uuid_above(column: i16, value: &'a [u8; 16]) -> Self {
        Self::new(column, pg_sys::BTGreaterStrategyNumber, pg_sys::F_UUID_GT, value.as_ptr().into())
    }

    /// `column = value`, for an `oid`.
    pub fn oid(column: i16, value: Oid) -> Self {
        Self::new(column, pg_sys::BTEqualStrategyNumber, pg_sys::F_OIDEQ, value.into())
    }

    /// `column = value`, for a `name`.
    pub fn name(column: i16, value: &'a pg_sys::NameData) -> Self {
        Self::new(
            column,
            pg_sys::BTEqualStrategyNumber,
            pg_sys::F_NAMEEQ,
            value.data.as_ptr().into(),
        )
    }

    /// `column = value`, for an `integer`.
    pub fn integer(column: i16, value: i32) -> Self {
        Self::new(column, pg_sys::BTEqualStrategyNumber, pg_sys::F_INT4EQ, value.into())
    }

    /// `column = value`, for a `bigint`.
    pub fn bigint(column: i16, value: i64) -> Self {
        Self::new(column, pg_sys::BTEqualStrategyNumber, pg_sys::F_INT8EQ, value.into())
    }

    /// `column >= value`.
    pub fn bigint_from(column: i16, value: i64) -> Self {
        Self::new(column, pg_sys::BTGreaterEqualStrategyNumber, pg_sys::F_INT8GE, value.into())
    }

    /// `column < value`.
    pub fn bigint_below(column: i16, value: i64) -> Self {
        Self::new(column, pg_sys::BTLessStrategyNumber, pg_sys::F_INT8LT, value.into())
    }

    fn new(column: i16, strategy: u32, function: u32, value: Datum) -> Self {
        let mut key = pg_sys::ScanKeyData::default();
        // SAFETY: fills in the key for a built-in comparison function.
        unsafe { pg_sys::ScanKeyInit(&mut key, column, strategy as _, function.into(), value) };
        Self(key, PhantomData)
    }
}

/// A pass over the rows of a table, which ends when this is dropped.
pub struct Scan<'a> {
    scan: pg_sys::SysScanDesc,
    table: &'a Relation,
    ordered: bool,
}

impl<'a> Scan<'a> {
    /// The rows that match `keys`, in the order of a B-tree `index`. Keys follow its columns.
    pub fn index<const N: usize>(
        table: &'a Relation,
        index: &'a Relation,
        snapshot: Snapshot<'a>,
        keys: [Key<'a>; N],
    ) -> Self {
        let mut keys = keys.map(|key| key.0);
        let heap = table.as_ptr();
        let index = index.as_ptr();
        let snapshot = snapshot.as_ptr();
        // SAFETY: the scan copies the keys, and everything they point to outlives it. This kind of
        // scan is the only one allowed during logical decoding.
        let scan = unsafe {
            pg_sys::systable_beginscan_ordered(heap, index, snapshot, N as _, keys.as_mut_ptr())
        };
        Self { scan, table, ordered: true }
    }

    /// The rows that match `keys`, by reading the whole table.
    pub fn table<const N: usize>(
        table: &'a Relation,
        snapshot: Snapshot<'a>,
        keys: [Key<'a>; N],
    ) -> Self {
        let mut keys = keys.map(|key| key.0);
        let heap = table.as_ptr();
        let snapshot = snapshot.as_ptr();
        // SAFETY: as above.
        let scan = unsafe {
            pg_sys::systable_beginscan(
                heap,
                Oid::INVALID,
                false,
                snapshot,
                N as _,
                keys.as_mut_ptr(),
            )
        };
        Self { scan, table, ordered: false }
    }

    /// The row is valid until the next call. Each call checks for a cancel.
    pub fn next_row(&mut self) -> Option<Row<'_>> {
        pgrx::check_for_interrupts!();
        // SAFETY: the scan is open, and the tuple stays valid until the next call.
        unsafe {
            let tuple = if self.ordered {
                pg_sys::systable_getnext_ordered(
                    self.scan,
                    pg_sys::ScanDirection::ForwardScanDirection,
                )
            } else {
                pg_sys::systable_getnext(self.scan)
            };
            Row::new(tuple, self.table)
        }
    }
}

impl Drop for Scan<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        // SAFETY: ends the scan the way it was begun.
        unsafe {
            if self.ordered {
                pg_sys::systable_endscan_ordered(self.scan);
            } else {
                pg_sys::systable_endscan(self.scan);
            }
        }
    }
}
