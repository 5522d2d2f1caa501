//! What a stream says of itself up to its frame header, whichever process coded it.

use marray::{Result, memory};

use super::segments::{self, *};
use crate::fault::{invalid, unsupported};

const JFIF: u8 = 0xe0;

pub struct Outline {
    pub is_lossless: bool,
    pub bits: u8,
    pub rows: usize,
    pub columns: usize,
    /// The name of each component, which is one byte.
    pub components: Vec<u8>,
    pub is_subsampled: bool,
    /// Whether it is marked as JFIF, whose colours are always YCbCr.
    pub is_jfif: bool,
}

impl Outline {
    pub fn read(mut rest: &[u8]) -> Result<Self> {
        let mut is_jfif = false;
        loop {
            let (marker, body) = segments::take(&mut rest)?;
            match marker {
                JFIF => is_jfif |= body.starts_with(b"JFIF"),
                BASELINE_FRAME | EXTENDED_FRAME | PROGRESSIVE_FRAME | LOSSLESS_FRAME => {
                    let (header, listed) = body.split_first_chunk::<6>().ok_or_else(truncated)?;
                    let side = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]).into();
                    let listed = listed.as_chunks::<3>().0;
                    return Ok(Self {
                        is_lossless: marker == LOSSLESS_FRAME,
                        bits: header[0],
                        rows: side(1),
                        columns: side(3),
                        components: listed.iter().map(|entry| entry[0]).collect(),
                        is_subsampled: listed.iter().any(|entry| entry[1] != listed[0][1]),
                        is_jfif,
                    });
                }
                0xc5..=0xc7 | 0xc9..=0xcf => {
                    return Err(unsupported("hierarchical or arithmetic JPEG"));
                }
                SCAN | END => return Err(invalid("its JPEG stream has no frame header")),
                _ => {}
            }
        }
    }
}

/// The stream without the segments of applications. The decoder stumbles over some of those, and
/// takes others for orders to change the colours.
pub fn without_notes(mut rest: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = vec![0xff, START];
    loop {
        let (marker, body) = segments::take(&mut rest)?;
        if !matches!(marker, START | END | JFIF..) {
            memory::append(&mut bytes, &segments::encode(marker, body))?;
        }
        if marker == SCAN {
            memory::append(&mut bytes, rest)?;
            return Ok(bytes);
        }
    }
}
