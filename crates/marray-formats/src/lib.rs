//! Arrays in files. It knows nothing of PostgreSQL.
//!
//! A [`Decoder`] opens a [`Source`], gives its schema and reads any region. [`encode`] pulls
//! regions from a callback and writes a file. Neither holds the whole array in memory, apart from
//! one picture of the formats that have only one: PNG, JPEG and GIF.

#![forbid(unsafe_code)]

mod axes;
mod crs;
mod decoder;
mod describe;
mod encoder;
mod expand;
mod fault;
mod format;
mod grid;
mod lzw;
mod netcdf;
mod nifti;
mod nodata;
mod npy;
mod options;
mod pace;
mod picture;
mod raw;
mod sample;
mod source;
mod spool;
mod strided;
mod text;
mod tiff;

pub use decoder::{Decoder, decode};
pub use describe::describe;
pub use encoder::{Output, Tiles, encode, encode_tiles, encode_to_vec};
pub use format::Format;
pub use grid::Grid;
pub use netcdf::zarr;
pub use options::Options;
pub use sample::{common_type, convert};
pub use source::Source;
