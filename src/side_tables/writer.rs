//! Writes the blobs of one array into its side table.

use std::cell::RefCell;
use std::ops::Range;

use marray::store::{ArrayId, BlobKind, Sink};
use marray::{Error, Result, memory};

use super::opened::{self, Opened};
use super::parts::{CHUNK_TIDS, PART_BYTES};
use super::{Home, TileTable, stats};
use crate::pg::wal::{self, Position};
use crate::pg::{ColumnValue, Lock, Relation, RowWriter, state};

thread_local! {
    /// Blobs that turned out not to be needed during a parallel query, when nothing can be deleted.
    static DISCARDED: RefCell<Vec<(ArrayId, u64)>> = const { RefCell::new(Vec::new()) };
}

/// Deletes what could not be deleted while a parallel query ran.
pub fn delete_discarded() {
    // Those of a query that failed are gone already, which does no harm.
    if !state::is_parallel() {
        for (array, tid) in DISCARDED.take() {
            TileTable::new().delete_tile(array, tid);
        }
    }
}

/// Writes tiles, nodes and the chunks of a header.
pub struct TileWriter {
    array: ArrayId,
    tids: Range<u64>,
    rows: Option<RowWriter>,
    /// Where the log has the first row of each blob, if it is written for logical decoding.
    positions: Option<Vec<Position>>,
}

impl TileWriter {
    /// Writes nothing yet, and takes no lock.
    pub fn new(array: ArrayId) -> Self {
        // Readers see the rows of other transactions, and deleted ones, so no number may be used
        // twice. A counter in the header would go back with a rollback; a random start cannot.
        let first = (u64::from_le_bytes(state::random_bytes()) >> 3) + 1;
        Self { array, tids: first..first, rows: None, positions: wal::is_logical().then(Vec::new) }
    }

    /// The numbers given out so far.
    pub fn tids(&self) -> Range<u64> {
        self.tids.clone()
    }

    /// Where the log has a blob, if this wrote it.
    pub fn position_of(&self, tid: u64) -> Option<Position> {
        let index = usize::try_from(tid.checked_sub(self.tids.start)?).ok()?;
        self.positions.as_ref()?.get(index).copied()
    }

    /// Writes a chunk of the array's header, and returns its tid.
    pub fn write_chunk(&mut self, bytes: &[u8]) -> Result<u64> {
        self.write_blob(CHUNK_TIDS, BlobKind::Node, bytes)
    }

    fn write_blob(&mut self, base: u64, kind: BlobKind, bytes: &[u8]) -> Result<u64> {
        let rows = match &mut self.rows {
            Some(rows) => rows,
            none => none.insert(open(self.array)?),
        };
        let tid = base + self.tids.end;
        self.tids.end += 1;
        let mut first = None;
        for (part, bucket) in bytes.chunks(PART_BYTES).enumerate() {
            let position = rows.insert(&[
                ColumnValue::Uuid(&self.array.0),
                ColumnValue::Bigint(tid as i64),
                ColumnValue::Integer(part as i32),
                ColumnValue::Smallint(kind.code()),
                ColumnValue::Bytes(bucket),
            ]);
            first.get_or_insert(position);
        }
        if let Some(positions) = &mut self.positions {
            memory::push(positions, first.unwrap_or_default())?;
        }
        stats::count_write(kind);
        Ok(tid)
    }
}

fn open(array: ArrayId) -> Result<RowWriter> {
    let opened = opened::relation_of(Home::of(array)).and_then(Opened::new);
    let Some(opened) = opened else {
        return Err(Error::Damaged(format!("the side table of array {array} is missing")));
    };
    opened.prepare_to_write();
    // Decoding finds tiles by their place in the log, and so need not keep them in its memory.
    Ok(RowWriter::new(Relation::open(opened.table.oid(), Lock::Held)).undecoded())
}

impl Sink for TileWriter {
    fn write(&mut self, kind: BlobKind, bytes: &[u8]) -> Result<u64> {
        self.write_blob(0, kind, bytes)
    }

    fn discard(&mut self, tid: u64) -> Result<()> {
        if state::is_parallel() {
            return DISCARDED.with_borrow_mut(|blobs| memory::push(blobs, (self.array, tid)));
        }
        TileTable::new().delete_tile(self.array, tid);
        Ok(())
    }
}
