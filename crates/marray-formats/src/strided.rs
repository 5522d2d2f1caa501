//! Uncompressed cells at even steps: the body of most formats.

use marray::cell::Block;
use marray::domain::rows::{Placement, Row, Rows};
use marray::domain::{PerAxis, Region};
use marray::{Band, Result, interrupt};

use crate::fault::size;
use crate::file_bytes::FileBytes;
use crate::opened::ReadCells;
use crate::pace::Pace;
use crate::sample::Sample;

/// A read of this many bytes costs little more than one of a single byte.
const PAGE: u64 = 4096;

/// The bytes from one cell to the next, along each axis.
#[derive(Debug, Clone)]
pub struct Strides(pub PerAxis<u64>);

/// Which axis varies fastest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The last.
    C,
    /// The first.
    Fortran,
}

impl Strides {
    /// With no gaps between cells. The caller has checked that the whole size fits.
    pub fn dense(shape: &[u64], cell: u64, order: Order) -> Self {
        let mut strides: PerAxis<u64> = shape.into();
        let mut next = cell;
        for step in 0..shape.len() {
            let axis = if order == Order::C { shape.len() - 1 - step } else { step };
            strides[axis] = next;
            next *= shape[axis];
        }
        Self(strides)
    }

    /// From the first cell of `frame` to the first of `part`.
    fn offset(&self, frame: &Region, part: &Region) -> u64 {
        let axes = self.0.iter().zip(frame.iter().zip(part.iter()));
        axes.map(|(stride, (frame, part))| stride * part.lo.abs_diff(frame.lo)).sum()
    }

    /// From the first cell of `part` to its last.
    fn reach(&self, part: &Region) -> u64 {
        self.0.iter().zip(part.iter()).map(|(stride, span)| stride * (span.extent() - 1)).sum()
    }
}

/// Copies the cells of `part`, each of `size` bytes. Both buffers start at its first cell.
pub fn copy(
    part: &Region,
    size: usize,
    to: (&mut [u8], &Strides),
    from: (&[u8], &Strides),
) -> Result<()> {
    let place = |strides: &Strides| Placement {
        start: 0,
        strides: strides.0.iter().map(|&stride| stride as isize).collect(),
    };
    let mut pace = Pace::default();
    for Row { start, step, len } in Rows::new(part, &place(to.1), &place(from.1)) {
        pace.step(len * size)?;
        let steps = if len == 1 { [size; 2] } else { step.map(|step| step as usize) };
        let to = &mut to.0[start[0]..];
        let from = &from.0[start[1]..];
        match size {
            _ if steps == [size; 2] => to[..len * size].copy_from_slice(&from[..len * size]),
            1 => copy_row::<1>(to, from, len, steps),
            2 => copy_row::<2>(to, from, len, steps),
            4 => copy_row::<4>(to, from, len, steps),
            _ => copy_row::<8>(to, from, len, steps),
        }
    }
    Ok(())
}

fn copy_row<const N: usize>(to: &mut [u8], from: &[u8], len: usize, steps: [usize; 2]) {
    for (to, from) in to.chunks_mut(steps[0]).zip(from.chunks(steps[1])).take(len) {
        to[..N].copy_from_slice(&from[..N]);
    }
}

/// The stored bytes of some lanes over a region, gathered from one or more buffers.
pub struct StoredLanes<'a> {
    region: &'a Region,
    lanes: Vec<(Sample, Block)>,
}

impl<'a> StoredLanes<'a> {
    pub fn new(region: &'a Region, samples: impl Iterator<Item = Sample>) -> Result<Self> {
        let lane = |s: Sample| Ok((s, Block::try_zeros(s.stored, region.cells())?));
        Ok(Self { region, lanes: samples.map(lane).collect::<Result<_>>()? })
    }

    /// Takes `part` of a lane from `bytes`, which start at its first cell.
    pub fn put(
        &mut self,
        lane: usize,
        part: &Region,
        bytes: &[u8],
        strides: &Strides,
    ) -> Result<()> {
        let (sample, block) = &mut self.lanes[lane];
        let dense = Strides::dense(&self.region.shape(), sample.size() as u64, Order::C);
        let to = &mut block.bytes_mut()[dense.offset(self.region, part) as usize..];
        copy(part, sample.size(), (to, &dense), (bytes, strides))
    }

