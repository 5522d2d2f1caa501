//! Opens what a path names: a file, or a Zarr directory.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use marray_formats::{Decoder, Options, Source};
use serde_json::Value;

use crate::args::FormatArgs;
use crate::zarr;

#[derive(Clone)]
enum Input {
    File(Source<'static>),
    Zarr(Rc<zarr::Directory>),
}

/// What a path names. It can be read several times, even if it was a pipe.
pub struct Found<'a> {
    path: &'a Path,
    input: Input,
    options: Options,
}

impl<'a> Found<'a> {
    pub fn at(path: &'a Path, format: &FormatArgs) -> Result<Self> {
        let mut options = format.options();
        options.extend(format.format.as_deref().map(|name| ("format".into(), name.into())));
        let named = options.get("format").and_then(Value::as_str);
        let input = input(path, named).with_context(|| path.display().to_string())?;
        Ok(Self { path, input, options: options.into() })
    }

    pub fn open(&self) -> Result<Decoder<'static>> {
        let decoder = match self.input.clone() {
            Input::File(source) => Decoder::open(source, &self.options),
            Input::Zarr(group) => marray_formats::zarr::open(group, &self.options),
        };
        decoder.with_context(|| self.path.display().to_string())
    }

    pub fn describe(&self) -> Result<Value> {
        let description = match self.input.clone() {
            Input::File(source) => marray_formats::describe(source, &self.options),
            Input::Zarr(group) => marray_formats::zarr::describe(group),
        };
        description.with_context(|| self.path.display().to_string())
    }
}

/// The last part of a path.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

fn input(path: &Path, format: Option<&str>) -> Result<Input> {
    let mut file = File::open(path)?;
    let kind = file.metadata()?;
    let is_zarr = format.map(zarr::is_named_by);
    if kind.is_dir() {
        ensure!(is_zarr != Some(false), "it is a directory, and only zarr is read from one");
        return Ok(Input::Zarr(Rc::new(zarr::Directory::open(path)?)));
    }
    ensure!(is_zarr != Some(true), "it is a file, and zarr is a directory");
    // The formats are read out of order, which a pipe does not allow.
    if file.stream_position().is_err() {
        let mut copy = tempfile::tempfile().context("could not make a temporary file")?;
        io::copy(&mut file, &mut copy).context("could not copy it to a temporary file")?;
        file = copy;
    }
    Ok(Input::File(Source::file(file)?))
}
