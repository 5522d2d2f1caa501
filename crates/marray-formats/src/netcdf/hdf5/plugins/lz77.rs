//! LZF and its descendant BloscLZ. Each step is a run of literal bytes, or a copy of earlier ones.

use marray::Result;

use super::Input;
use crate::fault::{invalid, zeroed};
use crate::pace::{Pace, STEP_BYTES};

/// The five bits of a control byte that begin a distance, or count literal bytes.
const LOW_BITS: usize = 31;
/// The length in a control byte that says that more of it follows.
const LONG: usize = 7;
/// The distance with which BloscLZ says that two more bytes of it follow.
const FAR: usize = 8191;

pub fn lzf(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    expand(stored, most, false)
}

pub fn blosclz(stored: &[u8], most: usize) -> Result<Vec<u8>> {
    expand(stored, most, true)
}

fn expand(stored: &[u8], most: usize, is_blosc: bool) -> Result<Vec<u8>> {
    let misfit = || invalid("a compressed chunk refers to bytes outside itself");
    let mut input = Input(stored);
    let mut bytes = zeroed(most as u64)?;
    let mut end = 0;
    let mut pace = Pace::default();
    while !input.0.is_empty() {
        let mut control = input.big_endian(1)?;
        if is_blosc && end == 0 {
            // The other bits have its version.
            control &= LOW_BITS;
        }
        if control <= LOW_BITS {
            let run = input.take(control + 1)?;
            bytes.get_mut(end..end + run.len()).ok_or_else(misfit)?.copy_from_slice(run);
            end += run.len();
            pace.step(run.len())?;
            continue;
        }
        let mut len = (control >> 5) + 2;
        let mut goes_on = control >> 5 == LONG;
        while goes_on && len <= most {
            let more = input.big_endian(1)?;
            len += more;
            goes_on = is_blosc && more == 255;
        }
        let mut distance = (control & LOW_BITS) << 8 | input.big_endian(1)?;
        if is_blosc && distance == FAR {
            distance += input.big_endian(2)?;
        }
        let start =
            end.checked_sub(distance + 1).filter(|_| len <= most - end).ok_or_else(misfit)?;
        // A copy may repeat bytes that it has just made.
        for done in 0..len {
            bytes[end + done] = bytes[start + done];
            if done % STEP_BYTES == 0 {
                pace.step(len.min(STEP_BYTES))?;
            }
        }
        end += len;
    }
    bytes.truncate(end);
    Ok(bytes)
}
