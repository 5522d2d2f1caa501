//! Rewrites a stream as one complete sequential scan of the same coefficients.
//!
//! The decoder computes the pixels of a progressive stream after its last read, and those of a scan
//! that ends early without any. Of a rewritten stream it reads a part for each row, so it can be
//! interrupted, and gives the same pixels.

use jpeg_encoder::{ColorType, Encoder};
use marray::{Result, memory};

use super::bits::BitWriter;
use super::failure;
use super::frame::{Coefficients, Frame};
use super::scan::Coding;
use super::segments::{self, *};
use crate::fault::invalid;

/// The lengths of all codes that are written: for the first coefficient, and for the others.
const CODE_BITS: [u8; 2] = [5, 8];
/// The first two codes for the others. Then come those of each run, with the sizes 1 to 15.
const END_OF_BLOCK: u32 = 0;
const SIXTEEN_ZEROS: u32 = 1;

pub fn as_one_scan(stream: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = vec![0xff, START];
    let mut frame = read(stream, &mut bytes)?;
    bytes.extend(segments::encode(HUFFMAN_TABLES, &tables()));
    let mut header = vec![frame.components.len() as u8];
    header.extend(frame.components.iter().flat_map(|component| [component.id, 0]));
    header.extend([0, 63, 0]);
    bytes.extend(segments::encode(SCAN, &header));

    let mut writer = BitWriter::after(bytes);
    let members: Vec<_> = (0..frame.components.len()).collect();
    let mut predictions = vec![0; members.len()];
    frame.each_block(&members, |at, block| {
        write_block(&mut writer, block, &mut predictions[at.member])
    })?;
    let mut bytes = writer.finish()?;
    memory::append(&mut bytes, &[0xff, END])?;
    Ok(bytes)
}

/// Reads all scans. The segments that say what their coefficients mean go to `kept`.
pub fn read(mut rest: &[u8], kept: &mut Vec<u8>) -> Result<Frame> {
    let no_frame = || invalid("it has no frame header");
    let mut coding = default_coding()?;
    let mut frame = None;
    let mut scanned = 0;
    loop {
        match segments::take(&mut rest)? {
            (marker @ (BASELINE_FRAME | EXTENDED_FRAME | PROGRESSIVE_FRAME), body) => {
                if frame.is_some() {
                    return Err(invalid("it has two frame headers"));
                }
                coding.is_progressive = marker == PROGRESSIVE_FRAME;
                frame = Some(Frame::new(body)?);
                memory::append(kept, &segments::encode(BASELINE_FRAME, body))?;
            }
            (marker @ (QUANTISATION_TABLES | ADOBE), body) if scanned == 0 => {
                memory::append(kept, &segments::encode(marker, body))?;
            }
            (HUFFMAN_TABLES, body) => coding.add_tables(body)?,
            (RESTART_INTERVAL, &[high, low]) => {
                coding.restart_interval = u16::from_be_bytes([high, low]).into();
            }
            (SCAN, header) => {
                let frame = frame.as_mut().ok_or_else(no_frame)?;
                scanned += coding.read_scan(header, &mut rest, frame)?;
                if !coding.is_progressive && scanned >= frame.components.len() {
                    break;
                }
            }
            (END, _) => break,
            _ => {}
        }
    }
    frame.ok_or_else(no_frame)
}

/// Motion JPEG leaves out the standard's Huffman tables. The encoder has them.
fn default_coding() -> Result<Coding> {
    let mut stream = Vec::new();
    Encoder::new(&mut stream, 50).encode(&[0; 3], 1, 1, ColorType::Rgb).map_err(failure)?;
    let mut rest = &stream[..];
    let mut coding = Coding::default();
    loop {
        match segments::take(&mut rest)? {
            (HUFFMAN_TABLES, body) => coding.add_tables(body)?,
            (SCAN, _) => return Ok(coding),
            _ => {}
        }
    }
}

/// The segment with the two tables that are written.
fn tables() -> Vec<u8> {
    let with_value = (0..=255).filter(|symbol| symbol & 15 != 0);
    let symbols: [Vec<u8>; 2] =
        [(0..16).collect(), [0x00, 0xf0].into_iter().chain(with_value).collect()];
    let mut segment = Vec::new();
    for (class, symbols) in symbols.into_iter().enumerate() {
        let mut counts = [0; 16];
        counts[usize::from(CODE_BITS[class]) - 1] = symbols.len() as u8;
        segment.push((class as u8) << 4);
        segment.extend(counts);
        segment.extend(symbols);
    }
    segment
}

fn write_block(writer: &mut BitWriter, block: &Coefficients, prediction: &mut i16) -> Result<()> {
    let step = block[0].saturating_sub(*prediction).max(-i16::MAX);
    *prediction += step;
    let (size, bits) = sized(step);
    writer.put(u32::from(size) << size | bits, CODE_BITS[0] + size)?;

    let mut run = 0;
    for &value in &block[1..] {
        if value == 0 {
            run += 1;
            continue;
        }
        for _ in 0..run / 16 {
            writer.put(SIXTEEN_ZEROS, CODE_BITS[1])?;
        }
        let (size, bits) = sized(value.max(-i16::MAX));
        let code = SIXTEEN_ZEROS + run % 16 * 15 + u32::from(size);
        writer.put(code << size | bits, CODE_BITS[1] + size)?;
        run = 0;
    }
    if run > 0 { writer.put(END_OF_BLOCK, CODE_BITS[1]) } else { Ok(()) }
}

/// The number of bits that stand for a value, and those bits.
fn sized(value: i16) -> (u8, u32) {
    let size = 16 - value.unsigned_abs().leading_zeros();
    let bits = (value - i16::from(value < 0)) as u32 & ((1 << size) - 1);
    (size as u8, bits)
}

#[cfg(test)]
mod tests {
    use jpeg_encoder::SamplingFactor::{F_1_1, F_1_2, F_2_1, F_2_2};
    use zune_jpeg::zune_core::colorspace::ColorSpace;

    use super::*;
    use crate::file_bytes::FileBytes;
    use crate::jpeg::Jpeg;

    fn pixels(stream: &[u8]) -> Vec<u8> {
        Jpeg::new(&FileBytes::borrowed(stream)).unwrap().decode(ColorSpace::RGB).unwrap()
    }

    #[test]
    fn a_recoded_stream_has_the_same_pixels() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let size = [random.u16(1..70), random.u16(1..70)];
            let brightest = random.u8(..);
            let cells: Vec<_> =
                (0..3 * size[0] * size[1]).map(|_| random.u8(..=brightest)).collect();
            let mut stream = Vec::new();
            let mut encoder = Encoder::new(&mut stream, random.u8(1..=100));
            encoder.set_progressive(random.bool());
            encoder.set_restart_interval(random.u16(..4));
            encoder.set_sampling_factor(random.choice([F_1_1, F_1_2, F_2_1, F_2_2]).unwrap());
            let colors = random.choice([ColorType::Luma, ColorType::Rgb]).unwrap();
            encoder.encode(&cells, size[0], size[1], colors).unwrap();
            assert!(pixels(&as_one_scan(&stream).unwrap()) == pixels(&stream));
        }
    }
}
