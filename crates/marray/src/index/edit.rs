//! Builds and changes a tree without changing a node: an edit copies the paths it touches.

use super::drafts::Drafts;
use super::node::MAX_HEIGHT;
use super::partition::{choose, divide, group};
use super::{Entry, Link, Node, NodesMut, overlapping};
use crate::{Result, interrupt, limits};

/// Returns the root of a tree in which each of the `edits` has replaced whatever its key covered.
/// With no `root`, this packs a new tree.
///
/// All-null entries only erase, and do so first. They are disjoint, and so are the others, but one
/// of each kind may overlap. That is how a region gets other tiles: it is erased along the old
/// borders, after which no cut of the tree can pass through a new tile.
pub fn edit(
    nodes: &mut dyn NodesMut,
    fanout: usize,
    root: Option<Link>,
    edits: Vec<Entry>,
) -> Result<Option<Link>> {
    let merge: Merge = |old, edits, fanout| group(overlay(old, edits)?, fanout);
    let (erasures, entries): (Vec<_>, Vec<_>) = edits.into_iter().partition(Entry::is_null);
    if root.is_none() || erasures.is_empty() {
        return Editor { nodes, fanout, merge }.run(root, entries);
    }
    let mut drafts = Drafts::over(nodes);
    let mut editor = Editor { nodes: &mut drafts, fanout, merge };
    let root = editor.run(root, erasures)?;
    let root = editor.run(root, entries)?;
    root.map(|root| drafts.publish(root)).transpose()
}

/// Returns the root of a tree that has `objects` as well. They are uniform entries, whose value
/// can tell which object each is, and may overlap each other and those in the tree.
///
/// Nodes still never overlap: an object is clipped into every leaf that it reaches, so a search
/// can meet it more than once. A leaf has more than `fanout` entries only if they all share a
/// point. With no `root`, this packs a new tree. Such a tree cannot be given to [`edit`].
pub fn insert(
    nodes: &mut dyn NodesMut,
    fanout: usize,
    root: Option<Link>,
    objects: Vec<Entry>,
) -> Result<Option<Link>> {
    let merge: Merge = |mut old, objects, fanout| {
        old.extend(objects);
        overlapping::group(old, fanout)
    };
    Editor { nodes, fanout, merge }.run(root, objects)
}

/// Makes the leaves that take the place of one, from its entries, the new ones and the fanout.
type Merge = fn(Vec<Entry>, Vec<Entry>, usize) -> Result<Vec<Vec<Entry>>>;

struct Editor<'a> {
    nodes: &'a mut dyn NodesMut,
    fanout: usize,
    merge: Merge,
}

impl Editor<'_> {
    fn run(&mut self, root: Option<Link>, edits: Vec<Entry>) -> Result<Option<Link>> {
        let mut level = match root {
            Some(root) => self.apply(root, edits)?,
            None => self.leaves(Vec::new(), edits)?,
        };
        while level.len() > 1 {
            level = self.branches(level)?;
        }
        Ok(level.pop())
    }

    /// The nodes, of the same height, that take the place of `link`.
    fn apply(&mut self, link: Link, mut edits: Vec<Entry>) -> Result<Vec<Link>> {
        edits.retain(|edit| !edit.is_null() || edit.key.intersects(&link.key));
        if edits.is_empty() {
            return Ok(vec![link]);
        }
        let node = self.nodes.load(&link)?;
        self.nodes.retire(link.node)?;
        match &*node {
            Node::Leaf(entries) => self.leaves(entries.clone(), edits),
            Node::Branch(children) => {
                let children = self.route(children.clone(), edits)?;
                self.branches(children)
            }
        }
    }

    /// Hands each edit to one child. Children and edits are divided by the same cuts, so a
    /// child that grows stays on its own side of each.
    fn route(&mut self, children: Vec<Link>, edits: Vec<Entry>) -> Result<Vec<Link>> {
        let mut done = Vec::new();
        let mut stack = vec![(children, edits)];
        while let Some((mut children, edits)) = stack.pop() {
            if edits.is_empty() {
                done.append(&mut children);
            } else if children.len() == 1 {
                done.extend(self.apply(children.remove(0), edits)?);
            } else {
                let cut = choose(&children, children.len() / 2)?;
                let children = divide(children, cut)?;
                let edits = divide(edits, cut)?;
                stack.extend([(children.1, edits.1), (children.0, edits.0)]);
            }
        }
        Ok(done)
    }

    fn leaves(&mut self, old: Vec<Entry>, edits: Vec<Entry>) -> Result<Vec<Link>> {
        let groups = (self.merge)(old, edits, self.fanout)?;
        groups.into_iter().map(|entries| self.save(Node::Leaf(entries))).collect()
    }

    fn branches(&mut self, links: Vec<Link>) -> Result<Vec<Link>> {
        let groups = group(links, self.fanout)?;
        groups.into_iter().map(|links| self.save(Node::Branch(links))).collect()
    }

    fn save(&mut self, node: Node) -> Result<Link> {
        let link = node.describe();
        limits::check("height of the tile index", link.height.into(), MAX_HEIGHT.into())?;
        Ok(Link { node: self.nodes.save(node)?, ..link })
    }
}

/// The entries of a leaf after `edits`.
fn overlay(old: Vec<Entry>, edits: Vec<Entry>) -> Result<Vec<Entry>> {
    /// Up to this many edits are each compared with every old entry.
    const FEW: usize = 16;
    let mut done = Vec::new();
    let mut stack = vec![(old, edits)];
    while let Some((mut old, edits)) = stack.pop() {
        if edits.len() > FEW && !old.is_empty() {
            interrupt::check()?;
            let cut = choose(&edits, edits.len() / 2)?;
            let old = divide(old, cut)?;
            let edits = divide(edits, cut)?;
            stack.extend([(old.1, edits.1), (old.0, edits.0)]);
            continue;
        }
        for edit in edits {
            let hit: Vec<_> = old.extract_if(.., |entry| entry.key.intersects(&edit.key)).collect();
            for entry in hit {
                for key in entry.key.without(&edit.key) {
                    old.push(entry.clipped(key)?);
                }
            }
            if !edit.is_null() {
                done.push(edit);
            }
        }
        done.append(&mut old);
    }
    Ok(done)
}
