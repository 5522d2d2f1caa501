//! LERC, Esri's compression with a bounded error, and its masks.

use std::ops::Range;

use lerc_core::PixelData;
use lerc_reader::Decoded;
use marray::cell::CellType::{self, *};
use marray::{Result, interrupt, memory};
use tiff_reader::{ByteOrder, Ifd};

use super::chunk::{Extent, Pixels};
use super::samples::SampleKind;
use crate::expand;
use crate::fault::{invalid, unsupported, zeroed};
use crate::tiff_tags;

const PARAMETERS: u16 = 50674;
const UNASSOCIATED_ALPHA: u64 = 2;

#[derive(Clone, Copy)]
pub struct Lerc {
    /// The code of a further compression around it.
    wrapping: u64,
    /// Whether the last sample is an alpha, which may then be stored as the mask.
    ends_in_alpha: bool,
    /// In a big-endian file, libtiff swaps the bytes of the numbers before it compresses them.
    is_swapped: bool,
}

impl Lerc {
    pub fn of(directory: &Ifd, order: ByteOrder) -> Self {
        let extra = tiff_tags::integers(directory, tiff_tags::EXTRA_SAMPLES);
        Self {
            wrapping: tiff_tags::integers(directory, PARAMETERS).nth(1).unwrap_or(0),
            ends_in_alpha: extra.last() == Some(UNASSOCIATED_ALPHA),
            is_swapped: order == ByteOrder::BigEndian,
        }
    }
}

/// A chunk is one blob with all samples of each pixel, or a blob for each if their masks differ.
pub fn decode(
    lerc: Lerc,
    stored: &[u8],
    kind: SampleKind,
    extent: Extent,
    chunk: &str,
) -> Result<Pixels> {
    let size = kind.sample.size();
    // Noise is stored as it is, with masks and headers.
    let most = 2 * extent.check_unpaced(size)? as usize + 1024 * extent.samples as usize;
    let blobs = match lerc.wrapping {
        0 => memory::copy(stored)?,
        1 => expand::deflate(stored, most)?,
        2 => expand::zstd(stored, most)?,
        other => return Err(unsupported(format_args!("LERC within compression {other}"))),
    };
    let samples = extent.rows * extent.columns * extent.samples;
    let mut pixels = Pixels { samples: zeroed(samples * size as u64)?, valid: None };
    let mut rest = &blobs[..];
    let mut mask = None;
    let mut done = 0;
    while done < extent.samples {
        interrupt::check()?;
        let blob = decode_blob(rest, mask.as_deref(), extent, done, chunk)?;
        rest = rest.get(blob.info.blob_size..).unwrap_or_default();
        let first = done as usize;
        done += u64::from(blob.info.depth);
        let is_alpha =
            lerc.ends_in_alpha && kind.ty == Uint8 && first == 0 && done + 1 == extent.samples;
        spread(&blob, kind.sample.stored, first, extent, &mut pixels.samples, chunk)?;
        if lerc.is_swapped {
            for pixel in pixels.samples.chunks_exact_mut(extent.samples as usize * size) {
                let own = &mut pixel[first * size..done as usize * size];
                own.chunks_exact_mut(size).for_each(<[u8]>::reverse);
            }
        }
        if is_alpha {
            put_alpha(blob.mask.as_deref(), extent, &mut pixels.samples);
            break;
        }
        if let Some(mask) = &blob.mask {
            hide(mask, first..done as usize, kind, extent, &mut pixels)?;
        }
        mask = blob.mask;
    }
    Ok(pixels)
}

/// `before` is the mask of the blob before it, and `done` the samples that those before it had.
fn decode_blob(
    bytes: &[u8],
    before: Option<&[u8]>,
    extent: Extent,
    done: u64,
    chunk: &str,
) -> Result<Decoded> {
    let fault = |error| invalid(format_args!("{chunk} is damaged LERC: {error}"));
    // The library sizes its buffers by the header, even to inspect a blob.
    let [rows, columns, depth] = declared(bytes)
        .ok_or_else(|| invalid(format_args!("{chunk} is not LERC 2, or truncated")))?;
    extent.check_picture([rows, columns], "LERC", chunk)?;
    if !(1..=extent.samples - done).contains(&depth) {
        let found = done + depth;
        return Err(invalid(format_args!(
            "{chunk} has {found} samples a pixel, not {}",
            extent.samples
        )));
    }
    // A blob may leave out a mask that is that of the one before.
    let decoded = lerc_reader::decode_first(bytes).or_else(|error| match before {
        Some(mask) => lerc_reader::decode_first_with_mask(bytes, mask),
        None => Err(error),
    });
    decoded.map_err(fault)
}

