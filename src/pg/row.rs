//! One row of a table.

use pgrx::pg_sys::{self, Datum, Oid};

use super::{Relation, versions};

/// A row that is borrowed from a scan or a trigger. Its columns are numbered from 1.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    tuple: pg_sys::HeapTuple,
    table: &'a Relation,
}

impl<'a> Row<'a> {
    /// # Safety
    /// `tuple` is null, or a row of `table` that stays valid for `'a`.
    pub unsafe fn new(tuple: pg_sys::HeapTuple, table: &'a Relation) -> Option<Self> {
        (!tuple.is_null()).then_some(Self { tuple, table })
    }

    /// Where the row is in its table.
    pub fn ctid(&self) -> pg_sys::ItemPointerData {
        // SAFETY: the tuple is valid.
        unsafe { (*self.tuple).t_self }
    }

    /// A column's value, or `None` for SQL NULL.
    pub fn get(&self, column: i16) -> Option<Datum> {
        let mut is_null = false;
        // SAFETY: the tuple has the table's descriptor.
        let datum = unsafe {
            pg_sys::heap_getattr(self.tuple, column.into(), self.table.descriptor(), &mut is_null)
        };
        (!is_null).then_some(datum)
    }

    /// A column of an integer type, `oid` or `boolean`, to be cast to its width. NULL is zero.
    pub fn scalar(&self, column: i16) -> usize {
        self.get(column).map_or(0, |datum| datum.value())
    }

    /// A column of type `oid`. NULL is the invalid one.
    pub fn oid(&self, column: i16) -> Oid {
        Oid::from(self.scalar(column) as u32)
    }

    /// A column of type `uuid`.
    pub fn uuid(&self, column: i16) -> [u8; 16] {
        assert_eq!(self.length_of(column), 16);
        // SAFETY: a value of fixed length 16 is passed by reference.
        self.get(column).map_or([0; 16], |datum| unsafe { *datum.cast_mut_ptr() })
    }

    /// The contents of a column of variable length. NULL is empty.
    pub fn bytes(&self, column: i16) -> &'a [u8] {
        assert_eq!(self.length_of(column), -1);
        // SAFETY: the datum is a varlena, in the tuple or detoasted into the current context.
        self.get(column).map_or(&[], |datum| unsafe {
            pgrx::varlena_to_byte_slice(pg_sys::pg_detoast_datum_packed(datum.cast_mut_ptr()))
        })
    }

    /// A column of variable length as the row holds it: a TOAST pointer is not followed.
    pub fn image(&self, column: i16) -> Option<&'a [u8]> {
        assert_eq!(self.length_of(column), -1);
        // SAFETY: the datum is a varlena in the tuple, and its header gives its size.
        self.get(column).map(|datum| unsafe {
            std::slice::from_raw_parts(
                datum.cast_mut_ptr(),
                pgrx::varsize_any(datum.cast_mut_ptr()),
            )
        })
    }

    /// The contents of a column of variable length, if they are in the row just as they are.
    pub fn plain_bytes(&self, column: i16) -> Option<&'a [u8]> {
        let value: *const pg_sys::varlena = self.image(column)?.as_ptr().cast();
        // SAFETY: the image is a varlena, of any representation.
        unsafe {
            let is_plain = !pgrx::varatt_is_1b_e(value) && !pgrx::varatt_is_4b_c(value);
            is_plain.then(|| pgrx::varlena_to_byte_slice(value))
        }
    }

    /// Whether a column may have another value than in `other`, a row of the same table.
    pub fn may_differ(&self, other: Row, column: i16) -> bool {
        // SAFETY: the table is open.
        let attribute =
            unsafe { versions::attributes(self.table.descriptor())[column as usize - 1] };
        // A generated column is computed after the BEFORE triggers.
        if attribute.attgenerated != 0 {
            return true;
        }
        if attribute.attlen == -1 {
            return self.image(column) != other.image(column);
        }
        let (Some(own), Some(theirs)) = (self.get(column), other.get(column)) else {
            return self.get(column).is_some() != other.get(column).is_some();
        };
        let len = attribute.attlen as usize;
        // SAFETY: a value of fixed length that is not passed by value points to so many bytes.
        let bytes =
            |value: Datum| unsafe { std::slice::from_raw_parts(value.cast_mut_ptr::<u8>(), len) };
        if attribute.attbyval { own != theirs } else { bytes(own) != bytes(theirs) }
    }

    /// Whether the transaction that inserted it has been rolled back, or has ended in a crash.
    pub fn was_rolled_back(&self) -> bool {
        // SAFETY: the tuple is valid, and one that is not marked has its inserter in the commit log.
        unsafe {
            let header = &*(*self.tuple).t_data;
            if u32::from(header.t_infomask) & pg_sys::HEAP_XMIN_COMMITTED != 0 {
                return false;
            }
            let inserter = header.t_choice.t_heap.t_xmin;
            // A commit is logged before its transaction stops being in progress, so it is asked for
            // again at the end. PostgreSQL remembers the last one that it has found.
            !(pg_sys::TransactionIdIsCurrentTransactionId(inserter)
                || pg_sys::TransactionIdDidCommit(inserter)
                || pg_sys::TransactionIdIsInProgress(inserter)
                || pg_sys::TransactionIdDidCommit(inserter))
        }
    }

    fn length_of(&self, column: i16) -> i16 {
        // SAFETY: the table is open.
        unsafe { versions::attributes(self.table.descriptor())[column as usize - 1].attlen }
    }

    /// A copy of the row in the current memory context, with some columns replaced.
    pub fn with(&self, changes: &[(i16, Datum)]) -> Self {
        let mut columns: Vec<i32> = changes.iter().map(|change| change.0.into()).collect();
        let mut values: Vec<Datum> = changes.iter().map(|change| change.1).collect();
        let mut nulls = vec![false; changes.len()];
        // SAFETY: the three arrays have the same length, and the callers pass each column's type.
        let tuple = unsafe {
            pg_sys::heap_modify_tuple_by_cols(
                self.tuple,
                self.table.descriptor(),
                changes.len() as _,
                columns.as_mut_ptr(),
                values.as_mut_ptr(),
                nulls.as_mut_ptr(),
            )
        };
        Self { tuple, table: self.table }
    }

    /// For PostgreSQL's own functions, and as the result of a trigger.
    pub fn as_ptr(&self) -> pg_sys::HeapTuple {
        self.tuple
    }
}
