//! The columns of a side table, and joining a tile's rows back into its bytes.

use marray::store::{ArrayId, BlobKind};
use marray::{Error, Result};
use pgrx::pg_sys;

use crate::pg::Row;

// The numbers of the columns.
pub const ID: i16 = 1;
pub const TID: i16 = 2;
pub const PART: i16 = 3;
const COMP: i16 = 4;
pub const BUCKET: i16 = 5;

/// The most that leaves a row small enough for the free space map to find it a vacuumed page.
/// Readers accept parts of any size.
pub const PART_BYTES: usize = pg_sys::BLCKSZ as usize - 128;

/// The chunks of a header have tids from this on, so that they can be told from the other blobs.
pub const CHUNK_TIDS: u64 = 1 << 62;

/// Follows the rows of one tile, and checks that they make it up.
pub struct TileParts {
    array: ArrayId,
    tid: u64,
    kind: BlobKind,
    missing_bytes: usize,
    parts: i32,
}

impl TileParts {
    /// Expects `len` bytes of this kind, in parts that are numbered from 0.
    pub fn new(array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Self {
        Self { array, tid, kind, missing_bytes: len, parts: 0 }
    }

    /// The array and the tid that the rows have.
    pub fn keys(&self) -> (ArrayId, u64) {
        (self.array, self.tid)
    }

    /// Whether all the bytes have come.
    pub fn is_complete(&self) -> bool {
        self.missing_bytes == 0
    }

    /// Gives `take` the bytes of a row if it is the next part. A restore that was undone and run
    /// again leaves two copies of each in sight.
    pub fn add(&mut self, row: Row, take: impl FnOnce(&[u8])) -> Result<()> {
        if row.scalar(PART) as i32 != self.parts {
            return Ok(());
        }
        let bucket = row.bytes(BUCKET);
        if row.scalar(COMP) as i16 != self.kind.code() || bucket.len() > self.missing_bytes {
            return Err(self.damaged("has been altered"));
        }
        take(bucket);
        self.missing_bytes -= bucket.len();
        self.parts += 1;
        Ok(())
    }

    /// Fails unless all the bytes have come.
    pub fn finish(self) -> Result<()> {
        match self.parts {
            _ if self.is_complete() => Ok(()),
            0 => Err(self.damaged("is missing")),
            _ => Err(self.damaged("is incomplete")),
        }
    }

    fn damaged(&self, problem: &str) -> Error {
        Error::Damaged(format!("tile {} of array {} {problem}", self.tid, self.array))
    }
}
