//! Filters and moving windows. Each tile reads its input with a margin, across tile borders.

use std::sync::Arc;

use super::{Deferred, accumulate};
use crate::cell::{Block, CellType, Scalar};
use crate::domain::Region;
use crate::domain::rows::{Placement, Row, Rows, advance};
use crate::exec::Scanner;
use crate::kernels::{filter, nulls};
use crate::plan::{Condenser, Derived, Kind, Reducer};
use crate::{Error, Result, Simd, interrupt, memory};

/// One job looks at this many cells at most, so that it is soon done and a cancel is heard.
const MOST_WORK: u64 = 1 << 24;
/// A median keeps every cell that it looks at.
const MOST_KEPT: u64 = 1 << 20;
const MOST_INPUT: u64 = 1 << 21;

/// Where the neighbours of a part's cells lie in its input.
struct Neighbourhood {
    cells: usize,
    /// Runs of result cells, and of the input cells at their first neighbours.
    rows: Vec<Row>,
    /// How far each neighbour is from the first.
    offsets: Vec<usize>,
}

impl Neighbourhood {
    fn new(part: &Region, reach: &Region) -> Self {
        let input = part.widened(reach);
        let from = Placement::within(&input, &input);
        let mut offsets = vec![0];
        for (span, &stride) in reach.iter().zip(&from.strides) {
            let along = |start: usize| {
                (0..span.extent() as usize).map(move |i| start + i * stride as usize)
            };
            offsets = offsets.into_iter().flat_map(along).collect();
        }
        let mut rows = Vec::with_capacity(
            part.iter().rev().skip(1).map(|span| span.extent() as usize).product(),
        );
        for row in Rows::new(part, &Placement::within(part, part), &from) {
            if row.step == [1, 1] {
                rows.push(row);
            } else {
                let cell = |i| Row { start: advance(row.start, i, row.step), step: [1, 1], len: 1 };
                rows.extend((0..row.len as isize).map(cell));
            }
        }
        Self { cells: part.cells() as usize, rows, offsets }
    }

    fn focal(&self, simd: Simd, input: &Block, reducer: Reducer, ty: CellType) -> Result<Block> {
        let mut state =
            accumulate::new(reducer, input.cell_type(), self.cells, self.offsets.len() as u64);
        for (number, Row { start: [to, from], len, .. }) in self.rows.iter().enumerate() {
            for (index, offset) in self.offsets.iter().enumerate() {
                interrupt::check_at(number * self.offsets.len() + index)?;
                state.add_along(simd, *to, input.lane().slice(from + offset..from + offset + len));
            }
        }
        state.finish(reducer.condenser, ty)
    }

    fn filter(&self, simd: Simd, input: &Block, weights: &Block, ty: CellType) -> Result<Block> {
        let tap = |(index, &offset): (usize, &usize)| Some((offset, weights.get(index)?));
        let mut taps: Vec<(usize, Scalar)> =
            memory::collect(self.offsets.iter().enumerate().filter_map(tap))?;
        let mut out = Block::unwritten(ty, self.cells);
        if let Some(valid) = &input.valid {
            let mask = out.valid_mut();
            for &Row { start: [to, from], len, .. } in &self.rows {
                taps.iter().for_each(|(offset, _)| {
                    nulls::intersect(simd, &mut mask[to..to + len], &valid[from + offset..])
                });
            }
        }
        // A zero weight is left out, so that it does not spread NaN.
        taps.retain(|(_, weight)| weight.to_f64() != 0.0);
        if let Some(sums) = filter::kernel(input.cell_type(), ty) {
            sums(simd, &mut out, input, &self.rows, &taps);
            return Ok(out);
        }
        let overflowed = match input.cell_type() {
            CellType::Int64 => {
                filter::exact_sums::<i64>(&mut out, input.values(), &self.rows, &taps)
            }
            _ => filter::exact_sums::<u64>(&mut out, input.values(), &self.rows, &taps),
        };
        if overflowed {
            Err(Error::OutOfRange { value: "result of md_filter".into(), target: ty })
        } else {
            Ok(out)
        }
    }
}

impl Scanner<'_> {
    pub(super) fn neighbours(
        &mut self,
        derived: &Derived,
        reach: &Region,
        ty: CellType,
        frame: &Region,
    ) -> Result<Deferred> {
        let most = match &derived.kind {
            Kind::Focal { reducer, .. } if reducer.condenser == Condenser::Median => MOST_KEPT,
            _ => MOST_WORK,
        };
        let too_large = |part: &Region| {
            part.cells() * reach.cells() > most || part.widened(reach).cells() > MOST_INPUT
        };
        let simd = self.env.simd;
        let kind = Arc::new(derived.kind.clone());
        // The first axes are split first, which keeps the rows long.
        let split = |part: &Region| {
            part.iter().position(|span| span.extent() > 1).filter(|_| too_large(part))
        };
        self.in_parts(frame, ty, split, |scanner, part| {
            let kind = Arc::clone(&kind);
            let shape = (part.clone(), reach.clone());
            scanner.defer(derived.inputs[0].0, &part.widened(reach), move |input| {
                let around = Neighbourhood::new(&shape.0, &shape.1);
                match &*kind {
                    Kind::Filter { weights, .. } => {
                        around.filter(simd, &input, weights.cells(), ty)
                    }
                    Kind::Focal { reducer, .. } => around.focal(simd, &input, *reducer, ty),
                    _ => Err(Error::Internal("not a neighbourhood".into())),
                }
            })
        })
    }
}
