//! Writes each frame as a whole image.

use std::io::Write;

use gif::{DisposalMethod, EncodingError, Frame, Repeat};
use marray::cell::CellType::Uint8;
use marray::domain::Span;
use marray::{Error, Result, interrupt, memory};
use serde_json::Value;

use super::{NAME, colors, greys};
use crate::input::InputArray;
use crate::lzw;
use crate::output::{Output, interruptible, write_error};
use crate::pixels::{DELAYS, ImageLimits, PixelMaker, full_palette};

const LIMITS: ImageLimits =
    ImageLimits { axes: &[2, 3], channels: &[1, 3, 4], longest_side: u16::MAX as u32 };

pub fn write(input: &mut InputArray, out: &mut dyn Output) -> Result<()> {
    let delay = input.options.within("delay", 0..=655_350)?;
    let mut maker = PixelMaker::new(input, NAME, Uint8, LIMITS)?;
    let bounds = input.schema.domain.bounds();
    let [width, height] = maker.size.map(|side| side as u16);
    let frames = if bounds.len() == 3 { bounds[0] } else { Span::point(0) };
    let attrs = input.schema.attrs();
    let delays = attrs.get(DELAYS).and_then(Value::as_array);
    let delays = delays.filter(|delays| delays.len() as u64 == frames.extent());

    let palette = full_palette(input.schema);
    let rgb = |palette: &Vec<[u8; 4]>| palette.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let global = match &palette {
        _ if maker.channels != 1 => Vec::new(),
        Some(palette) => rgb(palette),
        None => greys(),
    };
    let clear = palette.and_then(|palette| palette.iter().position(|color| color[3] == 0));
    let failure = |error| match error {
        EncodingError::Io(error) => write_error(error),
        other => Error::Internal(other.to_string()),
    };
    let mut out = interruptible(out);
    let mut encoder = gif::Encoder::new(&mut out, width, height, &global).map_err(failure)?;
    if frames.extent() > 1 {
        encoder.set_repeat(Repeat::Infinite).map_err(failure)?;
    }
    for (index, at) in (frames.lo..=frames.hi).enumerate() {
        let mut region = bounds.clone();
        if bounds.len() == 3 {
            region[0] = Span::point(at);
        }
        let pixels = maker.paint(input, &region)?;
        let mut frame = match maker.channels {
            1 => {
                let key = maker.key().map(usize::from).or(clear).map(|index| index as u8);
                Frame::from_indexed_pixels(width, height, pixels, key)
            }
            channels => Frame { width, height, ..colors::indexed(&pixels, channels)? },
        };
        frame.buffer = compress(&frame.buffer)?.into();
        let delay = delay.or_else(|| delays?[index].as_u64()).unwrap_or(100);
        frame.delay = delay.div_ceil(10).min(u16::MAX.into()) as u16;
        // Else the frame before would show through transparent pixels.
        frame.dispose = DisposalMethod::Background;
        encoder.write_lzw_pre_encoded_frame(&frame).map_err(failure)?;
    }
    encoder.into_inner().map_err(failure)?.flush().map_err(write_error)
}

/// The size in bits of an index, and then the compressed indices.
fn compress(indices: &[u8]) -> Result<Vec<u8>> {
    let mut all_bits = 0b11;
    for part in indices.chunks(memory::BYTES_PER_CHECK) {
        interrupt::check()?;
        all_bits = part.iter().fold(all_bits, |bits, index| bits | index);
    }
    let size = all_bits.ilog2() as u8 + 1;
    let mut bytes = vec![size];
    lzw::compress(weezl::encode::Encoder::new(weezl::BitOrder::Lsb, size), indices, &mut bytes)?;
    Ok(bytes)
}
