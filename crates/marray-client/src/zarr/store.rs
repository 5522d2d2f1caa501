//! Where the files of a Zarr directory are kept.

use std::ops::Range;

use marray::Error;
use zarrs::storage::ReadableStorageTraits;
use zarrs::storage::byte_range::ByteRange;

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

/// The bytes that zarrs asks of a file of this size. A damaged index may give any range.
pub fn within(range: &ByteRange, size: u64, path: &str) -> marray::Result<Range<u64>> {
    let range = match *range {
        ByteRange::FromStart(start, None) => Some(start..size),
        ByteRange::FromStart(start, Some(len)) => start.checked_add(len).map(|end| start..end),
        ByteRange::Suffix(len) => size.checked_sub(len).map(|start| start..size),
    };
    let beyond = || Error::Malformed(format!("a chunk lies beyond the {size} bytes of {path}"));
    range.filter(|range| range.start <= range.end && range.end <= size).ok_or_else(beyond)
}

/// The path of something in a group, which may be the root.
pub fn path_in(group: &str, name: &str) -> String {
    if group.is_empty() { name.into() } else { format!("{group}/{name}") }
}
