//! Chooses the format of an export, and writes in it.

use std::path::Path;

use marray_formats::{Format, Options, TiledArray};

use super::disk;
use crate::error::{Remedy, Result, bail};
use crate::file::FileOptions;
use crate::zarr::{self, ZarrWriter};
use crate::{libraries, location};

#[derive(Debug, Clone, Copy)]
pub enum OutputFormat {
    /// A single file.
    File(Format),
    /// A directory.
    Zarr,
}

impl OutputFormat {
    /// The format that is asked for, or else that of the path's extension. The options that come
    /// with it include any that the extension implies.
    pub fn choose(path: &Path, file: &FileOptions) -> Result<(Self, Options)> {
        let name = location::name(path).to_ascii_lowercase();
        let mut options = file.options.clone();
        let mut extension = name.rsplit_once('.').map(|(_, extension)| extension);
        if name.ends_with(".nii.gz") {
            options.entry("compression").or_insert("gzip".into());
            extension = Some("nii");
        }
        if extension == Some("nc4") && file.format.is_none() {
            options.entry("version").or_insert(4.into());
            extension = Some("nc");
        }
        if let Some(format) = file.format.as_deref().or(extension).and_then(Self::named) {
            return Ok((format, libraries::options(options)));
        }
        let known = Self::names();
        if let Some(asked) = &file.format {
            bail!("unknown format \"{asked}\": expected one of {}", known.join(", "));
        }
        let problem = format!("{}: its extension names no format", path.display());
        Err(Remedy::NameFormat { known }.error(problem))
    }

    fn named(name: &str) -> Option<Self> {
        if zarr::is_named_by(name) {
            return Some(Self::Zarr);
        }
        name.parse().ok().map(Self::File)
    }

    fn names() -> Vec<&'static str> {
        let writable = Format::ALL.into_iter().filter(|format| format.is_writable());
        let mut names: Vec<_> = writable.map(Format::name).collect();
        names.push(zarr::NAME);
        names
    }

    pub fn is_directory(self) -> bool {
        matches!(self, Self::Zarr)
    }

    /// Nothing may be at `path` yet.
    pub fn write(self, tiles: TiledArray, options: &Options, path: &Path) -> Result<()> {
        match self {
            Self::File(format) => {
                let options = &options.clone().with_output_path(path);
                disk::write(path, |file| {
                    Ok(marray_formats::encode_tiled(tiles, format, options, file)?)
                })?;
            }
            Self::Zarr => {
                let mut group = ZarrWriter::create(path, options)?;
                marray_formats::encode_zarr(tiles, options, &mut group)?;
            }
        }
        Ok(())
    }
}
