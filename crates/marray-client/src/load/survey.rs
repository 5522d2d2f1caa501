//! Reads the headers of the files of one row, and opens each again for its cells.

use std::sync::Arc;

use marray::{Schema, interrupt};
use marray_formats::Decoder;

use crate::error::{ClientError, Result, Within, ensure};
use crate::file::{FileOptions, InputFile};
use crate::location::Location;
use crate::remote::Network;
use crate::selection::{self, Cut};

/// The files that have a selected cell. Only one is open at a time, as each has its caches.
pub struct Survey<'a> {
    options: &'a FileOptions,
    network: &'a Arc<Network>,
    files: Vec<Surveyed<'a>>,
    /// What is selected of each, with positions from 0.
    pub schemas: Vec<Schema>,
    /// What the array will lack. Each message comes once, with the first file that gave it.
    pub left_out: Vec<(usize, String)>,
    /// For each of the other files, why it has no selected cell.
    pub outside: Vec<ClientError>,
    /// How many files the only one stands for, if it is the volume that their slices make.
    pub slice_files: Option<usize>,
    /// That of the first file.
    pub chunk_shape: Vec<u64>,
    /// The open file, and which of them it is.
    open: Option<(usize, Decoder<'static>)>,
}

struct Surveyed<'a> {
    location: &'a Location,
    /// Of all of it.
    schema: Schema,
    cut: Cut,
    /// An object at a URL is kept, so that all reads are of one version of it.
    kept: Option<InputFile>,
}

impl<'a> Survey<'a> {
    /// `stacked_along` is the axis of a new stack of them.
    pub fn of(
        locations: &'a [Location],
        stacked_along: Option<&str>,
        options: &'a FileOptions,
        network: &'a Arc<Network>,
    ) -> Result<Self> {
        let mut survey = Self {
            options,
            network,
            files: Vec::new(),
            schemas: Vec::new(),
            left_out: Vec::new(),
            outside: Vec::new(),
            slice_files: None,
            chunk_shape: Vec::new(),
            open: None,
        };
        if let Some(axis) = stacked_along
            && let Some(volume) = InputFile::of_slices(locations, axis, options, network)?
        {
            survey.slice_files = Some(locations.len());
            survey.add(&locations[0], volume)?;
            return Ok(survey);
        }
        for location in locations {
            // One of several is opened again for its cells.
            let is_alone = locations.len() == 1;
            ensure!(
                is_alone || !location.is_pipe(),
                "{location}: a pipe cannot be joined with other files"
            );
            interrupt::check()?;
            survey.open = None;
            survey.add(location, InputFile::open(location, options, network)?)?;
        }
        Ok(survey)
    }

    fn add(&mut self, location: &'a Location, file: InputFile) -> Result<()> {
        let decoder = file.decoder()?;
        let first = self.files.first();
        let schema = sharing_lists(decoder.schema().clone(), first.map(|first| &first.schema))?;
        let mut cut = match self.options.selection.of(&schema).within(location) {
            Err(error) if selection::is_outside(&error) => {
                self.outside.push(error);
                return Ok(());
            }
            cut => cut?,
        };
        cut.schema = sharing_lists(cut.schema, self.schemas.first())?;
        self.schemas.push(cut.schema_from_zero()?);

        let index = self.files.len();
        if index == 0 {
            self.chunk_shape = decoder.grain();
        }
        for message in file.left_out(&decoder) {
            if self.left_out.iter().all(|(_, earlier)| *earlier != message) {
                self.left_out.push((index, message));
            }
        }
        let kept = matches!(location, Location::Remote(_)).then_some(file);
        self.files.push(Surveyed { location, schema, cut, kept });
        self.open = Some((index, decoder));
        Ok(())
    }

    /// The path of a file, for a message.
    pub fn label(&self, index: usize) -> String {
        self.files[index].location.to_string()
    }

    /// The last part of the path of the first file.
    pub fn name(&self) -> String {
        self.files[0].location.name()
    }

    /// What is selected of a file.
    pub fn cut(&self, index: usize) -> &Cut {
        &self.files[index].cut
    }

    pub fn decoder(&mut self, index: usize) -> Result<&mut Decoder<'static>> {
        interrupt::check()?;
        let file = &self.files[index];
        // Another file is closed here, before this one is opened.
        let open = self.open.take().filter(|(open, _)| *open == index);
        let decoder = match (open, &file.kept) {
            (Some((_, decoder)), _) => decoder,
            (None, Some(kept)) => kept.decoder()?,
            (None, None) => {
                InputFile::open(file.location, self.options, self.network)?.decoder()?
            }
        };
        ensure!(file.schema == *decoder.schema(), "{}: it changed during the load", file.location);
        let (_, decoder) = self.open.insert((index, decoder));
        Ok(decoder)
    }
}

/// The same schema, without a copy of its own of the auxiliary coordinates that `first` has too.
fn sharing_lists(schema: Schema, first: Option<&Schema>) -> Result<Schema> {
    let Some(first) = first else { return Ok(schema) };
    let mut coords = schema.coords().clone();
    for own in &mut coords.auxiliary {
        if let Some(same) = first.coords().auxiliary.iter().find(|&theirs| theirs == own) {
            own.clone_from(same);
        }
    }
    Ok(schema.with_coords(coords)?)
}
