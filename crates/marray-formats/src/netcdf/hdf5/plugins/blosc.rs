//! The frame of Blosc 1: a header, the offset of each block, and the blocks.

use marray::{Result, interrupt, memory};

use super::{Input, bitshuffle, check_sizes, exactly, lz4, lz77};
use crate::expand::{self, Expanded};
use crate::fault::{invalid, unsupported};
use crate::netcdf::hdf5::shuffle::unshuffle;

const SHUFFLED: usize = 0x01;
const UNCOMPRESSED: usize = 0x02;
const BIT_SHUFFLED: usize = 0x04;
const UNSPLIT: usize = 0x10;

pub fn undo(bytes: &[u8], most: usize) -> Result<Vec<u8>> {
    let mut input = Input(bytes);
    let version = input.take(2)?[0];
    if version > 2 {
        return Err(unsupported(format_args!("HDF5 filter Blosc in version {version}")));
    }
    let flags = input.little_endian(1)?;
    let size = input.little_endian(1)?.max(1);
    let total = input.little_endian(4)?;
    let block = input.little_endian(4)?;
    input.take(4)?;
    check_sizes(total, block, most)?;
    if flags & UNCOMPRESSED != 0 {
        return memory::copy(input.take(total)?);
    }
    let mut expanded = Expanded::at_most(most);
    for start in (0..total).step_by(block) {
        interrupt::check()?;
        let len = block.min(total - start);
        let stored = bytes.get(input.little_endian(4)?..);
        let stored = stored.ok_or_else(|| invalid("a block lies outside its chunk"))?;
        // Each byte of the cells is then compressed on its own.
        let is_split = flags & UNSPLIT == 0 && size <= 16 && len == block && len / size >= 128;
        let parts = if is_split { size } else { 1 };
        let cells = exactly(expand_parts(Input(stored), flags >> 5, parts, len)?, len)?;
        expanded.put(&match flags {
            _ if flags & SHUFFLED != 0 && size > 1 => unshuffle(&cells, size)?,
            _ if flags & BIT_SHUFFLED != 0 && (len / size).is_multiple_of(8) => {
                bitshuffle::unshuffle(&cells, size)?
            }
            _ => cells,
        })?;
    }
    Ok(expanded.finish())
}

/// The `len` bytes of a block that is stored in so many parts.
fn expand_parts(mut input: Input, codec: usize, parts: usize, len: usize) -> Result<Vec<u8>> {
    let mut expanded = Expanded::at_most(len);
    let len = len / parts;
    for _ in 0..parts {
        let stored = input.little_endian(4)?;
        let stored = input.take(stored)?;
        expanded.put(&match codec {
            _ if stored.len() == len => memory::copy(stored)?,
            0 => lz77::blosclz(stored, len)?,
            1 => lz4(stored, len)?,
            2 => return Err(unsupported("HDF5 filter Blosc with Snappy")),
            3 => expand::deflate(stored, len)?,
            4 => expand::zstd(stored, len)?,
            _ => return Err(invalid(format_args!("Blosc has no codec {codec}"))),
        })?;
    }
    Ok(expanded.finish())
}
