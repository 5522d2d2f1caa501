//! Gives the dependency the bytes of a file, and keeps its work within bounds.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use hdf5_reader::error::Error as Fault;
use hdf5_reader::group::Group;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::{Storage, StorageBuffer};
use marray::{Error, Result};

use super::{CHUNK_BYTES, OBJECT_BYTES, fault};
use crate::cf::HEADER_BYTES;
use crate::file_bytes::{FileBytes, Metered};
use crate::pace::Pace;

/// About what the dependency keeps for a member of a group, apart from its name.
const MEMBER_BYTES: u64 = 256;

pub struct MeteredStorage {
    pub metered: Metered<'static>,
    most_expanded: AtomicU64,
    /// The longest name in the last group of the old style.
    longest_name: AtomicU64,
}

impl MeteredStorage {
    pub fn new(file: FileBytes<'static>) -> Self {
        Self {
            metered: Metered::new(file, OBJECT_BYTES),
            most_expanded: AtomicU64::new(HEADER_BYTES),
            longest_name: AtomicU64::new(0),
        }
    }

    /// Comes before the description of a group or a dataset is read.
    pub fn expect_object(&self) {
        self.metered.allow(OBJECT_BYTES);
        self.most_expanded.store(HEADER_BYTES, Relaxed);
    }

    /// Comes before cells are read from chunks of this size.
    pub fn expect_cells(&self, chunk_bytes: u64) {
        self.metered.allow(4 * CHUNK_BYTES);
        // One filter may have made a chunk a little larger before the next.
        self.most_expanded.store(chunk_bytes + chunk_bytes / 8 + 1024, Relaxed);
    }

    /// The most bytes that a filter may make of what is being read.
    pub fn most_expanded(&self) -> usize {
        self.most_expanded.load(Relaxed) as usize
    }

    /// Comes before a group is listed. In the old style its names are in a heap, where any number
    /// of members can point at one long name, and the dependency copies that for each.
    pub fn expect_names(&self, group: &Group, messages: &[HdfMessage]) -> Result<()> {
        let mut longest = 0;
        let mut pace = Pace::default();
        for message in messages {
            let HdfMessage::SymbolTable(table) = message else { continue };
            let heap = LocalHeap::parse_at_storage(
                group.storage(),
                table.heap_address,
                group.offset_size(),
                group.length_size(),
            );
            let heap = heap.map_err(fault)?;
            let names = group
                .storage()
                .read_range(heap.data_segment_address, heap.data_segment_size as usize);
            for name in names.map_err(fault)?.as_ref().split(|&byte| byte == 0) {
                pace.step(name.len())?;
                longest = longest.max(name.len());
            }
        }
        self.longest_name.store(longest as u64, Relaxed);
        Ok(())
    }

    fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let bytes = self.metered.read(offset, len)?;
        // A node of members, whose names are about to be copied.
        if let [b'S', b'N', b'O', b'D', 1, _, low, high, ..] = bytes[..] {
            let members = u64::from(u16::from_le_bytes([low, high]));
            self.metered.charge(members * (self.longest_name.load(Relaxed) + MEMBER_BYTES))?;
        }
        Ok(bytes)
    }

    pub fn relay(&self, error: Error) -> Fault {
        Fault::Other(self.metered.relay(error))
    }
}

impl Storage for MeteredStorage {
    fn len(&self) -> u64 {
        self.metered.file.size()
    }

    fn read_range(&self, offset: u64, len: usize) -> Result<StorageBuffer, Fault> {
        self.read(offset, len).map(StorageBuffer::from_vec).map_err(|error| self.relay(error))
    }
}
