//! The kind of file that the options ask for.

use std::path::Path;

use marray::{Error, Result};

use super::NAME;
use crate::fault::unwritable;
use crate::libraries::{NetcdfLibrary, NewNetcdf};
use crate::options::Options;

/// Higher levels take far longer, and save little more once the bytes are shuffled.
const LEVEL: u8 = 1;

pub struct Request<'a> {
    /// `None` leaves it to the writer.
    pub is_netcdf4: Option<bool>,
    /// How hard NetCDF-4 is deflated, if it is.
    pub level: Option<u8>,
    /// With the path of the output, since it writes to nothing else.
    library: Option<(&'static dyn NetcdfLibrary, &'a Path)>,
}

impl<'a> Request<'a> {
    pub fn of(options: &'a Options) -> Result<Self> {
        let choices = [("deflate", true), ("zlib", true), ("none", false)];
        let deflates = options.choice("compression", &choices)?;
        let level = options.within("level", 1..=9)?.map(|level| level as u8);
        if level.is_some() && deflates == Some(false) {
            return Err(Error::Argument("option \"level\" needs a compression".into()));
        }
        let has_chunks = options.get("chunks", "a list", Some)?.is_some();
        let needs_netcdf4 = deflates == Some(true) || level.is_some() || has_chunks;
        let is_netcdf4 = options.within("version", 3..=4)?.map(|version| version == 4);
        if needs_netcdf4 && is_netcdf4 == Some(false) {
            return Err(Error::Argument("netcdf version 3 has no compression or chunks".into()));
        }
        Ok(Self {
            is_netcdf4: is_netcdf4.or(needs_netcdf4.then_some(true)),
            level: deflates.unwrap_or(true).then_some(level.unwrap_or(LEVEL)),
            library: options.libraries().netcdf.zip(options.output_path()),
        })
    }

    pub fn has_library(&self) -> bool {
        self.library.is_some_and(|(library, _)| library.check().is_ok())
    }

    /// Starts a NetCDF-4 file in place of the output.
    pub fn create(&self) -> Result<Box<dyn NewNetcdf>> {
        let lack = "version 4 or compression in the server, which does not load libnetcdf: use the \
                    client, as in \"marray export\"";
        let (library, path) = self.library.ok_or_else(|| unwritable(NAME, lack))?;
        library.create(path)
    }
}
