//! Holds back the nodes of several edits in a row, so that only those of the last tree are saved.

use std::collections::HashMap;
use std::rc::Rc;

use super::{Link, Node, Nodes, NodesMut};
use crate::Result;
use crate::tile::BlobRef;

/// Nodes that would take more memory than this are saved at once.
const MOST_BYTES: usize = 16 << 20;

/// New nodes in memory, over the `saved` ones. No saved node points to a draft.
pub(super) struct Drafts<'a> {
    saved: &'a mut dyn NodesMut,
    drafts: HashMap<u64, Rc<Node>>,
    bytes: usize,
    /// Drafts have no length, and count down from the greatest tid, so no saved node is like one.
    next_tid: u64,
}

impl<'a> Drafts<'a> {
    pub fn over(saved: &'a mut dyn NodesMut) -> Self {
        Self { saved, drafts: HashMap::new(), bytes: 0, next_tid: u64::MAX }
    }

    /// Saves the drafts at and below `link`, and returns the link that takes its place.
    pub fn publish(&mut self, link: Link) -> Result<Link> {
        match self.take(link.node) {
            Some(draft) => Ok(Link { node: self.save_now(Rc::unwrap_or_clone(draft))?, ..link }),
            None => Ok(link),
        }
    }

    fn save_now(&mut self, node: Node) -> Result<BlobRef> {
        let node = match node {
            Node::Branch(children) => {
                let children = children.into_iter().map(|child| self.publish(child));
                Node::Branch(children.collect::<Result<_>>()?)
            }
            leaf @ Node::Leaf(_) => leaf,
        };
        self.saved.save(node)
    }

    fn get(&self, node: BlobRef) -> Option<Rc<Node>> {
        self.drafts.get(&node.tid).filter(|_| node.len == 0).cloned()
    }

    fn take(&mut self, node: BlobRef) -> Option<Rc<Node>> {
        let draft = self.get(node)?;
        self.drafts.remove(&node.tid);
        self.bytes -= draft.memory();
        Some(draft)
    }
}

impl Nodes for Drafts<'_> {
    fn load(&mut self, link: &Link) -> Result<Rc<Node>> {
        match self.get(link.node) {
            Some(draft) => Ok(draft),
            None => self.saved.load(link),
        }
    }
}

impl NodesMut for Drafts<'_> {
    fn save(&mut self, node: Node) -> Result<BlobRef> {
        if self.bytes + node.memory() > MOST_BYTES {
            return self.save_now(node);
        }
        let tid = self.next_tid;
        self.next_tid -= 1;
        self.bytes += node.memory();
        self.drafts.insert(tid, Rc::new(node));
        Ok(BlobRef { tid, len: 0, crc: 0 })
    }

    fn retire(&mut self, node: BlobRef) -> Result<()> {
        match self.take(node) {
            Some(_) => Ok(()),
            None => self.saved.retire(node),
        }
    }
}
