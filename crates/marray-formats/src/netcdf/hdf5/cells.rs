//! Reads the cells of a dataset, in parts that each take little time.

use std::sync::Arc;

use hdf5_reader::{Dataset, SliceInfo, SliceInfoElem};
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt};

use super::elements::{self, ReadLanes};
use super::storage::MeteredStorage;
use super::types::{self, Number, Precision};
use super::{CHUNK_BYTES, fault};
use crate::fault::{check_room, invalid, size};
use crate::opened::ReadCells;

/// One number of each element of a dataset.
pub struct DatasetCells {
    storage: Arc<MeteredStorage>,
    dataset: Dataset,
    number: Number,
    precision: Option<Precision>,
    read_lanes: ReadLanes,
    /// The bytes that are held for each element while it is read.
    element_bytes: u64,
    /// The shape of a chunk, or all ones.
    chunk: Vec<u64>,
    chunk_bytes: u64,
    /// The lanes of the cells beyond the dataset's end, along a dimension that has grown.
    fill: Vec<Option<Scalar>>,
}

impl DatasetCells {
    /// `shape` is that of the variable, which may be longer than its dataset.
    pub fn new(
        storage: Arc<MeteredStorage>,
        dataset: Dataset,
        number: Number,
        shape: &[u64],
    ) -> Result<Self> {
        let element = dataset.raw_element_size().map_err(fault)?;
        if number.offsets.iter().any(|offset| offset + number.sample.size() > element) {
            return Err(invalid("a number lies outside its element"));
        }
        let (read_lanes, element_bytes) = elements::reader(element)?;
        let precision = Precision::of(&dataset.raw_datatype().map_err(fault)?)?;
        // Only to check the shape: the dependency would pad a whole chunk for every read.
        dataset.clone().with_padded_shape(shape).map_err(fault)?;
        let listed = dataset.chunks().unwrap_or_default();
        let side = |axis: usize| listed.get(axis).map_or(1, |&side| side.max(1).into());
        let chunk: Vec<u64> = (0..dataset.ndim()).map(side).collect();
        let chunk_bytes = size(chunk.iter().copied().chain([element as u64]), CHUNK_BYTES)?;
        let fill = fill_value(&dataset, &number)?;
        Ok(Self {
            storage,
            dataset,
            number,
            precision,
            read_lanes,
            element_bytes: element_bytes as u64,
            chunk,
            chunk_bytes,
            fill,
        })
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
        let cost = cost * self.element_bytes.div_ceil(8);
        let axis = counts().position(|count| count > 1)?;
        let [first, last] = ends(axis);
        if counts().fold(cost, u64::saturating_mul) <= 1 << 21 {
            return None;
        }
        let border = (first.midpoint(last) + 1) * self.chunk[axis];
        Some(region.split(axis, border as i64))
    }

    fn read_part(&self, part: &Region) -> Result<Vec<Block>> {
        self.storage.expect_cells(self.chunk_bytes);
        let slice = |span: &Span| SliceInfoElem::Slice {
            start: span.lo as u64,
            end: span.hi as u64 + 1,
            step: 1,
        };
        let selection = SliceInfo { selections: part.iter().map(slice).collect() };
        let selection = Some(&selection).filter(|_| !part.is_empty());
        let mut lanes = self.zeros(self.number.sample.stored, part)?;
        // The dependency copies a chunk once and the cells twice, and cannot fail to.
        check_room(2 * (self.chunk_bytes + part.cells() * self.element_bytes))?;
        let outcome = (self.read_lanes)(&self.dataset, selection, &self.number, &mut lanes);
        outcome.map_err(|error| self.storage.metered.cause(error))?;
        let decode = |lane| {
            let mut lane = self.number.sample.decode(lane)?;
            if let Some(precision) = self.precision {
                precision.apply(&mut lane);
            }
            Ok(lane)
        };
        lanes.into_iter().map(decode).collect()
    }

    fn zeros(&self, ty: CellType, region: &Region) -> Result<Vec<Block>> {
        self.number.offsets.iter().map(|_| Block::try_zeros(ty, region.cells())).collect()
    }
}

/// Each lane of the cells that were never written.
pub fn fill_value(dataset: &Dataset, number: &Number) -> Result<Vec<Option<Scalar>>> {
    let bytes = dataset.fill_value().and_then(|fill| fill.value.as_deref()).unwrap_or_default();
    let size = number.sample.size();
    let lane = |&offset: &usize| {
        let own = bytes.get(offset..offset + size).unwrap_or(&[0; 8][..size]);
        Ok(types::numbers(number.sample, own)?.get(0))
    };
    number.offsets.iter().map(lane).collect()
}

impl ReadCells for DatasetCells {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let mut whole = self.zeros(self.number.sample.ty, region)?;
        let stored = self.stored(region);
        if stored.as_ref() != Some(region) {
            for (lane, &fill) in whole.iter_mut().zip(&self.fill) {
                lane.fill(region, region, fill);
            }
        }
        let mut parts = Vec::from_iter(stored);
        while let Some(part) = parts.pop() {
            if let Some((low, high)) = self.halve(&part) {
                parts.extend([high, low]);
                continue;
            }
            interrupt::check()?;
            for (lane, own) in whole.iter_mut().zip(self.read_part(&part)?) {
                lane.copy_from(region, &own, &part, &part);
            }
        }
        Ok(whole)
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some(self.chunk.clone())
    }
}
