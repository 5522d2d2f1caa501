//! Writes arrays into a store, whole or as a new version that shares the untouched tiles.

use std::collections::HashSet;
use std::rc::Rc;

use super::base::Base;
use super::compute::{self, Target};
use crate::cell::CellType;
use crate::index::{self, Entry, Link, Node, Nodes, NodesMut};
use crate::op::Op;
use crate::store::{ArrayId, BlobKind, Sink};
use crate::tile::{BlobRef, Codec, Tile};
use crate::tile_set::{Home, NodeCache, TileSet, directory_size};
use crate::tiling::Layout;
use crate::{Array, Env, Error, Result, plan};

/// Evaluates `array` into the new stored array `id`, in bounded memory.
///
/// ```
/// use marray::cell::Scalar;
/// use marray::domain::{AxisRef, Domain};
/// use marray::ops::{self, Condenser};
/// use marray::store::MemoryStore;
/// use marray::{Env, write};
///
/// let store = MemoryStore::default();
/// let env = Env { store: &store, ..Env::default() };
/// let rows = ops::grid(Domain::from_shape(&[1000, 1000])?, &AxisRef::Position(0))?;
/// let id = store.new_array();
/// let stored = write::store(&env, &rows, id, &mut store.sink(id))?;
///
/// // The index knows each tile's maximum.
/// assert_eq!(ops::condense(&env, &stored, Condenser::Max)?, Some(Scalar::Int(999)));
/// assert_eq!(store.tiles_read.get(), 0);
/// # Ok::<(), marray::Error>(())
/// ```
pub fn store(env: &Env, array: &Array, id: ArrayId, sink: &mut dyn Sink) -> Result<Array> {
    let layout = compute::layout_for(env, array);
    let mut tree = TreeWriter::new(env, array, id, None, sink);
    compute::write(env, array, &layout, &mut tree)?;
    tree.finish(array, layout)
}

/// Writes `new` as the next version of the stored array `old`, if it was made from `old` by
/// assignments. Only the tiles that changed, and the nodes above them, go to `sink`.
///
/// If the array has grown, the new version's layout may have other splits than the old one's.
pub fn patch(env: &Env, new: &Array, old: &Array, sink: &mut dyn Sink) -> Result<Option<Array>> {
    let Some(base) = old.tile_set() else { return Ok(None) };
    let Home::Stored { id, .. } = base.home else { return Ok(None) };
    let bounds = new.domain().bounds();
    let compatible = bounds.len() == base.bounds.len()
        && bounds.contains(&base.bounds)
        && new.schema.types() == base.types
        && new.pinned == old.pinned;
    if !compatible || !may_share(new, base) {
        return Ok(None);
    }
    let tiling = base.layout.tiling.after_growth(&base.bounds, bounds, &base.types);
    let layout = Layout { tiling, ..base.layout };
    let erased = base.layout.tiling.differences(&layout.tiling, bounds);

    let mut tree = TreeWriter::new(env, new, id, base.root.clone(), sink);
    for key in &erased {
        let tiles = vec![Tile::Uniform(None); base.types.len()];
        tree.put_entry(Entry { key: key.clone(), frame: key.clone(), tiles })?;
    }
    let base = Base { tile_set: base, erased: &erased };
    compute::compute(env, new, &layout, Some(base), &mut tree)?;
    tree.finish(new, layout).map(Some)
}

/// Whether some lane of `array` is, in places, that of `base`.
fn may_share(array: &Array, base: &TileSet) -> bool {
    let graph = &array.graph;
    let mut shares = vec![false; graph.len()];
    for id in graph.scope(&array.roots) {
        shares[id] = match graph.node(id) {
            plan::Node::Apply { op: Op::Where, args } => shares[args[1]] || shares[args[2]],
            plan::Node::Apply { op: Op::Coalesce, args } => shares[args[0]] || shares[args[1]],
            _ => graph.whole_read(id).is_some_and(|(tile_set, _)| tile_set.is_version(base)),
        };
    }
    array.roots.iter().any(|&root| shares[root])
}

