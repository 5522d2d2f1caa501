//! Linear and area-weighted scaling. Both are separable, so each piece of the input is weighed
//! one axis at a time, and the pieces' shares are added up.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::cell::{Block, CellType, Scalar};
use crate::domain::rows::{Placement, Rows, advance};
use crate::domain::{Region, Span};
use crate::exec::{Job, Operation, Scanner, Source, Types};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::Tiling;

/// For one result cell: the weighted sum of the values, their weight, and that of the nulls.
type Share = [f64; 3];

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
        let mut totals = vec![[0.0; 3]; frame.cells() as usize];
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
                Some(part) => Ok(Some((weigh(&axes, &part, job)?, part))),
                None => Ok(None),
            },
            |_, shares| {
                if let Some((shares, part)) = shares {
                    add_shares(&mut totals, frame, &shares, &part);
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        let mut block = Block::zeros(source.ty, totals.len());
        for (cell, [sum, weight, missing]) in totals.into_iter().enumerate() {
            let has_value = weight > 0.0 && !(self.linear && missing > 0.0);
            block.set(cell, has_value.then(|| Scalar::Float(sum / weight)));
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

fn add_shares(totals: &mut [Share], frame: &Region, shares: &[Share], part: &Region) {
    let to = Placement::within(frame, part);
    let from = Placement::within(part, part);
    for row in Rows::new(part, &to, &from) {
        for [own, theirs] in (0..row.len as isize).map(|i| advance(row.start, i, row.step)) {
            totals[own] = std::array::from_fn(|i| totals[own][i] + shares[theirs][i]);
        }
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

fn weigh(axes: &[Stretch], part: &Region, job: Job) -> Result<Vec<Share>> {
    let region = job.region.clone();
    let uniform = job.uniform(0);
    let share = |value: Option<f64>| value.map_or([0.0, 0.0, 1.0], |value| [value, 1.0, 0.0]);
    // A uniform piece may be of any size, and counts as one cell with the weight of all.
    let mut shape: Vec<usize> = region
        .iter()
        .map(|span| if uniform.is_some() { 1 } else { span.extent() as usize })
        .collect();
    let mut shares: Vec<Share> = match uniform {
        Some(value) => vec![share(value.map(Scalar::to_f64))],
        None => {
            let block = job.block(CellType::Float64)?;
            let lane = block.lane();
            let values = block.values::<f64>().iter().enumerate();
            values.map(|(cell, &value)| share(lane.is_valid(cell).then_some(value))).collect()
        }
    };
    // The axes that shrink go first, so that no stage is larger than both the first and the last.
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&axis| part[axis].extent() > shape[axis] as u64);
    for axis in order {
        let stretch = axes[axis];
        let extent = part[axis].extent() as usize;
        let mut taps = Vec::new();
        for (to, at) in (part[axis].lo..=part[axis].hi).enumerate() {
            match stretch.sources(at).intersection(region[axis]) {
                Some(cells) if uniform.is_some() => taps.push((to, 0, stretch.weight(at, cells))),
                Some(cells) => taps.extend((cells.lo..=cells.hi).map(|cell| {
                    (to, (cell - region[axis].lo) as usize, stretch.weight(at, Span::point(cell)))
                })),
                None => {}
            }
        }
        let inner: usize = shape[axis + 1..].iter().product();
        let mut next = vec![[0.0; 3]; shares.len() / shape[axis] * extent];
        for (next, sheet) in next.chunks_mut(extent * inner).zip(shares.chunks(shape[axis] * inner))
        {
            for &(to, from, weight) in &taps {
                let cells = sheet[from * inner..][..inner].as_flattened();
                next[to * inner..]
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(cells)
                    .for_each(|(sum, cell)| *sum += weight * cell);
            }
        }
        shares = next;
        shape[axis] = extent;
    }
    Ok(shares)
}

/// One axis of a resampling, in which the cells of `to` cover the same length as those of `from`.
#[derive(Clone, Copy)]
struct Stretch {
    linear: bool,
    from: Span,
    to: Span,
}

impl Stretch {
    /// The extents of the source and the result, and the offset of a result cell.
    fn parts(self, at: i64) -> [i128; 3] {
        [self.from.extent(), self.to.extent(), at.abs_diff(self.to.lo)].map(i128::from)
    }

    /// The offset of the source cell below a cell's centre, and the share of the next one.
    fn between(self, at: i64) -> (i128, f64) {
        let [n, m, j] = self.parts(at);
        let twice = (j * n + (j + 1) * n - m).clamp(0, 2 * (n - 1) * m);
        (twice / (2 * m), (twice % (2 * m)) as f64 / (2 * m) as f64)
    }

    /// The source cells that have a weight in a result cell.
    fn sources(self, at: i64) -> Span {
        let [n, m, j] = self.parts(at);
        let (first, last) = match self.linear.then(|| self.between(at)) {
            Some((below, share)) => (below, below + i128::from(share > 0.0)),
            None => (j * n / m, ((j + 1) * n - 1) / m),
        };
        Span { lo: self.from.lo + first as i64, hi: self.from.lo + last as i64 }
    }

    /// The weight that some of those source cells have together.
    fn weight(self, at: i64, cells: Span) -> f64 {
        let [n, m, j] = self.parts(at);
        let [first, last] = [cells.lo, cells.hi].map(|cell| i128::from(cell - self.from.lo));
        match self.linear.then(|| self.between(at)) {
            Some(_) if first < last => 1.0,
            Some((below, share)) => {
                if first == below {
                    1.0 - share
                } else {
                    share
                }
            }
            None => (((last + 1) * m).min((j + 1) * n) - (first * m).max(j * n)) as f64 / n as f64,
        }
    }
}
