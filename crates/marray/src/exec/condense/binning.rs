//! Sends the cells of a condenser's input to the slots of its result.

use super::Bins;
use super::accumulate::{Accumulator, Accumulators};
use crate::cell::{Lane, Scalar};
use crate::domain::rows::{Placement, Rows};
use crate::domain::{PerAxis, Region, Span};
use crate::exec::{Job, Output};
use crate::{Result, Simd, interrupt};

/// What a worker makes of one piece of the input.
pub(crate) enum Partial {
    /// Accumulators for the slots in a box.
    Folded(Region, Accumulators),
    /// The piece's cells, where folding them would leave about as many slots to merge.
    Cells(Vec<Output>),
}

/// Which slot each input cell goes to.
pub(crate) struct Binning<'a> {
    pub bins: &'a [Bins],
    /// The input's bounds.
    pub whole: &'a Region,
    /// The result cells that have a slot.
    pub frame: &'a Region,
}

impl Binning<'_> {
    fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.bins.len()).filter(|&axis| self.bins[axis] != Bins::All)
    }

    /// A box around the slots of an input region.
    pub fn slots(&self, region: &Region) -> Option<Region> {
        let span = |(axis, own): (usize, &Span)| {
            self.bins[axis].bins(region[axis], self.whole[axis])?.intersection(*own)
        };
        self.kept().zip(self.frame.iter()).map(span).collect()
    }

    pub fn is_plain(&self) -> bool {
        self.bins.iter().all(|bins| matches!(bins, Bins::Each | Bins::All))
    }

    /// For each input axis, the distance between the slots of neighbouring bins.
    fn strides(&self, slots: &Region) -> PerAxis<isize> {
        let mut strides: PerAxis<isize> = self.bins.iter().map(|_| 0).collect();
        self.kept()
            .zip(Placement::within(slots, slots).strides)
            .for_each(|(axis, stride)| strides[axis] = stride);
        strides
    }

    /// The runs of positions on an input axis, and what they add to the number of the slot.
    fn runs(
        &self,
        axis: usize,
        region: &Region,
        slots: &Region,
    ) -> impl Iterator<Item = (Option<usize>, u64)> {
        let kept = self.kept().position(|kept| kept == axis);
        let span = kept.map_or(Span::point(0), |position| slots[position]);
        let stride = self.strides(slots)[axis] as usize;
        let offset = move |bin: i64| {
            span.contains(Span::point(bin)).then(|| (bin - span.lo) as usize * stride)
        };
        let runs = self.bins[axis].runs(region[axis], self.whole[axis]);
        runs.map(move |(bin, len)| (bin.and_then(offset), len))
    }

    fn add_uniform(
        &self,
        state: &mut dyn Accumulator,
        value: Scalar,
        region: &Region,
        slots: &Region,
    ) -> Result<()> {
        let mut counts = vec![(0, 1)];
        for axis in 0..self.bins.len() {
            // Runs of one label are merged, so that there is at most one count per slot.
            let mut merged = std::collections::BTreeMap::<usize, u64>::new();
            for (number, (offset, len)) in self.runs(axis, region, slots).enumerate() {
                interrupt::check_at(number)?;
                if let Some(offset) = offset {
                    *merged.entry(offset).or_default() += len;
                }
            }
            let spread = |(slot, count): (usize, u64)| {
                merged.iter().map(move |(at, len)| (slot + at, count * len))
            };
            counts = counts.into_iter().flat_map(spread).collect();
        }
        for (slot, count) in counts {
            state.add_repeated(slot, value, count);
        }
        Ok(())
    }

    fn add_cells(
        &self,
        simd: Simd,
        state: &mut dyn Accumulator,
        lane: Lane,
        region: &Region,
        slots: &Region,
    ) {
        if self.is_plain() {
            let to = Placement { start: 0, strides: self.strides(slots) };
            return add_rows(simd, state, lane, region, &to);
        }
        let each_cell = |axis: usize| -> Vec<Option<usize>> {
            let runs = self.runs(axis, region, slots);
            runs.flat_map(|(offset, len)| std::iter::repeat_n(offset, len as usize)).collect()
        };
        let mut tables: Vec<_> = (0..self.bins.len()).map(each_cell).collect();
        let last = tables.pop().unwrap_or_default();
        let mut starts = vec![Some(0)];
        for table in tables {
            starts = starts
                .into_iter()
                .flat_map(|start| table.iter().map(move |&offset| Some(start? + offset?)))
                .collect();
        }
        for (row, start) in
            starts.into_iter().enumerate().filter_map(|(row, start)| Some((row, start?)))
        {
            let lane = lane.slice(row * last.len()..(row + 1) * last.len());
            match self.bins[self.bins.len() - 1] {
                Bins::Each => state.add_along(simd, start, lane),
                Bins::All => state.add_across(simd, start, lane),
                _ => state.add_scattered(start, &last, lane),
            }
        }
    }

    /// Evaluates one piece of the input, with accumulators that `start` makes for its own slots.
    pub fn partial(
        &self,
        job: Job,
        roots: usize,
        start: impl Fn(usize) -> Accumulators,
    ) -> Result<Option<Partial>> {
        const THIN: u64 = 4;
        let Some(slots) = self.slots(&job.region) else { return Ok(None) };
        let is_thin = self.is_plain()
            && slots.cells() > 1
            && job.region.cells() / slots.cells() <= THIN
            // Its rows then run along neighbouring slots, also among those of the whole frame.
            && job.region.last().is_some_and(|span| span.extent() > 1)
            && (0..roots).all(|root| job.uniform(root).is_none());
        Ok(Some(match is_thin {
            true => Partial::Cells(job.outputs()?),
            false => {
                let states = self.fold(job, &slots, start(slots.cells() as usize))?;
                Partial::Folded(slots, states)
            }
        }))
    }

    /// Adds what was made of `region` to the accumulators of the whole frame.
    pub fn merge(&self, simd: Simd, totals: &mut Accumulators, region: &Region, partial: Partial) {
        match partial {
            Partial::Folded(slots, states) => {
                let to = Placement::within(self.frame, &slots);
                let from = Placement::within(&slots, &slots);
                for (total, state) in totals.iter_mut().zip(&states) {
                    Rows::new(&slots, &to, &from).for_each(|row| total.merge(simd, &**state, row));
                }
            }
            Partial::Cells(outputs) => {
                let slots = self.kept().map(|axis| region[axis]).collect();
                let start = Placement::within(self.frame, &slots).start;
                let to = Placement { start, strides: self.strides(self.frame) };
                for (total, output) in totals.iter_mut().zip(outputs) {
                    if let Output::Cells(block) = output {
                        add_rows(simd, &mut **total, block.lane(), region, &to);
                    }
                }
            }
        }
    }

    fn fold(&self, job: Job, slots: &Region, mut states: Accumulators) -> Result<Accumulators> {
        let simd = job.simd;
        let region = job.region.clone();
        for (root, state) in states.iter_mut().enumerate() {
            if let Some(Some(value)) = job.uniform(root) {
                self.add_uniform(&mut **state, value, &region, slots)?;
            }
        }
        if self.is_plain() && slots.cells() == 1 {
            job.stream(|root, lane| states[root].add_across(simd, 0, lane))?;
            return Ok(states);
        }
        for (output, state) in job.outputs()?.into_iter().zip(&mut states) {
            if let Output::Cells(block) = output {
                self.add_cells(simd, &mut **state, block.lane(), &region, slots);
            }
        }
        Ok(states)
    }
}

/// Adds the cells of `region` to the slots at `to`.
fn add_rows(simd: Simd, state: &mut dyn Accumulator, lane: Lane, region: &Region, to: &Placement) {
    for row in Rows::new(region, &Placement::within(region, region), to) {
        let lane = lane.slice(row.start[0]..row.start[0] + row.len);
        match row.step[1] {
            0 => state.add_across(simd, row.start[1], lane),
            _ => state.add_along(simd, row.start[1], lane),
        }
    }
}
