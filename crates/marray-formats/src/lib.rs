//! Arrays in files. It knows nothing of PostgreSQL.
//!
//! A [`Decoder`] opens [`FileBytes`], gives their schema and reads any region. [`encode`] pulls
//! regions from a callback and writes a file. Neither holds the whole array in memory, apart from
//! one image of PNG, JPEG or GIF.
//!
//! Together they convert a file:
//!
//! ```
//! use std::io::Cursor;
//!
//! use marray_formats::{Decoder, FileBytes, Format, Options, encode};
//!
//! let options = Options::default();
//! let mut decoder = Decoder::open(FileBytes::borrowed(b"1;2,5\n3;\n"), &options)?;
//! assert_eq!(decoder.format(), Format::Csv);
//!
//! let schema = decoder.schema().clone();
//! let mut json = Cursor::new(Vec::new());
//! encode(&schema, &mut |region| decoder.read(region), Format::Json, &options, &mut json)?;
//! assert_eq!(json.get_ref(), b"[[1.0,2.5],[3.0,null]]");
//! # Ok::<(), marray::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]
// The module of a format that is missing from the list in `format` is dead code.
#![deny(dead_code)]

// The modules come in layers, lowest first. None uses one of a later layer.

// Bytes and faults.
mod expand;
mod fault;
mod file_bytes;
mod lzw;
mod output;
mod pace;
mod spool;

// Cells, attributes and options, and what a format's reader and writer are made of.
mod attrs;
mod axes;
mod crs;
mod description;
mod descriptor;
mod filler;
mod input;
mod lattice;
mod nodata;
mod opened;
mod options;
mod sample;
mod strided;

// What a family of formats shares.
mod cf;
mod pixels;
mod plaintext;
mod tiff_tags;

// The formats, each with its descriptor.
mod csv;
mod gif;
mod jpeg;
mod json;
mod netcdf;
mod nifti;
mod npy;
mod png;
mod raw;
mod tiff;
#[path = "zarr/mod.rs"] // TEMPORARY
mod zarr_itself;

// The list of formats, and what works on any of them.
mod decoder;
mod describe;
mod encoder;
mod format;
mod recognise;

pub use decoder::{Decoder, decode};
pub use describe::{describe, describe_zarr};
pub use encoder::{TiledArray, encode, encode_tiled, encode_to_vec, encode_zarr};
pub use file_bytes::FileBytes;
pub use format::Format;
pub use lattice::Lattice;
pub use options::Options;
pub use output::Output;
pub use sample::{common_type, convert};

// TEMPORARY: the old names, from here to the end.
pub use {FileBytes as Source, Lattice as Grid};

#[doc(hidden)]
impl<'a> FileBytes<'a> {
    pub fn bytes(bytes: &'a [u8]) -> Self {
        Self::borrowed(bytes)
    }

    pub fn file(file: std::fs::File) -> std::io::Result<Self> {
        Self::on_disk(file)
    }
}

#[doc(hidden)]
pub struct Tiles<'a> {
    pub schema: &'a marray::Schema,
    pub grid: Lattice,
    pub read:
        &'a mut dyn FnMut(&marray::domain::Region) -> marray::Result<Vec<marray::cell::Block>>,
}

#[doc(hidden)]
pub fn encode_tiles(
    Tiles { schema, grid, read }: Tiles,
    format: Format,
    options: &Options,
    out: &mut dyn Output,
) -> marray::Result<()> {
    encode_tiled(TiledArray { schema, lattice: grid, read }, format, options, out)
}

/// The old names.
pub mod zarr {
    pub use crate::describe_zarr as describe;
    pub use crate::zarr_itself::*;
    use crate::{Decoder, Options, TiledArray, Tiles};

    #[doc(hidden)]
    pub fn open(
        group: std::rc::Rc<dyn Group>,
        options: &Options,
    ) -> marray::Result<Decoder<'static>> {
        Decoder::open_zarr(group, options)
    }

    #[doc(hidden)]
    pub fn write(
        Tiles { schema, grid, read }: Tiles,
        options: &Options,
        out: &mut dyn NewGroup,
    ) -> marray::Result<()> {
        crate::encode_zarr(TiledArray { schema, lattice: grid, read }, options, out)
    }
}
