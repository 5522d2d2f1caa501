//! Writes the whole image at once.

use std::io::Write;

use marray::cell::CellType::{self, Bool, Uint8, Uint16};
use marray::{Error, Result, interrupt};
use png::{BitDepth, ColorType, EncodingError};
use serde_json::Value;

use super::NAME;
use crate::fault::check_room;
use crate::input::InputArray;
use crate::output::{Output, interruptible, write_error};
use crate::pixels::{ImageLimits, PixelMaker, full_palette};
use crate::sample::pack_bits;

const LIMITS: ImageLimits =
    ImageLimits { axes: &[2], channels: &[1, 2, 3, 4], longest_side: 1 << 21 };

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let ty = sample_type(input)?;
    let depth = match ty {
        Bool => BitDepth::One,
        Uint16 => BitDepth::Sixteen,
        _ => BitDepth::Eight,
    };
    let mut maker = PixelMaker::new(input, NAME, ty, LIMITS)?;
    let mut pixels = maker.paint(input, input.schema.domain.bounds())?;

    let row_len = maker.size[0] as usize * maker.channels * ty.size();
    // The encoder keeps a few rows.
    check_room(4 * row_len as u64)?;
    let mut out = interruptible(out);
    let mut encoder = png::Encoder::new(&mut out, maker.size[0], maker.size[1]);
    encoder.set_depth(depth);
    if let Some(mut palette) = full_palette(input.schema).filter(|_| ty == Uint8) {
        if let Some(key) = maker.key() {
            palette[usize::from(key)][3] = 0;
        }
        encoder.set_color(ColorType::Indexed);
        encoder.set_palette(palette.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect::<Vec<_>>());
        if palette.iter().any(|color| color[3] != 255) {
            encoder.set_trns(palette.iter().map(|color| color[3]).collect::<Vec<_>>());
        }
    } else {
        use ColorType::*;
        encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][maker.channels - 1]);
        if let (Some(key), 1 | 3) = (maker.key(), maker.channels) {
            encoder.set_trns(key.to_be_bytes().repeat(maker.channels));
        }
    }
    let failure = |error| match error {
        EncodingError::IoError(error) => write_error(error),
        other => Error::Internal(other.to_string()),
    };
    let mut writer = encoder.write_header().map_err(failure)?;
    let mut stream = writer.stream_writer_with_size(64 << 10).map_err(failure)?;
    for row in pixels.chunks_exact_mut(row_len) {
        interrupt::check()?;
        if ty == Uint16 {
            row.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
        }
        let written = match ty {
            Bool => stream.write_all(&pack_bits(row, row.len()).collect::<Vec<_>>()),
            _ => stream.write_all(row),
        };
        written.map_err(write_error)?;
    }
    stream.finish().map_err(failure)?;
    writer.finish().map_err(failure)?;
    out.flush().map_err(write_error)
}

/// As option `bits` says, or else as the bands suggest.
fn sample_type(input: &InputArray) -> Result<CellType> {
    let types = input.schema.types();
    let bits = |bits: &Value| bits.as_u64().filter(|bits| matches!(bits, 8 | 16));
    Ok(match input.options.get("bits", "8 or 16", bits)? {
        None if types == [Bool] => Bool,
        None if types.contains(&Uint16) => Uint16,
        Some(16) => Uint16,
        _ => Uint8,
    })
}
