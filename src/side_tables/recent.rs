//! Keeps decoded index nodes from one statement to the next, and tiles within a statement.

use std::cell::RefCell;
use std::rc::Rc;

use marray::store::{RecentNodes, RecentTiles};
use pgrx::pg_sys::Oid;

use super::Installation;
use crate::pg::state::{self, Moment};

/// The nodes over some ten thousand tiles.
const NODE_BYTES: usize = 4 << 20;

thread_local! {
    static NODES: RefCell<Option<Rc<RecentNodes>>> = const { RefCell::new(None) };
    /// The statement that last asked, and its tiles once it has asked twice.
    static TILES: RefCell<Option<(Moment, Option<Rc<RecentTiles>>)>> = const { RefCell::new(None) };
}

/// A node never changes and its key is never used again, so none of these can be out of date.
pub(super) fn nodes() -> Rc<RecentNodes> {
    let new = || Rc::new(RecentNodes::new(NODE_BYTES));
    NODES.with_borrow_mut(|nodes| Rc::clone(nodes.get_or_insert_with(new)))
}

/// Forgets the nodes when the side table's catalog row changes, as TRUNCATE and most VACUUMs make
/// it. Until then, one that was harmed by hand still gives the right cells.
pub fn relation_changed(relation: Option<Oid>) {
    if relation.is_none() || relation == Installation::last_found().map(|found| found.tiles) {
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
