//! Decoded nodes and tiles that outlive one operation. Neither ever changes in the store.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use super::{ArrayId, BlobRef};
use crate::Result;
use crate::cache::Cache;
use crate::cell::CellType;
use crate::exec::Tile;
use crate::index::{Link, Node};

/// A node's bytes, and the height, number of axes and lanes that they are read with.
type NodeKey = (ArrayId, BlobRef, u8, usize, Vec<CellType>);
/// A tile's bytes, and the type and number of the cells that they are read as.
type TileKey = (ArrayId, BlobRef, CellType, u64);

/// To read and parse a node takes longer than to read a tile, and each query starts at the root.
pub struct RecentNodes(RefCell<Cache<NodeKey, Rc<Node>>>);

/// A join calls a function for each of its rows, and the calls often read the same tiles.
pub struct RecentTiles(RefCell<Cache<TileKey, Arc<Tile>>>);

impl RecentNodes {
    pub fn new(bytes: usize) -> Self {
        Self(Cache::new(bytes).into())
    }

    pub(crate) fn get_or_read(
        &self,
        id: ArrayId,
        link: &Link,
        types: &[CellType],
        read: impl FnOnce() -> Result<Rc<Node>>,
    ) -> Result<Rc<Node>> {
        let key = (id, link.node, link.height, link.key.len(), types.to_vec());
        get_or_read(&self.0, key, read, |node| node.memory())
    }

    /// Takes a node that has just been written. To free what it replaces needs it at once.
    pub(crate) fn keep(&self, id: ArrayId, blob: BlobRef, types: &[CellType], node: Node) {
        let ((height, axes), bytes) = (node.height_and_axes(), node.memory());
        self.0.borrow_mut().insert((id, blob, height, axes, types.to_vec()), Rc::new(node), bytes);
    }
}

impl RecentTiles {
    pub fn new(bytes: usize) -> Self {
        Self(Cache::new(bytes).into())
    }

    pub(crate) fn get_or_read(
        &self,
        key @ (_, _, ty, cells): TileKey,
        has_nulls: bool,
        read: impl FnOnce() -> Result<Arc<Tile>>,
    ) -> Result<Arc<Tile>> {
        get_or_read(&self.0, key, read, |_| cells as usize * (ty.size() + usize::from(has_nulls)))
    }
}

/// The cache is not borrowed during `read`, which may unwind.
fn get_or_read<K: Hash + Eq, V: Clone>(
    cache: &RefCell<Cache<K, V>>,
    key: K,
    read: impl FnOnce() -> Result<V>,
    bytes: impl FnOnce(&V) -> usize,
) -> Result<V> {
    let kept = cache.borrow_mut().get(&key);
    kept.map(Ok).unwrap_or_else(|| {
        read().inspect(|value| cache.borrow_mut().insert(key, value.clone(), bytes(value)))
    })
}
