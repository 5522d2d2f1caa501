//! Opens what a path names: a file, or a Zarr directory.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;
use std::rc::Rc;

use marray_formats::{Decoder, FileBytes, Options};
use serde_json::{Map, Value};

use crate::error::{Result, Within, ensure};
use crate::zarr::{self, ZarrReader};
use crate::{folder, libraries};

/// How to read or write a file.
#[derive(Debug, Clone, Default)]
pub struct FileOptions {
    /// The name of a format, or one of its extensions. By default a file is read as its first
    /// bytes suggest, and written as its extension does.
    pub format: Option<String>,
    /// The options of the format, as `md_decode` and `md_encode` take them.
    pub options: Map<String, Value>,
}

#[derive(Clone)]
enum Contents {
    File(FileBytes<'static>),
    Zarr(Rc<ZarrReader>),
}

/// What a path names. It can be read several times, even if it was a pipe.
pub struct InputFile<'a> {
    path: &'a Path,
    contents: Contents,
    options: Options,
}

impl<'a> InputFile<'a> {
    pub fn open(path: &'a Path, file: &FileOptions) -> Result<Self> {
        let mut options = file.options.clone();
        if let Some(format) = &file.format {
            options.insert("format".into(), format.as_str().into());
        }
        let format = options.get("format").and_then(Value::as_str);
        let contents = Contents::of(path, format).within(path.display())?;
        Ok(Self { path, contents, options: libraries::options(options) })
    }

    pub fn decoder(&self) -> Result<Decoder<'static>> {
        let decoder = match self.contents.clone() {
            Contents::File(source) => Decoder::open(source, &self.options),
            Contents::Zarr(group) => Decoder::open_zarr(group, &self.options),
        };
        decoder.within(self.path.display())
    }

    /// What `md_describe` says of it.
    pub fn describe(&self) -> Result<Value> {
        let description = match self.contents.clone() {
            Contents::File(source) => marray_formats::describe(source, &self.options),
            Contents::Zarr(group) => marray_formats::describe_zarr(group),
        };
        description.within(self.path.display())
    }
}

impl Contents {
    fn of(path: &Path, format: Option<&str>) -> Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_dir() {
            let may_be_zarr = format.is_none_or(zarr::is_named_by);
            ensure!(may_be_zarr, "it is a directory, and only zarr is read from one");
            return Ok(Self::Zarr(Rc::new(ZarrReader::open(path)?)));
        }
        ensure!(!format.is_some_and(zarr::is_named_by), "it is a file, and zarr is a directory");
        // The formats are read out of order, which a pipe does not allow.
        if file.stream_position().is_err() {
            let mut copy = tempfile::tempfile().within("could not make a temporary file")?;
            io::copy(&mut file, &mut copy).within("could not copy it to a temporary file")?;
            file = copy;
        }
        Ok(Self::File(folder::at_home(FileBytes::on_disk(file)?, path)))
    }
}

/// The last part of a path.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
