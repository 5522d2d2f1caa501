//! Strips and tiles that are pictures in another format: JPEG, JPEG 2000 and WebP.

use std::num::NonZeroU32;

use image_webp::{DecodingError, WebPDecoder};
use marray::domain::{Region, Span};
use marray::{Result, memory};
use zune_jpeg::zune_core::colorspace::ColorSpace;

use super::chunk::Extent;
use super::samples::SampleKind;
use crate::codestream::Codestream;
use crate::fault::{check_room, invalid, zeroed};
use crate::file_bytes::FileBytes;
use crate::input::interleave;
use crate::jpeg::Jpeg;
use crate::libraries::Libraries;
use crate::sample::convert;
use crate::strided::Order;

pub fn jpeg(
    stored: &[u8],
    tables: &[u8],
    is_ycbcr: bool,
    extent: Extent,
    chunk: &str,
) -> Result<Vec<u8>> {
    // The shared tables are a stream of their own: join the two without the markers between.
    let mut bytes;
    if let Some(tables) = tables.strip_suffix(b"\xff\xd9") {
        bytes = memory::copy(tables)?;
        memory::append(&mut bytes, stored.get(2..).unwrap_or_default())?;
    } else {
        bytes = memory::copy(stored)?;
    }
    let joined = FileBytes::borrowed(&bytes);
    let stream = Jpeg::new(&joined)?;
    let colors = match NonZeroU32::new(stream.components.into()) {
        Some(two) if two.get() == 2 => ColorSpace::MultiBand(two),
        _ => stream.colors,
    };
    let found = [stream.height, stream.width, colors.num_components() as u64];
    let expected = [extent.most_rows, extent.columns, extent.samples];
    if found[0] > expected[0].next_multiple_of(16) || found[1..] != expected[1..] {
        return Err(invalid(format_args!(
            "{chunk} is a JPEG of shape {found:?}, not {expected:?}"
        )));
    }
    stream.decode(if is_ycbcr { ColorSpace::RGB } else { colors })
}

pub fn jpeg2000(
    stored: &[u8],
    libraries: Libraries,
    kind: SampleKind,
    extent: Extent,
    chunk: &str,
) -> Result<Vec<u8>> {
    let stream = Codestream::open(FileBytes::owned(memory::copy(stored)?), libraries)?;
    extent.check_picture(stream.shape(), "JPEG 2000", chunk)?;
    let found = stream.components().len() as u64;
    if found != extent.samples || kind.sample.ty.is_float() {
        let expected = extent.samples;
        let ty = kind.ty;
        return Err(invalid(format_args!(
            "{chunk} has {found} integers a pixel, not {expected} {ty}"
        )));
    }
    let whole = |len: u64| Span { lo: 0, hi: len as i64 - 1 };
    let region: Region = [extent.rows, extent.columns].into_iter().map(whole).collect();
    let blocks = stream.decode(&region)?.into_iter().map(|block| convert(block, kind.ty));
    interleave(&region, &blocks.collect::<Result<Vec<_>>>()?, Order::C)
}

pub fn webp(stored: &[u8], extent: Extent, chunk: &str) -> Result<Vec<u8>> {
    let fault = |error| match error {
        DecodingError::IoError(_) => invalid(format_args!("{chunk} is truncated WebP")),
        error => invalid(format_args!("{chunk} is damaged WebP: {error}")),
    };
    extent.check_unpaced(1)?;
    let file = FileBytes::borrowed(stored);
    let mut decoder = WebPDecoder::new(file.stream()).map_err(fault)?;
    let (columns, rows) = decoder.dimensions();
    let shape = [rows, columns].map(u64::from);
    extent.check_picture(shape, "WebP", chunk)?;
    // A frame within the picture declares a size of its own, which is allocated unchecked.
    if decoder.is_animated() || lossy_shape(stored).is_some_and(|frame| frame != shape) {
        return Err(invalid(format_args!("{chunk} is WebP whose frames are not the picture")));
    }
    // Lossless pixels and alpha may have 65,536 groups of codes. Each takes 12 bytes in the file
    // and some 6 kB in the decoder, whatever the size of the picture.
    if !decoder.is_lossy() || decoder.has_alpha() {
        check_room((512 * stored.len() as u64).min(512 << 20))?;
    }
    let channels = if decoder.has_alpha() { 4 } else { 3 };
    let mut pixels = zeroed(shape[0] * shape[1] * channels)?;
    decoder.read_image(&mut pixels).map_err(fault)?;
    if channels == extent.samples {
        return Ok(pixels);
    }
    // The encoder drops an alpha that is opaque.
    let mut fitted = memory::filled(u8::MAX, (shape[0] * shape[1] * extent.samples) as usize)?;
    let targets = fitted.chunks_exact_mut(extent.samples as usize);
    for (to, from) in targets.zip(pixels.chunks_exact(channels as usize)) {
        to[..3].copy_from_slice(&from[..3]);
    }
    Ok(fitted)
}

/// The rows and columns that the first lossy frame of a WebP file declares.
fn lossy_shape(file: &[u8]) -> Option<[u64; 2]> {
    let mut rest = file.get(12..)?;
    while !rest.starts_with(b"VP8 ") {
        let len = u32::from_le_bytes(*rest.get(4..)?.first_chunk()?) as usize;
        rest = rest.get(8 + len.next_multiple_of(2)..)?;
    }
    let side = |at: usize| Some(u16::from_le_bytes(*rest.get(at..)?.first_chunk()?) & 0x3fff);
    Some([side(16)?, side(14)?].map(u64::from))
}
