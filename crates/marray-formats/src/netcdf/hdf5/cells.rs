//! Reads the cells of a dataset, in parts that each take little time.

use std::sync::Arc;

use hdf5_reader::{Dataset, SliceInfo, SliceInfoElem};
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt, with_native};

use super::storage::MeteredStorage;
use super::{CHUNK_BYTES, fault, sample};
use crate::fault::{check_room, invalid, size};
use crate::opened::ReadCells;
use crate::sample::Sample;

pub struct DatasetCells {
    storage: Arc<MeteredStorage>,
    dataset: Dataset,
    ty: CellType,
    /// The shape of a chunk, or all ones.
    chunk: Vec<u64>,
    chunk_bytes: u64,
    /// The value of the cells beyond the dataset's end, along a dimension that has grown.
    fill: Option<Scalar>,
}

impl DatasetCells {
    /// `shape` is that of the variable, which may be longer than its dataset.
    pub fn new(storage: Arc<MeteredStorage>, dataset: Dataset, shape: &[u64]) -> Result<Self> {
        let sample =
            sample(dataset.dtype()).ok_or_else(|| invalid("two variables have one name"))?;
        // Only to check the shape: the dependency would pad a whole chunk for every read.
        dataset.clone().with_padded_shape(shape).map_err(fault)?;
        let listed = dataset.chunks().unwrap_or_default();
        let side = |axis: usize| listed.get(axis).map_or(1, |&side| side.max(1).into());
        let chunk: Vec<u64> = (0..dataset.ndim()).map(side).collect();
        let chunk_bytes = size(chunk.iter().copied().chain([sample.size() as u64]), CHUNK_BYTES)?;
        let fill = fill_value(&dataset, sample)?;
        Ok(Self { storage, dataset, ty: sample.ty, chunk, chunk_bytes, fill })
    }

    /// The part of `region` that the dataset has.
    fn stored(&self, region: &Region) -> Option<Region> {
        let clip = |(span, &extent): (&Span, &u64)| {
            let hi = span.hi.min(extent as i64 - 1);
            (span.lo <= hi).then_some(Span { lo: span.lo, hi })
        };
        region.iter().zip(self.dataset.shape()).map(clip).collect()
    }

    /// Halves a region between chunks, unless it is little work. The dependency cannot be
    /// interrupted within a read.
    fn halve(&self, region: &Region) -> Option<(Region, Region)> {
        let ends =
            |axis: usize| [region[axis].lo, region[axis].hi].map(|at| at as u64 / self.chunk[axis]);
        let counts = || (0..region.len()).map(ends).map(|[first, last]| last - first + 1);
        let chunk_cells: u64 = self.chunk.iter().product();
        // Each chunk also has a cost of its own.
        let cost = if self.dataset.chunks().is_some() { chunk_cells + 256 } else { 1 };
        let axis = counts().position(|count| count > 1)?;
        let [first, last] = ends(axis);
        if counts().fold(cost, u64::saturating_mul) <= 1 << 21 {
            return None;
        }
        let border = (first.midpoint(last) + 1) * self.chunk[axis];
        Some(region.split(axis, border as i64))
    }

    fn read_part(&self, part: &Region) -> Result<Block> {
        self.storage.expect_cells(self.chunk_bytes);
        let slice = |span: &Span| SliceInfoElem::Slice {
            start: span.lo as u64,
            end: span.hi as u64 + 1,
            step: 1,
        };
        let selection = SliceInfo { selections: part.iter().map(slice).collect() };
        let mut block = Block::try_zeros(self.ty, part.cells())?;
        // The dependency copies a chunk once and the cells twice, and cannot fail to.
        check_room(2 * (self.chunk_bytes + block.bytes().len() as u64))?;
        with_native!(self.ty, T => {
            let cells = match part.is_empty() {
                true => self.dataset.read_array::<T>(),
                false => self.dataset.read_slice::<T>(&selection),
            };
            let cells = cells.map_err(|error| self.storage.metered.cause(fault(error)))?;
            let cells = cells.as_slice().filter(|cells| cells.len() == block.cells());
            block.values_mut().copy_from_slice(cells.ok_or_else(|| invalid("cells are missing"))?);
        });
        Ok(block)
    }
}

fn fill_value(dataset: &Dataset, sample: Sample) -> Result<Option<Scalar>> {
    let bytes = dataset.fill_value().and_then(|fill| fill.value.as_deref()).unwrap_or_default();
    let mut cell = Block::zeros(sample.stored, 1);
    if bytes.len() == sample.size() {
        cell.bytes_mut().copy_from_slice(bytes);
    }
    Ok(sample.decode(cell)?.get(0))
}

impl ReadCells for DatasetCells {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut whole = Block::try_zeros(self.ty, region.cells())?;
        let stored = self.stored(region);
        if stored.as_ref() != Some(region) {
            whole.fill(region, region, self.fill);
        }
        let mut parts = Vec::from_iter(stored);
        while let Some(part) = parts.pop() {
            if let Some((low, high)) = self.halve(&part) {
                parts.extend([high, low]);
                continue;
            }
            interrupt::check()?;
            whole.copy_from(region, &self.read_part(&part)?, &part, &part);
        }
        Ok(vec![whole])
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some(self.chunk.clone())
    }
}
