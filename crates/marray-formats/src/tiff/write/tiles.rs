//! Cuts windows into tiles, compresses those, and notes where each is stored.

use std::sync::Arc;

use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt, memory};

use super::compress::Compressor;
use super::plan::{Masking, Plan};
use super::stack::{Window, bounds_of};
use crate::fault::zeroed;
use crate::filler::Filler;
use crate::input::SLAB_BYTES;
use crate::jobs::Jobs;
use crate::lattice::Lattice;
use crate::options::Options;
use crate::sample::pack_bits;
use crate::strided::{self, Order, Strides};

/// More tiles under way would cost memory and gain nothing.
const MOST_AHEAD: u64 = 4096;

/// Where compressed tiles go, in the order in which they are made.
pub trait TileStore {
    /// Returns the offset of the bytes.
    fn append(&mut self, bytes: &[u8]) -> Result<u64>;
}

/// Where a tile is. It has no length until it is stored.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub offset: u64,
    pub len: u64,
}

impl Extent {
    pub fn stored(store: &mut dyn TileStore, bytes: &[u8]) -> Result<Self> {
        Ok(Self { offset: store.append(bytes)?, len: bytes.len() as u64 })
    }
}

/// A page or an overview, with its tiles row by row.
pub struct StoredImage {
    pub shape: [u64; 2],
    pub pixels: Vec<Extent>,
    /// Empty if the file has no mask. A mask that hides nothing is not stored.
    pub masks: Vec<Extent>,
}

/// All that has been stored.
pub struct StoredImages {
    pub images: Vec<StoredImage>,
    /// The value that the file is to declare.
    pub nodata: Option<Scalar>,
    /// The tile of a mask that hides nothing, if the file has masks.
    pub open_mask: Option<Vec<u8>>,
}

/// A compressed tile.
struct PackedTile {
    image: usize,
    index: usize,
    pixels: Vec<u8>,
    mask: Option<Vec<u8>>,
}

pub struct TileEncoder<'a> {
    plan: &'a Plan,
    store: &'a mut dyn TileStore,
    filler: Filler,
    is_masked: bool,
    images: Vec<StoredImage>,
    jobs: Jobs<PackedTile>,
}

impl<'a> TileEncoder<'a> {
    /// For images of these `shapes`.
    pub fn new(
        plan: &'a Plan,
        options: &Options,
        shapes: impl Iterator<Item = [u64; 2]>,
        store: &'a mut dyn TileStore,
    ) -> Result<Self> {
        let image = |shape: [u64; 2]| {
            let tiles = shape[0].div_ceil(plan.tile[0]) * shape[1].div_ceil(plan.tile[1]);
            let pixels = memory::filled(Extent::default(), tiles as usize)?;
            Ok(StoredImage { shape, pixels, masks: Vec::new() })
        };
        // The threads compress one window while the next is read.
        let lead = (SLAB_BYTES / plan.tile_bytes()).min(MOST_AHEAD);
        let pool =
            options.resources().threads.filter(|_| plan.tiles() > 1).and_then(|start| start());
        Ok(Self {
            plan,
            store,
            filler: plan.filler,
            is_masked: plan.masking == Masking::Always,
            images: memory::try_collect(shapes.map(image))?,
            jobs: Jobs::new(pool, lead as usize),
        })
    }

    /// Takes whole tiles of the images from `first_image` on, one for each page from 0.
    pub fn push(&mut self, first_image: usize, mut window: Window) -> Result<()> {
        let shown = self.fill(&mut window)?.map(Arc::new);
        let window = Arc::new(window);
        let Plan { tile, compressor, .. } = *self.plan;
        let tile_shape = [1, tile[0], tile[1]];
        for part in Lattice::new(&bounds_of(tile_shape), &tile_shape).parts(&window.region) {
            let image = first_image + part[0].lo as usize;
            let across = self.images[image].shape[1].div_ceil(tile[1]);
            let index = part[1].lo as u64 / tile[0] * across + part[2].lo as u64 / tile[1];
            let window = Arc::clone(&window);
            let shown = shown.clone();
            let job = move || {
                let pixels = compressor.apply(cut(&window, &part, tile)?, tile)?;
                let mask = |shown: Arc<Window>| {
                    Compressor::OF_MASKS.apply(cut(&shown, &part, tile)?, tile)
                };
                let mask = shown.map(mask).transpose()?;
                Ok(PackedTile { image, index: index as usize, pixels, mask })
            };
            if let Some(done) = self.jobs.start(job)? {
                self.keep(done)?;
            }
        }
        Ok(())
    }

