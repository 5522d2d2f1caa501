//! Describes and checks an array's tiles.

use crate::domain::Region;
use crate::index::{Link, Node, Nodes, Totals};
use crate::tile::Tile;
use crate::tile_set::{Home, NodeCache, TileSet, check_entry, check_packed, check_tiles};
use crate::write::pack;
use crate::{Array, Env, Error, Result};

/// How many tiles and bytes an array has, unless it is a plan. Reads nothing.
pub fn totals(array: &Array) -> Option<Totals> {
    array.tile_set().map(|tile_set| tile_set.totals())
}

/// One lane of one index entry.
pub struct TileInfo<'a> {
    /// The cells that it covers.
    pub frame: &'a Region,
    /// Counted over all bands.
    pub lane: usize,
    /// Its value, or where its bytes are.
    pub tile: &'a Tile,
}

/// Lists the tiles that are not all null, reading only the index. A plan is packed first.
pub fn list_tiles(
    env: &Env,
    array: &Array,
    mut visit: impl FnMut(TileInfo) -> Result<()>,
) -> Result<()> {
    let Some(tile_set) = array.tile_set() else {
        return list_tiles(env, &pack(env, array)?, visit);
    };
    tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
        let tiles = entry.tiles.iter().enumerate();
        tiles
            .filter(|(_, tile)| **tile != Tile::Uniform(None))
            .try_for_each(|(lane, tile)| visit(TileInfo { frame: &entry.frame, lane, tile }))
    })
}

/// Reads and checks every node and tile of an array.
///
/// `uses` hears the tid of each that the index names, found or not, and `problem` each thing
/// that is wrong. What lies below a node that cannot be read is not reported.
pub fn verify(
    env: &Env,
    array: &Array,
    uses: &mut dyn FnMut(u64),
    problem: &mut dyn FnMut(Error),
) -> Result<()> {
    let Some(tile_set) = array.tile_set() else { return Ok(()) };
    let mut check = Check { env, tile_set, cache: NodeCache::default(), uses, problem };
    match (&tile_set.home, &tile_set.root) {
        (Home::Stored { .. }, Some(root)) => check.node(root),
        (Home::Stored { .. }, None) => Ok(()),
        (Home::Packed { .. }, _) => check.report(check_packed(env, tile_set)).map(drop),
    }
}

struct Check<'a> {
    env: &'a Env<'a>,
    tile_set: &'a TileSet,
    cache: NodeCache,
    uses: &'a mut dyn FnMut(u64),
    problem: &'a mut dyn FnMut(Error),
}

impl Check<'_> {
    /// Passes damage on as a problem. Any other error ends the check.
    fn report<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result.map_err(Error::at_rest) {
            Err(damage @ Error::Damaged(_)) => {
                (self.problem)(damage);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn node(&mut self, link: &Link) -> Result<()> {
        (self.uses)(link.node.tid);
        let loaded = self.tile_set.nodes(self.env, &mut self.cache).load(link);
        let Some(node) = self.report(loaded)? else { return Ok(()) };
        self.report(check_node(link, &node))?;
        match &*node {
            Node::Branch(children) => children.iter().try_for_each(|child| self.node(child)),
            Node::Leaf(entries) => entries.iter().try_for_each(|entry| {
                entry.tiles.iter().filter_map(Tile::blob).for_each(|blob| (self.uses)(blob.tid));
                let checked =
                    check_entry(entry, &self.tile_set.bounds, &self.tile_set.layout.tiling)
                        .and_then(|()| check_tiles(self.env, self.tile_set, entry));
                self.report(checked).map(drop)
            }),
        }
    }
}

/// Checks that a link describes its node, and that the node's children do not overlap.
fn check_node(link: &Link, node: &Node) -> Result<()> {
    let keys: Vec<&Region> = match node {
        Node::Leaf(entries) => entries.iter().map(|entry| &entry.key).collect(),
        Node::Branch(children) => children.iter().map(|child| &child.key).collect(),
    };
    let found = node.describe();
    let sound = (&found.key, found.totals) == (&link.key, link.totals)
        && link.summaries.iter().zip(&found.summaries).all(|(a, b)| a.agrees_with(b))
        && keys
            .iter()
            .enumerate()
            .all(|(i, key)| !keys[..i].iter().any(|other| other.intersects(key)));
    match sound {
        true => Ok(()),
        false => Err(Error::Damaged(format!("index node {} is inconsistent", link.node.tid))),
    }
}
