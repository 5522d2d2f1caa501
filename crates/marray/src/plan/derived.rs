//! Sources that are computed from more than the same cell of their inputs.
//!
//! Each says which input cells a part of it needs. That is all it takes for a window to push down
//! through it: only the needed parts are ever computed.

use serde::{Deserialize, Serialize};

use super::{Bins, Id, Pick, Reducer, Table};
use crate::cell::Scalar;
use crate::domain::{PerAxis, Region, Span};

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Derived {
    pub kind: Kind,
    pub bounds: Region,
    /// Each input's node, and the region over which it may be run.
    pub inputs: Vec<(Id, Region)>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Kind {
    /// Condenses all input cells that go to the same result cell.
    Reduce { reducer: Reducer, bins: PerAxis<Bins> },
    /// Counts the input cells in equal bins between two floats.
    Histogram { lo: Scalar, hi: Scalar },
    /// The running sum along an axis.
    Cumsum { axis: usize },
    /// A weighted sum of the input over `reach` around each cell. There is a weight for each
    /// cell of `reach`, and a null one takes no part.
    Filter { reach: Region, weights: Table },
    /// Condenses the input over `reach` around each cell.
    Focal { reach: Region, reducer: Reducer },
    /// Takes one input cell, found axis by axis.
    Pick(PerAxis<Pick>),
    /// Takes the input cell whose coordinates are these sums over the result's.
    Strided(Vec<Linear>),
    /// The input's cells in the same order, in another shape.
    Reshape,
    /// Weighs the input cells under or around each cell of a stretched grid.
    Resample { linear: bool },
    /// Takes the cell of the first input whose coordinates the other inputs give.
    Gather,
    /// The last non-null cell of the inputs, which have the result's coordinates.
    Mosaic,
    /// The matrix product of two inputs of one float type, over their last two axes. Both have the
    /// same coordinates on the inner axis, and each has all earlier axes of the result or none.
    Product,
}

/// `offset + Σ factors[axis] * x[axis]`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Linear {
    pub factors: PerAxis<i64>,
    pub offset: i64,
}

impl Linear {
    /// The least and greatest value over `region`, if both fit 64 bits.
    pub fn image(&self, region: &Region) -> Option<Span> {
        let mut lo = i128::from(self.offset);
        let mut hi = i128::from(self.offset);
        for (&factor, span) in self.factors.iter().zip(region.iter()) {
            let ends = [span.lo, span.hi].map(|end| i128::from(end) * i128::from(factor));
            (lo, hi) =
                (lo.checked_add(ends[0].min(ends[1]))?, hi.checked_add(ends[0].max(ends[1]))?);
        }
        Some(Span { lo: lo.try_into().ok()?, hi: hi.try_into().ok()? })
    }
}

impl Derived {
    /// Every table that it has, for when a plan is written or read.
    pub fn tables(&mut self) -> Vec<&mut Table> {
        let mut tables = Vec::new();
        match &mut self.kind {
            Kind::Filter { weights, .. } => tables.push(weights),
            Kind::Reduce { bins, .. } => {
                for bins in bins {
                    if let Bins::Labels(labels) = bins {
                        tables.push(labels);
                    }
                }
            }
            Kind::Pick(picks) => {
                for pick in picks {
                    if let Pick::Listed { offsets, .. } = pick {
                        tables.push(offsets);
                    }
                }
            }
            Kind::Histogram { .. }
            | Kind::Cumsum { .. }
            | Kind::Focal { .. }
            | Kind::Strided(_)
            | Kind::Reshape
            | Kind::Resample { .. }
            | Kind::Gather
            | Kind::Mosaic
            | Kind::Product => {}
        }
        tables
    }

