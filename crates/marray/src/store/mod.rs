//! Where the host keeps tiles. The engine sees it through [`Store`] and [`Sink`].

mod bytes;
mod memory;
mod recent;

pub use bytes::Bytes;
pub use memory::MemoryStore;
pub use recent::{RecentNodes, RecentTiles};

use crate::tile::{Codec, Fetch};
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

/// What a blob holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BlobKind {
    /// A node of the index.
    Node,
    /// One lane of a tile.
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
