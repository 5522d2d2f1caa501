//! The filters that are plug-ins of the HDF5 library. Most only frame blocks of a usual codec.

mod bitshuffle;
mod blosc;
mod lz77;

use hdf5_reader::messages::filter_pipeline::FilterDescription;
use marray::{Result, interrupt};

use crate::expand::{self, Expanded};
use crate::fault::{invalid, zeroed};

const LZF: u16 = 32000;
const BLOSC: u16 = 32001;
const LZ4: u16 = 32004;
const BITSHUFFLE: u16 = 32008;
const ZSTD: u16 = 32015;
pub const FILTERS: [u16; 5] = [LZF, BLOSC, LZ4, BITSHUFFLE, ZSTD];

/// Those that files are likely to have, and that we do not undo.
const OTHERS: [(u16, &str); 12] = [
    (305, "LZO"),
    (307, "bzip2"),
    (32003, "Snappy"),
    (32013, "ZFP"),
    (32017, "SZ"),
    (32018, "FCIDECOMP"),
    (32019, "JPEG"),
    (32022, "BitGroom"),
    (32023, "Granular BitRound"),
    (32024, "SZ3"),
    (32026, "Blosc2"),
    (32028, "SPERR"),
];

/// `bzip2 (307)`, for a message.
pub fn label(id: u16) -> String {
    let known = OTHERS.iter().find(|other| other.0 == id);
    known.map_or(id.to_string(), |(_, name)| format!("{name} ({id})"))
}

/// Undoes one of [`FILTERS`], unless that gives more than `most` bytes.
pub fn undo(filter: &FilterDescription, bytes: &[u8], most: usize) -> Result<Vec<u8>> {
    match filter.id {
        LZF => lz77::lzf(bytes, most),
        BLOSC => blosc::undo(bytes, most),
        LZ4 => lz4_blocks(bytes, most),
        BITSHUFFLE => bitshuffle::undo(&filter.client_data, bytes, most),
        _ => expand::zstd(bytes, most),
    }
}

/// The rest of a chunk.
struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(|| invalid("a compressed chunk ends too early"))
    }

    fn big_endian(&mut self, len: usize) -> Result<usize> {
        Ok(self.take(len)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    fn little_endian(&mut self, len: usize) -> Result<usize> {
        Ok(self.take(len)?.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    /// Bytes that follow their big-endian count.
    fn block(&mut self) -> Result<&'a [u8]> {
        let len = self.big_endian(4)?;
        self.take(len)
    }
}

/// Fails unless a chunk and its blocks can have the sizes that its header declares.
fn check_sizes(total: usize, block: usize, most: usize) -> Result<()> {
    if total > most || block == 0 {
        return Err(invalid(format_args!("a chunk declares {total} bytes in blocks of {block}")));
    }
    Ok(())
}

fn exactly(bytes: Vec<u8>, len: usize) -> Result<Vec<u8>> {
    if bytes.len() != len {
        return Err(invalid(format_args!("a block expands to {} bytes, not {len}", bytes.len())));
    }
    Ok(bytes)
}

fn lz4(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    let mut bytes = zeroed(most as u64)?;
    let len = lz4_flex::block::decompress_into(stored, &mut bytes);
    bytes.truncate(len.map_err(|error| invalid(format_args!("lz4: {error}")))?);
    Ok(bytes)
}

fn lz4_blocks(bytes: &[u8], most: usize) -> Result<Vec<u8>> {
    let mut input = Input(bytes);
    let total = input.big_endian(8)?;
    let block = input.big_endian(4)?;
    check_sizes(total, block, most)?;
    let mut expanded = Expanded::at_most(most);
    for start in (0..total).step_by(block) {
        interrupt::check()?;
        let len = block.min(total - start);
        match input.block()? {
            // It would have grown.
            stored if stored.len() == len => expanded.put(stored)?,
            stored => expanded.put(&exactly(lz4(stored, len)?, len)?)?,
        }
    }
    Ok(expanded.finish())
}
