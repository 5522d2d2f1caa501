//! YCbCr in which a block of pixels shares its two colour samples.

use marray::{Result, interrupt};
use tiff_reader::Ifd;

use super::chunk::Extent;
use crate::fault::{invalid, zeroed};
use crate::tiff_tags;

const COEFFICIENTS: u16 = 529;
const REFERENCES: u16 = 532;

pub struct Subsampled {
    /// The columns and rows of a block.
    block: [u64; 2],
    /// The shares of red, green and blue in Y.
    shares: [f32; 3],
    /// For Y, Cb and Cr, the codes of zero and of the full value.
    references: [f32; 6],
}

impl Subsampled {
    /// For a YCbCr image. It is `None` if each pixel has its own colour.
    pub fn of(directory: &Ifd) -> Result<Option<Self>> {
        let listed: Vec<_> =
            tiff_tags::integers(directory, tiff_tags::YCBCR_SUBSAMPLING).take(2).collect();
        let block = listed.try_into().unwrap_or([2, 2]);
        // A JPEG stream tells its own blocks.
        if block.iter().any(|side| !matches!(side, 1 | 2 | 4)) && directory.compression() != 7 {
            return Err(invalid(format_args!("its YCbCr is subsampled by {block:?}")));
        }
        let shares = fractions(directory, COEFFICIENTS).unwrap_or([0.299, 0.587, 0.114]);
        let references =
            fractions(directory, REFERENCES).unwrap_or([0.0, 255.0, 128.0, 255.0, 128.0, 255.0]);
        Ok((block != [1, 1]).then_some(Self { block, shares, references }))
    }

    /// Each block has its Y samples row by row, then Cb and Cr.
    fn block_bytes(&self) -> u64 {
        self.block[0] * self.block[1] + 2
    }

    pub fn stored_bytes(&self, rows: u64, columns: u64) -> u64 {
        columns.div_ceil(self.block[0]) * rows.div_ceil(self.block[1]) * self.block_bytes()
    }

    /// `stored` has the blocks of the extent's rows.
    pub fn to_rgb(&self, stored: &[u8], extent: Extent) -> Result<Vec<u8>> {
        let [across, down] = self.block;
        let blocks_across = extent.columns.div_ceil(across);
        let mut pixels = zeroed(extent.rows * extent.columns * 3)?;
        for (index, pixel) in pixels.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            interrupt::check_at(index)?;
            let row = index as u64 / extent.columns;
            let column = index as u64 % extent.columns;
            let start = (row / down * blocks_across + column / across) * self.block_bytes();
            let sample = |offset: u64| stored[(start + offset) as usize];
            let y = sample(row % down * across + column % across);
            *pixel = self.color([y, sample(across * down), sample(across * down + 1)]);
        }
        Ok(pixels)
    }

    fn color(&self, codes: [u8; 3]) -> [u8; 3] {
        // libtiff drops the fractions here, and so GDAL does.
        let level = |channel: usize, full: f32| {
            let zero = self.references[2 * channel];
            let range = self.references[2 * channel + 1] - zero;
            ((f32::from(codes[channel]) - zero) * full / range).trunc()
        };
        let y = level(0, 255.0);
        let [red_share, green_share, blue_share] = self.shares;
        let blue = level(1, 127.0) * (2.0 - 2.0 * blue_share);
        let red = level(2, 127.0) * (2.0 - 2.0 * red_share);
        let green = -(red * red_share + blue * blue_share) / green_share;
        [red, green, blue].map(|difference| (y + difference + 0.5).floor() as u8)
    }
}

fn fractions<const N: usize>(directory: &Ifd, tag: u16) -> Option<[f32; N]> {
    let listed: &[[u32; 2]; N] = directory.tag(tag)?.value.as_rational_slice()?.try_into().ok()?;
    Some(listed.map(|[top, bottom]| top as f32 / bottom.max(1) as f32))
}
