//! Dense runs of cells of one type, with their nulls.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::words::Words;
use super::{CellType, Native, Scalar};
use crate::domain::Region;
use crate::domain::rows::{Placement, Row, Rows, advance};
use crate::{Result, limits, memory, with_native};

/// The cells of one lane over some region, last axis fastest.
#[derive(Debug)]
pub struct Block {
    ty: CellType,
    len: usize,
    /// Words rather than bytes, so that the cells are aligned for every type.
    words: Words,
    /// The word at which the cells start: that of a cache line, so that no vector straddles two.
    first: usize,
    /// 1 where a cell has a value and 0 where it is null, or absent if none is null.
    /// The value under a null is arbitrary.
    pub valid: Option<Vec<u8>>,
}

/// A borrowed part of a block.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lane<'a> {
    pub ty: CellType,
    pub bytes: &'a [u8],
    pub valid: Option<&'a [u8]>,
}

const LINE_WORDS: usize = 8;

/// The words for so many bytes, with room to align them unless they are few.
fn words_for(bytes: u128) -> usize {
    let words = bytes.div_ceil(8).min(isize::MAX as u128) as usize;
    if words < 4 * LINE_WORDS { words } else { words + LINE_WORDS - 1 }
}

impl Clone for Block {
    fn clone(&self) -> Self {
        let mut copy = Self { valid: self.valid.clone(), ..Self::unwritten(self.ty, self.len) };
        copy.bytes_mut().copy_from_slice(self.bytes());
        copy
    }
}

impl Block {
    /// A block of zeros, for sizes that the tile limits bound.
    pub fn zeros(ty: CellType, len: usize) -> Self {
        Self::within(Words(vec![0; words_for((len * ty.size()) as u128)]), ty, len)
    }

    /// As [`Block::zeros`], but it holds whatever an earlier block did. The caller writes every cell.
    pub(crate) fn unwritten(ty: CellType, len: usize) -> Self {
        let mut block = Self::within(Words::any(words_for((len * ty.size()) as u128)), ty, len);
        // So that the tests notice a cell that is not written.
        if cfg!(debug_assertions) {
            block.bytes_mut().fill(0xA5);
        }
        block
    }

    fn within(words: Words, ty: CellType, len: usize) -> Self {
        let spare = words.0.len() - (len * ty.size()).div_ceil(8);
        let first = words.0.as_ptr().align_offset(8 * LINE_WORDS).min(spare);
        Self { ty, len, words, first, valid: None }
    }

    /// A block of zeros, for sizes that a user controls.
    pub fn try_zeros(ty: CellType, len: u64) -> Result<Self> {
        let count = words_for(u128::from(len) * ty.size() as u128);
        let words = memory::filled(0, count)?;
        let mut block = Self::within(Words(words), ty, len as usize);
        // A mask that is added later is allocated without a way to fail, so a large one is not.
        if len > 16 * limits::TILE_CELLS {
            block.set_mask(1)?;
        }
        Ok(block)
    }

    /// Makes every cell null, in a block whose size a user controls.
    pub(crate) fn into_nulls(mut self) -> Result<Self> {
        self.set_mask(0)?;
        Ok(self)
    }

    fn set_mask(&mut self, valid: u8) -> Result<()> {
        self.valid = Some(memory::filled(valid, self.len)?);
        Ok(())
    }

    /// `len` cells with one value, or all null.
    pub fn filled(ty: CellType, len: usize, value: Option<Scalar>) -> Self {
        let mut block = Self::zeros(ty, len);
        match value {
            Some(value) => with_native!(ty, T => block.values_mut().fill(T::from_scalar(value))),
            None => block.valid = Some(vec![0; len]),
        }
        block
    }

    /// A real type: a complex band is two blocks.
    pub fn cell_type(&self) -> CellType {
        self.ty
    }

    /// The number of cells, null ones too.
    pub fn cells(&self) -> usize {
        self.len
    }

    /// The cells as little-endian bytes. Those under a null mean nothing.
    pub fn bytes(&self) -> &[u8] {
        &cast_slice(&self.words.0[self.first..])[..self.len * self.ty.size()]
    }

