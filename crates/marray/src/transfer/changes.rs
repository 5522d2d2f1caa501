//! What a patch has changed, found by comparing the trees before and after it.

use std::ops::ControlFlow;

use super::head::Item;
use crate::domain::Region;
use crate::index::{self, Entry, Link, Node, Nodes};
use crate::tile::Tile;
use crate::tile_set::{NodeCache, TileSet};
use crate::{Env, Result, interrupt};

/// Visits frames that do not overlap, and that together hold every cell that differs.
pub(super) fn each(
    env: &Env,
    new: &TileSet,
    old: &TileSet,
    visit: &mut dyn FnMut(Item) -> Result<()>,
) -> Result<()> {
    let mut cache = NodeCache::default();
    // The two versions have one id, so either can read the nodes of both.
    let nodes = &mut new.nodes(env, &mut cache);
    each_unshared(nodes, new.root.as_ref(), old.root.as_ref(), &mut |nodes, entry| {
        let before = first_in(nodes, old.root.as_ref(), &entry.frame)?;
        difference(entry, before.as_ref()).map_or(Ok(()), &mut *visit)
    })?;
    each_unshared(nodes, old.root.as_ref(), new.root.as_ref(), &mut |nodes, entry| {
        // What no new entry covers has become null.
        let mut regions = vec![entry.frame.clone()];
        while let Some(region) = regions.pop() {
            interrupt::check()?;
            match first_in(nodes, new.root.as_ref(), &region)? {
                Some(covering) => regions.extend(region.without(&covering.frame)),
                None => visit(erased(region, new.types.len()))?,
            }
        }
        Ok(())
    })
}

type EntryVisitor<'a> = dyn FnMut(&mut dyn Nodes, &Entry) -> Result<()> + 'a;

/// Visits the entries of the leaves below `link` that the tree `other` does not have too.
fn each_unshared(
    nodes: &mut dyn Nodes,
    link: Option<&Link>,
    other: Option<&Link>,
    visit: &mut EntryVisitor,
) -> Result<()> {
    let Some(link) = link else { return Ok(()) };
    interrupt::check()?;
    if index::shares(nodes, other, link)? {
        return Ok(());
    }
    match &*nodes.load(link)? {
        Node::Leaf(entries) => entries.iter().try_for_each(|entry| visit(nodes, entry)),
        Node::Branch(children) => {
            children.iter().try_for_each(|child| each_unshared(nodes, Some(child), other, visit))
        }
    }
}

fn first_in(nodes: &mut dyn Nodes, root: Option<&Link>, region: &Region) -> Result<Option<Entry>> {
    let mut first = None;
    index::find(nodes, root, region, |entry| {
        first = Some(entry.clone());
        Ok(ControlFlow::Break(()))
    })?;
    Ok(first)
}

/// The lanes of `entry` that differ from those `before`, if any do.
fn difference(entry: &Entry, before: Option<&Entry>) -> Option<Item> {
    let mut item = Item { entry: entry.clone(), changed: vec![true; entry.tiles.len()] };
    // A constant that was cut into parts covers each of them.
    let covers = |before: &&Entry| before.frame.contains(&entry.frame);
    if let Some(before) = before.filter(covers) {
        for (lane, tile) in item.entry.tiles.iter_mut().enumerate() {
            if is_same(tile, &before.tiles[lane]) {
                *tile = Tile::Uniform(None);
                item.changed[lane] = false;
            }
        }
    }
    item.changed.contains(&true).then_some(item)
}

/// By their bytes, in which 0 is not -0 and a NaN is itself.
fn is_same(a: &Tile, b: &Tile) -> bool {
    let bytes = |tile: &Tile| {
        let mut bytes = Vec::new();
        tile.put(&mut bytes);
        bytes
    };
    bytes(a) == bytes(b)
}

fn erased(frame: Region, lanes: usize) -> Item {
    let entry = Entry { key: frame.clone(), frame, tiles: vec![Tile::Uniform(None); lanes] };
    Item { entry, changed: vec![true; lanes] }
}
