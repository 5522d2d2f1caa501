//! Condensers along axes, over blocks and over groups.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::{PerAxis, Region};
use crate::exec::condense::{Binning, Bins, accumulate, of_uniform};
use crate::exec::{Operation, Scanner, Sharing, Source, Types};
use crate::op::Reducer;
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::{Cuts, Tiling, target_cells};

/// Condenses all input cells that go to the same result cell.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reduce {
    pub reducer: Reducer,
    /// One for each axis of the input.
    pub bins: PerAxis<Bins>,
}

impl Operation for Reduce {
    fn name(&self) -> &'static str {
        self.reducer.condenser.name()
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        let condenser = self.reducer.condenser;
        Ok(Types { input: condenser.input_type(cells)?, result: condenser.result_type(cells) })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        let mut tables = Vec::new();
        for bins in &mut self.bins {
            if let Bins::Labels(labels) = bins {
                tables.push(labels);
            }
        }
        tables
    }

    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let mut needed = source.input_bounds().clone();
        let kept = (0..self.bins.len()).filter(|&axis| self.bins[axis] != Bins::All);
        for (axis, span) in kept.zip(part.iter()) {
            needed[axis] = self.bins[axis].members(*span, needed[axis])?;
        }
        Some(needed)
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let reducer = self.reducer;
        let input = source.input();
        let mut block = Block::zeros(source.ty, frame.cells() as usize);
        let mut stack = vec![frame.clone()];
        while let Some(part) = stack.pop() {
            let binning = Binning { bins: &self.bins, whole: source.input_bounds(), frame: &part };
            let state = match source.needs(0, &part) {
                None => accumulate::new(reducer, scanner.graph.ty(input), part.cells() as usize, 0),
                // A quantile of more cells than memory holds: take fewer results at a time.
                Some(region) if scanner.needs_passes(reducer, &region) => {
                    if let Some(axis) = part.longest_axis() {
                        let (low, high) = part.halves(axis);
                        stack.extend([high, low]);
                    } else {
                        let value =
                            scanner.quantile_in_passes(reducer, input, &region, &binning)?;
                        block.fill(frame, &part, value);
                    }
                    continue;
                }
                Some(region) => {
                    scanner.condense_into(&[(reducer, input)], &region, &binning)?.remove(0)
                }
            };
            block.copy_from(frame, &state.finish(reducer.condenser, source.ty)?, &part, &part);
        }
        Ok(Deferred::done(block))
    }

    /// What the input's tiles become, so that each of those serves one tile of the result.
    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        let inner = scanner.natural_tiling(&[source.input()], source.input_bounds());
        let mut cuts = PerAxis::new();
        for (bins, inner) in self.bins.iter().zip(inner.0) {
            if *bins == Bins::All {
                continue;
            }
            let span = source.bounds[cuts.len()];
            let every = |step: u64| Cuts::new(span.lo.into(), step.max(1) as i64);
            cuts.push(match bins {
                Bins::Blocks(size) => every((inner.step / size) as u64),
                // Every bin can draw on the whole axis, which is then best read once.
                Bins::Labels(_) => every(span.extent().min(target_cells(&[source.ty]) / 16)),
                Bins::Each | Bins::All => inner,
            });
        }
        source.sized(Tiling(cuts))
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        let types = [scanner.graph.ty(source.input()), source.ty];
        let Some(input) = source.needs(0, region) else {
            // No label falls here, and the gap between two may be of any size.
            return Ok(of_uniform(self.reducer, types, None, 0));
        };
        let Known::Uniform(value) = scanner.known(source.input(), &input)? else {
            return Ok(Known::Nothing);
        };
        // Blocks and groups differ in size, so equal values do not give them equal results.
        let is_even = self.bins.iter().all(|bins| matches!(bins, Bins::Each | Bins::All));
        if value.is_some() && !is_even {
            return Ok(Known::Nothing);
        }
        Ok(of_uniform(self.reducer, types, value, input.cells() / region.cells()))
    }

    fn sharing(&self) -> Sharing<'_> {
        Sharing::Nothing
    }

    /// The axes that it condenses.
    fn detail(&self) -> Option<String> {
        let axes = (0..self.bins.len()).filter(|&axis| self.bins[axis] != Bins::Each);
        Some(format!("{:?}", axes.collect::<Vec<_>>()))
    }
}
