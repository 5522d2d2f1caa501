//! What a decoder is asked to make of a strip or tile, and what it gives.

use marray::Result;

use crate::fault::{check_room, invalid, size};

/// The most bytes of pixels for a decoder that cannot be interrupted.
const UNPACED_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy)]
pub struct Extent {
    /// The rows that are wanted.
    pub rows: u64,
    /// The rows that may be stored, with those that pad it below the image.
    pub most_rows: u64,
    pub columns: u64,
    /// The samples of a pixel.
    pub samples: u64,
}

pub struct Pixels {
    /// At least the wanted rows. Each sample has whole little-endian bytes.
    pub samples: Vec<u8>,
    /// A byte for each sample, 0 for a null, if the compression has nulls of its own.
    pub valid: Option<Vec<u8>>,
}

impl Extent {
    pub fn row_bytes(self, bits: u16) -> u64 {
        (self.columns * self.samples * u64::from(bits)).div_ceil(8)
    }

    /// Fails unless a picture of these rows and columns is the chunk.
    pub fn check_picture(self, [rows, columns]: [u64; 2], format: &str, chunk: &str) -> Result<()> {
        if (self.rows..=self.most_rows).contains(&rows) && columns == self.columns {
            return Ok(());
        }
        let found = [rows, columns];
        let expected = [self.rows, self.columns];
        Err(invalid(format_args!("{chunk} is {format} of shape {found:?}, not {expected:?}")))
    }

    /// Fails unless a library may decode it in one go. Gives the most bytes of its pixels.
    pub fn check_unpaced(self, sample_bytes: usize) -> Result<u64> {
        let factors = [self.most_rows, self.columns, self.samples, sample_bytes as u64];
        let bytes = size(factors, UNPACED_BYTES)?;
        // The libraries have buffers and masks of their own.
        check_room(4 * bytes + (1 << 20))?;
        Ok(bytes)
    }
}
