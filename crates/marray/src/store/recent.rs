//! Decoded nodes and tiles that outlive one operation. Neither ever changes in the store.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::ArrayId;
use crate::Result;
use crate::cache::Cache;
use crate::cell::CellType;
use crate::index::{Link, Node};
use crate::tile::{BlobRef, LazyTile};

/// A node, with its bytes and the lanes that they were read with.
type KeptNode = Rc<(BlobRef, Vec<CellType>, Rc<Node>)>;
/// A tile's bytes, and the type and number of the cells that they are read as.
type TileKey = (ArrayId, BlobRef, CellType, u64);

/// Each query starts at the root, and would read and parse the same nodes again.
pub struct RecentNodes(RefCell<Cache<(ArrayId, u64), KeptNode>>);

/// A join calls a function for each of its rows, and the calls often read the same tiles.
pub struct RecentTiles(RefCell<Cache<TileKey, Arc<LazyTile>>>);

impl RecentNodes {
    /// Keeps nodes up to so many bytes.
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
        let kept = self.0.borrow_mut().get(&(id, link.node.tid));
        if let Some((blob, lanes, node)) = kept.as_deref()
            && (*blob, &lanes[..]) == (link.node, types)
            && node.height_and_axes() == (link.height, link.key.len())
        {
            return Ok(Rc::clone(node));
        }
        let node = read()?;
        self.keep(id, link.node, types, Rc::clone(&node));
        Ok(node)
    }

    pub(crate) fn keep(&self, id: ArrayId, blob: BlobRef, types: &[CellType], node: Rc<Node>) {
        let bytes = node.memory();
        self.0.borrow_mut().insert((id, blob.tid), Rc::new((blob, types.to_vec(), node)), bytes);
    }

    /// Drops a node that has been replaced, so that many writes do not push out the others.
    pub(crate) fn forget(&self, id: ArrayId, tid: u64) {
        self.0.borrow_mut().remove(&(id, tid));
    }
}

impl RecentTiles {
    /// Keeps tiles up to so many bytes.
    pub fn new(bytes: usize) -> Self {
        Self(Cache::new(bytes).into())
    }

    pub(crate) fn get_or_read(
        &self,
        key @ (_, _, ty, cells): TileKey,
        has_nulls: bool,
        read: impl FnOnce() -> Result<Arc<LazyTile>>,
    ) -> Result<Arc<LazyTile>> {
        if let Some(tile) = self.0.borrow_mut().get(&key) {
            return Ok(tile);
        }
        let tile = read()?;
        let bytes = cells as usize * (ty.size() + usize::from(has_nulls));
        self.0.borrow_mut().insert(key, Arc::clone(&tile), bytes);
        Ok(tile)
    }
}