    pub fn finish(self) -> Result<Vec<Block>> {
        self.lanes.into_iter().map(|(sample, block)| sample.decode(block)).collect()
    }
}

/// The lanes of a cell, each with its offset in the cell.
#[derive(Debug, Clone, Default)]
pub struct CellRecord {
    pub fields: Vec<(u64, Sample)>,
    pub size: u64,
}

impl CellRecord {
    pub fn of_bands(bands: &[Band], big_endian: bool) -> Self {
        let lanes = |band: &Band| std::iter::repeat_n(band.ty.lane(), band.ty.lanes());
        Self::packed(bands.iter().flat_map(lanes).map(|ty| Sample::new(ty, big_endian)))
    }

    pub fn packed(samples: impl IntoIterator<Item = Sample>) -> Self {
        let mut record = Self::default();
        samples.into_iter().for_each(|sample| record.push(sample));
        record
    }

    pub fn push(&mut self, sample: Sample) {
        self.fields.push((self.size, sample));
        self.size += sample.size() as u64;
    }
}

/// An array whose first cell, at position 0 on every axis, is at `start` in the file.
pub struct StridedCells<'a> {
    file: FileBytes<'a>,
    start: u64,
    shape: PerAxis<u64>,
    strides: Strides,
    record: CellRecord,
}

impl<'a> StridedCells<'a> {
    /// Cells with no gaps between them. Fails unless the file has them all.
    pub fn dense(
        file: FileBytes<'a>,
        start: u64,
        shape: &[u64],
        record: CellRecord,
        order: Order,
    ) -> Result<Self> {
        size(shape.iter().copied().chain([record.size]), u64::MAX)?;
        let strides = Strides::dense(shape, record.size, order);
        Self::new(file, start, shape, record, strides)
    }

    /// Fails unless the file has all cells. No extent is 0.
    pub fn new(
        file: FileBytes<'a>,
        start: u64,
        shape: &[u64],
        record: CellRecord,
        strides: Strides,
    ) -> Result<Self> {
        let reaches = strides.0.iter().zip(shape).map(|(step, len)| step.saturating_mul(len - 1));
        file.require(start, reaches.fold(record.size, u64::saturating_add))?;
        Ok(Self { file, start, shape: shape.into(), strides, record })
    }
}

impl ReadCells for StridedCells<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        const LARGEST_READ: u64 = 16 << 20;
        let Self { file, start, strides, record, .. } = self;
        let mut gather = StoredLanes::new(region, record.fields.iter().map(|field| field.1))?;
        let mut parts = vec![region.clone()];
        while let Some(part) = parts.pop() {
            let len = strides.reach(&part) + record.size;
            // From a disk, a part whose cells lie far apart is read in halves, to skip the gaps.
            let worthwhile =
                (part.cells() * record.size).saturating_mul(2).clamp(PAGE, LARGEST_READ);
            let long = (0..part.len()).filter(|&axis| part[axis].lo < part[axis].hi);
            if let Some(axis) = long.max_by_key(|&axis| strides.0[axis])
                && len > worthwhile
                && !file.in_memory()
            {
                let (low, high) = part.split(axis, part[axis].lo.midpoint(part[axis].hi) + 1);
                parts.extend([high, low]);
                continue;
            }
            let first = strides.0.iter().zip(part.iter()).map(|(step, at)| step * at.lo as u64);
            let bytes = file.read(*start + first.sum::<u64>(), len)?;
            for (lane, (offset, _)) in record.fields.iter().enumerate() {
                interrupt::check()?;
                gather.put(lane, &part, &bytes[*offset as usize..], strides)?;
            }
        }
        gather.finish()
    }

    fn is_at_hand(&self) -> bool {
        self.file.in_memory()
    }

    fn grain(&self) -> Option<Vec<u64>> {
        let side = |(stride, &extent): (&u64, &u64)| (PAGE / stride.max(&1)).clamp(1, extent);
        Some(self.strides.0.iter().zip(&self.shape).map(side).collect())
    }
}
