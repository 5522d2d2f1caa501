//! Makes an array of the image or the frames, with their palette and their transparent colour.

use marray::cell::CellType::{Bool, Uint8, Uint16};
use marray::cell::{Block, Scalar};
use marray::{Result, Schema};
use png::{BitDepth, ColorType, Transformations};
use serde_json::{Map, Value, json};

use super::animation::{self, is_animated};
use super::rows::{fault, read_pixels};
use crate::fault::{check_room, domain, invalid, size};
use crate::file_bytes::FileBytes;
use crate::nodata;
use crate::opened::{Mapped, Opened};
use crate::options::Options;
use crate::pixels::{DELAYS, PALETTE, bands};
use crate::strided::{CellRecord, Order, StridedCells};

/// The most that Deflate can expand.
const DEFLATE_RATIO: u64 = 1032;
/// The decoder keeps a few rows, and cannot fail to allocate them.
const ROW_BYTES: u64 = 16 << 20;
/// What the decoder allows itself for a row whose palette is looked up.
const DECODER_BYTES: u64 = 64 << 20;

pub fn open(file: FileBytes, options: &Options) -> Result<Opened<'static>> {
    let raw = options.raw()?;
    let mut decoder = png::Decoder::new(file.stream());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(fault)?;
    let shape = [header.height, header.width].map(u64::from);
    let indexed = header.color_type == ColorType::Indexed;
    let row = size([(shape[1] * header.bits_per_pixel() as u64).div_ceil(8)], ROW_BYTES)?;
    if shape[0] * row / DEFLATE_RATIO > file.size() {
        let bytes = file.size();
        let [height, width] = shape;
        return Err(invalid(format!("truncated: {bytes} bytes for {width} by {height} pixels")));
    }
    if indexed && !raw {
        decoder.set_transformations(Transformations::EXPAND);
        size([shape[1], 3], DECODER_BYTES)?;
    }
    check_room(8 * row + (4 * shape[1]).min(DECODER_BYTES))?;
    let mut reader = decoder.read_info().map_err(fault)?;
    let (colors, depth) = reader.output_color_type();
    let ty = match depth {
        BitDepth::One if !indexed => Bool,
        BitDepth::Sixteen => Uint16,
        _ => Uint8,
    };

    let info = reader.info();
    let mut attrs = Map::new();
    let transparent = info.trns.as_deref().unwrap_or_default();
    // The decoder keeps one byte for each channel of a colour key, unless they have 16 bits.
    let number = |bytes: &[u8]| Scalar::Int(bytes.iter().fold(0, |n, &b| n << 8 | i128::from(b)));
    let mut key: Vec<Scalar> = transparent.chunks(ty.size()).map(number).collect();
    let has_key = !indexed && key.len() == colors.samples();
    let key_bytes = if has_key { transparent.to_vec() } else { Vec::new() };
    if raw || !has_key {
        key.clear();
    }
    if let Some(&value) = key.first()
        && key.iter().all(|&other| other == value)
    {
        attrs.insert(nodata::ATTR.into(), nodata::to_json(value));
    }
    if let Some(palette) = info.palette.as_deref().filter(|_| indexed && raw) {
        let color = |(index, rgb): (usize, &[u8])| {
            json!(rgb.iter().chain(transparent.get(index)).collect::<Vec<_>>())
        };
        let colors = palette.chunks_exact(3).enumerate().map(color);
        attrs.insert(PALETTE.into(), Value::from_iter(colors));
    }

    let has_frames = options.flag("animation")?.unwrap_or(true) && is_animated(info);
    let hides_still = has_frames && info.frame_control.is_none();
    let mut shape = shape.to_vec();
    let mut channels = colors.samples();
    let mut stored_channels = channels;
    let pixels = if has_frames {
        let frames = animation::read(&file, &mut reader, ty, &key_bytes)?;
        shape.insert(0, frames.delays.len() as u64);
        channels = frames.colors + usize::from(frames.has_alpha);
        stored_channels = frames.colors + 1;
        attrs.insert(DELAYS.into(), frames.delays.into());
        frames.pixels
    } else {
        let (width, height) = info.size();
        read_pixels(&file, &mut reader, [height, width])?
    };
    let bands = bands(channels, ty);
    let pixel_bytes = (stored_channels * ty.size()) as u64;
    let record = CellRecord { size: pixel_bytes, ..CellRecord::of_bands(&bands, true) };
    let cells = StridedCells::dense(pixels, 0, &shape, record, Order::C)?;
    let axes = &["frame", "y", "x"][3 - shape.len()..];
    let schema = Schema::new(domain(&shape, axes)?, bands)?.with_attrs(attrs)?;
    let cells = Mapped(cells, move |blocks| Ok(without_color(blocks, &key)));
    let still =
        "the still image is no frame, and is left out: option \"animation\": false reads it";
    let left_out = hides_still.then(|| still.into()).into_iter().collect();
    Ok(Opened { left_out, is_from_palette: indexed && !raw, ..Opened::new(schema, cells) })
}

/// Makes null the pixels of the colour that the file calls transparent.
fn without_color(mut blocks: Vec<Block>, key: &[Scalar]) -> Vec<Block> {
    if !key.is_empty() {
        let differs = |cell| blocks.iter().zip(key).any(|(block, &v)| block.get(cell) != Some(v));
        let valid: Vec<u8> = (0..blocks[0].cells()).map(|cell| differs(cell).into()).collect();
        blocks.iter_mut().for_each(|block| block.valid = Some(valid.clone()));
    }
    blocks
}
