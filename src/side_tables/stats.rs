//! This connection's counts of side-table reads and writes.

use std::cell::Cell;

use marray::store::BlobKind;

thread_local! {
    static TILES_READ: Cell<i64> = const { Cell::new(0) };
    static TILES_WRITTEN: Cell<i64> = const { Cell::new(0) };
    static NODES_READ: Cell<i64> = const { Cell::new(0) };
}

/// Counts one tile or node.
pub(super) fn count_read(kind: BlobKind) {
    let counter = if matches!(kind, BlobKind::Node) { &NODES_READ } else { &TILES_READ };
    counter.set(counter.get() + 1);
}

/// Counts one tile. Nodes that are written are not counted.
pub(super) fn count_write(kind: BlobKind) {
    if !matches!(kind, BlobKind::Node) {
        TILES_WRITTEN.set(TILES_WRITTEN.get() + 1);
    }
}

/// What the connection has read and written since it began, or since [`reset`].
pub struct IoCounts {
    pub tiles_read: i64,
    pub tiles_written: i64,
    pub nodes_read: i64,
}

/// The counts as they are now.
pub fn counts() -> IoCounts {
    IoCounts {
        tiles_read: TILES_READ.get(),
        tiles_written: TILES_WRITTEN.get(),
        nodes_read: NODES_READ.get(),
    }
}

/// Sets all counts to zero.
pub fn reset() {
    for counter in [&TILES_READ, &TILES_WRITTEN, &NODES_READ] {
        counter.set(0);
    }
}
