//! Lossy JPEG of one component with 12 bits, which scanners write and the decoder does not read.

use std::array::from_fn;
use std::f32::consts::{FRAC_1_SQRT_2, PI};

use marray::{Result, memory};

use super::outline::Outline;
use super::recode;
use super::segments::{self, *};
use crate::fault::{invalid, unsupported};

const MIDDLE: f32 = 2048.0;

/// The samples, row by row.
pub fn decode(stream: &[u8], outline: &Outline) -> Result<Vec<u16>> {
    let Outline { rows, columns, bits, .. } = *outline;
    let count = outline.components.len();
    if bits != 12 || count != 1 {
        return Err(unsupported(format_args!("lossy JPEG of {count} × {bits} bits")));
    }
    // No coding takes less than a bit for a block of 8 by 8 pixels.
    if rows * columns / 512 > stream.len() {
        return Err(truncated());
    }
    let mut kept = Vec::new();
    let mut frame = recode::read(stream, &mut kept)?;
    let steps = quantisation_steps(&kept)?;
    let zigzag = zigzag();
    let waves: [[f32; 8]; 8] = from_fn(|at| {
        from_fn(|wave| match wave {
            0 => FRAC_1_SQRT_2 / 2.0,
            _ => ((2 * at + 1) as f32 * wave as f32 * PI / 16.0).cos() / 2.0,
        })
    });
    let mut samples = memory::filled(0, rows * columns)?;
    frame.each_block(&[0], |place, block| {
        let mut amounts = [[0.0; 8]; 8];
        for (index, &[down, across]) in zigzag.iter().enumerate() {
            amounts[down][across] = f32::from(block[index]) * steps[index];
        }
        let by_column: [[f32; 8]; 8] = from_fn(|x| amounts.map(|row| dot(&row, &waves[x])));
        let top = place.unit / columns.div_ceil(8) * 8;
        let left = place.unit % columns.div_ceil(8) * 8;
        for y in 0..8.min(rows - top) {
            for x in 0..8.min(columns - left) {
                let sample = (dot(&by_column[x], &waves[y]) + MIDDLE).round();
                samples[(top + y) * columns + left + x] = sample.min(2.0 * MIDDLE - 1.0) as u16;
            }
        }
        Ok(())
    })?;
    Ok(samples)
}

fn dot(a: &[f32; 8], b: &[f32; 8]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The row and column of each coefficient: along the diagonals, to and fro.
fn zigzag() -> [[usize; 2]; 64] {
    let mut places = from_fn(|index| [index / 8, index % 8]);
    places.sort_by_key(|&[y, x]: &[usize; 2]| [y + x, if (y + x) % 2 == 1 { y } else { x }]);
    places
}

/// The table of the only component, from the segments that [`recode::read`] keeps.
fn quantisation_steps(mut kept: &[u8]) -> Result<[f32; 64]> {
    let mut tables = [None; 4];
    let mut chosen = 0;
    while !kept.is_empty() {
        match segments::take(&mut kept)? {
            (QUANTISATION_TABLES, mut body) => {
                while let Some(&slot) = body.split_off_first() {
                    let size = if slot >> 4 == 0 { 1 } else { 2 };
                    let bytes = body.split_off(..64 * size).ok_or_else(truncated)?;
                    let step = |index: usize| {
                        let digits = bytes[index * size..][..size].iter();
                        digits.fold(0.0, |high, &low| 256.0 * high + f32::from(low))
                    };
                    tables[usize::from(slot & 3)] = Some(from_fn(step));
                }
            }
            (BASELINE_FRAME, &[.., slot]) => chosen = usize::from(slot & 3),
            _ => {}
        }
    }
    tables[chosen].ok_or_else(|| invalid("its JPEG stream has no quantisation table"))
}
