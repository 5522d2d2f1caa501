//! Zarr 2 and 3 directories. zarrs stores the chunks, and `marray_formats::zarr` says what the
//! arrays mean.

mod codecs;
mod consolidated;
mod files;
mod metadata;
mod own_files;
mod read;
mod remote;
mod store;
mod texts;
mod write;
mod zipped;

use std::path::Path;

use marray::domain::Region;
pub use read::ZarrReader;
pub use remote::RemoteStore;
pub use write::ZarrWriter;
use zarrs::array::ArraySubset;
pub use zipped::ZippedStore;

/// The name of the format, which is also its extension.
pub const NAME: &str = "zarr";
/// The raw bytes of one chunk, or of the index of a shard.
const CHUNK_BYTES: u64 = 256 << 20;
/// The files that describe a node: in Zarr 3, and in Zarr 2.
const NODE: &str = "zarr.json";
const ARRAY: &str = ".zarray";
const GROUP: &str = ".zgroup";
const ATTRS: &str = ".zattrs";
/// A directory is a node if it has one of these.
pub const NODES: [&str; 3] = [NODE, ARRAY, GROUP];
/// The copy of all metadata, in Zarr 2.
pub const CONSOLIDATED: &str = ".zmetadata";
/// The attributes in which xarray keeps the names of the axes in Zarr 2, and nodata in Zarr 3.
const DIMENSIONS: &str = "_ARRAY_DIMENSIONS";
const FILL_VALUE: &str = "_FillValue";

pub fn is_named_by(format: &str) -> bool {
    format.eq_ignore_ascii_case(NAME)
}

/// Whether a directory is a Zarr array or group.
pub fn is_node(path: &Path) -> bool {
    NODES.iter().any(|name| path.join(name).is_file())
}

/// `region` has no negative position.
fn subset(region: &Region) -> ArraySubset {
    let ranges: Vec<_> = region.iter().map(|span| span.lo as u64..span.hi as u64 + 1).collect();
    ArraySubset::new_with_ranges(&ranges)
}
