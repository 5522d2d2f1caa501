//! Decodes the rows in order, into pixels that can be read in any order.

use marray::cell::CellType::{Bool, Uint8, Uint16};
use marray::cell::{Block, Scalar};
use marray::{Error, Result, Schema, interrupt, limits};
use png::{BitDepth, ColorType, DecodingError, Transformations};
use serde_json::{Map, Value, json};

use super::adam7;
use crate::fault::{check_room, domain, foreign, invalid, size, zeroed};
use crate::file_bytes::{FileBytes, FileStream};
use crate::nodata;
use crate::opened::{Mapped, Opened};
use crate::options::Options;
use crate::pixels::{PALETTE, bands};
use crate::sample::unpack_bits;
use crate::spool::Spool;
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
    let pixels = read_pixels(&file, &mut reader)?;

    let info = reader.info();
    let mut attrs = Map::new();
    let transparent = info.trns.as_deref().unwrap_or_default();
    // The decoder keeps one byte for each channel of a colour key, unless they have 16 bits.
    let number = |bytes: &[u8]| Scalar::Int(bytes.iter().fold(0, |n, &b| n << 8 | i128::from(b)));
    let mut key: Vec<Scalar> = transparent.chunks(ty.size()).map(number).collect();
    if indexed || raw || key.len() != colors.samples() {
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
    let bands = bands(colors.samples(), ty);
    let cells =
        StridedCells::dense(pixels, 0, &shape, CellRecord::of_bands(&bands, true), Order::C)?;
    let schema = Schema::new(domain(&shape, &["y", "x"])?, bands)?.with_attrs(attrs)?;
    Ok(Opened::new(schema, Mapped(cells, move |blocks| Ok(without_color(blocks, &key)))))
}

/// All pixels, with every sample in whole bytes.
fn read_pixels(
    file: &FileBytes,
    reader: &mut png::Reader<FileStream>,
) -> Result<FileBytes<'static>> {
    let (colors, depth) = reader.output_color_type();
    let (width, height) = reader.info().size();
    let bits = depth as u16;
    let samples = width as usize * colors.samples();
    let row_len = (samples * usize::from(bits)).div_ceil(8);
    let mut spool = Spool::like(file)?;
    let mut wide = zeroed(if bits < 8 { samples as u64 } else { 0 })?;
    let mut put = |row: &[u8]| {
        interrupt::check()?;
        unpack_bits(row, bits, &mut wide, 1)?;
        spool.put(if bits < 8 { &wide } else { row })
    };
    if !reader.info().interlaced {
        while let Some(row) = reader.next_row().map_err(fault)? {
            put(row.data())?;
        }
        return spool.finish();
    }

    // The passes of an interlaced image each touch all of it.
    let mut whole = zeroed(size([height.into(), row_len as u64], limits::VALUE_BYTES)?)?;
    let mut lines = adam7::lines(width as usize, height as usize);
    while let Some(row) = reader.next_row().map_err(fault)? {
        interrupt::check()?;
        let line = lines.next().ok_or_else(|| invalid("it has too many rows"))?;
        let place = &mut whole[line.row * row_len..];
        line.spread(row.data(), colors.samples() * usize::from(bits), place)?;
    }
    if bits >= 8 && file.in_memory() {
        return Ok(FileBytes::owned(whole));
    }
    whole.chunks_exact(row_len).try_for_each(put)?;
    spool.finish()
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

fn fault(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => invalid("truncated"),
        _ => foreign(error),
    }
}
