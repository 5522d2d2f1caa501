//! The tiles of one array with their index, wherever they are kept.

mod directory;
mod stored;

use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::rc::Rc;

pub(crate) use directory::{
    check_directory, check_entry, check_packed, check_tiles, directory_size,
};
pub use stored::Stored;

use crate::cache::Cache;
use crate::cell::CellType;
use crate::domain::Region;
use crate::index::{self, Entry, Link, Node, Nodes, Totals};
use crate::store::{ArrayId, BlobKind, Bytes};
use crate::tile::{BlobRef, Codec, Fetch, Tile};
use crate::tiling::Layout;
use crate::{Env, Error, Result, interrupt};

pub(crate) struct TileSet {
    pub bounds: Region,
    pub types: Vec<CellType>,
    pub layout: Layout,
    /// Absent if every cell is null.
    pub root: Option<Link>,
    pub home: Home,
}

pub(crate) enum Home {
    /// `claimed` is false for a reference that no row has taken yet.
    Stored { id: ArrayId, claimed: bool },
    /// The tile area runs from `start` for as many bytes as the root counts.
    Packed { nodes: Vec<Rc<Node>>, bytes: Rc<dyn Bytes>, start: usize },
}

/// Index nodes of stored arrays that one operation has read.
pub(crate) struct NodeCache(Cache<(ArrayId, u64), Rc<Node>>);

impl Default for NodeCache {
    fn default() -> Self {
        Self(Cache::new(16 << 20))
    }
}

impl NodeCache {
    pub fn load(
        &mut self,
        env: &Env,
        id: ArrayId,
        types: &[CellType],
        link: &Link,
    ) -> Result<Rc<Node>> {
        if let Some(node) = self.0.get(&(id, link.node.tid)) {
            return Ok(node);
        }
        interrupt::check()?;
        let read = || {
            let BlobRef { tid, len, .. } = link.node;
            let bytes = env.store.read(id, tid, len as usize, BlobKind::Node)?;
            link.node.check(&bytes)?;
            Node::from_bytes(&bytes, link, types).map(Rc::new).map_err(Error::at_rest)
        };
        let node = match env.store.recent_nodes() {
            Some(recent) => recent.get_or_read(id, link, types, read),
            None => read(),
        }?;
        self.0.insert((id, link.node.tid), Rc::clone(&node), node.memory());
        Ok(node)
    }
}

struct Tree<'a> {
    tile_set: &'a TileSet,
    env: &'a Env<'a>,
    cache: &'a mut NodeCache,
}

impl Nodes for Tree<'_> {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        match &self.tile_set.home {
            Home::Stored { id, .. } => self.cache.load(self.env, *id, &self.tile_set.types, link),
            Home::Packed { nodes, .. } => nodes.as_slice().load(link),
        }
    }
}

impl TileSet {
    pub fn nodes<'a>(&'a self, env: &'a Env, cache: &'a mut NodeCache) -> impl Nodes + 'a {
        Tree { tile_set: self, env, cache }
    }

    /// Visits every entry that has cells in `region`.
    pub fn each_entry(
        &self,
        env: &Env,
        cache: &mut NodeCache,
        region: &Region,
        mut visit: impl FnMut(&Entry) -> Result<()>,
    ) -> Result<()> {
        let mut nodes = self.nodes(env, cache);
        let visit = |entry: &Entry| visit(entry).map(ControlFlow::Continue);
        index::find(&mut nodes, self.root.as_ref(), region, visit)
    }

    /// A tile's bytes, not yet checked against its checksum.
    pub fn fetch(&self, env: &Env, blob: BlobRef, codec: Codec) -> Result<Vec<u8>> {
        interrupt::check()?;
        match &self.home {
            Home::Stored { id, .. } => {
                env.store.read(*id, blob.tid, blob.len as usize, BlobKind::Tile(codec))
            }
            Home::Packed { bytes, start, .. } => {
                bytes.read(start.saturating_add(blob.tid as usize), blob.len as usize)
            }
        }
    }

    /// As [`TileSet::fetch`], for a worker. The store may leave the copying to it.
    pub fn lend(&self, env: &Env, blob: BlobRef, codec: Codec) -> Option<Fetch> {
        let Home::Stored { id, .. } = self.home else { return None };
        env.store.lend(id, blob.tid, blob.len as usize, BlobKind::Tile(codec))
    }

    /// Fails if the bytes of a tile do not match its checksum.
    pub fn check_sums(&self, env: &Env) -> Result<()> {
        self.each_entry(env, &mut NodeCache::default(), &self.bounds, |entry| {
            entry.tiles.iter().try_for_each(|tile| match *tile {
                Tile::Data { blob, codec, .. } => blob.check(&self.fetch(env, blob, codec)?),
                Tile::Uniform(_) => Ok(()),
            })
        })
    }

    pub fn totals(&self) -> Totals {
        self.root.as_ref().map_or_else(Totals::default, |root| root.totals)
    }

    /// Whether both are the same tiles in the store.
    pub fn is_version(&self, other: &Self) -> bool {
        matches!((&self.home, &other.home), (Home::Stored { id: a, .. }, Home::Stored { id: b, .. }) if a == b)
            && self.root.as_ref().map(|root| root.node) == other.root.as_ref().map(|root| root.node)
    }

    fn same_packed_tiles(&self, other: &Self) -> bool {
        const PIECE: usize = 1 << 20;
        let (
            Home::Packed { nodes, bytes, start },
            Home::Packed { nodes: other_nodes, bytes: other_bytes, start: other_start },
        ) = (&self.home, &other.home)
        else {
            return false;
        };
        let size = self.totals().bytes as usize;
        nodes == other_nodes
            && (0..size).step_by(PIECE).all(|at| {
                let len = PIECE.min(size - at);
                let own = interrupt::check().and_then(|()| bytes.view(start + at, len));
                own.is_ok() && own == other_bytes.view(other_start + at, len)
            })
    }
}

/// Equal tiles are one leaf of a plan, which is why `a + a` reads each tile once.
impl PartialEq for TileSet {
    fn eq(&self, other: &Self) -> bool {
        (&self.bounds, &self.types, &self.layout) == (&other.bounds, &other.types, &other.layout)
            && (self.is_version(other) || self.same_packed_tiles(other))
    }
}

impl Eq for TileSet {}

impl Hash for TileSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bounds.hash(state);
        self.root
            .as_ref()
            .map(|root| (root.node, root.summaries[0].sum.to_f64().to_bits()))
            .hash(state);
    }
}