/// The rows, columns and samples of a pixel that the header of a blob declares.
fn declared(blob: &[u8]) -> Option<[u64; 3]> {
    let fields = blob.strip_prefix(b"Lerc2 ")?.as_chunks::<4>().0;
    let field = |index: usize| fields.get(index).map(|&bytes| u64::from(u32::from_le_bytes(bytes)));
    let version = field(0)?;
    // Version 3 added a checksum, and version 4 several samples.
    let first = if version >= 3 { 2 } else { 1 };
    Some([field(first)?, field(first + 1)?, if version >= 4 { field(first + 2)? } else { 1 }])
}

/// Puts the samples of a blob among those of the chunk, from sample `first` of each pixel on.
fn spread(
    blob: &Decoded,
    ty: CellType,
    first: usize,
    extent: Extent,
    samples: &mut [u8],
    chunk: &str,
) -> Result<()> {
    let depth = blob.info.depth as usize;
    macro_rules! put {
        ($values:expr) => {{
            let pixels = samples.chunks_exact_mut(extent.samples as usize * ty.size());
            for (to, from) in pixels.zip($values.chunks_exact(depth)) {
                let targets = to.chunks_exact_mut(ty.size()).skip(first);
                targets.zip(from).for_each(|(to, value)| to.copy_from_slice(&value.to_le_bytes()));
            }
        }};
    }
    match (&blob.pixels, ty) {
        (PixelData::I8(values), Int8) => put!(values),
        (PixelData::U8(values), Uint8) => put!(values),
        (PixelData::I16(values), Int16) => put!(values),
        (PixelData::U16(values), Uint16) => put!(values),
        (PixelData::I32(values), Int32) => put!(values),
        (PixelData::U32(values), Uint32) => put!(values),
        (PixelData::F32(values), Float32) => put!(values),
        (PixelData::F64(values), Float64) => put!(values),
        _ => return Err(invalid(format_args!("{chunk} is LERC of another type than {ty}"))),
    }
    Ok(())
}

fn put_alpha(mask: Option<&[u8]>, extent: Extent, samples: &mut [u8]) {
    let count = extent.samples as usize;
    for (index, pixel) in samples.chunks_exact_mut(count).enumerate() {
        let is_shown = mask.is_none_or(|mask| mask[index] != 0);
        pixel[count - 1] = if is_shown { u8::MAX } else { 0 };
    }
}

/// Makes null these samples of the pixels that the mask hides. For floats it stands for NaN.
fn hide(
    mask: &[u8],
    lanes: Range<usize>,
    kind: SampleKind,
    extent: Extent,
    pixels: &mut Pixels,
) -> Result<()> {
    let size = kind.sample.size();
    let mask = &mask[..(extent.rows * extent.columns) as usize];
    let hidden = (0..mask.len()).filter(|&pixel| mask[pixel] == 0);
    let starts = hidden.map(|pixel| pixel * extent.samples as usize);
    let hidden = starts.flat_map(|start| start + lanes.start..start + lanes.end);
    let nan: &[u8] = match kind.sample.stored {
        Float32 => &f32::NAN.to_le_bytes(),
        Float64 => &f64::NAN.to_le_bytes(),
        _ => {
            let all = || memory::filled(1, pixels.samples.len() / size);
            let mut valid = pixels.valid.take().map_or_else(all, Ok)?;
            hidden.for_each(|sample| valid[sample] = 0);
            pixels.valid = Some(valid);
            return Ok(());
        }
    };
    hidden.for_each(|sample| pixels.samples[sample * size..][..size].copy_from_slice(nan));
    Ok(())
}
