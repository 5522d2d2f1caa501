//! The formats: their names, their options, and how a file shows which one it is in.

use std::fmt;
use std::str::FromStr;

use marray::text::excerpt;
use marray::{Error, Result};

use crate::fault::{guard, invalid};
use crate::{Options, Source, nifti, spool, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Npy,
    Tiff,
    Png,
    Jpeg,
    Gif,
    Netcdf,
    Nifti,
    Csv,
    Json,
    Raw,
    /// A directory, which only [`crate::zarr`] reads and writes.
    Zarr,
}

use Format::*;

/// Formats that arrays often come in, and that we do not read.
const OTHERS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive, such as npz or xlsx"),
    (b"GRIB", "GRIB"),
    (b"\x0e\x03\x13\x01", "HDF4"),
    (b"\0\0\0\x0cjP", "JPEG 2000"),
    (b"RIFF", "RIFF, such as WebP or WAV"),
    (b"%PDF", "PDF"),
];

impl Format {
    /// The formats of single files.
    pub const ALL: [Self; 10] = [Npy, Tiff, Png, Jpeg, Gif, Netcdf, Nifti, Csv, Json, Raw];

    /// The name, and then the other usual file extensions.
    fn names(self) -> &'static [&'static str] {
        match self {
            Npy => &["npy"],
            Tiff => &["tiff", "tif", "geotiff"],
            Png => &["png"],
            Jpeg => &["jpeg", "jpg"],
            Gif => &["gif"],
            Netcdf => &["netcdf", "nc"],
            Nifti => &["nifti", "nii"],
            Csv => &["csv"],
            Json => &["json"],
            Raw => &["raw"],
            Zarr => &["zarr"],
        }
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// What a limit error calls a size that a file of this format asks for.
    pub(crate) fn size_label(self) -> &'static str {
        match self {
            Npy => "size in bytes that the npy file needs",
            Tiff => "size in bytes that the tiff file needs",
            Png => "size in bytes that the png file needs",
            Jpeg => "size in bytes that the jpeg file needs",
            Gif => "size in bytes that the gif file needs",
            Netcdf => "size in bytes that the netcdf file needs",
            Nifti => "size in bytes that the nifti file needs",
            Csv => "size in bytes that the csv file needs",
            Json => "size in bytes that the json file needs",
            Raw => "size in bytes that the raw file needs",
            Zarr => "size in bytes that the zarr file needs",
        }
    }

    pub(crate) fn read_options(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Npy | Png | Jpeg | Gif | Nifti => &[],
            Tiff => &["page"],
            Netcdf | Zarr => &["variable"],
            Csv => &[
                "bands",
                "blank_rows",
                "columns",
                "decimal",
                "delimiter",
                "encoding",
                "header",
                "skip",
                "type",
            ],
            Json => &["type"],
            Raw => &["byte_order", "offset", "order", "shape", "type"],
        };
        [own, &["format", "nodata", "raw"]].concat()
    }

    pub(crate) fn write_options(self) -> Vec<&'static str> {
        let own: &[&str] = match self {
            Npy | Json => &[],
            Tiff => &["bigtiff", "compression", "coordinates", "mask", "predictor", "quality"],
            Png => &["bits"],
            Jpeg => &["quality"],
            Gif => &["delay"],
            Netcdf => &["variable"],
            Nifti => &["compression", "coordinates", "version"],
            Csv => &["decimal", "delimiter", "header"],
            Raw => &["byte_order", "order"],
            Zarr => &["chunks", "compression", "variable", "zarr_format"],
        };
        [own, &["nodata"]].concat()
    }

    /// The format whose signature the first bytes of a file have.
    fn of_signature(head: &[u8]) -> Option<Self> {
        match head {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Some(Npy),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Some(Tiff),
            [0x89, b'P', b'N', b'G', ..] => Some(Png),
            [0xff, 0xd8, 0xff, ..] => Some(Jpeg),
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Some(Gif),
            [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => Some(Netcdf),
            _ => nifti::is_header(head).then_some(Nifti),
        }
    }

    /// The format of a file, and its bytes with any gzip undone.
    pub(crate) fn recognise<'a>(
        mut source: Source<'a>,
        options: &Options,
    ) -> Result<(Self, Source<'a>)> {
        let named = options.text("format")?.map(str::parse::<Self>).transpose()?;
        if named == Some(Raw) {
            return Ok((Raw, source));
        }
        if source.head(3)?[..] == [0x1f, 0x8b, 8] {
            source = spool::gunzip(&source)?;
        }
        let head = source.head(4096)?;
        let other = OTHERS.iter().find(|(signature, _)| head.starts_with(signature));
        let unknown = |problem: String| Error::File { format: "array", problem };
        let format = match (named, Self::of_signature(&head), other) {
            (Some(named), Some(found), _) if named != found => {
                guard(named, || Err(invalid(format!("it has the signature of {found}"))))?
            }
            (Some(format), ..) | (None, Some(format), _) => format,
            (.., Some((_, name))) => {
                let problem = format!("the file is {name}: expected one of {}", Self::list());
                return Err(Error::Unsupported(problem));
            }
            _ if head.is_empty() => return Err(unknown("it is empty".into())),
            _ => text::recognise(&head).ok_or_else(|| {
                let list = Self::ALL[..9].iter().map(|format| format.name()).collect::<Vec<_>>();
                unknown(format!(
                    "its format is none of {}; bare cells need option \"format\": \"raw\"",
                    list.join(", ")
                ))
            })?,
        };
        drop(head);
        Ok((format, source))
    }

    fn list() -> String {
        Self::ALL.map(Self::name).join(", ")
    }
}

impl FromStr for Format {
    type Err = Error;

    /// Takes a name or a file extension, in either case.
    fn from_str(text: &str) -> Result<Self> {
        let named = |format: &Self| format.names().iter().any(|n| n.eq_ignore_ascii_case(text));
        Self::ALL.into_iter().find(named).ok_or_else(|| {
            let text = excerpt(text);
            let list = Self::list();
            Error::Argument(format!("unknown format \"{text}\": expected one of {list}"))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
