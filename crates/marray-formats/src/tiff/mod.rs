//! TIFF, BigTIFF and GeoTIFF.

mod compress;
mod decompress;
mod geo;
mod image;
mod metadata;
mod pages;
mod read;
mod tags;
mod write;

pub use read::{describe, open};
pub use tags::{exif_orientation, exif_with_orientation};
pub use write::write;
