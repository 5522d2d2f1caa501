//! The long lists of a plan: labels, offsets and weights.

use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

use crate::cell::{Block, CellType};
use crate::domain::Span;
use crate::wire::{ByteReader, Put};
use crate::{Result, interrupt, limits, memory};

/// The least and greatest value are kept for each group of so many.
const GROUP: usize = 1 << 10;

/// Cells that the nodes of all bands share. Cloning, comparing and hashing take constant time.
///
/// A serialised node has only the digest. The plan has the cells once, beside its nodes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Table {
    digest: u128,
    #[serde(skip)]
    contents: Arc<Contents>,
}

#[derive(Debug)]
struct Contents {
    cells: Block,
    /// For each group of an `int64` table, the span of its values.
    hulls: Vec<Option<Span>>,
}

impl Default for Contents {
    fn default() -> Self {
        Self { cells: Block::zeros(CellType::Int64, 0), hulls: Vec::new() }
    }
}

impl Table {
    pub fn new(cells: Block) -> Result<Self> {
        let mut hasher = XxHash3_128::with_seed(cells.cell_type() as u64);
        hasher.write(&cells.cells().to_le_bytes());
        hasher.write(cells.bytes());
        hasher.write(cells.valid.as_deref().unwrap_or_default());
        Self::with_digest(cells, hasher.finish_128())
    }

    /// An `int64` table of `len` values.
    pub fn of_integers(
        len: usize,
        mut value: impl FnMut(usize) -> Result<Option<i64>>,
    ) -> Result<Self> {
        let mut cells = Block::try_zeros(CellType::Int64, len as u64)?;
        for index in 0..len {
            interrupt::check_at(index)?;
            match value(index)? {
                Some(value) => cells.values_mut()[index] = value,
                None => cells.set(index, None),
            }
        }
        Self::new(cells)
    }

    fn with_digest(cells: Block, digest: u128) -> Result<Self> {
        let mut hulls = Vec::new();
        if cells.cell_type() == CellType::Int64 {
            for start in (0..cells.cells()).step_by(GROUP) {
                interrupt::check_at(start + GROUP - 1)?;
                hulls.push(scan(&cells, start..cells.cells().min(start + GROUP)));
            }
        }
        Ok(Self { digest, contents: Arc::new(Contents { cells, hulls }) })
    }

    pub fn cells(&self) -> &Block {
        &self.contents.cells
    }

    pub fn len(&self) -> usize {
        self.cells().cells()
    }

    /// A value of an `int64` table.
    #[inline]
    pub fn integer(&self, index: usize) -> Option<i64> {
        let lane = self.cells().lane();
        lane.is_valid(index).then(|| lane.values()[index])
    }

    /// The span of the values at some indexes of an `int64` table.
    pub fn hull(&self, indexes: Range<usize>) -> Option<Span> {
        let groups = indexes.start.div_ceil(GROUP)..indexes.end / GROUP;
        if groups.is_empty() {
            return scan(self.cells(), indexes);
        }
        let before = scan(self.cells(), indexes.start..groups.start * GROUP);
        let after = scan(self.cells(), groups.end * GROUP..indexes.end);
        let between = self.contents.hulls[groups].iter().copied();
        between.chain([before, after]).flatten().reduce(Span::hull)
    }

    /// The first and last index of an `int64` table at which the value lies in `wanted`.
    pub fn indexes_of(&self, wanted: Span) -> Option<Span> {
        let may_hold = |&group: &usize| {
            self.contents.hulls[group].is_some_and(|hull| hull.intersection(wanted).is_some())
        };
        let groups = (0..self.contents.hulls.len()).filter(may_hold);
        let indexes = groups.flat_map(|group| group * GROUP..self.len().min((group + 1) * GROUP));
        let mut found = indexes.filter(|&index| {
            self.integer(index).is_some_and(|value| wanted.contains(Span::point(value)))
        });
        let first = found.next()?;
        let last = found.next_back().unwrap_or(first);
        Some(Span { lo: first as i64, hi: last as i64 })
    }

    pub fn put(&self, out: &mut Vec<u8>) -> Result<()> {
        let cells = self.cells();
        let mut head = self.digest.to_le_bytes().to_vec();
        head.push(cells.cell_type() as u8);
        head.put_len(cells.cells());
        head.push(cells.valid.is_some().into());
        memory::append(out, &head)?;
        memory::append(out, cells.bytes())?;
        memory::append(out, cells.valid.as_deref().unwrap_or_default())
    }

    pub fn get(reader: &mut ByteReader) -> Result<Self> {
        let digest = u128::from_le_bytes(reader.array()?);
        let ty = CellType::from_code(reader.byte()?)?;
        let len = reader.count("values in a table", limits::LISTED as usize)?;
        let has_nulls = reader.flag()?;
        let mut cells = Block::try_zeros(ty, len as u64)?;
        cells.bytes_mut().copy_from_slice(reader.take(len * ty.size())?);
        if has_nulls {
            cells.valid = Some(memory::copy(reader.take(len)?)?);
        }
        Self::with_digest(cells, digest)
    }
}

fn scan(cells: &Block, indexes: Range<usize>) -> Option<Span> {
    let lane = cells.lane().slice(indexes);
    let values = lane.values::<i64>().iter().enumerate();
    let known = values.filter(|&(index, _)| lane.is_valid(index));
    known.map(|(_, &value)| Span::point(value)).reduce(Span::hull)
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl Eq for Table {}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_from_the_groups_are_those_of_a_plain_search() {
        let mut rng = fastrand::Rng::with_seed(1);
        let len = 5 * GROUP + 17;
        let value = |index: usize| rng.bool().then(|| index as i64 / 3 + rng.i64(-900..900));
        let values: Vec<Option<i64>> = (0..len).map(value).collect();
        let table = Table::of_integers(len, |index| Ok(values[index])).unwrap();
        for _ in 0..500 {
            let start = rng.usize(0..len);
            let end = rng.usize(start..=len);
            let known = values[start..end].iter().flatten();
            let expected = known.map(|&value| Span::point(value)).reduce(Span::hull);
            assert_eq!(table.hull(start..end), expected);

            let lo = rng.i64(-1000..3000);
            let wanted = Span { lo, hi: lo + rng.i64(0..20) };
            let is_wanted = |&index: &usize| {
                values[index].is_some_and(|value| (wanted.lo..=wanted.hi).contains(&value))
            };
            let indexes = (0..len).filter(is_wanted);
            let expected = indexes.map(|index| Span::point(index as i64)).reduce(Span::hull);
            assert_eq!(table.indexes_of(wanted), expected);
        }
    }
}
