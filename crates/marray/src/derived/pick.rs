//! Takes whole slices in another order: sorting, subsampling, nearest scaling and edges.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::lookup::{self, LookUp, Offsets};
use crate::cell::CellType;
use crate::domain::rows::Placement;
use crate::domain::{PerAxis, Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::message::excerpt;
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::{Error, Result};

/// Takes one input cell, found axis by axis.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pick(pub PerAxis<AxisPick>);

impl Operation for Pick {
    fn name(&self) -> &'static str {
        "pick"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        let mut tables = Vec::new();
        for pick in &mut self.0 {
            if let AxisPick::Listed { offsets, .. } = pick {
                tables.push(offsets);
            }
        }
        tables
    }

    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let whole = source.input_bounds();
        let image = |axis: usize| self.0[axis].image(part[axis], source.bounds[axis], whole[axis]);
        Some((0..whole.len()).map(image).collect())
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        lookup::compute(self, scanner, source, frame)
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.known_input(source, region)
    }
}

impl LookUp for Pick {
    fn offsets(&self, source: Source, part: &Region, input: &Region) -> Offsets {
        let whole = source.input_bounds();
        let strides = Placement::within(input, input).strides;
        let along = |axis: usize| {
            let offset = |at| {
                let picked = self.0[axis].at(at, source.bounds[axis], whole[axis]);
                (picked - input[axis].lo) as usize * strides[axis] as usize
            };
            (part[axis].lo..=part[axis].hi).map(offset).collect()
        };
        (0..part.len()).map(along).collect()
    }

    fn spread(&self, part: &Region, input: &Region, axis: usize) -> u64 {
        input[axis].extent() / part[axis].extent()
    }
}

/// What a neighbourhood finds beyond the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Edge {
    /// Null cells.
    Null,
    /// Zeros.
    Zero,
    /// `a a | a b c | c c`
    Nearest,
    /// `b a | a b c | c b`
    Reflect,
    /// `b c | a b c | a b`
    Wrap,
}

impl FromStr for Edge {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "null" => Ok(Self::Null),
            "zero" => Ok(Self::Zero),
            "nearest" => Ok(Self::Nearest),
            "reflect" => Ok(Self::Reflect),
            "wrap" => Ok(Self::Wrap),
            _ => Err(Error::Argument(format!(
                "unknown edge \"{}\", expected null, zero, nearest, reflect or wrap",
                excerpt(name)
            ))),
        }
    }
}

/// Which input position each result position takes.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum AxisPick {
    /// Its own, or beyond the input's bounds the one that the edge gives.
    Same(Edge),
    /// Offset `j` of `m` takes offset `floor(j * n / m)` of `n`.
    Scaled,
    /// Offset `j` of `m` takes offset `floor((j + 1/2) * n / m)` of `n`.
    Centred,
    /// Offset `j` takes `offsets[j]`. The list then repeats, `advance` further on each time.
    Listed { offsets: Table, advance: i64 },
}

impl AxisPick {
    /// The input position for a result position. `own` and `whole` are the bounds of the two.
    pub fn at(&self, at: i64, own: Span, whole: Span) -> i64 {
        let offset = i128::from(at) - i128::from(own.lo);
        let extent = i128::from(whole.extent());
        let inner = i128::from(at) - i128::from(whole.lo);
        let picked = match self {
            Self::Same(Edge::Wrap) => inner.rem_euclid(extent),
            Self::Same(Edge::Reflect) => {
                inner.rem_euclid(2 * extent).min((-1 - inner).rem_euclid(2 * extent))
            }
            Self::Same(_) => inner,
            Self::Scaled => offset * extent / i128::from(own.extent()),
            Self::Centred => (offset * extent + extent / 2) / i128::from(own.extent()),
            Self::Listed { offsets, advance } => {
                // Division is far quicker in 64 bits.
                let offset = at.abs_diff(own.lo);
                let period = offsets.len() as u64;
                let listed = offsets.integer((offset % period) as usize).unwrap_or(0);
                i128::from(offset / period) * i128::from(*advance) + i128::from(listed)
            }
        };
        whole.lo + picked.clamp(0, extent - 1) as i64
    }

    /// A span around the input positions for some result positions.
    pub fn image(&self, span: Span, own: Span, whole: Span) -> Span {
        // Away from its two ends, each map only rises.
        let ends = match self {
            Self::Same(_) => {
                whole.lo.saturating_sub(span.lo).max(span.hi.saturating_sub(whole.hi)).max(0)
            }
            Self::Scaled | Self::Centred => 0,
            Self::Listed { offsets, advance } => {
                let reached = listed_image(offsets, *advance, span.shifted(-i128::from(own.lo)));
                let [lo, hi] = reached.map(|offset| offset.clamp(0, whole.extent() as i128 - 1));
                return Span { lo: whole.lo + lo as i64, hi: whole.lo + hi as i64 };
            }
        };
        let low_end = span.lo.saturating_add(ends).min(span.hi);
        let positions =
            (span.lo..=low_end).chain(span.hi.saturating_sub(ends).max(low_end + 1)..=span.hi);
        positions.map(|at| Span::point(self.at(at, own, whole))).reduce(Span::hull).unwrap_or(whole)
    }
}

/// The least and greatest offset that a repeating list gives for a span of offsets.
fn listed_image(offsets: &Table, advance: i64, span: Span) -> [i128; 2] {
    let period = offsets.len() as i64;
    let first = span.lo / period;
    let last = span.hi / period;
    let mut ends = [i128::MAX, i128::MIN];
    // Each round lies further on than the one before, so only those at the two ends count.
    for round in [first, last.min(first + 1), first.max(last - 1), last] {
        let start = (span.lo - round * period).max(0);
        let end = (span.hi - round * period).min(period - 1) + 1;
        if let Some(hull) = offsets.hull(start as usize..end as usize) {
            let shift = i128::from(round) * i128::from(advance);
            ends[0] = ends[0].min(shift + i128::from(hull.lo));
            ends[1] = ends[1].max(shift + i128::from(hull.hi));
        }
    }
    ends
}
