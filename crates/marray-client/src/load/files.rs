//! Reads several files as one array.

use marray::Schema;
use marray::cell::Block;
use marray::domain::Region;
use marray_formats::{Lattice, convert};

use super::footprint::Footprint;
use super::piece::Piece;
use super::survey::Survey;
use crate::blank;
use crate::error::{Result, Within};

/// The array that files make or are appended to, and where each lies in it.
pub struct Arrangement {
    /// The array as it will be.
    pub whole: Schema,
    /// The bands of the files, over the box that they are written to.
    pub cells: Schema,
    /// The parts of that box that are written. Between them an array keeps its cells.
    pub written: Vec<Region>,
    pub footprints: Vec<Footprint>,
}

/// The cells of an [`Arrangement`].
pub struct JoinedFiles<'a> {
    survey: Survey<'a>,
    arrangement: Arrangement,
}

impl Arrangement {
    /// A new array, all of which is written.
    pub fn new(schema: Schema, footprints: Vec<Footprint>) -> Self {
        let written = vec![schema.domain.bounds().clone()];
        Self { whole: schema.clone(), cells: schema, written, footprints }
    }

    pub fn of_one(schema: &Schema) -> Self {
        Self::new(schema.clone(), vec![Piece::of(0, schema).footprint()])
    }
}

impl<'a> JoinedFiles<'a> {
    pub fn new(survey: Survey<'a>, mut arrangement: Arrangement) -> Self {
        for footprint in &mut arrangement.footprints {
            footprint.trace_through(survey.cut(footprint.file));
        }
        Self { survey, arrangement }
    }

    /// See [`Arrangement::cells`].
    pub fn schema(&self) -> &Schema {
        &self.arrangement.cells
    }

    /// The shape of the parts that a file decodes at once, on the axes of the array.
    pub fn chunk_shape(&self) -> Vec<u64> {
        let footprints = &self.arrangement.footprints;
        let first = footprints.iter().find(|footprint| footprint.file == 0);
        first.unwrap_or(&footprints[0]).shape_in_array(&self.survey.chunk_shape)
    }

    /// The shape of a file, if there are several.
    pub fn file_shape(&self) -> Option<Vec<u64>> {
        let footprints = &self.arrangement.footprints;
        (footprints.len() > 1).then(|| footprints[0].region.shape().to_vec())
    }

    /// What is written of each box of `batching`.
    pub fn batches(&self, batching: &Lattice) -> impl Iterator<Item = Region> + use<> {
        let written = self.arrangement.written.clone();
        self.boxes(batching).flat_map(move |batch| {
            written.iter().filter_map(|region| region.intersection(&batch)).collect::<Vec<_>>()
        })
    }

    /// Each box of `batching` that some file reaches into, once, in the order of the files.
    fn boxes(&self, batching: &Lattice) -> impl Iterator<Item = Region> + use<> {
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
        let Arrangement { cells: schema, footprints, .. } = &self.arrangement;
        let mut whole: Option<Vec<Block>> = None;
        for footprint in footprints {
            let Some(part) = footprint.region.intersection(region) else { continue };
            let slice = self.survey.cut(footprint.file).frame.clone();
            let as_stored = footprint.read(self.survey.decoder(footprint.file)?, &slice, &part);
            let as_stored = as_stored.within(self.survey.label(footprint.file))?;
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
