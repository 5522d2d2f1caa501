//! From the stored bytes of a strip or tile to its samples. One may hold the whole image, even in
//! a single row, so every step goes a little at a time.

use marray::{Result, interrupt, memory};
use tiff_reader::ByteOrder;
use tiff_reader::filters::fix_endianness_and_predict;

use crate::expand::{self, Expanded};
use crate::fault::{foreign, invalid, unsupported};
use crate::lzw;
use crate::pace::{Pace, STEP_BYTES};

/// Undoes a compression of bytes, not of pixels. More than `most` bytes are an error.
pub fn decompress(method: u16, stored: &[u8], most: usize) -> Result<Vec<u8>> {
    let name = match method {
        1 => return memory::copy(stored),
        5 => {
            let decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
            return lzw::expand(decoder, stored, most);
        }
        8 | 32946 => return expand::deflate(stored, most),
        32773 => return unpack_runs(stored, most),
        50000 => return expand::zstd(stored, most),
        34925 => return expand::xz(stored, most),
        6 => " (old JPEG)",
        34933 => " (PNG)",
        50002 | 52546 => " (JPEG XL)",
        _ => "",
    };
    Err(unsupported(format_args!("compression {method}{name}")))
}

fn unpack_runs(mut stored: &[u8], most: usize) -> Result<Vec<u8>> {
    let truncated = || invalid("a PackBits run is truncated");
    let mut expanded = Expanded::at_most(most);
    let mut pace = Pace::default();
    while let Some(&code) = stored.split_off_first() {
        pace.step(0)?;
        let code = usize::from(code);
        match code {
            ..128 => expanded.put(stored.split_off(..=code).ok_or_else(truncated)?)?,
            128 => {}
            _ => {
                let byte = *stored.split_off_first().ok_or_else(truncated)?;
                expanded.put(&[byte; 128][..257 - code])?;
            }
        }
    }
    Ok(expanded.finish())
}

/// For a file that has the low bit of each byte first.
pub fn reverse_bits(stored: &[u8]) -> Result<Vec<u8>> {
    memory::collect(stored.iter().map(|byte| byte.reverse_bits()))
}

/// How the samples in a row are stored, each in whole bytes.
pub struct SampleRows {
    pub len: usize,
    pub bits: u16,
    /// The samples of one pixel.
    pub samples: u16,
    pub order: ByteOrder,
    pub predictor: u16,
}

impl SampleRows {
    /// Makes the samples little-endian, and undoes the predictor.
    pub fn restore(&self, bytes: &mut [u8]) -> Result<()> {
        match self.predictor {
            1 => self.swap(bytes),
            2 if self.bits != 24 => {
                self.swap(bytes)?;
                bytes.chunks_exact_mut(self.len).try_for_each(|row| self.add_up(row, self.bits))
            }
            3 if self.bits > 8 => {
                bytes.chunks_exact_mut(self.len).try_for_each(|row| self.restore_floats(row))
            }
            other => Err(unsupported(format_args!("predictor {other}"))),
        }
    }

    fn swap(&self, bytes: &mut [u8]) -> Result<()> {
        for part in bytes.chunks_mut(3 * STEP_BYTES) {
            interrupt::check()?;
            if self.bits == 24 {
                let triples = part.as_chunks_mut::<3>().0.iter_mut();
                triples.filter(|_| self.order == ByteOrder::BigEndian).for_each(|t| t.reverse());
                continue;
            }
            fix_endianness_and_predict(part, self.bits, 1, self.order, 1).map_err(foreign)?;
        }
        Ok(())
    }

    /// Adds to each number of `bits` bits that of the pixel before.
    fn add_up(&self, row: &mut [u8], bits: u16) -> Result<()> {
        let pixel = usize::from(self.samples) * usize::from(bits / 8);
        for start in (pixel..row.len()).step_by(STEP_BYTES) {
            interrupt::check()?;
            // Each part begins with one pixel that is done.
            let end = row.len().min(start + STEP_BYTES);
            let part = &mut row[start - pixel..end];
            fix_endianness_and_predict(part, bits, self.samples, ByteOrder::LittleEndian, 2)
                .map_err(foreign)?;
        }
        Ok(())
    }

    /// The row has the highest byte of every float, then the next and so on, as differences.
    fn restore_floats(&self, row: &mut [u8]) -> Result<()> {
        self.add_up(row, 8)?;
        let size = usize::from(self.bits / 8);
        let planes = memory::copy(row)?;
        for (byte, plane) in planes.chunks_exact(row.len() / size).rev().enumerate() {
            for (floats, plane) in row.chunks_mut(STEP_BYTES * size).zip(plane.chunks(STEP_BYTES)) {
                interrupt::check()?;
                for (float, &value) in floats.chunks_exact_mut(size).zip(plane) {
                    float[byte] = value;
                }
            }
        }
        Ok(())
    }
}
