//! Appends tiles and directories to a file that is being written.

use marray::cell::{Block, CellType, Scalar};
use marray::domain::Region;
use marray::{Result, limits, memory};
use tiff_reader::TagValue::{self, Long, Long8, Short};

use super::compress::Compressor;
use crate::fault::check_room;
use crate::input::interleave;
use crate::output::{Output, put, put_at};
use crate::sample::pack_bits;
use crate::strided::Order;
use crate::tiff_tags::{self, NewIfd};

/// The file so far.
pub struct TiffWriter<'a> {
    pub out: &'a mut dyn Output,
    pub end: u64,
    pub big: bool,
    /// The rows and columns of a tile.
    pub tile: [u64; 2],
}

/// The tiles of one directory.
pub struct WrittenChunks {
    pub compression: Compressor,
    pub offsets: Vec<u64>,
    pub lengths: Vec<u64>,
}

impl TiffWriter<'_> {
    pub fn directory(&self, [rows, columns]: [u64; 2], ty: CellType, bands: usize) -> NewIfd {
        // The codes of tag `SAMPLE_FORMAT`.
        let format = match ty.range() {
            Some((min, _)) if min < 0 => 2,
            Some(_) => 1,
            None if ty.is_complex() => 6,
            None => 3,
        };
        let bits = if ty == CellType::Bool { 1 } else { 8 * ty.size() as u16 };
        NewIfd::from([
            (tiff_tags::WIDTH, Long(vec![columns as u32])),
            (tiff_tags::HEIGHT, Long(vec![rows as u32])),
            (tiff_tags::BITS, Short(vec![bits; bands])),
            (tiff_tags::SAMPLES, Short(vec![bands as u16])),
            (tiff_tags::PLANAR, Short(vec![1])),
            (tiff_tags::TILE_WIDTH, Long(vec![self.tile[1] as u32])),
            (tiff_tags::TILE_HEIGHT, Long(vec![self.tile[0] as u32])),
            (tiff_tags::SAMPLE_FORMAT, Short(vec![format; bands])),
        ])
    }

    /// Writes bytes at the next even offset, which it returns.
    pub fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        put(self.out, bytes)?;
        put(self.out, &[0][..bytes.len() % 2])?;
        let start = self.end;
        self.end += bytes.len().next_multiple_of(2) as u64;
        if !self.big {
            let what = "size in bytes of a tiff file without option \"bigtiff\"";
            limits::check(what, self.end.into(), u32::MAX.into())?;
        }
        Ok(start)
    }

    pub fn append_tile(
        &mut self,
        frame: &Region,
        blocks: &[Block],
        tiles: &mut WrittenChunks,
    ) -> Result<()> {
        let bytes = match blocks[0].cell_type() {
            CellType::Bool => pack_bits(blocks[0].bytes(), self.tile[1] as usize).collect(),
            _ => interleave(frame, blocks, Order::C)?,
        };
        let bytes = tiles.compression.apply(bytes, self.tile)?;
        memory::push(&mut tiles.offsets, self.append(&bytes)?)?;
        memory::push(&mut tiles.lengths, bytes.len() as u64)
    }

    /// Gives each tile that has been written a mask that hides nothing. `frame` is that of a tile.
    pub fn show_all(&mut self, frame: &Region, pages: &mut [[WrittenChunks; 2]]) -> Result<()> {
        let shown = [Block::filled(CellType::Bool, frame.cells() as usize, Some(Scalar::TRUE))];
        for [image, mask] in pages {
            for _ in &image.offsets {
                self.append_tile(frame, &shown, mask)?;
            }
        }
        Ok(())
    }

    /// Writes a directory, and its offset at `link`. Returns the place for that of the next.
    pub fn append_directory(
        &mut self,
        directory: &mut NewIfd,
        tiles: WrittenChunks,
        link: u64,
    ) -> Result<u64> {
        // Both lists are copied a few times on their way into the directory.
        check_room(64 * tiles.offsets.len() as u64)?;
        let list = |values: Vec<u64>| -> TagValue {
            if self.big { Long8(values) } else { Long(values.iter().map(|&v| v as u32).collect()) }
        };
        directory.insert(tiff_tags::TILE_OFFSETS, list(tiles.offsets));
        directory.insert(tiff_tags::TILE_LENGTHS, list(tiles.lengths));
        let (bytes, next_link) = tiff_tags::encode(directory, self.end, self.big);
        let start = self.append(&bytes)?;
        put_at(self.out, link, &start.to_le_bytes()[..if self.big { 8 } else { 4 }])?;
        put_at(self.out, self.end, &[])?;
        Ok(next_link)
    }
}
