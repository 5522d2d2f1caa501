//! Evaluates arrays into tiles: packed into the value itself, or in the host's store.

mod base;
mod compute;
mod packed;
mod stored;

pub use compute::layout_for;
pub use packed::{pack, pack_blocks, pack_tiles, pack_with, pack_within, settle};
pub use stored::{claim, patch, store, superseded};
