//! Opens what a path or a URL names: a file, a Zarr directory, or a directory of DICOM files.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use marray_formats::{Decoder, FileBytes, Options};
use serde_json::{Map, Value};

use crate::error::{Result, Within, bail, ensure};
use crate::location::Location;
use crate::remote::{self, Address, Network, RemoteOptions};
use crate::selection::Selection;
use crate::series::SeriesFiles;
use crate::zarr::{self, RemoteStore, ZarrReader};
use crate::{folder, libraries};

/// How to read or write a file.
#[derive(Debug, Clone, Default)]
pub struct FileOptions {
    /// The name of a format, or one of its extensions. By default a file is read as its first
    /// bytes suggest, and written as its extension does.
    pub format: Option<String>,
    /// The options of the format, as `md_decode` and `md_encode` take them.
    pub options: Map<String, Value>,
    /// The part of it that is read.
    pub selection: Selection,
    /// How it is reached, if it is at a URL.
    pub remote: RemoteOptions,
}

impl FileOptions {
    /// The options of the format, with its name among them.
    fn with_format(&self) -> Map<String, Value> {
        let mut options = self.options.clone();
        if let Some(format) = &self.format {
            options.insert("format".into(), format.as_str().into());
        }
        options
    }
}

#[derive(Clone)]
enum Contents {
    File(FileBytes<'static>),
    Zarr(Rc<ZarrReader>),
    Series(Rc<SeriesFiles>),
}

/// What a location holds. It can be read several times, even if it was a pipe.
pub struct InputFile {
    /// For messages.
    label: String,
    contents: Contents,
    options: Options,
}

impl InputFile {
    pub fn open(location: &Location, file: &FileOptions, network: &Arc<Network>) -> Result<Self> {
        let options = file.with_format();
        let format = options.get("format").and_then(Value::as_str);
        let contents = match location {
            Location::Local(path) => Contents::of(path, format),
            Location::Remote(address) => Contents::at(address, format, network),
        };
        let contents = contents.within(location)?;
        Ok(Self { label: location.to_string(), contents, options: libraries::options(options) })
    }

    /// Files that are to be stacked along `axis`, as one, if they are the slices of a DICOM series.
    pub fn of_slices(files: &[Location], axis: &str, file: &FileOptions) -> Result<Option<Self>> {
        let options = file.with_format();
        let format = options.get("format").and_then(Value::as_str);
        let Some(series) = SeriesFiles::to_stack(files, axis, format)? else { return Ok(None) };
        let label = format!("{} and {} more", files[0], files.len() - 1);
        let contents = Contents::Series(Rc::new(series));
        Ok(Some(Self { label, contents, options: libraries::options(options) }))
    }

    pub fn decoder(&self) -> Result<Decoder<'static>> {
        let decoder = match self.contents.clone() {
            Contents::File(source) => Decoder::open(source, &self.options),
            Contents::Zarr(group) => Decoder::open_zarr(group, &self.options),
            Contents::Series(files) => Decoder::open_series(files, &self.options),
        };
        decoder.within(&self.label)
    }

    /// What `md_describe` says of it.
    pub fn describe(&self) -> Result<Value> {
        let description = match self.contents.clone() {
            Contents::File(source) => marray_formats::describe(source, &self.options),
            Contents::Zarr(group) => marray_formats::describe_zarr(group),
            Contents::Series(files) => marray_formats::describe_series(files, &self.options),
        };
        description.within(&self.label)
    }
}

impl Contents {
    fn of(path: &Path, format: Option<&str>) -> Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_dir() {
            if let Some(files) = SeriesFiles::in_directory(path, format)? {
                return Ok(Self::Series(Rc::new(files)));
            }
            let may_be_zarr = format.is_none_or(zarr::is_named_by);
            ensure!(may_be_zarr, "it is a directory, and only zarr or dicom is read from one");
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

    /// A server does not tell what is a directory. So what is no file is tried as Zarr.
    fn at(address: &Address, format: Option<&str>, network: &Arc<Network>) -> Result<Self> {
        let as_file = match format {
            _ if address.is_s3() && address.names_directory() => Ok(None),
            Some(format) if zarr::is_named_by(format) => Ok(None),
            _ => remote::open_file(network, address),
        };
        let may_be_directory = match &as_file {
            Ok(file) => file.as_ref().is_none_or(|file| file.size() == 0),
            Err(fault) => fault.may_be_absence(),
        };
        let mut refusal = None;
        if may_be_directory && format.is_none_or(zarr::is_named_by) {
            match RemoteStore::find(network, address) {
                Ok(store) => return Ok(Self::Zarr(Rc::new(ZarrReader::of(Arc::new(store))?))),
                Err(fault) if fault.is_absence() => {}
                Err(fault) if fault.may_be_absence() => refusal = Some(fault),
                Err(fault) => return Err(fault.into()),
            }
        }
        match (as_file?, refusal) {
            (Some(file), _) => Ok(Self::File(file)),
            (None, Some(refusal)) => Err(refusal.into()),
            (None, None) => {
                bail!("it is a web page, or a directory with no zarr.json, .zarray or .zgroup")
            }
        }
    }
}
