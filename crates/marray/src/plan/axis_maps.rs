//! Maps between the positions on one axis of a source and of its input.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Table;
use crate::domain::Span;
use crate::text::excerpt;
use crate::{Error, Result};

/// Which result position each input position is condensed into.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Bins {
    /// Its own.
    Each,
    /// The same one: the result does not have this axis.
    All,
    /// One for so many, counted from the lower bound.
    Blocks(i64),
    /// That of its label, if it has one.
    Labels(Table),
}

impl Bins {
    /// The result position for an input position on an axis with bounds `whole`.
    fn bin(&self, at: i64, whole: Span) -> Option<i64> {
        match self {
            Self::Each => Some(at),
            Self::All => Some(0),
            Self::Blocks(size) => Some(whole.lo + (at - whole.lo) / size),
            Self::Labels(labels) => labels.integer((at - whole.lo) as usize),
        }
    }

    /// A span around the bins of some input positions.
    pub fn bins(&self, span: Span, whole: Span) -> Option<Span> {
        let bin = |at| self.bin(at, whole).map(Span::point);
        match self {
            Self::Labels(labels) => {
                labels.hull((span.lo - whole.lo) as usize..(span.hi - whole.lo) as usize + 1)
            }
            _ => Some(bin(span.lo)?.hull(bin(span.hi)?)),
        }
    }

    /// A span around the input positions in some bins.
    pub fn members(&self, bins: Span, whole: Span) -> Option<Span> {
        match self {
            Self::Each => Some(bins),
            Self::All => Some(whole),
            Self::Blocks(size) => {
                let start = |bin: i64| whole.lo + (bin - whole.lo) * size;
                Some(Span {
                    lo: start(bins.lo),
                    hi: start(bins.hi).saturating_add(size - 1).min(whole.hi),
                })
            }
            Self::Labels(labels) => Some(labels.indexes_of(bins)?.shifted(whole.lo.into())),
        }
    }

    /// The bins of some input positions, each with how many in a row go to it.
    pub fn runs(&self, span: Span, whole: Span) -> impl Iterator<Item = (Option<i64>, u64)> {
        let mut at = span.lo;
        std::iter::from_fn(move || {
            let bin = (at <= span.hi).then(|| self.bin(at, whole))?;
            let last = match (self, bin) {
                (Self::All | Self::Blocks(_), Some(bin)) => {
                    self.members(Span::point(bin), whole)?.hi.min(span.hi)
                }
                _ => at,
            };
            let len = Span { lo: std::mem::replace(&mut at, last + 1), hi: last }.extent();
            Some((bin, len))
        })
    }
}

/// What a neighbourhood finds beyond the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Edge {
    Null,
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
pub(crate) enum Pick {
    /// Its own, or beyond the input's bounds the one that the edge gives.
    Same(Edge),
    /// Offset `j` of `m` takes offset `floor(j * n / m)` of `n`.
    Scaled,
    /// Offset `j` takes `offsets[j]`. The list then repeats, `advance` further on each time.
    Listed { offsets: Table, advance: i64 },
}

impl Pick {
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
            Self::Scaled => 0,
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
