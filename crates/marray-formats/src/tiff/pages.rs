//! Puts the cells of a region together from the strips or tiles of the pages.

use std::rc::Rc;

use marray::cache::Cache;
use marray::cell::{Block, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt, memory};

use super::image::{ChunkPiece, Image};
use crate::file_bytes::FileBytes;
use crate::opened::ReadCells;
use crate::strided::{Order, StoredLanes, Strides};

const CACHE_BYTES: usize = 64 << 20;

/// A full-size image, with the mask that follows it.
pub struct Page {
    pub image: Image,
    pub mask: Option<Image>,
}

pub struct Pages<'a> {
    file: FileBytes<'a>,
    pages: Vec<Page>,
    /// The value of the pixels of a chunk that the file leaves out, if it is not 0.
    absent: Option<Scalar>,
    /// By page, and by whether it is of the mask.
    cache: Cache<(usize, bool, ChunkPiece), Rc<Vec<u8>>>,
}

impl<'a> Pages<'a> {
    pub fn new(file: FileBytes<'a>, pages: Vec<Page>, absent: Option<Scalar>) -> Self {
        Self { file, pages, absent, cache: Cache::new(CACHE_BYTES) }
    }

    /// Reads a region of one page's image or mask.
    fn read_image(&mut self, page: usize, mask: bool, area: &Region) -> Result<Vec<Block>> {
        let Page { image, mask: mask_image } = &self.pages[page];
        let image = mask_image.as_ref().filter(|_| mask).unwrap_or(image);
        let mut gather = StoredLanes::new(area, std::iter::repeat_n(image.sample, image.samples))?;
        let mut sparse = Vec::new();
        for first in (0..image.samples).step_by(image.chunk_samples) {
            let lanes = first..first + image.chunk_samples;
            let mut at = [area[0].lo, area[1].lo];
            while at[0] <= area[0].hi {
                interrupt::check()?;
                let piece = image.piece_at(first, at.map(|at| at as u64));
                let end = |axis: usize| (piece.corner[axis] + piece.shape[axis]) as i64;
                let span =
                    |axis: usize| Span { lo: at[axis], hi: area[axis].hi.min(end(axis) - 1) };
                let part: Region = (0..2).map(span).collect();
                if image.is_sparse(piece) {
                    memory::reserve(&mut sparse, 1)?;
                    sparse.push((lanes.clone(), part));
                } else {
                    let bytes = match self.cache.get(&(page, mask, piece)) {
                        Some(bytes) => bytes,
                        None => {
                            let bytes = Rc::new(image.decode(&self.file, piece)?);
                            self.cache.insert((page, mask, piece), bytes.clone(), bytes.capacity());
                            bytes
                        }
                    };
                    let size = image.sample.size();
                    let strides =
                        Strides::dense(&piece.shape, (image.chunk_samples * size) as u64, Order::C);
                    let skip =
                        |axis: usize| (at[axis] as u64 - piece.corner[axis]) * strides.0[axis];
                    let bytes = &bytes[(skip(0) + skip(1)) as usize..];
                    for lane in lanes.clone() {
                        interrupt::check()?;
                        gather.put(lane, &part, &bytes[(lane - first) * size..], &strides)?;
                    }
                }
                at = if end(1) <= area[1].hi { [at[0], end(1)] } else { [end(0), area[1].lo] };
            }
        }
        let mut blocks = gather.finish()?;
        for (lanes, part) in sparse.into_iter().filter(|_| !mask && self.absent.is_some()) {
            interrupt::check()?;
            blocks[lanes].iter_mut().for_each(|block| block.fill(area, &part, self.absent));
        }
        Ok(blocks)
    }

    fn page(&mut self, page: usize, area: &Region) -> Result<Vec<Block>> {
        let mut blocks = self.read_image(page, false, area)?;
        if self.pages[page].mask.is_some() {
            // There is one mask for all bands, or one for each.
            let masks = self.read_image(page, true, area)?;
            for (block, mask) in blocks.iter_mut().zip(masks.iter().cycle()) {
                block.valid = Some(mask.bytes().iter().map(|&set| u8::from(set != 0)).collect());
            }
        }
        Ok(blocks)
    }
}

impl ReadCells for Pages<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let &[pages, rows, columns] = &**region else { return self.page(0, region) };
        let ty = self.pages[0].image.sample.ty;
        let lanes = self.pages[0].image.samples;
        let blocks = (0..lanes).map(|_| Block::try_zeros(ty, region.cells()));
        let mut blocks = blocks.collect::<Result<Vec<_>>>()?;
        for page in pages.lo..=pages.hi {
            let frame: Region = [Span::point(page), rows, columns].into_iter().collect();
            let parts = self.page(page as usize, &[rows, columns].into_iter().collect())?;
            for (block, part) in blocks.iter_mut().zip(&parts) {
                block.copy_from(region, part, &frame, &frame);
            }
        }
        Ok(blocks)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        let piece = self.pages[0].image.piece_at(0, [0, 0]);
        let mut grain = piece.shape.to_vec();
        if self.pages.len() > 1 {
            grain.insert(0, 1);
        }
        Some(grain)
    }
}
