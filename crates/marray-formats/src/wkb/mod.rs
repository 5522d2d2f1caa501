//! One value of PostGIS's type `raster`, as `ST_AsBinary` gives it and `ST_RastFromWKB` takes it.
//!
//! A header gives the size and the place. Each band then has a byte of flags, its nodata value, and
//! its cells in rows.

mod read;
mod write;

use marray::cell::CellType;

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};

pub const NAME: FormatName = format_name!("wkb");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    // It has no signature.
    recognition: Recognition::Never,
    read_options: &[],
    open: read::open,
    describe: None,
    write_options: &["srid"],
    write: Some(write::write),
    fits_larger_arrays: false,
};

const HEADER_BYTES: u64 = 61;
/// The first byte says in which order the others are.
const BIG_ENDIAN: u8 = 0;
const LITTLE_ENDIAN: u8 = 1;

/// The flags of a band. The low four bits are its pixel type.
const IS_OUTSIDE: u8 = 0x80;
const HAS_NODATA: u8 = 0x40;
const IS_ALL_NODATA: u8 = 0x20;
const PIXEL_TYPE: u8 = 0x0f;

/// The number of each pixel type. Those of 2 and 4 bits take a byte each, and are never written.
const PIXEL_TYPES: [(u8, CellType); 11] = [
    (0, CellType::Bool),
    (3, CellType::Int8),
    (4, CellType::Uint8),
    (1, CellType::Uint8),
    (2, CellType::Uint8),
    (5, CellType::Int16),
    (6, CellType::Uint16),
    (7, CellType::Int32),
    (8, CellType::Uint32),
    (10, CellType::Float32),
    (11, CellType::Float64),
];