    /// Waits until all tiles are stored.
    pub fn finish(mut self) -> Result<StoredImages> {
        while let Some(done) = self.jobs.oldest()? {
            self.keep(done)?;
        }
        let mut open_mask = None;
        if self.is_masked {
            let tile = self.plan.tile;
            let bits = memory::filled(u8::MAX, (tile[0] * tile[1] / 8) as usize)?;
            open_mask = Some(Compressor::OF_MASKS.apply(bits, tile)?);
            for image in &mut self.images {
                memory::extend_to(&mut image.masks, image.pixels.len(), Extent::default())?;
            }
        }
        Ok(StoredImages { images: self.images, nodata: self.filler.declaration()?, open_mask })
    }

    fn keep(&mut self, tile: PackedTile) -> Result<()> {
        let image = &mut self.images[tile.image];
        image.pixels[tile.index] = Extent::stored(self.store, &tile.pixels)?;
        if let Some(mask) = tile.mask {
            memory::extend_to(&mut image.masks, image.pixels.len(), Extent::default())?;
            image.masks[tile.index] = Extent::stored(self.store, &mask)?;
        }
        Ok(())
    }

    /// Fills the nulls. Returns the window's mask, if it needs one.
    fn fill(&mut self, window: &mut Window) -> Result<Option<Window>> {
        let mut shown = None;
        if self.plan.masking != Masking::Never && window.lanes.iter().any(Block::has_nulls) {
            self.is_masked = true;
            shown = Some(shown_pixels(&window.lanes)?);
        }
        for lanes in window.lanes.chunks_mut(self.plan.ty.lanes()) {
            // Readers compare only the real part with nodata.
            let mut imaginary = self.filler;
            for (block, filler) in lanes.iter_mut().zip([&mut self.filler, &mut imaginary]) {
                fill_lane(block, shown.as_ref(), filler)?;
            }
        }
        Ok(shown.map(|shown| Window { region: window.region.clone(), lanes: vec![shown] }))
    }
}

/// Where any band has a value.
fn shown_pixels(blocks: &[Block]) -> Result<Block> {
    let mut shown = Block::try_zeros(CellType::Bool, blocks[0].cells() as u64)?;
    for block in blocks {
        match &block.valid {
            Some(valid) => {
                shown.bytes_mut().iter_mut().zip(valid).for_each(|(any, valid)| *any |= valid)
            }
            None => shown.bytes_mut().fill(1),
        }
    }
    Ok(shown)
}

/// Nulls that the mask hides need no nodata value.
fn fill_lane(block: &mut Block, shown: Option<&Block>, filler: &mut Filler) -> Result<()> {
    if let (Some(shown), Some(valid)) = (shown, &block.valid)
        && valid == shown.bytes()
        && filler.value().is_none()
    {
        block.fill_nulls(Scalar::zero(block.cell_type()));
    }
    filler.fill(block)
}

/// The bytes of the tile that starts with `part`: lanes side by side, and zeros beyond the image.
fn cut(window: &Window, part: &Region, tile: [u64; 2]) -> Result<Vec<u8>> {
    let ty = window.lanes[0].cell_type();
    let size = ty.size();
    let pixel_bytes = (window.lanes.len() * size) as u64;
    let mut bytes = zeroed(tile[0] * tile[1] * pixel_bytes)?;
    let to = Strides::dense(&[1, tile[0], tile[1]], pixel_bytes, Order::C);
    let from = Strides::dense(&window.region.shape(), size as u64, Order::C);
    let corner: Vec<i64> = part.iter().map(|span: &Span| span.lo).collect();
    let start = window.region.index_of(&corner) as usize * size;
    for (lane, block) in window.lanes.iter().enumerate() {
        interrupt::check()?;
        let cells = &block.bytes()[start..];
        strided::copy(part, size, (&mut bytes[lane * size..], &to), (cells, &from))?;
    }
    Ok(if ty == CellType::Bool { pack_bits(&bytes, tile[1] as usize).collect() } else { bytes })
}