/// Calls `free` with the tid of each tile and node that `old` has and its later version `new`
/// has not.
pub fn superseded(
    env: &Env,
    old: &Array,
    new: &Array,
    mut free: impl FnMut(u64) -> Result<()>,
) -> Result<()> {
    let (old, id) = stored(old)?;
    let new = stored(new)?.0;
    let Some(root) = &old.root else { return Ok(()) };
    let mut cache = NodeCache::default();
    let mut free = |tid| {
        if let Some(recent) = env.store.recent_nodes() {
            recent.forget(id, tid);
        }
        free(tid)
    };
    index::superseded(&mut old.nodes(env, &mut cache), root, new.root.as_ref(), &mut free)
}

/// Turns a reference into an ordinary stored value, without reading anything.
pub fn claim(reference: &Array) -> Result<Array> {
    let (tile_set, id) = stored(reference)?;
    with_root(reference, id, tile_set.layout.clone(), tile_set.root.clone())
}

fn stored(array: &Array) -> Result<(&TileSet, ArrayId)> {
    match array.tile_set().map(|tile_set| (tile_set, &tile_set.home)) {
        Some((tile_set, Home::Stored { id, .. })) => Ok((tile_set, *id)),
        _ => Err(Error::Internal(format!("{array:?} is not a stored array"))),
    }
}

fn with_root(array: &Array, id: ArrayId, layout: Layout, root: Option<Link>) -> Result<Array> {
    let bounds = array.domain().bounds().clone();
    let types = array.schema.types();
    let tile_set =
        TileSet { bounds, types, layout, root, home: Home::Stored { id, claimed: true } };
    Array::from_tile_set(array.schema.clone(), tile_set)
}

/// Puts tiles in the store at once, and their entries into the tree a batch at a time.
struct TreeWriter<'a> {
    env: &'a Env<'a>,
    id: ArrayId,
    types: Vec<CellType>,
    fanout: usize,
    sink: &'a mut dyn Sink,
    cache: NodeCache,
    root: Option<Link>,
    batch: Vec<Entry>,
    /// The nodes written here that are still in the tree.
    fresh: HashSet<u64>,
}

impl<'a> TreeWriter<'a> {
    /// The directory size at which a batch goes into the tree.
    const BATCH_BYTES: u64 = 4 << 20;

    fn new(
        env: &'a Env,
        array: &Array,
        id: ArrayId,
        root: Option<Link>,
        sink: &'a mut dyn Sink,
    ) -> Self {
        let types = array.schema.types();
        let fanout = index::fanout(array.domain().ndims(), types.len());
        let cache = NodeCache::default();
        let batch = Vec::new();
        let fresh = HashSet::new();
        Self { env, id, types, fanout, sink, cache, root, batch, fresh }
    }

    fn flush(&mut self) -> Result<()> {
        let root = self.root.take();
        let batch = std::mem::take(&mut self.batch);
        let fanout = self.fanout;
        self.root = index::edit(self, fanout, root, batch).map_err(Error::at_rest)?;
        Ok(())
    }

    fn finish(mut self, array: &Array, layout: Layout) -> Result<Array> {
        self.flush()?;
        with_root(array, self.id, layout, self.root)
    }
}

impl Target for TreeWriter<'_> {
    fn put_tile(&mut self, codec: Codec, bytes: &[u8]) -> Result<u64> {
        self.sink.write(BlobKind::Tile(codec), bytes)
    }

    fn put_entry(&mut self, entry: Entry) -> Result<()> {
        let size = directory_size(self.batch.len() as u64, entry.key.len(), self.types.len());
        self.batch.push(entry);
        if size >= Self::BATCH_BYTES { self.flush() } else { Ok(()) }
    }
}

impl Nodes for TreeWriter<'_> {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        self.sink.flush()?;
        self.cache.load(self.env, self.id, &self.types, link)
    }
}

impl NodesMut for TreeWriter<'_> {
    fn save(&mut self, node: Node) -> Result<BlobRef> {
        let bytes = node.to_bytes();
        let tid = self.sink.write(BlobKind::Node, &bytes)?;
        self.fresh.insert(tid);
        let blob = BlobRef { tid, len: bytes.len() as u32, crc: crc32fast::hash(&bytes) };
        if let Some(recent) = self.env.store.recent_nodes() {
            // Freeing what the node replaces needs it again at once.
            recent.keep(self.id, blob, &self.types, Rc::new(node));
        }
        Ok(blob)
    }

    /// Nodes of the old version must stay: it is the row's value until the update succeeds.
    fn retire(&mut self, node: BlobRef) -> Result<()> {
        if self.fresh.remove(&node.tid) { self.sink.discard(node.tid) } else { Ok(()) }
    }
}
