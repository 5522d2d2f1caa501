//! The shuffle filter, which Blosc has too.

use marray::{Result, interrupt, memory};

use crate::pace::STEP_BYTES;

/// `bytes` has the first byte of every cell, then the second and so on, and last what is left over.
pub fn unshuffle(bytes: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut cells = memory::copy(bytes)?;
    if size < 2 || bytes.len() < size {
        return Ok(cells);
    }
    for (byte, plane) in bytes.chunks_exact(bytes.len() / size).take(size).enumerate() {
        for (part, plane) in cells.chunks_mut(STEP_BYTES * size).zip(plane.chunks(STEP_BYTES)) {
            interrupt::check()?;
            for (cell, &value) in part.chunks_exact_mut(size).zip(plane) {
                cell[byte] = value;
            }
        }
    }
    Ok(cells)
}
