//! Arrays at rest: tiles in a store, or packed into the value itself.

mod inspect;
mod memory;
mod packed;
mod recent;
mod stored;
mod tiled;
mod write;

use std::borrow::Cow;

pub use inspect::{TileInfo, list_tiles, totals, verify};
pub use memory::MemoryStore;
pub(crate) use packed::{Packer, check_packed};
pub use packed::{pack, pack_blocks, pack_tiles, pack_with, pack_within, settle};
pub use recent::{RecentNodes, RecentTiles};
pub use stored::{Stored, claim, patch, store, superseded};
pub(crate) use tiled::{Home, NodeCache, Tiled};
pub use write::layout_for;

use crate::tile::Codec;
use crate::wire::{Put, Reader};
use crate::{Error, Result};

/// Names an array in the store. It is random, and never used twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ArrayId(pub [u8; 16]);

impl std::fmt::Display for ArrayId {
    /// Written as a UUID.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.iter().enumerate().try_for_each(|(i, byte)| {
            write!(f, "{}{byte:02x}", if matches!(i, 4 | 6 | 8 | 10) { "-" } else { "" })
        })
    }
}

/// Finds a tile or an index node, and says what its bytes must be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct BlobRef {
    /// The key in the store, or the offset in a packed value's tile area.
    pub tid: u64,
    pub len: u32,
    /// CRC-32 of the bytes.
    pub crc: u32,
}

impl BlobRef {
    /// Above any tile or node, so that a damaged length cannot cause a huge allocation.
    const MAX_BYTES: usize = 64 << 20;

    pub(crate) fn check(&self, bytes: &[u8]) -> Result<()> {
        if bytes.len() != self.len as usize || crc32fast::hash(bytes) != self.crc {
            return Err(Error::Damaged(format!("checksum of tile {} does not match", self.tid)));
        }
        Ok(())
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        out.put_uint(self.tid);
        out.put_uint(self.len.into());
        out.extend(self.crc.to_le_bytes());
    }

    pub(crate) fn get(reader: &mut Reader) -> Result<Self> {
        let tid = reader.uint()?;
        let len = reader.count("bytes in a tile", Self::MAX_BYTES)?;
        Ok(Self { tid, len: len as u32, crc: reader.u32()? })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlobKind {
    Node,
    Tile(Codec),
}

impl BlobKind {
    /// The value of the side table's `comp` column.
    pub fn code(self) -> i16 {
        match self {
            Self::Node => -1,
            Self::Tile(codec) => codec as i16,
        }
    }
}

/// Gives the bytes of a tile, on any thread and at any later time.
pub type Fetch = Box<dyn FnOnce() -> Result<Vec<u8>> + Send>;

/// Reads stored arrays. Bytes, once written, never change.
pub trait Store {
    /// The `len` bytes of a tile or node, or [`Error::Damaged`] if they are not all there.
    fn read(&self, array: ArrayId, tid: u64, len: usize, kind: BlobKind) -> Result<Vec<u8>>;

    /// Finds a tile, and leaves it to another thread to copy. `None` if it must be read instead.
    fn lend(&self, _array: ArrayId, _tid: u64, _len: usize, _kind: BlobKind) -> Option<Fetch> {
        None
    }

    /// Frees what it holds for the lent tiles that have been copied. `lend` does so too.
    fn end_loans(&self) {}

    /// The nodes that earlier operations have read, if the host keeps them.
    fn recent_nodes(&self) -> Option<&RecentNodes> {
        None
    }

    /// The same for tiles, if the host expects more operations on the same arrays.
    fn recent_tiles(&self) -> Option<&RecentTiles> {
        None
    }
}

/// Receives the new tiles and nodes of one array.
pub trait Sink {
    /// Stores bytes under a tid that this array has never had, and returns it.
    fn write(&mut self, kind: BlobKind, bytes: &[u8]) -> Result<u64>;
    /// Removes something that this sink wrote, and that turned out not to be needed.
    fn discard(&mut self, tid: u64) -> Result<()>;

    /// Makes all that was written readable. A large write reads its own nodes back.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The store of a host that has only packed values.
pub struct NoStore;

impl Store for NoStore {
    fn read(&self, array: ArrayId, _: u64, _: usize, _: BlobKind) -> Result<Vec<u8>> {
        Err(Error::Unsupported(format!("array {array} is in a store that is not available here")))
    }
}

/// The bytes of one value, of which only parts may be needed.
pub trait Bytes {
    fn size(&self) -> usize;
    /// Called only for ranges within the size.
    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>>;

    /// All the bytes, if they are in memory.
    fn in_memory(&self) -> Option<&[u8]> {
        None
    }

    fn read(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        self.check_range(start, len).and_then(|()| self.slice(start, len))
    }

    /// As [`Bytes::read`], but bytes that are in memory are not copied.
    fn view(&self, start: usize, len: usize) -> Result<Cow<'_, [u8]>> {
        self.check_range(start, len)?;
        match self.in_memory() {
            Some(bytes) => Ok(Cow::Borrowed(&bytes[start..][..len])),
            None => self.slice(start, len).map(Cow::Owned),
        }
    }

    fn check_range(&self, start: usize, len: usize) -> Result<()> {
        match self.size() {
            size if start > size || len > size - start => {
                Err(Error::Malformed(format!("{len} bytes at {start} lie past the end, {size}")))
            }
            _ => Ok(()),
        }
    }
}

impl Bytes for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        crate::memory::copy(&self[start..][..len])
    }

    fn in_memory(&self) -> Option<&[u8]> {
        Some(self)
    }
}
