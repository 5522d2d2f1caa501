//! A store in memory, with which the engine runs and is tested without a server.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::{ArrayId, BlobKind, Sink, Store};
use crate::{Error, Result};

/// Keeps blobs in a map, and counts the tiles that go in and out.
#[derive(Default)]
pub struct MemoryStore {
    /// By array and tid.
    pub blobs: RefCell<BTreeMap<(ArrayId, u64), Vec<u8>>>,
    /// Index nodes do not count.
    pub tiles_read: Cell<u64>,
    /// Index nodes do not count.
    pub tiles_written: Cell<u64>,
    last_id: Cell<u64>,
}

impl MemoryStore {
    /// An id that has not been used.
    pub fn new_array(&self) -> ArrayId {
        ArrayId(u128::from(self.next_id()).to_be_bytes())
    }

    /// Writes the blobs of one array.
    pub fn sink(&self, array: ArrayId) -> impl Sink {
        MemorySink(self, array)
    }

    fn next_id(&self) -> u64 {
        self.last_id.update(|id| id + 1);
        self.last_id.get()
    }
}

impl Store for MemoryStore {
    fn read(&self, array: ArrayId, tid: u64, _: usize, kind: BlobKind) -> Result<Vec<u8>> {
        self.tiles_read.update(|count| count + u64::from(kind != BlobKind::Node));
        let bytes = self.blobs.borrow().get(&(array, tid)).cloned();
        bytes.ok_or_else(|| Error::Damaged(format!("tile {tid} of array {array} is missing")))
    }
}

struct MemorySink<'a>(&'a MemoryStore, ArrayId);

impl Sink for MemorySink<'_> {
    fn write(&mut self, kind: BlobKind, bytes: &[u8]) -> Result<u64> {
        let tid = self.0.next_id();
        self.0.tiles_written.update(|count| count + u64::from(kind != BlobKind::Node));
        self.0.blobs.borrow_mut().insert((self.1, tid), bytes.to_vec());
        Ok(tid)
    }

    fn discard(&mut self, tid: u64) -> Result<()> {
        self.0.blobs.borrow_mut().remove(&(self.1, tid));
        Ok(())
    }
}
