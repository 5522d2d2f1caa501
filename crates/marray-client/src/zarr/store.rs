//! Where the files of a Zarr directory are kept.

use zarrs::storage::ReadableStorageTraits;

use crate::error::Result;
use crate::remote::Crew;

/// zarrs reads the chunks from it. Paths are those from the root, with slashes.
pub trait Store: ReadableStorageTraits {
    /// A file of metadata, if it exists. One of more than `most` bytes may be cut short after those.
    fn document(&self, path: &str, most: u64) -> Result<Option<Vec<u8>>>;

    /// The names of the directories in a group, in any order.
    fn folders(&self, group: &str) -> Result<Vec<String>>;

    /// The threads on which to read chunks, if that is mostly waiting.
    fn crew(&self) -> marray::Result<Option<&Crew>> {
        Ok(None)
    }
}

/// The path of something in a group, which may be the root.
pub fn path_in(group: &str, name: &str) -> String {
    if group.is_empty() { name.into() } else { format!("{group}/{name}") }
}
