//! The large C libraries that the client lends to the formats.
//!
//! Each is loaded when a file first needs it, so the client runs on a machine that lacks some.

#[allow(unsafe_code)]
mod charls;
#[allow(unsafe_code)]
mod eccodes;
#[allow(unsafe_code)]
mod loading;
#[allow(unsafe_code)]
mod netcdf;
#[allow(unsafe_code)]
mod openjpeg;

use marray_formats::{Libraries, Options};
use serde_json::{Map, Value};

/// The options of a format, with all the libraries.
pub fn options(given: Map<String, Value>) -> Options {
    Options::from(given).with_libraries(Libraries {
        grib: Some(&eccodes::EcCodes),
        jpeg2000: Some(&openjpeg::OpenJpeg),
        jpeg_ls: Some(&charls::CharLs),
        netcdf: Some(&netcdf::Netcdf),
    })
}
