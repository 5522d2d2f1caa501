//! The side tables: the tiles of stored arrays, and the registry of their owners.

mod installation;
mod parts;
pub mod recent;
mod registry;
pub mod stats;
mod tiles;

use marray::store::ArrayId;

pub use installation::Installation;
pub use registry::{Owner, Registry, RegistryEntry};
pub use tiles::{TileTable, TileWriter};

use crate::pg::state;

/// A random (version 4) UUID, so that ids from another database or a rolled-back write never
/// come up again.
pub fn new_array_id() -> ArrayId {
    let mut bytes: [u8; 16] = state::random_bytes();
    // The bits that give a UUID's version, and its variant.
    bytes[6] = bytes[6] & 0x0f | 0x40;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    ArrayId(bytes)
}

/// Deletes an array without reading it, so that a damaged one can go too.
pub fn free(registry: &Registry, id: ArrayId) {
    TileTable::new().delete_array(id);
    registry.remove(id);
}
