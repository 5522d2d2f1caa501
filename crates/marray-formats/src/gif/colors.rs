//! Gives a frame in full colour a palette. The gif crate does this in one call, which nothing
//! could interrupt.

use std::collections::BTreeSet;

use color_quant::NeuQuant;
use gif::Frame;
use marray::{Result, interrupt, memory};

const COLORS: usize = 256;
/// About so many pixels teach the quantiser its palette, which cannot be interrupted.
const LESSONS: usize = 1 << 16;
/// The quantiser looks at one pixel in so many, at the least.
const SPARSEST: usize = 30;
/// A prime above any number of pixels. Its multiples scatter over a frame, whatever its width.
const SCATTER: u64 = 2_654_435_761;

type Rgba = [u8; 4];

/// A frame with only its indices, its palette and its transparent index set.
pub fn indexed(bytes: &[u8], channels: usize) -> Result<Frame<'static>> {
    let pixels = Pixels::new(bytes, channels)?;
    match pixels.few_colors()? {
        Some(colors) => {
            let palette = colors.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
            pixels.frame(palette, |color| colors.partition_point(|known| *known < color))
        }
        None => {
            let quantiser = pixels.quantiser()?;
            pixels.frame(quantiser.color_map_rgb(), |color| quantiser.index_of(&color))
        }
    }
}

/// Pixels of three or four channels.
struct Pixels<'a> {
    bytes: &'a [u8],
    channels: usize,
    /// The first transparent pixel, which stands for all of them.
    clear: Option<Rgba>,
}

impl<'a> Pixels<'a> {
    fn new(bytes: &'a [u8], channels: usize) -> Result<Self> {
        let mut pixels = Self { bytes, channels, clear: None };
        if channels == 4 {
            for (step, &pixel) in bytes.as_chunks::<4>().0.iter().enumerate() {
                interrupt::check_at(step)?;
                if pixel[3] == 0 {
                    pixels.clear = Some(pixel);
                    break;
                }
            }
        }
        Ok(pixels)
    }

    fn count(&self) -> usize {
        self.bytes.len() / self.channels
    }

    /// A pixel is opaque unless its alpha is 0.
    fn color(&self, ordinal: usize) -> Rgba {
        let pixel = &self.bytes[ordinal * self.channels..];
        let clear = self.clear.filter(|_| pixel[3] == 0);
        clear.unwrap_or([pixel[0], pixel[1], pixel[2], 255])
    }

    /// The colours in order, if a palette holds them all.
    fn few_colors(&self) -> Result<Option<Vec<Rgba>>> {
        let mut colors = BTreeSet::new();
        for ordinal in 0..self.count() {
            interrupt::check_at(ordinal)?;
            colors.insert(self.color(ordinal));
            if colors.len() > COLORS {
                return Ok(None);
            }
        }
        Ok(Some(colors.into_iter().collect()))
    }

    fn quantiser(&self) -> Result<NeuQuant> {
        let count = self.count();
        let taken = count.min(SPARSEST * LESSONS);
        let stride = if taken < count { SCATTER } else { 1 };
        let positions = (0..taken as u64).map(|number| number * stride % count as u64);
        let sample = memory::collect(positions.map(|ordinal| self.color(ordinal as usize)))?;
        let every = (taken / LESSONS).max(1);
        Ok(NeuQuant::new(every as i32, COLORS, sample.as_flattened()))
    }

    fn frame(&self, palette: Vec<u8>, index_of: impl Fn(Rgba) -> usize) -> Result<Frame<'static>> {
        let indices = (0..self.count()).map(|ordinal| index_of(self.color(ordinal)) as u8);
        Ok(Frame {
            buffer: memory::collect(indices)?.into(),
            palette: Some(palette),
            transparent: self.clear.map(|color| index_of(color) as u8),
            ..Frame::default()
        })
    }
}
