//! Where a file's cells go in an array that may have its axes, and the cells along them, in
//! another order.

use marray::cell::Block;
use marray::domain::{Region, Span};
use marray::{Result, interrupt};
use marray_formats::Decoder;

use crate::selection::{Cut, Origin, Positions};

/// A box of the array that one file fills.
#[derive(Clone)]
pub struct Footprint {
    /// The number of the file, in the order given.
    pub file: usize,
    pub region: Region,
    /// For each axis of the array. `None` for one that the file lacks, as it is a slice.
    pub origins: Vec<Option<Origin>>,
}

/// Cells along an axis that are neighbours both in the array and in the file.
#[derive(Clone, Copy)]
struct Run {
    in_array: Span,
    in_file: Span,
    is_reversed: bool,
}

impl Run {
    /// Cuts a span of the array into runs. Offsets count from `start`.
    fn all(positions: &Positions, span: Span, start: i64) -> Vec<Self> {
        let in_file = |position: i64| positions.at(position - start);
        let run = |in_array: Span| {
            let first = in_file(in_array.lo);
            let last = in_file(in_array.hi);
            let in_file = Span::point(first).hull(Span::point(last));
            Run { in_array, in_file, is_reversed: last < first }
        };
        if let Positions::Even { .. } = positions {
            return vec![run(span)];
        }
        // No position comes twice, so a run cannot turn back.
        let mut runs = Vec::new();
        let mut lo = span.lo;
        for hi in span.lo..=span.hi {
            if hi == span.hi || in_file(hi + 1).abs_diff(in_file(hi)) != 1 {
                runs.push(run(Span { lo, hi }));
                lo = hi + 1;
            }
        }
        runs
    }
}

impl Footprint {
    /// Makes its origins those in the file, after they were in the part that is selected.
    pub fn trace_through(&mut self, cut: &Cut) {
        for (origin, span) in self.origins.iter_mut().zip(self.region.iter()) {
            let Some(origin) = origin else { continue };
            let Origin { axis, positions } = &cut.origins[origin.axis];
            origin.positions = positions.through(&origin.positions, span.extent());
            origin.axis = *axis;
        }
    }

    /// A shape in the file, on the axes of the array.
    pub fn shape_in_array(&self, shape: &[u64]) -> Vec<u64> {
        let extent = |origin: &Option<Origin>| origin.as_ref().map_or(1, |own| shape[own.axis]);
        self.origins.iter().map(extent).collect()
    }

    /// A block for each of the file's lanes, over a part of the region. `slice` is the
    /// [frame](Cut::frame) of what is selected.
    pub fn read(&self, decoder: &mut Decoder, slice: &Region, part: &Region) -> Result<Vec<Block>> {
        let runs_along = |(axis, origin): (usize, &Option<Origin>)| match origin {
            Some(origin) => Run::all(&origin.positions, part[axis], self.region[axis].lo),
            None => vec![Run { in_array: part[axis], in_file: Span::point(0), is_reversed: false }],
        };
        let runs: Vec<_> = self.origins.iter().enumerate().map(runs_along).collect();
        let count: usize = runs.iter().map(Vec::len).product();
        if count == 1 {
            return self.read_runs(decoder, slice, &runs.concat());
        }

        let zeros = |ty| Block::try_zeros(ty, part.cells());
        let whole = decoder.schema().types().into_iter().map(zeros);
        let mut whole = whole.collect::<Result<Vec<_>>>()?;
        for mut index in 0..count {
            let mut chosen = Vec::new();
            for runs in &runs {
                chosen.push(runs[index % runs.len()]);
                index /= runs.len();
            }
            let frame: Region = chosen.iter().map(|run| run.in_array).collect();
            for (whole, block) in whole.iter_mut().zip(self.read_runs(decoder, slice, &chosen)?) {
                whole.copy_from(part, &block, &frame, &frame);
            }
        }
        Ok(whole)
    }

    /// The box that has one run on each axis of the array.
    fn read_runs(&self, decoder: &mut Decoder, slice: &Region, runs: &[Run]) -> Result<Vec<Block>> {
        let along = self.origins.iter().zip(runs);
        let along: Vec<_> =
            along.filter_map(|(origin, run)| Some((origin.as_ref()?.axis, run))).collect();
        let mut window = slice.clone();
        for &(axis, run) in &along {
            window[axis] = run.in_file;
        }
        let blocks = decoder.read(&window)?;
        if along.is_sorted_by_key(|(axis, _)| *axis)
            && along.iter().all(|(_, run)| !run.is_reversed)
        {
            return Ok(blocks);
        }

        let shape = window.shape();
        let mut walk = Walk { start: 0, axes: Vec::new() };
        for (axis, run) in along {
            let len = shape[axis] as i64;
            let stride = shape[axis + 1..].iter().product::<u64>() as i64;
            if run.is_reversed {
                walk.start += (len - 1) * stride;
            }
            walk.axes.push(Stride { len, by: if run.is_reversed { -stride } else { stride } });
        }
        blocks.into_iter().map(|block| walk.gather(&block)).collect()
    }
}

/// Goes through all cells of a block in another order. It has at least one axis.
struct Walk {
    start: i64,
    axes: Vec<Stride>,
}

struct Stride {
    len: i64,
    by: i64,
}

impl Walk {
    fn gather(&self, block: &Block) -> Result<Block> {
        let mut turned = Block::try_zeros(block.cell_type(), block.cells() as u64)?;
        match block.cell_type().size() {
            1 => self.copy::<u8>(turned.values_mut(), block.values())?,
            2 => self.copy::<u16>(turned.values_mut(), block.values())?,
            4 => self.copy::<u32>(turned.values_mut(), block.values())?,
            _ => self.copy::<u64>(turned.values_mut(), block.values())?,
        }
        if let Some(valid) = &block.valid {
            self.copy(turned.valid_mut(), valid)?;
        }
        Ok(turned)
    }

    fn copy<T: Copy>(&self, to: &mut [T], from: &[T]) -> Result<()> {
        let [outer @ .., last] = &self.axes[..] else { return Ok(()) };
        for (number, row) in to.chunks_mut(last.len as usize).enumerate() {
            interrupt::check_at(number)?;
            let mut rest = number as i64;
            let mut index = self.start;
            for axis in outer.iter().rev() {
                index += rest % axis.len * axis.by;
                rest /= axis.len;
            }
            for cell in row {
                *cell = from[index as usize];
                index += last.by;
            }
        }
        Ok(())
    }
}
