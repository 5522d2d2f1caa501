//! The numbers that a file can have, and how those of an odd size are widened.

use marray::cell::CellType::{self, *};
use marray::{Result, interrupt};
use tiff_reader::{ByteOrder, Ifd};

use crate::fault::{unsupported, zeroed};
use crate::pace::STEP_BYTES;
use crate::sample::{Sample, unpack_bits};
use crate::tiff_tags;

/// How the samples of an image are stored. Each part of a complex number counts as one.
#[derive(Clone, Copy)]
pub struct SampleKind {
    /// The type of a band.
    pub ty: CellType,
    /// A sample once it is decoded and widened.
    pub sample: Sample,
    /// The size of a stored sample.
    pub bits: u16,
}

impl SampleKind {
    pub fn of(directory: &Ifd) -> Result<Self> {
        let bits = tiff_tags::uniform("size", directory, tiff_tags::BITS)?;
        let format = tiff_tags::uniform("format", directory, tiff_tags::SAMPLE_FORMAT)?;
        let ty = match (format, bits) {
            (1 | 4, 1) => Bool,
            (1 | 4, 2..=8) => Uint8,
            (1 | 4, 9..=16) => Uint16,
            (1 | 4, 17..=32) => Uint32,
            (1 | 4, 64) => Uint64,
            (2, 2..=8) => Int8,
            (2, 9..=16) => Int16,
            (2, 17..=32) => Int32,
            (2, 64) => Int64,
            (3, 16 | 24 | 32) => Float32,
            (3, 64) => Float64,
            (5, 32) | (6, 64) => Complex64,
            (5, 64) | (6, 128) => Complex128,
            _ => return Err(unsupported(format_args!("{bits}-bit samples of format {format}"))),
        };
        let sample = match (format, bits) {
            (3, 16) => Sample::half(false),
            (5, 32) => Sample::little(Int16).widened(Float32),
            (5, 64) => Sample::little(Int32).widened(Float64),
            _ => Sample::little(ty.lane()),
        };
        Ok(Self { ty, sample, bits: bits / ty.lanes() as u16 })
    }

    /// Whether samples share bytes. They are then packed from the high bit down.
    pub fn is_packed(self) -> bool {
        !self.bits.is_multiple_of(8)
    }

    /// The order of a sample's bytes in a file of this order. GDAL, which is all but the only
    /// writer of 24-bit integers, gives them the other one.
    pub fn byte_order(self, file: ByteOrder) -> ByteOrder {
        match file {
            _ if self.bits != 24 || self.ty == Float32 => file,
            ByteOrder::LittleEndian => ByteOrder::BigEndian,
            ByteOrder::BigEndian => ByteOrder::LittleEndian,
        }
    }

    /// Gives each sample the size of [`SampleKind::sample`]. Rows have `row_samples` of them and
    /// start on a byte. Samples of whole bytes are little-endian.
    pub fn widen(self, stored: Vec<u8>, row_samples: usize) -> Result<Vec<u8>> {
        let size = self.sample.size();
        let bits = usize::from(self.bits);
        if bits == 8 * size {
            return Ok(stored);
        }
        let rows = stored.chunks_exact((row_samples * bits).div_ceil(8));
        let mut wide = zeroed((rows.len() * row_samples * size) as u64)?;
        for (to, from) in wide.chunks_exact_mut(row_samples * size).zip(rows) {
            match self.is_packed() {
                true => unpack_bits(from, self.bits, to, size)?,
                false => self.widen_triples(from, to)?,
            }
        }
        if matches!(self.ty, Int8 | Int16 | Int32) {
            self.extend_signs(&mut wide)?;
        }
        Ok(wide)
    }

    fn widen_triples(self, from: &[u8], to: &mut [u8]) -> Result<()> {
        let pairs = to.as_chunks_mut::<4>().0.iter_mut().zip(from.as_chunks::<3>().0);
        for (index, (to, &[low, middle, high])) in pairs.enumerate() {
            interrupt::check_at(index)?;
            let bits = u32::from_le_bytes([low, middle, high, 0]);
            *to = if self.ty == Float32 { float_of_24_bits(bits).to_bits() } else { bits }
                .to_le_bytes();
        }
        Ok(())
    }

    fn extend_signs(self, wide: &mut [u8]) -> Result<()> {
        let size = self.sample.size();
        let spare = 32 - u32::from(self.bits);
        for part in wide.chunks_mut(STEP_BYTES) {
            interrupt::check()?;
            for sample in part.chunks_exact_mut(size) {
                let mut bytes = [0; 4];
                bytes[..size].copy_from_slice(sample);
                let signed = i32::from_le_bytes(bytes) << spare >> spare;
                sample.copy_from_slice(&signed.to_le_bytes()[..size]);
            }
        }
        Ok(())
    }
}

/// A sign, 7 bits of exponent and 16 of fraction.
fn float_of_24_bits(bits: u32) -> f32 {
    let sign = bits >> 23 << 31;
    let rest = (bits & 0x7f_ffff) << 7;
    let magnitude = match bits & 0x7f_0000 {
        0x7f_0000 => rest | 0x7f80_0000,
        // The exponent's bias is 64 less than in float32. This also normalises small numbers.
        _ => (f32::from_bits(rest) * 2f32.powi(64)).to_bits(),
    };
    f32::from_bits(sign | magnitude)
}
