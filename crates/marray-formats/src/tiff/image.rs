//! Where the strips or tiles of one directory are.

use std::ops::Range;

use marray::cell::CellType;
use marray::{Result, limits};
use tiff_reader::{ByteOrder, Ifd};

use super::chunk::{Extent, Pixels};
use super::coding::Coding;
use super::samples::SampleKind;
use crate::fault::{invalid, size, unsupported};
use crate::file_bytes::FileBytes;
use crate::libraries::Libraries;
use crate::sample::Sample;
use crate::tiff_tags;

/// SGI's tags for the planes of a volume, and of one of its tiles.
const DEPTH: u16 = 32997;
const TILE_DEPTH: u16 = 32998;
/// Uncompressed strips are read in pieces of about this size, as one may be the whole image.
const PIECE_BYTES: u64 = 256 << 10;

pub struct Image {
    /// Rows and columns.
    pub shape: [u64; 2],
    /// The type of every band.
    pub ty: CellType,
    /// Here a sample is a lane: each part of a complex number counts as one.
    pub samples: usize,
    /// A sample after [`Image::decode`].
    pub sample: Sample,
    pub photometric: u16,
    /// The samples of a pixel in one chunk: all bands, or one if they are stored apart.
    pub chunk_samples: usize,
    /// The rows and columns of a strip or tile.
    chunk: [u64; 2],
    /// The planes that the directory has chunks for, and those of one chunk.
    depth: u64,
    chunk_depth: u64,
    /// In a stack, the bytes from a chunk to that of the next plane.
    stride: u64,
    /// The rows of a chunk's plane that are decoded together.
    piece_rows: u64,
    tiled: bool,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
    bits: u16,
    coding: Coding,
}

/// The rows of a chunk that are decoded at once. The planes of a chunk follow each other as rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ChunkRows {
    chunk: usize,
    /// How far they are moved in the file, for a later plane of a stack.
    shift: u64,
    first: u64,
    count: u64,
}

/// The part of a plane that is decoded at once.
#[derive(Debug, Clone, Copy)]
pub struct ChunkPiece {
    pub within: ChunkRows,
    /// The decoded rows before its first, which are of other planes.
    pub skipped_rows: u64,
    /// The row and column of its first pixel in the image.
    pub corner: [u64; 2],
    /// Its rows within the image, and its columns with the padding of a tile.
    pub shape: [u64; 2],
}

impl Image {
    pub fn new(directory: &Ifd, order: ByteOrder, libraries: Libraries) -> Result<Self> {
        let shape = [directory.height(), directory.width()].map(u64::from);
        let bands = usize::from(directory.samples_per_pixel());
        let tiled = directory.is_tiled();
        let chunk = match directory.tile_height().zip(directory.tile_width()) {
            Some((rows, columns)) => [rows.into(), columns.into()],
            None => [shape[0].min(directory.rows_per_strip().into()), shape[1]],
        };
        if shape.contains(&0) || chunk.contains(&0) || bands == 0 {
            return Err(invalid(format_args!(
                "an image of shape {shape:?} has {bands} samples per pixel, in chunks of {chunk:?}"
            )));
        }
        let kind = SampleKind::of(directory)?;
        let samples = bands * kind.ty.lanes();
        if samples > limits::BANDS {
            return Err(unsupported(format_args!("{bands} bands: the limit is {}", limits::BANDS)));
        }
        let offsets =
            tiff_tags::either(directory, [tiff_tags::TILE_OFFSETS, tiff_tags::STRIP_OFFSETS])?;
        let lengths =
            tiff_tags::either(directory, [tiff_tags::TILE_LENGTHS, tiff_tags::STRIP_LENGTHS])?;
        let is_apart = directory.planar_configuration() == 2;
        let chunk_samples = if is_apart { kind.ty.lanes() } else { samples };
        let mut image = Self {
            shape,
            ty: kind.ty,
            samples,
            sample: kind.sample,
            photometric: directory.photometric_interpretation().unwrap_or(tiff_tags::BLACK_IS_ZERO),
            chunk_samples,
            chunk,
            depth: Self::depth_of(directory),
            chunk_depth: if tiled { planes_in(directory, TILE_DEPTH) } else { 1 },
            stride: 0,
            piece_rows: chunk[0],
            tiled,
            offsets,
            lengths,
            bits: kind.bits,
            coding: Coding::new(directory, kind, chunk_samples, order, libraries)?,
        };
        if image.coding.is_plain() {
            image.piece_rows = (PIECE_BYTES / image.row_bytes()).clamp(1, chunk[0]);
        }
        image.check()?;
        Ok(image)
    }

    /// The planes that a directory has chunks for.
    pub fn depth_of(directory: &Ifd) -> u64 {
        planes_in(directory, DEPTH)
    }

