//! Computes one tile of a derived source.
//!
//! A kind whose tile needs little input hands back the work to be done, so that a worker does it.
//! One that may need any amount scans its input itself, from the calling thread.

mod accumulate;
mod binning;
mod cumsum;
mod gather;
mod lookup;
mod mosaic;
mod neighbours;
mod product;
mod quantile;
mod reduce;
mod resample;
mod tally;

use std::ops::ControlFlow;

pub(super) use mosaic::Parts;

use super::Scanner;
use super::pipeline::{self, Task};
use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::plan::{Bins, Derived, Id, Kind, Known};
use crate::tiling::{Cuts, Tiling, target_cells};

/// Work that needs nothing more from the host.
pub(super) struct Deferred {
    /// About the memory that it holds.
    pub bytes: usize,
    pub run: Box<dyn FnOnce() -> Result<Block> + Send>,
}

impl Deferred {
    fn done(block: Block) -> Self {
        Self { bytes: 0, run: Box::new(|| Ok(block)) }
    }
}

impl Scanner<'_> {
    pub(super) fn derive(
        &mut self,
        source: Id,
        derived: &Derived,
        frame: &Region,
    ) -> Result<Deferred> {
        let ty = self.graph.ty(source);
        match &derived.kind {
            Kind::Filter { reach, .. } | Kind::Focal { reach, .. } => {
                self.neighbours(derived, reach, ty, frame)
            }
            Kind::Pick(_) | Kind::Strided(_) | Kind::Reshape => self.look_up(derived, ty, frame),
            Kind::Reduce { reducer, bins } => {
                self.reduce(derived, *reducer, bins, ty, frame).map(Deferred::done)
            }
            Kind::Histogram { lo, hi } => {
                self.histogram(derived, [*lo, *hi], frame).map(Deferred::done)
            }
            Kind::Cumsum { axis } => self.cumsum(source, derived, *axis, frame).map(Deferred::done),
            Kind::Resample { linear } => {
                self.resample(derived, *linear, ty, frame).map(Deferred::done)
            }
            Kind::Product => self.product(derived, ty, frame),
            Kind::Gather => self.gather(derived, frame).map(Deferred::done),
            Kind::Mosaic => self.mosaic(source, derived, frame).map(Deferred::done),
        }
    }

    /// What is known of a derived source's cells in `region`, without computing one.
    pub(super) fn probe_derived(
        &mut self,
        source: Id,
        derived: &Derived,
        region: &Region,
    ) -> Result<Known> {
        if derived.kind == Kind::Mosaic {
            return self.probe_mosaic(source, derived, region);
        }
        let Some(input) = derived.needs(0, region) else {
            // No label falls here, and the gap between two may be of any size.
            let Kind::Reduce { reducer, .. } = derived.kind else { return Ok(Known::Nothing) };
            let types = [derived.inputs[0].0, source].map(|id| self.graph.ty(id));
            return Ok(reduce::of_uniform(reducer, types, None, 0));
        };
        let known = self.known(derived.inputs[0].0, &input)?;
        Ok(match (&derived.kind, known) {
            (Kind::Pick(_) | Kind::Strided(_) | Kind::Reshape, _) => known,
            (Kind::Reduce { reducer, bins }, Known::Uniform(value))
                if value.is_none()
                    || bins.iter().all(|bins| matches!(bins, Bins::Each | Bins::All)) =>
            {
                let types = [derived.inputs[0].0, source].map(|id| self.graph.ty(id));
                reduce::of_uniform(*reducer, types, value, input.cells() / region.cells())
            }
            (Kind::Focal { reducer, .. }, Known::Uniform(None)) => reduce::of_uniform(
                *reducer,
                [derived.inputs[0].0, source].map(|id| self.graph.ty(id)),
                None,
                0,
            ),
            (
                Kind::Filter { .. }
                | Kind::Cumsum { .. }
                | Kind::Resample { .. }
                | Kind::Gather
                | Kind::Product,
                Known::Uniform(None),
            ) => known,
            _ => Known::Nothing,
        })
    }

    /// The tiles in which a derived source is computed: near the target size, and lined up with
    /// its input's where they can be.
    pub(super) fn derived_grid(&mut self, derived: &Derived, ty: CellType) -> Tiling {
        let bounds = &derived.bounds;
        let target = target_cells(&[ty]);
        let (input, region) = &derived.inputs
            [usize::from(derived.kind == Kind::Gather).min(derived.inputs.len() - 1)];
        let own = |axis: usize, step: u64| Cuts::new(bounds[axis].lo.into(), step.max(1) as i64);
        let mut grid = match &derived.kind {
            Kind::Histogram { .. } => {
                return Tiling([own(0, bounds.cells())].into_iter().collect());
            }
            Kind::Product => return product::grid(bounds),
            Kind::Reshape => return Tiling::slab_grid(bounds, target),
            Kind::Strided(_) | Kind::Resample { .. } | Kind::Gather if region != bounds => {
                return Tiling::default_for(bounds, &[ty]);
            }
            Kind::Reduce { bins, .. } => {
                let inner = self.natural_grid(&[*input], region);
                let kept = bins.iter().zip(inner.0).filter(|(bins, _)| **bins != Bins::All);
                let cuts = |(axis, (bins, cuts)): (usize, (&Bins, Cuts))| match bins {
                    Bins::Blocks(size) => own(axis, (cuts.step / size) as u64),
                    // Every bin can draw on the whole axis, which is then best read once.
                    Bins::Labels(_) => own(axis, bounds[axis].extent().min(target / 16)),
                    _ => cuts,
                };
                Tiling(kept.enumerate().map(cuts).collect())
            }
            _ if region.len() == bounds.len() => self.natural_grid(&[*input], region),
            _ => return Tiling::default_for(bounds, &[ty]),
        };
        grid.grow(bounds, target, |_| true);
        grid.shrunk(4 * target)
    }

    /// Prepares the work for `frame`, which `split` may divide into parts that are small enough.
    /// If it does, they are run now, in parallel.
    fn in_parts(
        &mut self,
        frame: &Region,
        ty: CellType,
        split: impl Fn(&Region) -> Option<usize>,
        prepare: impl Fn(&mut Self, &Region) -> Result<Deferred>,
    ) -> Result<Deferred> {
        if split(frame).is_none() {
            return prepare(self, frame);
        }
        let mut block = Block::zeros(ty, frame.cells() as usize);
        let mut stack = vec![frame.clone()];
        pipeline::run(
            self.env,
            || {
                let Some(mut part) = stack.pop() else { return Ok(None) };
                while let Some(axis) = split(&part) {
                    let (low, high) = part.halves(axis);
                    stack.push(high);
                    part = low;
                }
                let work = prepare(self, &part)?;
                Ok(Some((part, Task::Work { bytes: work.bytes, input: work.run })))
            },
            |run| run(),
            |part, cells| {
                block.copy_from(frame, &cells, &part, &part);
                Ok(ControlFlow::Continue(()))
            },
        )?;
        Ok(Deferred::done(block))
    }

    /// Fetches what `input` needs over `region`, for `then` to be run on its cells later.
    fn defer(
        &mut self,
        input: Id,
        region: &Region,
        then: impl FnOnce(Block) -> Result<Block> + Send + 'static,
    ) -> Result<Deferred> {
        let job = self.job(&[input], region)?;
        let ty = self.graph.ty(input);
        let bytes = job.bytes + region.cells() as usize * ty.size();
        Ok(Deferred { bytes, run: Box::new(move || then(job.block(ty)?)) })
    }
}
