//! Bitshuffle, which stores the first bit of every cell of a block, then the second and so on.

use marray::{Result, interrupt};

use super::{Input, check_sizes, exactly, lz4};
use crate::expand::{self, Expanded};
use crate::fault::{invalid, zeroed};

const WITH_LZ4: usize = 2;
const WITH_ZSTD: usize = 3;

/// The `parameters` are two of its version, the size of a cell, the cells of a block, and a codec.
pub fn undo(parameters: &[u32], bytes: &[u8], most: usize) -> Result<Vec<u8>> {
    let parameter = |at: usize| parameters.get(at).map_or(0, |&number| number as usize);
    let size = parameter(2).max(1);
    let codec = parameter(4);
    let mut input = Input(bytes);
    let mut total = bytes.len();
    let mut block_cells = parameter(3);
    if codec != 0 {
        total = input.big_endian(8)?;
        block_cells = input.big_endian(4)? / size;
    }
    if block_cells == 0 {
        block_cells = (8192 / size / 8 * 8).max(128);
    }
    check_sizes(total, block_cells, most)?;
    // The cells after the last multiple of 8 are left as they are.
    let shuffled = total / size / 8 * 8 * size;
    let mut expanded = Expanded::at_most(most);
    for start in (0..shuffled).step_by(block_cells * size) {
        interrupt::check()?;
        let len = (block_cells * size).min(shuffled - start);
        let block = match codec {
            0 => unshuffle(input.take(len)?, size)?,
            WITH_LZ4 => unshuffle(&exactly(lz4(input.block()?, len)?, len)?, size)?,
            WITH_ZSTD => unshuffle(&exactly(expand::zstd(input.block()?, len)?, len)?, size)?,
            _ => return Err(invalid(format_args!("bitshuffle has no codec {codec}"))),
        };
        expanded.put(&block)?;
    }
    expanded.put(input.take(total - shuffled)?)?;
    Ok(expanded.finish())
}

/// Restores the cells of one block. What follows the last multiple of 8 cells stays.
pub fn unshuffle(block: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut cells = zeroed(block.len() as u64)?;
    let row = block.len() / size / 8;
    for (index, group) in cells.chunks_exact_mut(8 * size).enumerate() {
        for byte in 0..size {
            interrupt::check_at(index * size + byte)?;
            let bits = std::array::from_fn(|bit| block[(8 * byte + bit) * row + index]);
            for (cell, value) in transposed(bits).into_iter().enumerate() {
                group[cell * size + byte] = value;
            }
        }
    }
    let end = 8 * row * size;
    cells[end..].copy_from_slice(&block[end..]);
    Ok(cells)
}

/// Mirrors 8 by 8 bits, by swapping the corners of ever larger squares.
fn transposed(rows: [u8; 8]) -> [u8; 8] {
    let mut bits = u64::from_le_bytes(rows);
    for (shift, mask) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0xcccc_0000_cccc), (28, 0xf0f0_f0f0)] {
        let differing = (bits ^ bits >> shift) & mask;
        bits ^= differing ^ differing << shift;
    }
    bits.to_le_bytes()
}
