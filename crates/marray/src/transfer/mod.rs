//! A stored array of any size, or a patch of one, as a stream of bytes.
//!
//! Dumps and logical replication carry such streams. docs/format.md describes them. A stream has a
//! [`head`] and then [`directories`], each followed by its tiles. A host may keep those two for
//! later, and fetch the tiles only when it makes the [`Stream`].

mod changes;
mod delta;
mod digest;
mod figures;
mod head;
mod patch;
mod receive;
mod send;

pub use delta::chunks;
pub use digest::Digest;
pub use head::head;
pub use patch::Patch;
pub use receive::{Received, receive};
pub use send::{Stream, directories};

use std::rc::Rc;

use crate::tile_set::TileSet;
use crate::{Array, Error, Result};

fn tiles_of(array: &Array) -> Result<&Rc<TileSet>> {
    array.tile_set().ok_or_else(|| Error::Internal(format!("{array:?} has no tiles to send")))
}
