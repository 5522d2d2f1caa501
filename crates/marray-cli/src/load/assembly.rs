//! Reads several files as one array.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use marray::Schema;
use marray::cell::Block;
use marray::domain::Region;
use marray_formats::{Decoder, Grid, convert};

use super::blank;
use crate::args::FormatArgs;
use crate::{file, host};

/// Files whose headers have been read. Only one is open at a time, as each has its caches.
pub struct Files<'a> {
    paths: &'a [PathBuf],
    format: &'a FormatArgs,
    pub schemas: Vec<Schema>,
    /// That of the first file.
    grain: Vec<u64>,
    open: Option<(usize, Decoder<'static>)>,
}

/// Where a file's cells go.
#[derive(Clone)]
pub struct Piece {
    pub region: Region,
    /// The axis that the file lacks, if it is one slice of the array.
    pub new_axis: Option<usize>,
}

/// The array that files make, with a piece for each.
pub struct Plan {
    pub schema: Schema,
    pub pieces: Vec<Piece>,
}

pub struct Assembly<'a> {
    files: Files<'a>,
    plan: Plan,
}

impl<'a> Files<'a> {
    pub fn survey(paths: &'a [PathBuf], format: &'a FormatArgs) -> Result<Self> {
        let mut files = Self { paths, format, schemas: Vec::new(), grain: Vec::new(), open: None };
        for (index, path) in paths.iter().enumerate() {
            ensure!(
                paths.len() == 1 || path.is_file() || path.is_dir(),
                "{}: a pipe cannot be joined with other files",
                path.display()
            );
            let decoder = files.decoder(index)?;
            let schema = decoder.schema().clone();
            let grain = decoder.grain();
            files.schemas.push(schema);
            if index == 0 {
                files.grain = grain;
            }
        }
        Ok(files)
    }

    /// The path of a file, for a message.
    pub fn label(&self, index: usize) -> String {
        self.paths[index].display().to_string()
    }

    fn decoder(&mut self, index: usize) -> Result<&mut Decoder<'static>> {
        host::check_interrupts()?;
        let kept = self.open.take().filter(|open| open.0 == index);
        let decoder = kept.map_or_else(
            || file::Found::at(&self.paths[index], self.format)?.open(),
            |open| Ok(open.1),
        )?;
        let unchanged = self.schemas.get(index).is_none_or(|schema| schema == decoder.schema());
        ensure!(unchanged, "{}: it changed during the load", self.label(index));
        Ok(&mut self.open.insert((index, decoder)).1)
    }
}

impl Plan {
    pub fn of_one(schema: &Schema) -> Self {
        let piece = Piece { region: schema.domain.bounds().clone(), new_axis: None };
        Self { schema: schema.clone(), pieces: vec![piece] }
    }
}

impl Piece {
    /// A part of the piece, in the file's own positions.
    fn in_file(&self, part: &Region) -> Region {
        let axes = (0..part.len()).filter(|&axis| Some(axis) != self.new_axis);
        axes.map(|axis| part[axis].shifted((-self.region[axis].lo).into())).collect()
    }
}

impl<'a> Assembly<'a> {
    pub fn new(files: Files<'a>, plan: Plan) -> Self {
        Self { files, plan }
    }

    pub fn schema(&self) -> &Schema {
        &self.plan.schema
    }

    /// The shape of the parts that a file decodes at once.
    pub fn grain(&self) -> Vec<u64> {
        let mut grain = self.files.grain.clone();
        self.plan.pieces[0].new_axis.into_iter().for_each(|axis| grain.insert(axis, 1));
        grain
    }

    /// The shape of a file, if there are several.
    pub fn file_shape(&self) -> Option<Vec<u64>> {
        let pieces = &self.plan.pieces;
        (pieces.len() > 1).then(|| pieces[0].region.shape().to_vec())
    }

    /// The boxes of `grid` that some file reaches into, in the order of the files.
    pub fn windows(&self, grid: &Grid) -> impl Iterator<Item = Region> + use<> {
        let bounds = self.schema().domain.bounds();
        let reach = |piece: &Piece| grid.hull(&piece.region).intersection(bounds);
        let reaches = self.plan.pieces.iter().filter_map(reach).collect::<Vec<_>>();
        let grid = grid.clone();
        (0..reaches.len()).flat_map(move |index| {
            let reach = &reaches[index];
            let earlier: Vec<_> =
                reaches[..index].iter().filter(|other| other.intersects(reach)).cloned().collect();
            grid.parts(reach)
                .filter(move |window| !earlier.iter().any(|other| other.intersects(window)))
        })
    }

    /// A block for each lane. Where files overlap, later non-null cells win.
    pub fn read(&mut self, window: &Region) -> Result<Vec<Block>> {
        let Self { files, plan: Plan { schema, pieces } } = self;
        let mut whole: Option<Vec<Block>> = None;
        for (index, piece) in pieces.iter().enumerate() {
            let Some(part) = piece.region.intersection(window) else { continue };
            let read = files.decoder(index)?.read(&piece.in_file(&part));
            let blocks = read.with_context(|| files.label(index))?.into_iter().zip(schema.types());
            let blocks =
                blocks.map(|(block, ty)| convert(block, ty)).collect::<Result<Vec<_>, _>>()?;
            if whole.is_none() && part == *window {
                whole = Some(blocks);
                continue;
            }
            let whole = whole.get_or_insert_with(|| blank::nulls(schema, window));
            for (whole, block) in whole.iter_mut().zip(blocks) {
                overlay(whole, window, block, &part);
            }
        }
        Ok(whole.unwrap_or_else(|| blank::nulls(schema, window)))
    }
}

/// Copies the non-null cells of `block`, which covers `part`, into `whole`, which covers `frame`.
fn overlay(whole: &mut Block, frame: &Region, mut block: Block, part: &Region) {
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