    fn check(&self) -> Result<()> {
        let expected = self.chunk_count();
        let found = self.offsets.len().min(self.lengths.len());
        if expected > found as u128 {
            let kind = self.kind();
            let shape = self.shape;
            return Err(invalid(format_args!(
                "an image of shape {shape:?} needs {expected} {kind}s, but {found} are listed"
            )));
        }
        let pixel = (self.chunk_samples * self.sample.size()) as u64;
        let planes = if self.coding.is_plain() { 1 } else { self.chunk_depth };
        size([planes, self.piece_rows, self.chunk[1], pixel], limits::VALUE_BYTES).map(drop)
    }

    fn chunk_count(&self) -> u128 {
        let apart = (self.samples / self.chunk_samples) as u64;
        let layers = self.depth.div_ceil(self.chunk_depth);
        limits::product([apart, layers, self.chunks_along(0), self.chunks_along(1)])
    }

    /// The bytes of the file that hold the image, if it is one uncompressed plane in one stretch.
    pub fn stretch(&self) -> Option<Range<u64>> {
        if !self.coding.is_plain() || self.tiled || self.depth > 1 {
            return None;
        }
        let start = self.offsets[0];
        let mut end = start;
        for (chunk, &offset) in (0..self.chunk_count() as u64).zip(&self.offsets) {
            let top = chunk % self.chunks_along(0) * self.chunk[0];
            let len = self.chunk[0].min(self.shape[0] - top).checked_mul(self.row_bytes())?;
            end = offset.checked_add(len).filter(|_| offset == end)?;
        }
        Some(start..end)
    }

    /// The same image, with further planes that are each `stride` bytes after the one before.
    pub fn stacked(self, stride: u64) -> Self {
        Self { stride, ..self }
    }

    pub fn bands(&self) -> usize {
        self.samples / self.ty.lanes()
    }

    pub fn is_rgb(&self) -> bool {
        self.photometric == tiff_tags::RGB && self.bands() >= 3 || self.coding.gives_rgb()
    }

    fn kind(&self) -> &'static str {
        if self.tiled { "tile" } else { "strip" }
    }

    /// The number of chunks along an axis.
    fn chunks_along(&self, axis: usize) -> u64 {
        self.shape[axis].div_ceil(self.chunk[axis])
    }

    fn row_bytes(&self) -> u64 {
        (self.chunk[1] * self.chunk_samples as u64 * u64::from(self.bits)).div_ceil(8)
    }

    /// The planes that are decoded together.
    pub fn piece_planes(&self) -> u64 {
        if self.coding.is_plain() { 1 } else { self.chunk_depth.min(self.depth) }
    }

    /// The piece that has this sample of this pixel.
    pub fn piece_at(&self, sample: usize, plane: u64, [row, column]: [u64; 2]) -> ChunkPiece {
        let down = row / self.chunk[0];
        let across = column / self.chunk[1];
        let listed = plane % self.depth;
        let layers = self.depth.div_ceil(self.chunk_depth);
        let layer = (sample / self.chunk_samples) as u64 * layers + listed / self.chunk_depth;
        let chunk =
            ((layer * self.chunks_along(0) + down) * self.chunks_along(1) + across) as usize;
        let top = row - row % self.chunk[0] % self.piece_rows;
        let end = (top + self.piece_rows).min((down + 1) * self.chunk[0]).min(self.shape[0]);
        let above = listed % self.chunk_depth * self.chunk[0] + top % self.chunk[0];
        let shift = plane * self.stride;
        let within = match self.coding.is_plain() || self.chunk_depth == 1 {
            true => ChunkRows { chunk, shift, first: above, count: end - top },
            false => ChunkRows { chunk, shift, first: 0, count: self.chunk_depth * self.chunk[0] },
        };
        ChunkPiece {
            within,
            skipped_rows: above - within.first,
            corner: [top, across * self.chunk[1]],
            shape: [end - top, self.chunk[1]],
        }
    }

    /// Whether the file leaves the piece out, as GDAL does with one that is all nodata.
    pub fn is_sparse(&self, piece: ChunkPiece) -> bool {
        self.lengths[piece.within.chunk] == 0
    }

    pub fn decode(&self, file: &FileBytes, rows: ChunkRows) -> Result<Pixels> {
        let mut offset = self.offsets[rows.chunk].saturating_add(rows.shift);
        let mut stored = self.lengths[rows.chunk];
        if self.coding.is_plain() {
            let skipped = rows.first.saturating_mul(self.row_bytes());
            offset = offset.saturating_add(skipped);
            stored = stored.saturating_sub(skipped).min(rows.count * self.row_bytes());
        }
        let extent = Extent {
            rows: rows.count,
            most_rows: rows.count.max(self.piece_rows),
            columns: self.chunk[1],
            samples: self.chunk_samples as u64,
        };
        let name = format!("{} {}", self.kind(), rows.chunk);
        self.coding.decode(&file.read(offset, stored)?, extent, &name)
    }
}

fn planes_in(directory: &Ifd, tag: u16) -> u64 {
    tiff_tags::integer(directory, tag).unwrap_or(1).clamp(1, u32::MAX.into())
}