    pub fn name(&self) -> &'static str {
        match &self.kind {
            Kind::Reduce { reducer, .. } => reducer.condenser.name(),
            Kind::Histogram { .. } => "md_histogram",
            Kind::Cumsum { .. } => "md_cumsum",
            Kind::Filter { .. } => "md_filter",
            Kind::Focal { .. } => "md_focal",
            Kind::Pick(_) => "pick",
            Kind::Strided(_) => "strided",
            Kind::Reshape => "md_reshape",
            Kind::Resample { .. } => "md_scale",
            Kind::Gather => "md_gather",
            Kind::Mosaic => "md_mosaic",
            Kind::Product => "md_matmul",
        }
    }

    /// A box around the cells of one input that `part` depends on, if there are any.
    pub fn needs(&self, input: usize, part: &Region) -> Option<Region> {
        let whole = &self.inputs[input].1;
        let axes = 0..whole.len();
        match &self.kind {
            Kind::Reduce { bins, .. } => {
                let mut kept = part.iter();
                let span = |(bins, whole): (&Bins, &Span)| match bins {
                    Bins::All => Some(*whole),
                    _ => bins.members(*kept.next()?, *whole),
                };
                bins.iter().zip(whole.iter()).map(span).collect()
            }
            Kind::Cumsum { axis } => {
                let mut before = part.clone();
                before[*axis].lo = whole[*axis].lo;
                Some(before)
            }
            Kind::Filter { reach, .. } | Kind::Focal { reach, .. } => Some(part.widened(reach)),
            Kind::Pick(picks) => Some(
                axes.map(|axis| picks[axis].image(part[axis], self.bounds[axis], whole[axis]))
                    .collect(),
            ),
            Kind::Strided(rows) => rows.iter().map(|row| row.image(part)).collect(),
            Kind::Reshape => {
                let [first, last] =
                    part.corners().map(|corner| whole.point_at(self.bounds.index_of(&corner)));
                // Past the first axis on which the two differ, a run of cells wraps around.
                let wraps =
                    axes.clone().find(|&axis| first[axis] != last[axis]).unwrap_or(whole.len());
                Some(
                    axes.map(|axis| {
                        if axis > wraps {
                            whole[axis]
                        } else {
                            Span { lo: first[axis], hi: last[axis] }
                        }
                    })
                    .collect(),
                )
            }
            Kind::Resample { linear } => {
                let span = |axis: usize| {
                    let stretch =
                        Stretch { linear: *linear, from: whole[axis], to: self.bounds[axis] };
                    stretch.sources(part[axis].lo).hull(stretch.sources(part[axis].hi))
                };
                Some(axes.map(span).collect())
            }
            Kind::Gather if input > 0 => Some(part.clone()),
            Kind::Gather | Kind::Histogram { .. } => Some(whole.clone()),
            Kind::Mosaic => whole.intersection(part),
            Kind::Product => Some(self.factor(input, part, whole[whole.len() - 1 - input])),
        }
    }

    /// The cells of a product's left (0) or right (1) input that `part` takes from a stretch of
    /// the inner axis.
    pub fn factor(&self, input: usize, part: &Region, inner: Span) -> Region {
        let mut matrix = [part[part.len() - 2], part[part.len() - 1]];
        matrix[1 - input] = inner;
        part[..self.inputs[input].1.len() - 2].iter().copied().chain(matrix).collect()
    }
}

/// One axis of a resampling, in which the cells of `to` cover the same length as those of `from`.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub linear: bool,
    pub from: Span,
    pub to: Span,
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
    pub fn sources(self, at: i64) -> Span {
        let [n, m, j] = self.parts(at);
        let (first, last) = match self.linear.then(|| self.between(at)) {
            Some((below, share)) => (below, below + i128::from(share > 0.0)),
            None => (j * n / m, ((j + 1) * n - 1) / m),
        };
        Span { lo: self.from.lo + first as i64, hi: self.from.lo + last as i64 }
    }

    /// The weight that some of those source cells have together.
    pub fn weight(self, at: i64, cells: Span) -> f64 {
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
