//! Undoes the compression of one frame.

use marray::domain::Domain;
use marray::{Result, interrupt};

use super::pixel_format::{Colors, PixelFormat};
use super::planes::Planes;
use crate::codestream::Codestream;
use crate::fault::{invalid, unsupported};
use crate::file_bytes::FileBytes;
use crate::jpeg::{self, Jpeg, Outline};
use crate::libraries::{Libraries, not_lent};

/// Two bytes repeat one up to 128 times.
const RLE_RATIO: usize = 64;

/// Each byte of each sample has a segment of its own, and the highest comes first.
pub fn rle(bytes: &[u8], format: &PixelFormat) -> Result<Planes> {
    let size = format.ty.size();
    if format.bits_allocated == 1 {
        return Err(unsupported("RLE of single bits"));
    }
    let header = bytes.get(..64).filter(|_| format.pixels() * size <= RLE_RATIO * bytes.len());
    let header = header.ok_or_else(|| invalid("truncated: a frame lacks pixels"))?;
    let number = |&bytes: &[u8; 4]| u32::from_le_bytes(bytes) as usize;
    let numbers: Vec<_> = header.as_chunks().0.iter().map(number).collect();
    let count = format.samples * size;
    if numbers[0] != count || count >= numbers.len() {
        return Err(invalid(format_args!("a frame has {} RLE segments, not {count}", numbers[0])));
    }
    let mut planes = Planes::zeros(format)?;
    for (index, &start) in numbers[1..=count].iter().enumerate() {
        let end = if index + 1 < count { numbers[index + 2] } else { bytes.len() };
        let segment = bytes.get(start..end).unwrap_or_default();
        let plane = &mut planes.blocks[index / size].bytes_mut()[size - 1 - index % size..];
        unpack_runs(segment, plane.iter_mut().step_by(size))?;
    }
    Ok(planes)
}

fn unpack_runs<'a>(
    mut segment: &[u8],
    mut bytes: impl ExactSizeIterator<Item = &'a mut u8>,
) -> Result<()> {
    let mut runs = 0;
    while bytes.len() > 0 {
        runs += 1;
        interrupt::check_at(runs)?;
        segment = match *segment {
            [128, ref rest @ ..] => rest,
            [code @ 129..=255, byte, ref rest @ ..] => {
                bytes.by_ref().take(257 - usize::from(code)).for_each(|to| *to = byte);
                rest
            }
            [code @ 0..=127, ref rest @ ..] => {
                let (literal, rest) = rest.split_at(rest.len().min(usize::from(code) + 1));
                literal.iter().zip(bytes.by_ref()).for_each(|(&from, to)| *to = from);
                rest
            }
            _ => return Err(invalid("truncated: an RLE segment lacks pixels")),
        };
    }
    Ok(())
}

/// Room for a stream that has this many rows, columns and samples, of so many bits.
fn planes_for(format: &PixelFormat, shape: [usize; 3], bits: u32) -> Result<Planes> {
    let declared = [format.rows, format.columns, format.samples];
    if shape != declared {
        return Err(invalid(format_args!("a frame has the shape {shape:?}, not {declared:?}")));
    }
    // Some writers code samples of 8 bits in a stream of 16.
    let room = format.bits_allocated;
    if bits == 0 || format.ty.is_float() || (bits > room && room != 8) {
        return Err(invalid(format_args!("a frame has {bits} bits in a sample, not {room}")));
    }
    Ok(Planes::zeros(format)?.with_precision(bits.min(room)))
}

pub fn jpeg(bytes: &[u8], format: &PixelFormat) -> Result<Planes> {
    let outline = Outline::read(bytes)?;
    // No coding takes less than a bit for a block of 8 by 8 pixels.
    if format.pixels() / 512 > bytes.len() {
        return Err(invalid("truncated: a frame lacks pixels"));
    }
    let shape = [outline.rows, outline.columns, outline.components.len()];
    let mut planes = planes_for(format, shape, outline.bits.into())?;
    if outline.is_lossless {
        let samples = jpeg::lossless::decode(bytes, &outline)?;
        planes.fill(|pixel, sample| samples[sample][pixel].into())?;
        return Ok(planes);
    }
    if outline.bits != 8 {
        let samples = jpeg::twelve_bits::decode(bytes, &outline)?;
        planes.fill(|pixel, _| samples[pixel].into())?;
        return Ok(planes);
    }
    let file = FileBytes::owned(jpeg::without_notes(bytes)?);
    let image = Jpeg::new(&file)?;
    let as_stored = image.colors;
    let samples = image.decode(as_stored)?;
    planes.fill(|pixel, sample| samples[pixel * format.samples + sample].into())?;
    // Headers are often wrong about the colours, so the stream decides if it tells them.
    if outline.components.eq_ignore_ascii_case(b"RGB") {
        planes.colors = Colors::Rgb;
    } else if outline.is_jfif && format.samples == 3 {
        planes.colors = Colors::Ybr;
    }
    Ok(planes)
}

pub fn jpeg_ls(bytes: &[u8], format: &PixelFormat, libraries: Libraries) -> Result<Planes> {
    let library = libraries.jpeg_ls.ok_or_else(|| not_lent("CharLS for JPEG-LS"))?;
    let shape = [format.rows, format.columns, format.samples];
    let image = library.decode(bytes, shape)?;
    let mut planes = planes_for(format, shape, image.bits)?;
    planes.fill(|pixel, sample| {
        let at = match image.is_planar {
            true => sample * format.pixels() + pixel,
            false => pixel * format.samples + sample,
        };
        match image.bits {
            ..=8 => image.bytes[at].into(),
            _ => u16::from_ne_bytes([image.bytes[2 * at], image.bytes[2 * at + 1]]).into(),
        }
    })?;
    Ok(planes)
}

pub fn jpeg_2000(bytes: &[u8], format: &PixelFormat, libraries: Libraries) -> Result<Planes> {
    let stream = Codestream::open(FileBytes::borrowed(bytes), libraries)?;
    let [rows, columns] = stream.shape();
    let components = stream.components();
    let bits = components.iter().map(|component| component.bits).max().unwrap_or(0);
    let shape = [rows as usize, columns as usize, components.len()];
    let mut planes = planes_for(format, shape, bits.into())?;
    let blocks = stream.decode(Domain::from_shape(&stream.shape())?.bounds())?;
    let sizes: Vec<_> = blocks.iter().map(|block| block.cell_type().size()).collect();
    let decoded: Vec<_> = blocks.iter().map(|block| block.bytes()).collect();
    planes.fill(|pixel, sample| {
        let number = decoded[sample][pixel * sizes[sample]..][..sizes[sample]].iter();
        number.rfold(0, |high, &low| high << 8 | u64::from(low))
    })?;
    Ok(planes)
}
