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
use crate::remote::{self, Address, Fault, Network, RemoteOptions};
use crate::selection::Selection;
use crate::series::{self, Series, SeriesFiles, SeriesObjects};
use crate::zarr::{self, RemoteStore, ZarrReader, ZippedStore};
use crate::{folder, libraries};

/// The option that chooses a member of a zip archive.
const MEMBER: &str = "member";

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
    Series(Series),
}

/// What is at a URL, if it is of the kind that was looked for. It may still be unreadable.
type Found = Result<Option<Result<Contents>>, Fault>;

/// What a location holds. It can be read several times, even if it was a pipe.
pub struct InputFile {
    /// For messages.
    label: String,
    contents: Contents,
    options: Options,
    /// What an archive has besides a Zarr directory.
    left_out: Option<String>,
}

impl InputFile {
    pub fn open(location: &Location, file: &FileOptions, network: &Arc<Network>) -> Result<Self> {
        let mut options = file.with_format();
        let format = options.get("format").and_then(Value::as_str);
        let contents = match location {
            Location::Local(path) => Contents::of(path, format),
            Location::Remote(address) => Contents::at(address, format, network),
        };
        let mut contents = contents.within(location)?;
        let mut left_out = None;
        if let Contents::File(bytes) = &contents {
            let network = matches!(location, Location::Remote(_)).then_some(network);
            if let Some(store) = zipped_zarr(bytes, &options, network).within(location)? {
                left_out = store.left_out().filter(|_| !options.contains_key(MEMBER));
                options.remove(MEMBER);
                contents =
                    Contents::Zarr(Rc::new(ZarrReader::of(Arc::new(store)).within(location)?));
            }
        }
        let options = libraries::options(options);
        Ok(Self { label: location.to_string(), contents, options, left_out })
    }

    /// A message for each part of it that the array of its decoder lacks.
    pub fn left_out(&self, decoder: &Decoder) -> Vec<String> {
        self.left_out.iter().cloned().chain(decoder.left_out()).collect()
    }

    /// Files that are to be stacked along `axis`, as one, if they are the slices of a DICOM series.
    pub fn of_slices(
        files: &[Location],
        axis: &str,
        file: &FileOptions,
        network: &Arc<Network>,
    ) -> Result<Option<Self>> {
        let options = file.with_format();
        let format = options.get("format").and_then(Value::as_str);
        let Some(series) = series::to_stack(files, axis, format, network)? else { return Ok(None) };
        let label = format!("{} and {} more", files[0], files.len() - 1);
        let contents = Contents::Series(series);
        Ok(Some(Self { label, contents, options: libraries::options(options), left_out: None }))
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
        // The formats are read out of order, which a pipe does not allow.
        if file.stream_position().is_err() {
            let mut copy = tempfile::tempfile().within("could not make a temporary file")?;
            io::copy(&mut file, &mut copy).within("could not copy it to a temporary file")?;
            file = copy;
        }
        Ok(Self::File(folder::at_home(FileBytes::on_disk(file)?, path)))
    }

    /// A server does not tell what is a directory. So each kind is tried, the most likely first.
    fn at(address: &Address, format: Option<&str>, network: &Arc<Network>) -> Result<Self> {
        let is_named_zarr =
            format.is_some_and(zarr::is_named_by) || address.name().ends_with(".zarr");
        let mut tries = [Self::file_at, Self::zarr_at, Self::series_at];
        if is_named_zarr || address.names_directory() {
            tries.swap(0, 1);
        }
        let mut refusal = None;
        for attempt in tries {
            match attempt(address, format, network) {
                Ok(Some(contents)) => return contents,
                Ok(None) => {}
                Err(fault) if fault.may_be_absence() => _ = refusal.get_or_insert(fault),
                Err(fault) => return Err(fault.into()),
            }
        }
        match refusal {
            Some(refusal) => Err(refusal.into()),
            None => bail!("it is a web page, or a directory with no zarr.json, .zarray or .zgroup"),
        }
    }

    fn file_at(address: &Address, format: Option<&str>, network: &Arc<Network>) -> Found {
        if address.is_s3() && address.names_directory() {
            return Ok(None);
        }
        let Some(file) = remote::open_file(network, address)? else { return Ok(None) };
        // Some stores mark a directory by an empty object.
        if file.size() == 0
            && let Ok(Some(contents)) = Self::zarr_at(address, format, network)
        {
            return Ok(Some(contents));
        }
        Ok(Some(Ok(Self::File(file))))
    }

    fn series_at(address: &Address, format: Option<&str>, network: &Arc<Network>) -> Found {
        match SeriesObjects::in_directory(address, format, network) {
            Ok(objects) => Ok(objects.map(|objects| Ok(Self::Series(Rc::new(objects))))),
            Err(fault) if fault.may_be_absence() && format.is_none() => Ok(None),
            Err(fault) => Err(fault),
        }
    }

    fn zarr_at(address: &Address, format: Option<&str>, network: &Arc<Network>) -> Found {
        if !format.is_none_or(zarr::is_named_by) {
            return Ok(None);
        }
        match RemoteStore::find(network, address) {
            Ok(store) => Ok(Some(ZarrReader::of(Arc::new(store)).map(Rc::new).map(Self::Zarr))),
            Err(fault) if fault.is_absence() => Ok(None),
            Err(fault) => Err(fault),
        }
    }
}

/// The Zarr directory in a zip archive, unless the options ask for something else.
fn zipped_zarr(
    bytes: &FileBytes<'static>,
    options: &Map<String, Value>,
    network: Option<&Arc<Network>>,
) -> Result<Option<ZippedStore>> {
    let text = |name: &str| options.get(name).and_then(Value::as_str);
    let format = text("format").filter(|name| !name.eq_ignore_ascii_case("zip"));
    if !format.is_none_or(zarr::is_named_by) {
        return Ok(None);
    }
    let store = ZippedStore::find(bytes, text(MEMBER), network)?;
    ensure!(store.is_some() || format.is_none(), "it is a file, and zarr is a directory");
    Ok(store)
}
