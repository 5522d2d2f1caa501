//! Runs condensers: over a whole array, along axes, over blocks and over groups.

pub(crate) mod accumulate;
mod binning;
mod bins;
mod exact;
mod quantile;
mod tally;

use std::ops::ControlFlow::{Break, Continue};

use accumulate::Accumulators;
pub(crate) use binning::Binning;
use binning::Partial;
pub(crate) use bins::Bins;
pub(crate) use tally::Tally;

use super::{Resolved, Scanner};
use crate::Result;
use crate::cell::{CellType, Scalar};
use crate::domain::Region;
use crate::op::{Condenser, Reducer};
use crate::plan::{Id, Known};

/// The result of a reduction from and to `types`, where each cell has `count` of one value.
pub(crate) fn of_uniform(
    reducer: Reducer,
    types: [CellType; 2],
    value: Option<Scalar>,
    count: u64,
) -> Known {
    let mut state = accumulate::new(reducer, types[0], 1, count);
    // The quantiles of any number of equal cells are those of one.
    let count = if reducer.condenser == Condenser::Median { 1 } else { count };
    if let Some(value) = value {
        state.add_repeated(0, value, count);
    }
    reducer.condenser.finish_as(state.get(0), types[1]).map_or(Known::Nothing, Known::Uniform)
}

impl Scanner<'_> {
    /// Condenses each node over all of `region`, in one pass unless a quantile needs more.
    pub fn condense(
        &mut self,
        inputs: &[(Reducer, Id)],
        region: &Region,
    ) -> Result<Vec<Option<Scalar>>> {
        let bins = vec![Bins::All; region.len()];
        let binning = Binning { bins: &bins, whole: region, frame: &Region::default() };
        if let [(reducer, input)] = *inputs
            && self.needs_passes(reducer, region)
        {
            return Ok(vec![self.quantile_in_passes(reducer, input, region, &binning)?]);
        }
        let states = self.condense_into(inputs, region, &binning)?;
        Ok(inputs
            .iter()
            .zip(states)
            .map(|((reducer, _), state)| reducer.condenser.finish(state.get(0)))
            .collect())
    }

    /// Condenses each node over `region`, into the slots of `binning`.
    pub fn condense_into(
        &mut self,
        inputs: &[(Reducer, Id)],
        region: &Region,
        binning: &Binning,
    ) -> Result<Accumulators> {
        let roots: Vec<Id> = inputs.iter().map(|&(_, id)| id).collect();
        let kinds: Vec<_> =
            inputs.iter().map(|&(reducer, id)| (reducer, self.graph.ty(id))).collect();
        let start = |slots| {
            kinds
                .iter()
                .map(|&(reducer, ty)| accumulate::new(reducer, ty, slots, region.cells()))
                .collect()
        };
        self.accumulate(&roots, region, binning, start, |totals| {
            binning.frame.cells() == 1
                && kinds
                    .iter()
                    .zip(totals)
                    .all(|(kind, total)| kind.0.condenser.is_settled(&**total))
        })
    }

    /// Folds `roots` over `region` into accumulators that `start` makes for a number of slots,
    /// until they are `settled`.
    pub(crate) fn accumulate(
        &mut self,
        roots: &[Id],
        region: &Region,
        binning: &Binning,
        start: impl Fn(usize) -> Accumulators + Sync,
        settled: impl Fn(&Accumulators) -> bool,
    ) -> Result<Accumulators> {
        let simd = self.env.simd;
        let tiling = self.natural_tiling(roots, region);
        let mut totals = start(binning.frame.cells() as usize);
        self.scan(
            roots,
            region,
            &tiling,
            |scanner, resolved| match binning.slots(&resolved.region) {
                None => Ok(Some(None)),
                Some(slots) if slots.cells() == 1 && binning.is_plain() => Ok(scanner
                    .answer_from_index(resolved, start(1))?
                    .map(|states| Some(Partial::Folded(slots, states)))),
                Some(_) => Ok(None),
            },
            |job| binning.partial(job, roots.len(), &start),
            |part, partial| {
                let Some(partial) = partial else { return Ok(Continue(())) };
                binning.merge(simd, &mut totals, &part, partial);
                Ok(if settled(&totals) { Break(()) } else { Continue(()) })
            },
        )?;
        Ok(totals)
    }

    /// Fills single-slot accumulators from tile summaries, if those answer for every root.
    fn answer_from_index(
        &mut self,
        resolved: &Resolved,
        mut states: Accumulators,
    ) -> Result<Option<Accumulators>> {
        for (root, state) in states.iter_mut().enumerate() {
            if let Known::Uniform(value) = resolved.known(root) {
                if let Some(value) = value {
                    state.add_repeated(0, value, resolved.region.cells());
                }
                continue;
            }
            match self.summarize(resolved.origin(root), &resolved.region)? {
                Some(summary) if summary.count == 0 || state.add_summary(&summary) => {}
                _ => return Ok(None),
            }
        }
        Ok(Some(states))
    }
}
