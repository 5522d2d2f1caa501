//! The list of formats.

use std::fmt;
use std::str::FromStr;

use marray::message::excerpt;
use marray::{Error, Result};

use crate::descriptor::Descriptor;

/// Makes of one list the enum, [`Format::ALL`] and the way to each descriptor.
macro_rules! formats {
    (
        files { $($(#[$file_doc:meta])* $file:ident => $file_descriptor:path,)* }
        directories { $($(#[$doc:meta])* $directory:ident => $descriptor:path,)* }
    ) => {
        /// A file format. It is parsed from its name or from a file extension.
        ///
        /// ```
        /// use marray_formats::Format;
        ///
        /// let format: Format = "TIF".parse()?;
        /// assert_eq!(format, Format::Tiff);
        /// assert_eq!(format.name(), "tiff");
        /// # Ok::<(), marray::Error>(())
        /// ```
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Format {
            $($(#[$file_doc])* $file,)*
            $($(#[$doc])* $directory,)*
        }

        impl Format {
            /// The formats of single files, in the order in which messages list them.
            pub const ALL: [Self; [$(Format::$file),*].len()] = [$(Self::$file),*];

            pub(crate) fn descriptor(self) -> &'static Descriptor {
                match self {
                    $(Self::$file => &$file_descriptor,)*
                    $(Self::$directory => &$descriptor,)*
                }
            }
        }
    };
}

formats! {
    files {
        /// NumPy's file of one array.
        Npy => crate::npy::DESCRIPTOR,
        /// TIFF, BigTIFF and GeoTIFF.
        Tiff => crate::tiff::DESCRIPTOR,
        /// Cloud Optimized GeoTIFF, which is read as any TIFF is.
        Cog => crate::tiff::COG_DESCRIPTOR,
        /// PNG, with an axis for the frames if it is animated.
        Png => crate::png::DESCRIPTOR,
        /// Baseline and progressive JPEG.
        Jpeg => crate::jpeg::DESCRIPTOR,
        /// JPEG 2000, for a caller that lends OpenJPEG.
        Jpeg2000 => crate::jpeg2000::DESCRIPTOR,
        /// GIF, with an axis for the frames if it has several.
        Gif => crate::gif::DESCRIPTOR,
        /// NetCDF, classic and version 4. Plain HDF5 is read too.
        Netcdf => crate::netcdf::DESCRIPTOR,
        /// HDF5, for option `format`. Without that it is read as [`Format::Netcdf`].
        Hdf5 => crate::netcdf::HDF5_DESCRIPTOR,
        /// NIfTI-1 and NIfTI-2.
        Nifti => crate::nifti::DESCRIPTOR,
        /// The ASCII grids of ESRI and GRASS.
        AsciiGrid => crate::ascii_grid::DESCRIPTOR,
        /// One DICOM file. [`crate::Decoder::open_series`] reads several.
        Dicom => crate::dicom::DESCRIPTOR,
        /// GRIB 1 and 2, for a caller that lends ecCodes.
        Grib => crate::grib::DESCRIPTOR,
        /// Rows of delimited numbers.
        Csv => crate::csv::DESCRIPTOR,
        /// Nested JSON lists.
        Json => crate::json::DESCRIPTOR,
        /// NumPy's archive of several arrays.
        Npz => crate::npz::DESCRIPTOR,
        /// Bare cells, whose type and shape the options give.
        Raw => crate::raw::DESCRIPTOR,
        /// One value of PostGIS's type `raster`.
        Wkb => crate::wkb::DESCRIPTOR,
    }
    directories {
        /// Zarr 2 and 3, which the caller stores: see [`crate::zarr`].
        Zarr => crate::zarr::DESCRIPTOR,
    }
}

impl Format {
    /// What messages and option `format` call it, in lower case.
    pub fn name(self) -> &'static str {
        self.descriptor().name.text
    }

    /// False for a format that is only read.
    pub fn is_writable(self) -> bool {
        self.descriptor().write.is_some()
    }

    fn is_called(self, text: &str) -> bool {
        let matches = |name: &str| name.eq_ignore_ascii_case(text);
        matches(self.name()) || self.descriptor().extensions.iter().copied().any(matches)
    }

    /// The names of [`Format::ALL`], for a message.
    pub(crate) fn list() -> String {
        Self::ALL.map(Self::name).join(", ")
    }
}

impl FromStr for Format {
    type Err = Error;

    /// Takes the name or a file extension of one of [`Format::ALL`], in either case.
    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|format| format.is_called(text)).ok_or_else(|| {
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
