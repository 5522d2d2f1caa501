//! The stored numbers of one frame.

use marray::cell::Block;
use marray::{Result, interrupt};

use super::pixel_format::{Colors, PixelFormat};
use crate::pace::STEP_BYTES;

pub struct Planes {
    /// One for each sample of a pixel.
    pub blocks: Vec<Block>,
    /// A compressed stream may know better than the header.
    pub colors: Colors,
    /// The bits of a sample, if a compressed stream tells them.
    pub precision: Option<u32>,
    is_signed: bool,
}

impl Planes {
    pub fn zeros(format: &PixelFormat) -> Result<Self> {
        let plane = |_| Block::try_zeros(format.ty, format.pixels() as u64);
        Ok(Self {
            blocks: (0..format.samples).map(plane).collect::<Result<_>>()?,
            colors: format.colors,
            precision: None,
            is_signed: format.is_signed(),
        })
    }

    pub fn with_precision(self, bits: u32) -> Self {
        Self { precision: Some(bits), ..self }
    }

    /// Sets each sample of each pixel to as many of the low bits of `bits` as it holds.
    pub fn fill(&mut self, bits: impl Fn(usize, usize) -> u64) -> Result<()> {
        for (sample, block) in self.blocks.iter_mut().enumerate() {
            rewrite(block, |pixel, _| bits(pixel, sample))?;
        }
        Ok(())
    }

    /// Keeps `count` bits above the `low` ones, and extends their sign. Old files have overlays
    /// in the others.
    pub fn keep_bits(&mut self, low: u32, count: u32) -> Result<()> {
        let is_signed = self.is_signed;
        for block in &mut self.blocks {
            if count as usize >= 8 * block.cell_type().size() {
                continue;
            }
            rewrite(block, |_, bits| {
                let raised = bits << (64 - count - low);
                match is_signed {
                    true => (raised as i64 >> (64 - count)) as u64,
                    false => raised >> (64 - count),
                }
            })?;
        }
        Ok(())
    }
}

/// Replaces the bits of each cell by what `new` makes of its position and its old bits.
fn rewrite(block: &mut Block, new: impl Fn(usize, u64) -> u64) -> Result<()> {
    fn of_size<const N: usize>(bytes: &mut [u8], new: impl Fn(usize, u64) -> u64) -> Result<()> {
        for (step, cells) in bytes.as_chunks_mut::<N>().0.chunks_mut(STEP_BYTES).enumerate() {
            interrupt::check()?;
            for (index, cell) in (step * STEP_BYTES..).zip(cells) {
                let mut old = [0; 8];
                old[..N].copy_from_slice(cell);
                cell.copy_from_slice(&new(index, u64::from_le_bytes(old)).to_le_bytes()[..N]);
            }
        }
        Ok(())
    }
    match block.cell_type().size() {
        1 => of_size::<1>(block.bytes_mut(), new),
        2 => of_size::<2>(block.bytes_mut(), new),
        4 => of_size::<4>(block.bytes_mut(), new),
        _ => of_size::<8>(block.bytes_mut(), new),
    }
}
