//! Puts the cells of a region together from the strips or tiles of the pages.

use std::ops::Range;
use std::rc::Rc;

use marray::cache::Cache;
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt, memory};

use super::chunk::Pixels;
use super::image::{ChunkPiece, ChunkRows, Image};
use crate::file_bytes::FileBytes;
use crate::opened::ReadCells;
use crate::strided::{self, Order, StoredLanes, Strides};
use crate::{masking, nodata};

const CACHE_BYTES: usize = 64 << 20;

/// Pages that are planes of one full-size image.
pub struct Sheaf {
    pub image: Image,
    pub mask: Option<Image>,
    pub planes: Range<u64>,
    /// The value of the pixels of a chunk that the file leaves out, if it is not 0.
    pub absent: Option<Scalar>,
    /// Its nodata values, if they are not those of all pages.
    pub nulls: Vec<Scalar>,
}

pub struct Pages<'a> {
    file: FileBytes<'a>,
    sheaves: Vec<Sheaf>,
    /// The number of each sheaf's first page.
    starts: Vec<u64>,
    /// Whether to give the numbers under the masks of a compression.
    raw: bool,
    /// By sheaf, and by whether it is of the mask.
    cache: Cache<(usize, bool, ChunkRows), Rc<Pixels>>,
}

impl<'a> Pages<'a> {
    pub fn new(file: FileBytes<'a>, sheaves: Vec<Sheaf>, raw: bool) -> Self {
        let mut starts = vec![0];
        for sheaf in &sheaves {
            starts.push(starts[starts.len() - 1] + sheaf.planes.end - sheaf.planes.start);
        }
        Self { file, sheaves, starts, raw, cache: Cache::new(CACHE_BYTES) }
    }

    /// Reads a region of one plane of a sheaf's image or mask.
    fn read_plane(
        &mut self,
        sheaf: usize,
        is_mask: bool,
        plane: u64,
        area: &Region,
    ) -> Result<Vec<Block>> {
        let Sheaf { image, mask, absent, .. } = &self.sheaves[sheaf];
        let image = mask.as_ref().filter(|_| is_mask).unwrap_or(image);
        let mut canvas = Canvas::new(image, area)?;
        for first in (0..image.samples).step_by(image.chunk_samples) {
            let lanes = first..first + image.chunk_samples;
            let mut at = [area[0].lo, area[1].lo];
            while at[0] <= area[0].hi {
                interrupt::check()?;
                let piece = image.piece_at(first, plane, at.map(|at| at as u64));
                let end = |axis: usize| (piece.corner[axis] + piece.shape[axis]) as i64;
                let span =
                    |axis: usize| Span { lo: at[axis], hi: area[axis].hi.min(end(axis) - 1) };
                let part: Region = (0..2).map(span).collect();
                let key = (sheaf, is_mask, piece.within);
                if image.is_sparse(piece) {
                    memory::push(&mut canvas.sparse, (lanes.clone(), part))?;
                } else if let Some(pixels) = self.cache.get(&key) {
                    canvas.put(lanes.clone(), &part, piece, &pixels)?;
                } else {
                    let mut pixels = image.decode(&self.file, piece.within)?;
                    pixels.valid = pixels.valid.filter(|_| !self.raw);
                    let bytes =
                        pixels.samples.capacity() + pixels.valid.as_ref().map_or(0, Vec::len);
                    canvas.put(lanes.clone(), &part, piece, &pixels)?;
                    self.cache.insert(key, Rc::new(pixels), bytes);
                }
                at = if end(1) <= area[1].hi { [at[0], end(1)] } else { [end(0), area[1].lo] };
            }
        }
        canvas.finish(absent.filter(|_| !is_mask))
    }

    fn page(&mut self, page: u64, area: &Region) -> Result<Vec<Block>> {
        let sheaf = self.starts.partition_point(|&start| start <= page) - 1;
        let plane = self.sheaves[sheaf].planes.start + page - self.starts[sheaf];
        let mut blocks = self.read_plane(sheaf, false, plane, area)?;
        if self.sheaves[sheaf].mask.is_some() {
            // There is one mask for all bands, or one for each.
            let masks = self.read_plane(sheaf, true, plane, area)?;
            for (block, mask) in blocks.iter_mut().zip(masks.iter().cycle()) {
                masking::hide(block, mask.bytes());
            }
        }
        let Sheaf { image, nulls, .. } = &self.sheaves[sheaf];
        for real in blocks.iter_mut().step_by(image.ty.lanes()) {
            nulls.iter().for_each(|&value| nodata::near_to_nulls(real, value));
        }
        Ok(blocks)
    }
}

