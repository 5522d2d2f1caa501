//! Puts the rows of an interlaced PNG in their places. The png crate does that for a whole row in
//! one call, and a row can have a hundred million pixels.

use marray::{Result, interrupt};

/// The first column and row of each pass, and its steps across and down.
const PASSES: [[usize; 4]; 7] = [
    [0, 0, 8, 8],
    [4, 0, 8, 8],
    [0, 4, 4, 8],
    [2, 0, 4, 4],
    [0, 2, 2, 4],
    [1, 0, 2, 2],
    [0, 1, 1, 2],
];

/// The pixels of one row that a pass has.
pub struct PassRow {
    pub row: usize,
    columns: std::iter::StepBy<std::ops::Range<usize>>,
}

/// The lines of an image in the order of its file.
pub fn lines(width: usize, height: usize) -> impl Iterator<Item = PassRow> {
    let passes = PASSES.into_iter().filter(move |&[left, ..]| left < width);
    passes.flat_map(move |[left, top, across, down]| {
        let line = move |row| PassRow { row, columns: (left..width).step_by(across) };
        (top..height).step_by(down).map(line)
    })
}

impl PassRow {
    /// Spreads pixels of `bits` bits over their row, which has zeros there.
    pub fn spread(self, pixels: &[u8], bits: usize, row: &mut [u8]) -> Result<()> {
        let size = bits / 8;
        // Small pixels are packed from the high bit down.
        let shift = |position: usize| 8 - bits - position * bits % 8;
        for (index, column) in self.columns.enumerate() {
            interrupt::check_at(index)?;
            if size > 0 {
                row[column * size..][..size].copy_from_slice(&pixels[index * size..][..size]);
            } else {
                let value = pixels[index * bits / 8] >> shift(index) & ((1 << bits) - 1);
                row[column * bits / 8] |= value << shift(column);
            }
        }
        Ok(())
    }
}
