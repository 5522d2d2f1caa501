//! Keeps decoded index nodes from one statement to the next, and tiles within a statement.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use marray::store::{RecentNodes, RecentTiles};
use pgrx::pg_sys::Oid;

use crate::pg::state::{self, Moment};

/// The nodes over some ten thousand tiles.
const NODE_BYTES: usize = 4 << 20;

thread_local! {
    static NODES: RefCell<Option<Rc<RecentNodes>>> = const { RefCell::new(None) };
    static WATCHED: RefCell<BTreeSet<u32>> = const { RefCell::new(BTreeSet::new()) };
    /// The statement that last asked, and its tiles once it has asked twice.
    static TILES: RefCell<Option<(Moment, Option<Rc<RecentTiles>>)>> = const { RefCell::new(None) };
}

/// A node never changes and its key is never used again, so none of these can be out of date.
pub(super) fn nodes() -> Rc<RecentNodes> {
    let new = || Rc::new(RecentNodes::new(NODE_BYTES));
    NODES.with_borrow_mut(|nodes| Rc::clone(nodes.get_or_insert_with(new)))
}

/// Notes a side table whose nodes may be kept from now on.
pub(super) fn watch(side_table: Oid) {
    WATCHED.with_borrow_mut(|tables| tables.insert(side_table.to_u32()));
}

/// Forgets the nodes when a side table's catalog row changes, as DROP and most VACUUMs make it.
/// Until then, one that was harmed by hand still gives the right cells.
pub fn relation_changed(relation: Option<Oid>) {
    let was_watched = |oid: Oid| WATCHED.with_borrow_mut(|tables| tables.remove(&oid.to_u32()));
    if relation.is_none_or(was_watched) {
        NODES.set(None);
    }
}

/// Nothing for the first call that asks, since most statements have no other. Tiles never change,
/// so starting afresh only gives the memory back.
pub(super) fn tiles(bytes: usize) -> Option<Rc<RecentTiles>> {
    let now = state::moment();
    TILES.with_borrow_mut(|current| match current {
        Some((moment, recent)) if *moment == now => {
            let recent = recent.get_or_insert_with(|| Rc::new(RecentTiles::new(bytes)));
            Some(Rc::clone(recent))
        }
        _ => {
            *current = Some((now, None));
            None
        }
    })
}

/// Gives the memory of the kept tiles back, as a transaction ends or is rolled back.
pub fn forget_tiles() {
    TILES.set(None);
}
