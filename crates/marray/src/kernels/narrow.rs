//! Stores cells as their distance from a base, in as few bits as a group of them needs.
//!
//! A group is laid out as lines of 64 bytes, and each cell of a line has a stream of bits to
//! itself. So a whole line is shifted at once, and one loop serves every width.

use bytemuck::{Pod, cast, cast_slice, cast_slice_mut};
use num_traits::{PrimInt, WrappingAdd, WrappingSub};

use super::vectorized;
use crate::cell::Lane;
use crate::domain::rows::{Row, Rows};
use crate::wire::ByteReader;
use crate::{Error, Result, Simd};

/// The cells of a group: as many as a line has bits, so that each bit of width takes one line.
const GROUP: usize = 512;
type Line = [u8; 64];

trait Word: Pod + PrimInt + WrappingAdd + WrappingSub {
    const BITS: usize = 8 * size_of::<Self>();
}

impl<T: Pod + PrimInt + WrappingAdd + WrappingSub> Word for T {}

/// Appends the groups of a lane.
pub(crate) fn pack(simd: Simd, lane: Lane, out: &mut Vec<u8>) {
    match lane.ty.size() {
        1 => pack_words::<u8, 64>(simd, lane, out),
        2 => pack_words::<u16, 32>(simd, lane, out),
        4 => pack_words::<u32, 16>(simd, lane, out),
        _ => pack_words::<u64, 8>(simd, lane, out),
    }
}

/// Reads as many groups as fill `cells`, each of `size` bytes. It may skip those not `wanted`.
pub(crate) fn unpack(
    simd: Simd,
    reader: &mut ByteReader,
    size: usize,
    cells: &mut [u8],
    wanted: Option<Rows>,
) -> Result<()> {
    let wanted = wanted.map(|rows| lines_with(rows, size, cells.len()));
    let wanted = wanted.as_deref();
    match size {
        1 => unpack_words::<u8, 64>(simd, reader, cells, wanted),
        2 => unpack_words::<u16, 32>(simd, reader, cast_slice_mut(cells), wanted),
        4 => unpack_words::<u32, 16>(simd, reader, cast_slice_mut(cells), wanted),
        _ => unpack_words::<u64, 8>(simd, reader, cast_slice_mut(cells), wanted),
    }
}

/// A bit for each 64 of the `bytes` of a lane, set if they have one of the cells in `rows`.
fn lines_with(rows: Rows, size: usize, bytes: usize) -> Vec<u64> {
    let mut bits = vec![0; bytes.div_ceil(64 * size_of::<Line>())];
    let mut mark = |cells: [usize; 2]| {
        let [a, b] = cells.map(|cell| cell * size / size_of::<Line>());
        (a.min(b)..a.max(b) + 1).for_each(|line| bits[line / 64] |= 1 << (line % 64));
    };
    for Row { start: [start, _], step: [step, _], len } in rows {
        let cell = |index: usize| start.wrapping_add_signed(index as isize * step);
        if step.unsigned_abs() * size <= size_of::<Line>() {
            mark([start, cell(len - 1)]);
        } else {
            (0..len).for_each(|index| mark([cell(index); 2]));
        }
    }
    bits
}

fn pack_words<T: Word, const N: usize>(simd: Simd, lane: Lane, out: &mut Vec<u8>)
where
    [T; N]: Pod,
{
    // With its top bit flipped, a signed cell sorts as an unsigned one does.
    let is_signed = lane.ty.range().is_some_and(|(least, _)| least < 0);
    let flip = if is_signed { T::one() << (T::BITS - 1) } else { T::zero() };
    let mut padded = [T::zero(); GROUP];
    vectorized!(simd, {
        for (index, cells) in lane.values::<T>().chunks(GROUP).enumerate() {
            let valid = lane.valid.map(|valid| &valid[index * GROUP..][..cells.len()]);
            let group = match (<&[T; GROUP]>::try_from(cells), valid) {
                (Ok(whole), None) => whole,
                _ => pad(&mut padded, cells, valid),
            };
            let mut least = T::max_value();
            let mut greatest = T::zero();
            for &cell in group {
                least = least.min(cell ^ flip);
                greatest = greatest.max(cell ^ flip);
            }
            let base = least ^ flip;
            let width = T::BITS - (greatest - least).leading_zeros() as usize;
            out.push(width as u8);
            out.extend_from_slice(bytemuck::bytes_of(&base));
            pack_group::<T, N>(cast_slice(group), base, width, out);
        }
    });
}

