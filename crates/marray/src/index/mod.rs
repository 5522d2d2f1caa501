//! The R+-tree that finds an array's tiles: n-dimensional, overlap-free and copy-on-write.
//!
//! Every key is a whole number of cells of the array's tile grid, and an entry with stored
//! bytes has exactly one. So a cut along any key's border never passes through stored bytes;
//! it can only pass through a uniform entry, which is clipped in two as an R+-tree clips objects.
//!
//! The same tree can hold objects that overlap each other instead: see [`insert`].

mod drafts;
mod edit;
mod node;
mod overlapping;
mod partition;
mod search;

use std::rc::Rc;

pub use edit::{edit, insert};
pub use node::{Entry, Link, Node, Totals};
pub use search::{Consistent, find, search, shares, superseded};

use crate::Result;
use crate::tile::BlobRef;

/// Where a tree's nodes are read from.
pub trait Nodes {
    /// The node that a link points to.
    fn load(&mut self, link: &Link) -> Result<Rc<Node>>;
}

/// Where an edit puts its new nodes.
pub trait NodesMut: Nodes {
    /// Keeps a new node, and tells where it is.
    fn save(&mut self, node: Node) -> Result<BlobRef>;
    /// Told of each node that the new tree has replaced.
    fn retire(&mut self, node: BlobRef) -> Result<()>;
}

/// Nodes in memory, numbered by position: the index of a packed value.
impl Nodes for &[Rc<Node>] {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        Ok(Rc::clone(&self[link.node.tid as usize]))
    }
}

impl Nodes for Vec<Rc<Node>> {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        self.as_slice().load(link)
    }
}

impl NodesMut for Vec<Rc<Node>> {
    fn save(&mut self, node: Node) -> Result<BlobRef> {
        self.push(Rc::new(node));
        Ok(BlobRef { tid: self.len() as u64 - 1, len: 0, crc: 0 })
    }

    fn retire(&mut self, _: BlobRef) -> Result<()> {
        Ok(())
    }
}

/// A tree over the entries of a packed value, which is built each time the value is opened.
///
/// It takes them in the order they come in, which is that of a scan. That is linear in time
/// whatever they are, at the price that siblings can overlap. So it is searched but never edited.
pub(crate) fn in_order(
    entries: Vec<Entry>,
    fanout: usize,
) -> Result<(Vec<Rc<Node>>, Option<Link>)> {
    fn level<T>(
        nodes: &mut Vec<Rc<Node>>,
        children: Vec<T>,
        fanout: usize,
        node: fn(Vec<T>) -> Node,
    ) -> Result<Vec<Link>> {
        let mut children = children.into_iter().peekable();
        let mut links = Vec::new();
        while children.peek().is_some() {
            let node = node(children.by_ref().take(fanout).collect());
            let link = node.describe();
            links.push(Link { node: nodes.save(node)?, ..link });
        }
        Ok(links)
    }
    let mut nodes = Vec::new();
    let mut links = level(&mut nodes, entries, fanout, Node::Leaf)?;
    while links.len() > 1 {
        links = level(&mut nodes, links, fanout, Node::Branch)?;
    }
    Ok((nodes, links.pop()))
}

/// The most children of a node, chosen so that a full one is about a page.
pub fn fanout(axes: usize, lanes: usize) -> usize {
    (8000 / (8 + 10 * axes + 40 * lanes)).clamp(8, 64)
}
