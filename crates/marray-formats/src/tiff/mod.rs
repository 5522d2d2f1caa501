//! TIFF, BigTIFF and GeoTIFF.

mod chunk;
mod coding;
mod decompress;
mod fax;
mod geo;
mod geo_keys;
mod image;
mod lerc;
mod listing;
mod metadata;
mod page_axis;
mod pages;
mod pictures;
mod read;
mod samples;
mod stacks;
mod write;
mod ycbcr;

pub use self::geo::read as read_georeferencing;
pub use self::read::gdal_items;
use crate::descriptor::{Descriptor, Recognition, SIDECARS};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("tiff");
const COG_NAME: FormatName = format_name!("cog");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &["tif", "geotiff"],
    recognition: Recognition::Signature(has_signature),
    read_options: &["page", SIDECARS],
    open: read::open,
    describe: Some(read::describe),
    write_options: write::OPTIONS,
    write: Some(write::write),
    fits_larger_arrays: true,
};

pub const COG_DESCRIPTOR: Descriptor = Descriptor {
    name: COG_NAME,
    extensions: &[],
    // It has the signature of TIFF.
    recognition: Recognition::Never,
    write: Some(write::write_cog),
    ..DESCRIPTOR
};

fn has_signature(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}