    /// The cells as little-endian bytes. A `bool` must stay 0 or 1.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.words.0[self.first..])[..self.len * self.ty.size()]
    }

    /// The cells as numbers. `T` is the native type of [`Block::cell_type`].
    pub fn values<T: Pod>(&self) -> &[T] {
        cast_slice(self.bytes())
    }

    /// As [`Block::values`], to change them. Null cells stay null.
    pub fn values_mut<T: Pod>(&mut self) -> &mut [T] {
        cast_slice_mut(self.bytes_mut())
    }

    /// The validity of each cell, made if the block had no nulls.
    pub fn valid_mut(&mut self) -> &mut [u8] {
        self.valid.get_or_insert_with(|| vec![1; self.len])
    }

    /// Whether some cell is null. It looks through the mask.
    pub fn has_nulls(&self) -> bool {
        self.valid.as_ref().is_some_and(|valid| valid.contains(&0))
    }

    /// One cell, or `None` if it is null.
    pub fn get(&self, index: usize) -> Option<Scalar> {
        self.lane().get(index)
    }

    /// Sets a cell to a value that its type holds.
    pub fn set(&mut self, index: usize, value: Option<Scalar>) {
        if let Some(value) = value {
            with_native!(self.ty, T => self.values_mut()[index] = T::from_scalar(value));
        }
        if value.is_none() || self.valid.is_some() {
            self.valid_mut()[index] = value.is_some().into();
        }
    }

    /// Gives every null cell the value `fill`, and so leaves none.
    pub fn fill_nulls(&mut self, fill: Scalar) {
        let Some(valid) = self.valid.take() else { return };
        with_native!(self.ty, T => {
            let fill = T::from_scalar(fill);
            for (value, valid) in self.values_mut::<T>().iter_mut().zip(valid) {
                *value = if valid == 0 { fill } else { *value };
            }
        });
    }

    /// Copies `part` from `source`, which covers `source_frame`, into this block over `frame`.
    pub fn copy_from(
        &mut self,
        frame: &Region,
        source: &Self,
        source_frame: &Region,
        part: &Region,
    ) {
        self.paste(frame, part, source, &Placement::within(source_frame, part));
    }

    /// Sets `part` of this block, which covers `frame`, to one value.
    pub fn fill(&mut self, frame: &Region, part: &Region, value: Option<Scalar>) {
        let repeat = Placement { start: 0, strides: part.iter().map(|_| 0).collect() };
        self.paste(frame, part, &Self::filled(self.ty, 1, value), &repeat);
    }

    /// Sets `part` of this block to the cells that `from` picks out of `source`.
    pub(crate) fn paste(&mut self, frame: &Region, part: &Region, source: &Self, from: &Placement) {
        let to = Placement::within(frame, part);
        let rows = || Rows::new(part, &to, from);
        match self.ty.size() {
            1 => copy_rows::<u8>(self.values_mut(), source.values(), rows()),
            2 => copy_rows::<u16>(self.values_mut(), source.values(), rows()),
            4 => copy_rows::<u32>(self.values_mut(), source.values(), rows()),
            _ => copy_rows::<u64>(self.values_mut(), source.values(), rows()),
        }
        if let Some(valid) = &source.valid {
            copy_rows(self.valid_mut(), valid, rows());
        } else if let Some(valid) = &mut self.valid {
            let repeat = |row: Row| Row { start: [row.start[0], 0], step: [row.step[0], 0], ..row };
            copy_rows(valid, &[1], rows().map(repeat));
        }
    }

    /// Copies single cells, each given by its index here and its index in `source`.
    pub(crate) fn copy_cells(
        &mut self,
        source: &Self,
        pairs: impl Iterator<Item = (usize, usize)> + Clone,
    ) {
        fn copy<T: Copy>(to: &mut [T], from: &[T], pairs: impl Iterator<Item = (usize, usize)>) {
            pairs.for_each(|(own, theirs)| to[own] = from[theirs]);
        }
        match (&source.valid, &mut self.valid) {
            (Some(valid), _) => copy(self.valid_mut(), valid, pairs.clone()),
            (None, Some(valid)) => pairs.clone().for_each(|(own, _)| valid[own] = 1),
            (None, None) => {}
        }
        match self.ty.size() {
            1 => copy::<u8>(self.values_mut(), source.values(), pairs),
            2 => copy::<u16>(self.values_mut(), source.values(), pairs),
            4 => copy::<u32>(self.values_mut(), source.values(), pairs),
            _ => copy::<u64>(self.values_mut(), source.values(), pairs),
        }
    }

    /// Fills the null cells of `part` from `source`, which covers it. Returns how many got a value.
    pub(crate) fn fill_nulls_from(
        &mut self,
        frame: &Region,
        source: &Self,
        part: &Region,
    ) -> usize {
        let own = self.lane();
        let theirs = source.lane();
        if part == frame
            && theirs.valid.is_none()
            && own.valid.is_some_and(|valid| !valid.contains(&1))
        {
            *self = source.clone();
            return self.len;
        }
        let rows = Rows::new(part, &Placement::within(frame, part), &Placement::within(part, part));
        let cells = rows
            .flat_map(|row| (0..row.len as isize).map(move |i| advance(row.start, i, row.step)));
        let pairs: Vec<_> =
            cells.filter(|&[to, from]| !own.is_valid(to) && theirs.is_valid(from)).collect();
        self.copy_cells(source, pairs.iter().map(|&[to, from]| (to, from)));
        pairs.len()
    }

    /// Overwrites the cells from `start` on.
    pub(crate) fn write(&mut self, start: usize, lane: Lane) {
        let size = self.ty.size();
        self.bytes_mut()[start * size..][..lane.bytes.len()].copy_from_slice(lane.bytes);
        if let Some(valid) = lane.valid {
            self.valid_mut()[start..][..valid.len()].copy_from_slice(valid);
        }
    }

    pub(crate) fn lane(&self) -> Lane<'_> {
        Lane { ty: self.ty, bytes: self.bytes(), valid: self.valid.as_deref() }
    }
}

fn copy_rows<T: Copy>(to: &mut [T], from: &[T], rows: impl Iterator<Item = Row>) {
    for Row { start, step, len } in rows {
        match step {
            [1, 1] => to[start[0]..][..len].copy_from_slice(&from[start[1]..][..len]),
            [1, 0] => to[start[0]..][..len].fill(from[start[1]]),
            _ => (0..len as isize)
                .map(|i| advance(start, i, step))
                .for_each(|[t, f]| to[t] = from[f]),
        }
    }
}

impl<'a> Lane<'a> {
    pub fn cells(self) -> usize {
        self.bytes.len() / self.ty.size()
    }

    pub fn values<T: Pod>(self) -> &'a [T] {
        cast_slice(self.bytes)
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        let size = self.ty.size();
        Self {
            ty: self.ty,
            bytes: &self.bytes[range.start * size..range.end * size],
            valid: self.valid.map(|valid| &valid[range]),
        }
    }

    pub fn is_valid(self, index: usize) -> bool {
        self.valid.is_none_or(|valid| valid[index] != 0)
    }

    pub fn get(self, index: usize) -> Option<Scalar> {
        self.is_valid(index)
            .then(|| with_native!(self.ty, T => self.values::<T>()[index].to_scalar()))
    }
}
