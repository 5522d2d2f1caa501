//! Formats that we do not read. Such a file is refused by its name, with a way to convert it.

use marray::Error;

use super::foreign_text;
use crate::plaintext::{self, charset};

#[derive(Clone, Copy)]
pub struct Foreign {
    pub name: &'static str,
    /// What to do with such a file.
    pub cure: &'static str,
}

pub const BY_GDAL: &str = "convert it to GeoTIFF with gdal_translate";
pub const BY_ITK: &str = "convert it to NIfTI, for example with SimpleITK";
pub const BY_RASTERIZING: &str = "make a grid of its shapes with gdal_rasterize";
pub const BY_NUMPY: &str = "load it in Python, and save the array with numpy.save";
pub const BY_PDAL: &str = "make a grid of its points with pdal translate";
pub const AS_CSV: &str = "save the table as CSV";
pub const NO_ARRAY: &str = "it holds no array";
const AS_PNG: &str = "convert it to PNG or TIFF";
const UNPACK: &str = "unpack it first, since only gzip and zip are undone";

/// The offset and the bytes of a signature, its format, and the cure. These count only in a file
/// that is not text, since the first column of a table may well be called `BMI` or `PAR1`.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x0e\x03\x13\x01", "HDF4", "convert it with gdal_translate or h4tonccf"),
    (0, b"EHFA_HEADER_TAG", "ERDAS Imagine", BY_GDAL),
    (0, b"HEAD74", "ERDAS LAN", BY_GDAL),
    (0, b"PCIDSK  ", "PCIDSK", BY_GDAL),
    (0, b"NITF0", "NITF", BY_GDAL),
    (0, b"UHL1", "DTED", BY_GDAL),
    (0, b"DSBB", "a Surfer grid", BY_GDAL),
    (0, b"DSRB", "a Surfer grid", BY_GDAL),
    (0, b"GRID1.2\0", "part of an Arc/Info binary grid", BY_GDAL),
    (0, b"RUU CROSS SYSTEM", "a PCRaster map", BY_GDAL),
    (0, b"msid", "MrSID", BY_GDAL),
    (68, b"GPKG", "a GeoPackage", "convert a raster in it to GeoTIFF with gdal_translate"),
    (0, b"SQLite format 3\0", "an SQLite database or GeoPackage", "export a raster or table of it"),
    (0, b"\0\0\x27\x0a\0\0\0\0", "a shapefile", BY_RASTERIZING),
    (0, b"fgb\x03", "FlatGeobuf", BY_RASTERIZING),
    (0, b"LASF", "a LAS or LAZ point cloud", BY_PDAL),
    (0, b"PAR1", "Parquet", AS_CSV),
    (0, b"ARROW1", "Arrow or Feather", AS_CSV),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook or other Office document", AS_CSV),
    (0, b"MATLAB ", "a MATLAB file", "load it with scipy.io.loadmat, and save it with numpy.save"),
    (0, b"RDX", "R data", "save the array as CSV or NetCDF"),
    (0, b"\xcd\xf3\0\x01", "NASA's CDF, which is not NetCDF", BY_NUMPY),
    (0, b"\x80\x02c", "a Python pickle", BY_NUMPY),
    (0, b"\x80\x03c", "a Python pickle", BY_NUMPY),
    (0, b"\x80\x04\x95", "a Python pickle", BY_NUMPY),
    (0, b"\x80\x05\x95", "a Python pickle", BY_NUMPY),
    (208, b"MAP ", "an MRC or CCP4 map", BY_ITK),
    (0, b"ZISRAWFILE", "a Zeiss CZI image", "convert it to TIFF with bfconvert"),
    (0, b"BZh", "compressed with bzip2", UNPACK),
    (0, b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd", UNPACK),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4", UNPACK),
    (0, b"\x1f\x9d", "compressed with compress (.Z)", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (0, b"PK\x07\x08", "one part of a split zip archive", UNPACK),
    (8, b"WEBP", "WebP", AS_PNG),
    (8, b"WAVE", "WAV sound", BY_NUMPY),
    (0, b"RIFF", "RIFF, such as AVI", BY_NUMPY),
    (4, b"ftyp", "HEIF, AVIF or MP4", AS_PNG),
    (0, b"\0\0\0\x0cJXL ", "JPEG XL", AS_PNG),
    (0, b"\xff\x0a", "JPEG XL", AS_PNG),
    (0, b"\x76\x2f\x31\x01", "OpenEXR", AS_PNG),
    (0, b"8BPS", "a Photoshop image", AS_PNG),
];

impl Foreign {
    pub fn refusal(self) -> Error {
        let Self { name, cure } = self;
        Error::Unsupported(format!("the file is {name}, which cannot be read: {cure}"))
    }
}

/// The format whose first bytes these are.
pub fn find(head: &[u8]) -> Option<Foreign> {
    // Bytes that are mostly zeros can pass for UTF-16.
    let is_text = plaintext::as_text(head).is_some();
    let binary = if is_text { None } else { by_signature(head) };
    // Many formats have a header of text, and then bytes.
    binary.or_else(|| foreign_text::find(&charset::preview(head), is_text))
}

fn by_signature(head: &[u8]) -> Option<Foreign> {
    let has = |at: usize, bytes: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
    if let Some(&(.., name, cure)) = SIGNATURES.iter().find(|(at, bytes, ..)| has(*at, bytes)) {
        return Some(Foreign { name, cure });
    }
    // The size of its second header.
    if has(0, b"BM") && [12, 40, 52, 56, 64, 108, 124].iter().any(|&len| has(14, &[len, 0, 0, 0])) {
        return Some(Foreign { name: "BMP", cure: AS_PNG });
    }
    // A bulletin's heading may come first. The edition follows the length.
    let is_bufr = (0..128).any(|at| has(at, b"BUFR") && matches!(head.get(at + 7), Some(0..=4)));
    is_bufr.then_some(Foreign { name: "BUFR", cure: "extract a table with bufr_dump or pdbufr" })
}
