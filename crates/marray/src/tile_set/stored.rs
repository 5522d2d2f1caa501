//! What a host needs to know of a stored array.

use super::{TileSet, directory_size};
use crate::limits;
use crate::store::ArrayId;

/// One version of a stored array.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stored {
    /// All versions of an array share it.
    pub id: ArrayId,
    root_tid: Option<u64>,
    packed_size: u64,
}

impl Stored {
    pub(crate) fn new(id: ArrayId, tile_set: &TileSet) -> Self {
        let totals = tile_set.totals();
        let directory = directory_size(totals.entries, tile_set.bounds.len(), tile_set.types.len());
        let root_tid = tile_set.root.as_ref().map(|root| root.node.tid);
        Self { id, root_tid, packed_size: totals.bytes.saturating_add(directory) }
    }

    /// Tells versions of one array apart. An array of nulls has no root.
    pub fn root_tid(&self) -> Option<u64> {
        self.root_tid
    }

    /// At least the size of its tiles and their directory, were it packed.
    pub fn packed_size(&self) -> u64 {
        self.packed_size
    }

    /// Whether it is too large to leave the server as one value.
    pub fn travels_by_reference(&self) -> bool {
        self.packed_size > limits::BY_VALUE_BYTES
    }
}
