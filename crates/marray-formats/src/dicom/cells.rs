//! Reads regions of a volume, with one file open and one frame decoded at a time.

use std::rc::Rc;

use marray::cell::{Block, CellType};
use marray::domain::{Region, Span};
use marray::{Result, Schema, interrupt};

use super::files::{self, FileList};
use super::header::Header;
use super::image::Image;
use super::planes::Planes;
use super::slice::Slice;
use crate::fault::invalid;
use crate::libraries::Libraries;
use crate::opened::ReadCells;
use crate::options::Options;

pub enum Source<'a> {
    One(Image<'a>),
    Several { files: Rc<dyn FileList<'a> + 'a>, is_raw: bool, open: Option<(usize, Image<'a>)> },
}

impl<'a> Source<'a> {
    pub fn several(files: Rc<dyn FileList<'a> + 'a>, options: &Options) -> Result<Self> {
        Ok(Self::Several { files, is_raw: options.raw()?, open: None })
    }

    pub fn image(&mut self, file: usize) -> Result<&Image<'a>> {
        match self {
            Self::One(image) => Ok(image),
            Self::Several { files, is_raw, open } => {
                // Another file is closed here, before this one is opened.
                let kept = open.take().filter(|(number, _)| *number == file);
                let image = match kept {
                    Some((_, image)) => image,
                    None => {
                        Image::new(Header::read(files::unzipped(files.open(file)?)?)?, *is_raw)?
                    }
                };
                Ok(&open.insert((file, image)).1)
            }
        }
    }

    fn blame(&self, error: marray::Error, file: usize) -> marray::Error {
        match self {
            Self::One(_) => error,
            Self::Several { files, .. } => files::blame(error, &files.name(file)),
        }
    }
}

pub struct VolumeCells<'a> {
    source: Source<'a>,
    slices: Vec<Slice>,
    /// See [`super::volume::Volume::table`].
    table: Vec<Option<usize>>,
    bounds: Region,
    types: Vec<CellType>,
    libraries: Libraries,
    /// The last frame, with the numbers of its file and of itself.
    decoded: Option<([usize; 2], Planes)>,
}

impl<'a> VolumeCells<'a> {
    pub fn new(
        source: Source<'a>,
        slices: Vec<Slice>,
        table: Vec<Option<usize>>,
        schema: &Schema,
        libraries: Libraries,
    ) -> Self {
        let bounds = schema.domain.bounds().clone();
        Self { source, slices, table, bounds, types: schema.types(), libraries, decoded: None }
    }

    /// The cells of a slice in some rows and columns.
    fn read_slice(&mut self, slice: &Slice, window: &[Span]) -> Result<Vec<Block>> {
        let image = self.source.image(slice.file)?;
        let shape = self.bounds.shape();
        let is_unchanged = slice.frame < image.frames.count
            && shape.ends_with(&image.shape().map(|side| side as u64))
            && image.meaning.bands(self.types[0]).len() == self.types.len();
        if !is_unchanged {
            return Err(invalid("it changed while it was read"));
        }
        let key = [slice.file, slice.frame];
        let planes = match self.decoded.take().filter(|(known, _)| *known == key) {
            Some((_, planes)) => planes,
            None => image.frames.read(slice.frame, self.libraries)?,
        };
        let (_, planes) = self.decoded.insert((key, planes));

        let format = &image.frames.format;
        let side = |len: usize| Span { lo: 0, hi: len as i64 - 1 };
        let frame: Region = [format.rows, format.columns].into_iter().map(side).collect();
        let in_frame = |(span, &by): (&Span, &usize)| span.shifted(by as i128);
        let part: Region = window.iter().zip(&slice.corner).map(in_frame).collect();
        let cut = |plane: &Block| {
            let mut block = Block::try_zeros(plane.cell_type(), part.cells())?;
            block.copy_from(&part, plane, &frame, &part);
            Ok(block)
        };
        let stored = planes.blocks.iter().map(cut).collect::<Result<_>>()?;
        image.meaning.cells(stored, planes.colors, slice.rescale, self.types[0])
    }
}

impl ReadCells for VolumeCells<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let blank = |&ty: &CellType| Block::try_zeros(ty, region.cells());
        let mut blocks = self.types.iter().map(blank).collect::<Result<Vec<_>>>()?;
        let (wanted, window) = region.split_at(region.len() - 2);
        let wanted: Region = wanted.iter().copied().collect();
        let all: Region = self.bounds[..wanted.len()].iter().copied().collect();
        for index in 0..wanted.cells() {
            interrupt::check()?;
            let place = wanted.point_at(index);
            let Some(slice) = self.table[all.index_of(&place) as usize] else { continue };
            let slice = self.slices[slice];
            let cells = self.read_slice(&slice, window);
            let cells = cells.map_err(|error| self.source.blame(error, slice.file))?;
            let points = place.iter().map(|&at| Span::point(at));
            let part: Region = points.chain(window.iter().copied()).collect();
            for (block, cells) in blocks.iter_mut().zip(&cells) {
                block.copy_from(region, cells, &part, &part);
            }
        }
        Ok(blocks)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        let mut grain = self.bounds.shape().to_vec();
        let before_plane = grain.len() - 2;
        grain[..before_plane].fill(1);
        Some(grain)
    }
}