/// A whole group, in which nulls and missing cells repeat a value so as not to widen it.
#[inline(always)]
fn pad<'a, T: Word>(
    group: &'a mut [T; GROUP],
    cells: &[T],
    valid: Option<&[u8]>,
) -> &'a [T; GROUP] {
    let first = valid.and_then(|valid| valid.iter().position(|&valid| valid != 0)).unwrap_or(0);
    let filler = cells[first];
    group[..cells.len()].copy_from_slice(cells);
    group[cells.len()..].fill(filler);
    for (cell, &valid) in group.iter_mut().zip(valid.unwrap_or(&[])) {
        *cell = if valid != 0 { *cell } else { filler };
    }
    group
}

#[inline(always)]
fn pack_group<T: Word, const N: usize>(rows: &[[T; N]], base: T, width: usize, out: &mut Vec<u8>)
where
    [T; N]: Pod,
{
    let mut line = [T::zero(); N];
    let mut filled = 0;
    for row in rows {
        for i in 0..N {
            line[i] = line[i] | row[i].wrapping_sub(&base) << filled;
        }
        if filled + width >= T::BITS {
            out.extend_from_slice(&cast::<_, Line>(line));
            // In two steps, since no shift may be by all the bits of a word.
            for i in 0..N {
                line[i] = row[i].wrapping_sub(&base) >> 1 >> (T::BITS - 1 - filled);
            }
        }
        filled = (filled + width) % T::BITS;
    }
}

fn unpack_words<T: Word, const N: usize>(
    simd: Simd,
    reader: &mut ByteReader,
    cells: &mut [T],
    wanted: Option<&[u64]>,
) -> Result<()>
where
    [T; N]: Pod,
{
    vectorized!(simd, {
        for (index, cells) in cells.chunks_mut(GROUP).enumerate() {
            let width = usize::from(reader.byte()?);
            let base = reader.take(size_of::<T>())?;
            if width > T::BITS {
                return Err(Error::Malformed(format!("a group of cells is {width} bits wide")));
            }
            let lines = reader.take(width * size_of::<Line>())?.as_chunks().0;
            let base = bytemuck::pod_read_unaligned(base);
            if width == 0 {
                cells.fill(base);
            } else if let Some(wanted) = wanted.filter(|_| cells.len() == GROUP) {
                // A group has as many rows as a word has bits.
                let first = index * T::BITS;
                let rows = cast_slice_mut::<T, [T; N]>(cells);
                let mut left = wanted[first / 64] >> (first % 64) & u64::MAX >> (64 - T::BITS);
                while left != 0 {
                    let row = left.trailing_zeros() as usize;
                    rows[row] = unpack_row(lines, base, row);
                    left &= left - 1;
                }
            } else if cells.len() == GROUP {
                unpack_group::<T, N>(lines, base, cast_slice_mut(cells));
            } else {
                let mut group = [T::zero(); GROUP];
                unpack_group::<T, N>(lines, base, cast_slice_mut(&mut group));
                cells.copy_from_slice(&group[..cells.len()]);
            }
        }
        Ok(())
    })
}

#[inline(always)]
fn unpack_group<T: Word, const N: usize>(lines: &[Line], base: T, rows: &mut [[T; N]])
where
    [T; N]: Pod,
{
    let width = lines.len();
    let mut lines = lines.iter();
    let mask = T::max_value() >> (T::BITS - width);
    // The bits that are left of the last line. Each `%` only shows the compiler a shift's range.
    let mut rest = [T::zero(); N];
    let mut left = 0;
    for row in rows {
        if left >= width {
            for i in 0..N {
                row[i] = (rest[i] & mask).wrapping_add(&base);
                rest[i] = rest[i] >> (width % T::BITS);
            }
            left -= width;
        } else if let Some(&line) = lines.next() {
            let line: [T; N] = cast(line);
            let used = width - left;
            for i in 0..N {
                row[i] = ((rest[i] | line[i] << (left % T::BITS)) & mask).wrapping_add(&base);
                rest[i] = line[i] >> 1 >> ((used - 1) % T::BITS);
            }
            left = T::BITS - used;
        }
    }
}

/// One row of a group. It takes longer than its share of [`unpack_group`].
#[inline(always)]
fn unpack_row<T: Word, const N: usize>(lines: &[Line], base: T, index: usize) -> [T; N]
where
    [T; N]: Pod,
{
    let width = lines.len();
    let mask = T::max_value() >> (T::BITS - width);
    let line = index * width / T::BITS;
    let shift = index * width % T::BITS;
    // Where a cell does not run on into the next line, the mask removes that line's bits.
    let mut row: [T; N] = cast(lines[line]);
    let high: [T; N] = cast(lines[(line + 1).min(width - 1)]);
    for i in 0..N {
        let bits = row[i] >> shift | high[i] << 1 << (T::BITS - 1 - shift);
        row[i] = (bits & mask).wrapping_add(&base);
    }
    row
}
