//! Reads several files as one array.

use std::path::PathBuf;

use marray::cell::Block;
use marray::domain::Region;
use marray::{Schema, interrupt};
use marray_formats::{Decoder, Lattice, convert};

use super::blank;
use crate::error::{Result, Within, ensure};
use crate::file::{FileOptions, InputFile};

/// Files whose headers have been read. Only one is open at a time, as each has its caches.
pub struct Survey<'a> {
    paths: &'a [PathBuf],
    options: &'a FileOptions,
    pub schemas: Vec<Schema>,
    /// That of the first file.
    chunk_shape: Vec<u64>,
    /// The open file, and which of them it is.
    open: Option<(usize, Decoder<'static>)>,
}

/// Where a file's cells go.
#[derive(Clone)]
pub struct Footprint {
    pub region: Region,
    /// The axis that the file lacks, if it is one slice of the array.
    pub new_axis: Option<usize>,
}

/// The array that files make, and where each lies in it.
pub struct Arrangement {
    pub schema: Schema,
    pub footprints: Vec<Footprint>,
}

/// The cells of an [`Arrangement`].
pub struct JoinedFiles<'a> {
    survey: Survey<'a>,
    arrangement: Arrangement,
}

impl<'a> Survey<'a> {
    pub fn of(paths: &'a [PathBuf], options: &'a FileOptions) -> Result<Self> {
        let mut survey =
            Self { paths, options, schemas: Vec::new(), chunk_shape: Vec::new(), open: None };
        for (index, path) in paths.iter().enumerate() {
            // One of several is opened again for its cells.
            ensure!(
                paths.len() == 1 || path.is_file() || path.is_dir(),
                "{}: a pipe cannot be joined with other files",
                path.display()
            );
            let decoder = survey.decoder(index)?;
            let schema = decoder.schema().clone();
            if index == 0 {
                survey.chunk_shape = decoder.grain();
            }
            survey.schemas.push(schema);
        }
        Ok(survey)
    }

    /// The path of a file, for a message.
    pub fn label(&self, index: usize) -> String {
        self.paths[index].display().to_string()
    }

    fn decoder(&mut self, index: usize) -> Result<&mut Decoder<'static>> {
        interrupt::check()?;
        // Another file is closed here, before this one is opened.
        let kept = self.open.take().filter(|(open, _)| *open == index);
        let decoder = match kept {
            Some((_, decoder)) => decoder,
            None => InputFile::open(&self.paths[index], self.options)?.decoder()?,
        };
        let unchanged = self.schemas.get(index).is_none_or(|schema| schema == decoder.schema());
        ensure!(unchanged, "{}: it changed during the load", self.label(index));
        let (_, decoder) = self.open.insert((index, decoder));
        Ok(decoder)
    }
}

impl Arrangement {
    pub fn of_one(schema: &Schema) -> Self {
        let footprint = Footprint { region: schema.domain.bounds().clone(), new_axis: None };
        Self { schema: schema.clone(), footprints: vec![footprint] }
    }
}

impl Footprint {
    /// A part of the region, in the file's own positions.
    fn in_file(&self, part: &Region) -> Region {
        let axes = (0..part.len()).filter(|&axis| Some(axis) != self.new_axis);
        axes.map(|axis| part[axis].shifted((-self.region[axis].lo).into())).collect()
    }
}

impl<'a> JoinedFiles<'a> {
    pub fn new(survey: Survey<'a>, arrangement: Arrangement) -> Self {
        Self { survey, arrangement }
    }

    pub fn schema(&self) -> &Schema {
        &self.arrangement.schema
    }

    /// The shape of the parts that a file decodes at once, on the axes of the array.
    pub fn chunk_shape(&self) -> Vec<u64> {
        let mut shape = self.survey.chunk_shape.clone();
        if let Some(axis) = self.arrangement.footprints[0].new_axis {
            shape.insert(axis, 1);
        }
        shape
    }

    /// The shape of a file, if there are several.
    pub fn file_shape(&self) -> Option<Vec<u64>> {
        let footprints = &self.arrangement.footprints;
        (footprints.len() > 1).then(|| footprints[0].region.shape().to_vec())
    }

    /// Each box of `batching` that some file reaches into, once, in the order of the files.
    pub fn batches(&self, batching: &Lattice) -> impl Iterator<Item = Region> + use<> {
        let bounds = self.schema().domain.bounds();
        let reach = |file: &Footprint| batching.hull(&file.region).intersection(bounds);
        let reaches: Vec<_> = self.arrangement.footprints.iter().filter_map(reach).collect();
        let batching = batching.clone();
        (0..reaches.len()).flat_map(move |index| {
            let reach = &reaches[index];
            let earlier: Vec<_> =
                reaches[..index].iter().filter(|other| other.intersects(reach)).cloned().collect();
            let is_new = move |batch: &Region| !earlier.iter().any(|other| other.intersects(batch));
            batching.parts(reach).filter(is_new)
        })
    }

    /// A block for each lane. Where files overlap, later non-null cells win.
    pub fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let Arrangement { schema, footprints } = &self.arrangement;
        let mut whole: Option<Vec<Block>> = None;
        for (index, footprint) in footprints.iter().enumerate() {
            let Some(part) = footprint.region.intersection(region) else { continue };
            let as_stored = self.survey.decoder(index)?.read(&footprint.in_file(&part));
            let as_stored = as_stored.within(self.survey.paths[index].display())?;
            let mut blocks = Vec::new();
            for (block, ty) in as_stored.into_iter().zip(schema.types()) {
                blocks.push(convert(block, ty)?);
            }
            if whole.is_none() && part == *region {
                whole = Some(blocks);
                continue;
            }
            let whole = whole.get_or_insert_with(|| blank::nulls(schema, region));
            for (whole, block) in whole.iter_mut().zip(blocks) {
                overlay(whole, region, block, &part);
            }
        }
        Ok(whole.unwrap_or_else(|| blank::nulls(schema, region)))
    }
}

/// Copies the non-null cells of `block`, which covers `part`, into `whole`, which covers `frame`.
fn overlay(whole: &mut Block, frame: &Region, mut block: Block, part: &Region) {
    // The nulls of the block first take the cells below them. Then all of it can be copied.
    if let Some(mut valid) = block.valid.take() {
        let mut below = Block::zeros(block.cell_type(), block.cells());
        let size = block.cell_type().size();
        below.copy_from(part, whole, frame, part);
        for (index, valid) in valid.iter_mut().enumerate().filter(|(_, valid)| **valid == 0) {
            if below.valid.as_ref().is_none_or(|mask| mask[index] != 0) {
                let cell = index * size..(index + 1) * size;
                block.bytes_mut()[cell.clone()].copy_from_slice(&below.bytes()[cell]);
                *valid = 1;
            }
        }
        block.valid = Some(valid);
    }
    whole.copy_from(frame, &block, part, part);
}
