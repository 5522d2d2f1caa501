//! Decodes the rows of one image or frame in order, into pixels that can be read in any order.

use marray::{Error, Result, interrupt, limits};
use png::DecodingError;

use super::adam7;
use crate::fault::{foreign, invalid, size, zeroed};
use crate::file_bytes::{FileBytes, FileStream};
use crate::sample::unpack_bits;
use crate::spool::Spool;

pub type PngReader<'a> = png::Reader<FileStream<'a>>;

/// All pixels, with every sample in whole bytes. They are kept in memory if `file` is.
pub fn read_pixels(
    file: &FileBytes,
    reader: &mut PngReader,
    [height, width]: [u32; 2],
) -> Result<FileBytes<'static>> {
    let (colors, depth) = reader.output_color_type();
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

pub fn fault(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => invalid("truncated"),
        _ => foreign(error),
    }
}