impl ReadCells for Pages<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let &[pages, rows, columns] = &**region else { return self.page(0, region) };
        let ty = self.sheaves[0].image.sample.ty;
        let lanes = self.sheaves[0].image.samples;
        let blocks = (0..lanes).map(|_| Block::try_zeros(ty, region.cells()));
        let mut blocks = blocks.collect::<Result<Vec<_>>>()?;
        for page in pages.lo..=pages.hi {
            let frame: Region = [Span::point(page), rows, columns].into_iter().collect();
            let parts = self.page(page as u64, &[rows, columns].into_iter().collect())?;
            for (block, part) in blocks.iter_mut().zip(&parts) {
                block.copy_from(region, part, &frame, &frame);
            }
        }
        Ok(blocks)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        let image = &self.sheaves[0].image;
        let mut grain = image.piece_at(0, 0, [0, 0]).shape.to_vec();
        if self.starts.last() > Some(&1) {
            grain.insert(0, image.piece_planes());
        }
        Some(grain)
    }
}

/// The samples of an area of one plane, as its pieces come in.
struct Canvas<'a> {
    image: &'a Image,
    area: &'a Region,
    samples: StoredLanes<'a>,
    /// For each lane, which samples are not null. It is empty until a piece has nulls.
    valid: Vec<Block>,
    /// The lanes and parts whose chunks the file leaves out.
    sparse: Vec<(Range<usize>, Region)>,
}

impl<'a> Canvas<'a> {
    fn new(image: &'a Image, area: &'a Region) -> Result<Self> {
        let samples = StoredLanes::new(area, std::iter::repeat_n(image.sample, image.samples))?;
        Ok(Self { image, area, samples, valid: Vec::new(), sparse: Vec::new() })
    }

    fn put(
        &mut self,
        lanes: Range<usize>,
        part: &Region,
        piece: ChunkPiece,
        pixels: &Pixels,
    ) -> Result<()> {
        let size = self.image.sample.size();
        let strides =
            |size: usize| Strides::dense(&piece.shape, (lanes.len() * size) as u64, Order::C);
        let row = piece.skipped_rows + part[0].lo as u64 - piece.corner[0];
        let pixel = row * piece.shape[1] + part[1].lo as u64 - piece.corner[1];
        let first = pixel as usize * lanes.len();
        for (sample, lane) in (first..).zip(lanes.clone()) {
            interrupt::check()?;
            self.samples.put(lane, part, &pixels.samples[sample * size..], &strides(size))?;
            if let Some(valid) = &pixels.valid {
                self.put_valid(lane, part, (&valid[sample..], &strides(1)))?;
            }
        }
        Ok(())
    }

    fn put_valid(&mut self, lane: usize, part: &Region, from: (&[u8], &Strides)) -> Result<()> {
        while self.valid.len() < self.image.samples {
            let mut all = Block::try_zeros(CellType::Uint8, self.area.cells())?;
            all.bytes_mut().fill(1);
            self.valid.push(all);
        }
        let start = self.area.index_of(&part.point_at(0)) as usize;
        let strides = Strides::dense(&self.area.shape(), 1, Order::C);
        strided::copy(part, 1, (&mut self.valid[lane].bytes_mut()[start..], &strides), from)
    }

    fn finish(self, absent: Option<Scalar>) -> Result<Vec<Block>> {
        let mut blocks = self.samples.finish()?;
        for (lanes, part) in self.sparse.into_iter().filter(|_| absent.is_some()) {
            interrupt::check()?;
            blocks[lanes].iter_mut().for_each(|block| block.fill(self.area, &part, absent));
        }
        for (block, valid) in blocks.iter_mut().zip(&self.valid) {
            masking::hide(block, valid.bytes());
        }
        Ok(blocks)
    }
}
