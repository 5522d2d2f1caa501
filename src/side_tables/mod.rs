//! Where tiles rest: in each table's own side table, in the shared one, or in a spool.

pub mod envelope;
mod home;
mod installation;
mod opened;
pub mod own;
mod parts;
pub mod recent;
mod registry;
mod spool;
pub mod stats;
mod tiles;
pub mod writer;

use marray::store::ArrayId;

pub use home::{Home, Owner};
pub use installation::Installation;
pub use parts::PART_BYTES;
pub use registry::{Registry, RegistryEntry};
pub use spool::Spool;
pub use tiles::TileTable;
pub use writer::TileWriter;

/// Deletes an array without reading it, so that a damaged one can go too.
pub fn free(id: ArrayId) {
    TileTable::new().delete_array(id);
    if Home::of(id) == Home::Shared {
        Registry::open().remove(id);
    }
}

/// The column that an array was stored for, unless that is not known any more.
pub fn owner_of(id: ArrayId) -> Option<Owner> {
    match Home::of(id) {
        Home::Shared => Registry::open().get(id).map(|entry| entry.owner),
        Home::Own { side_table, column } => {
            own::owner(side_table, &Installation::get()).map(|relation| Owner { relation, column })
        }
        Home::Spool => None,
    }
}
