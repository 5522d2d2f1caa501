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
mod archive;
mod expand;
mod fault;
mod file_bytes;
mod jobs;
mod listing;
mod lzw;
mod output;
mod pace;
mod spool;
mod xml;

// Cells, attributes and options, and what a format's reader and writer are made of.
mod attrs;
mod crs;
mod description;
mod descriptor;
mod filler;
mod geotransform;
mod input;
mod lattice;
mod libraries;
mod nodata;
mod opened;
mod options;
mod placement;
mod resources;
mod sample;
mod strided;

// What a family of formats shares.
mod cf;
mod codestream;
mod masking;
mod pixels;
mod plaintext;
mod tiff_parser;
mod tiff_tags;

// The formats, each with its descriptor.
mod ascii_grid;
mod csv;
mod dicom;
mod gif;
mod grib;
mod jpeg;
mod jpeg2000;
mod json;
mod netcdf;
mod nifti;
mod npy;
mod npz;
mod png;
mod raw;
mod tiff;
mod wkb;
pub mod zarr;

// The list of formats, and what works on any of them.
mod decoder;
mod describe;
mod encoder;
mod format;
mod rasters;
mod recognise;
mod sidecar;

pub use archive::{Archive, Member};
pub use decoder::{Decoded, Decoder, decode};
pub use describe::{describe, describe_series, describe_zarr};
pub use dicom::{FileList, is_dicom};
pub use encoder::{TiledArray, encode, encode_tiled, encode_to_vec, encode_zarr};
pub use file_bytes::{ByteSource, FileBytes, Folder};
pub use format::Format;
pub use lattice::Lattice;
pub use libraries::{GribLibrary, Jpeg2000Library, JpegLsImage, JpegLsLibrary, Libraries};
pub use libraries::{NetcdfAttr, NetcdfLibrary, NetcdfVariable, NewNetcdf};
pub use options::Options;
pub use output::Output;
pub use rasters::Rasters;
pub use resources::Resources;
pub use sample::{common_type, convert};
