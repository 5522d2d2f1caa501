//! The large C libraries that some formats need, and that a database server must not load.

mod netcdf;

use std::fmt::Debug;
use std::ops::Range;

use marray::cell::Block;
use marray::{Error, Result};
use serde_json::{Map, Value};

pub use self::netcdf::{NetcdfAttr, NetcdfLibrary, NetcdfVariable, NewNetcdf};
use crate::fault::unsupported;
use crate::file_bytes::FileBytes;

/// The libraries that the caller lends. The client has them all, and the server has none: there a
/// file that needs one is refused with the advice to use the client.
#[derive(Debug, Clone, Copy, Default)]
pub struct Libraries {
    /// ecCodes.
    pub grib: Option<&'static dyn GribLibrary>,
    /// OpenJPEG.
    pub jpeg2000: Option<&'static dyn Jpeg2000Library>,
    /// CharLS.
    pub jpeg_ls: Option<&'static dyn JpegLsLibrary>,
    /// libnetcdf, to write NetCDF-4.
    pub netcdf: Option<&'static dyn NetcdfLibrary>,
}

/// The error for a file that needs a library which the caller does not lend.
pub fn not_lent(library: &str) -> Error {
    unsupported(format_args!(
        "the server, which does not load {library}: use the client, as in \"marray load\""
    ))
}

/// A decoder of GRIB. Each call takes a whole message of one field, and keys as ecCodes names them.
pub trait GribLibrary: Debug + Sync {
    /// Those of these keys that the message has a value for, as text and as numbers. If
    /// `stepUnits` is among the numbers, it is first set to seconds where that can be done.
    fn keys(&self, message: &[u8], texts: &[&str], numbers: &[&str]) -> Result<Map<String, Value>>;

    /// A key such as `values` as `float64`, with NaN for what is missing. Any other number of them
    /// than `len` is an error.
    fn array(&self, message: &[u8], key: &str, len: u64) -> Result<Block>;
}

/// A decoder of JPEG 2000.
pub trait Jpeg2000Library: Debug + Sync {
    /// Decodes these rows and columns of the reference grid of a bare codestream. Each component's
    /// samples in that area go to `take` in turn, row by row.
    fn decode(
        &self,
        codestream: &FileBytes,
        area: [Range<u32>; 2],
        take: &mut dyn FnMut(&[i32]) -> Result<()>,
    ) -> Result<()>;
}

/// A decoder of JPEG-LS.
pub trait JpegLsLibrary: Debug + Sync {
    /// Decodes a stream. It is a fault unless that has so many rows, columns and components.
    fn decode(&self, stream: &[u8], shape: [usize; 3]) -> Result<JpegLsImage>;
}

/// What a [`JpegLsLibrary`] decodes.
pub struct JpegLsImage {
    /// The bits of a sample. With over 8 it takes two bytes, in the order of this machine.
    pub bits: u32,
    /// Whether the components follow each other whole. Otherwise they alternate.
    pub is_planar: bool,
    /// The samples, row by row.
    pub bytes: Vec<u8>,
}
