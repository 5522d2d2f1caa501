//! Subscripts that are sums over several axes, as in `a[i + j]`.

use serde::{Deserialize, Serialize};

use super::lookup::{self, LookUp, Offsets};
use crate::Result;
use crate::cell::CellType;
use crate::domain::rows::Placement;
use crate::domain::{PerAxis, Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::Tiling;

/// Takes the input cell whose position on each axis is a sum over the result's positions.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Strided(pub Vec<Linear>);

impl Operation for Strided {
    fn name(&self) -> &'static str {
        "strided"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, _: &Derived, _: usize, part: &Region) -> Option<Region> {
        self.0.iter().map(|row| row.image(part)).collect()
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        lookup::compute(self, scanner, source, frame)
    }

    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        if *source.input_bounds() == source.bounds {
            scanner.tiling_like_input(source, 0)
        } else {
            source.default_tiling()
        }
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.known_input(source, region)
    }
}

impl LookUp for Strided {
    fn offsets(&self, _: Source, part: &Region, input: &Region) -> Offsets {
        let strides = Placement::within(input, input).strides;
        let corner = part.iter().map(|span| Span::point(span.lo)).collect();
        let first = self.0.iter().filter_map(|row| row.image(&corner));
        let first: Vec<i64> = first.map(|span| span.lo).collect();
        let step = |axis: usize| {
            let mut step = 0i64;
            for (row, &stride) in self.0.iter().zip(&strides) {
                step = step.wrapping_add(row.factors[axis].wrapping_mul(stride as i64));
            }
            step
        };
        lookup::even_offsets(part, input.index_of(&first), step)
    }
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
            lo = lo.checked_add(ends[0].min(ends[1]))?;
            hi = hi.checked_add(ends[0].max(ends[1]))?;
        }
        Some(Span { lo: lo.try_into().ok()?, hi: hi.try_into().ok()? })
    }
}
