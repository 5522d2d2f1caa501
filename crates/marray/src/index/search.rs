//! Reads a tree.

use std::ops::ControlFlow;

use super::{Entry, Link, Node, Nodes};
use crate::domain::Region;
use crate::tile::Tile;
use crate::{Result, interrupt};

/// A query, in the manner of GiST.
pub trait Consistent {
    /// Whether anything below `link` may matter. The link's summaries may answer instead.
    fn consistent(&mut self, link: &Link) -> bool;
    /// Called for every entry of each leaf that the search reaches.
    fn visit(&mut self, entry: &Entry) -> Result<ControlFlow<()>>;
}

/// Runs a query depth first, and tells whether it stopped early.
pub fn search(
    nodes: &mut dyn Nodes,
    link: &Link,
    query: &mut dyn Consistent,
) -> Result<ControlFlow<()>> {
    if query.consistent(link) {
        match &*nodes.load(link)? {
            Node::Leaf(entries) => {
                for entry in entries {
                    if query.visit(entry)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
            Node::Branch(children) => {
                interrupt::check()?;
                for child in children {
                    if search(nodes, child, query)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Visits the entries that have cells in `region`.
pub fn find(
    nodes: &mut dyn Nodes,
    root: Option<&Link>,
    region: &Region,
    visit: impl FnMut(&Entry) -> Result<ControlFlow<()>>,
) -> Result<()> {
    struct Overlaps<'a, F>(&'a Region, F);

    impl<F: FnMut(&Entry) -> Result<ControlFlow<()>>> Consistent for Overlaps<'_, F> {
        fn consistent(&mut self, link: &Link) -> bool {
            link.key.intersects(self.0)
        }

        fn visit(&mut self, entry: &Entry) -> Result<ControlFlow<()>> {
            match entry.frame.intersects(self.0) {
                true => self.1(entry),
                false => Ok(ControlFlow::Continue(())),
            }
        }
    }

    root.map_or(Ok(()), |root| search(nodes, root, &mut Overlaps(region, visit)).map(drop))
}

/// Calls `free` with each node and tile below `old` that the edited tree `new` does not share.
pub fn superseded(
    nodes: &mut dyn Nodes,
    old: &Link,
    new: Option<&Link>,
    free: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<()> {
    if shares(nodes, new, old)? {
        return Ok(());
    }
    match &*nodes.load(old)? {
        Node::Branch(children) => {
            children.iter().try_for_each(|child| superseded(nodes, child, new, free))?;
        }
        Node::Leaf(entries) => {
            for entry in entries.iter().filter(|entry| entry.has_data()) {
                let mut kept = Vec::new();
                find(nodes, new, &entry.frame, |found| {
                    kept = found.tiles.iter().map(Tile::blob).collect();
                    Ok(ControlFlow::Break(()))
                })?;
                for (lane, blob) in entry.tiles.iter().map(Tile::blob).enumerate() {
                    if let Some(lost) = blob.filter(|_| kept.get(lane) != Some(&blob)) {
                        free(lost.tid)?;
                    }
                }
            }
        }
    }
    free(old.node.tid)
}

/// Whether the tree below `root` contains the very node that `wanted` points to.
pub fn shares(nodes: &mut dyn Nodes, root: Option<&Link>, wanted: &Link) -> Result<bool> {
    let Some(link) = root.filter(|link| link.key.contains(&wanted.key)) else { return Ok(false) };
    if link.height <= wanted.height {
        return Ok(link.node == wanted.node);
    }
    let Node::Branch(children) = &*nodes.load(link)? else { return Ok(false) };
    shares(nodes, children.iter().find(|child| child.key.contains(&wanted.key)), wanted)
}
