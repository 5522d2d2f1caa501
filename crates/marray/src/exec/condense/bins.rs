//! How a condenser groups the positions on one axis.

use serde::{Deserialize, Serialize};

use crate::domain::Span;
use crate::plan::Table;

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
