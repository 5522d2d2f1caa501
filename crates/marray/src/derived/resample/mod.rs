//! Linear and area-weighted scaling. Each cell is multiplied by its weight, and the products are
//! summed exactly, so it does not matter where the input is cut into pieces.

mod shares;
mod stretch;

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use shares::{Shares, weigh};
use stretch::Stretch;

use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::Tiling;

/// Weighs the input cells around (if `linear`) or under each cell of a stretched domain.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Resample {
    pub linear: bool,
}

impl Resample {
    fn stretches(&self, source: &Derived) -> Vec<Stretch> {
        let spans = source.input_bounds().iter().zip(source.bounds.iter());
        spans.map(|(&from, &to)| Stretch { linear: self.linear, from, to }).collect()
    }
}

impl Operation for Resample {
    fn name(&self) -> &'static str {
        "md_scale"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        let result = if cells == CellType::Float32 { cells } else { CellType::Float64 };
        Ok(Types { input: CellType::Float64, result })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let span = |(stretch, span): (Stretch, &Span)| {
            stretch.sources(span.lo).hull(stretch.sources(span.hi))
        };
        Some(self.stretches(source).into_iter().zip(part.iter()).map(span).collect())
    }

    /// An average skips nulls. An interpolation is null if a cell with a weight in it is.
    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let roots = [source.input()];
        let axes = self.stretches(&source);
        let region = source.needs(0, frame).unwrap_or_else(|| source.input_bounds().clone());
        let tiling = scanner.natural_tiling(&roots, &region);
        let simd = scanner.env.simd;
        let mut totals = Shares::new(frame);
        scanner.scan(
            &roots,
            &region,
            &tiling,
            |_, resolved| match reached(&axes, frame, &resolved.region) {
                Some(_) => Ok(None),
                // The answer for a region with no weight in the frame is that it has no shares.
                None => Ok(Some(None)),
            },
            |job| match reached(&axes, frame, &job.region) {
                Some(part) => Ok(Some((weigh(&axes, self.linear, &part, job)?, part))),
                None => Ok(None),
            },
            |_, shares| {
                if let Some((shares, part)) = shares {
                    totals.merge(simd, frame, &shares, &part);
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        let mut block = Block::zeros(source.ty, frame.cells() as usize);
        for cell in 0..block.cells() {
            block.set(cell, totals.mean(cell));
        }
        Ok(Deferred::done(block))
    }

    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        if *source.input_bounds() == source.bounds {
            scanner.tiling_like_input(source, 0)
        } else {
            source.default_tiling()
        }
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.null_if_input_is(source, region)
    }
}

/// The cells of `frame` in which some cell of an input region has a weight.
fn reached(axes: &[Stretch], frame: &Region, region: &Region) -> Option<Region> {
    let span = |axis: usize| {
        let weighs = |&at: &i64| axes[axis].sources(at).intersection(region[axis]).is_some();
        (frame[axis].lo..=frame[axis].hi).filter(weighs).map(Span::point).reduce(Span::hull)
    };
    (0..axes.len()).map(span).collect()
}
