//! Histograms.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::exec::condense::{Binning, Bins, Tally};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::plan::{Derived, Table};
use crate::tile::Deferred;
use crate::tiling::{Cuts, Tiling};

/// Counts the input cells in equal bins from `lo` to `hi`. Its bounds give the number of bins.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Histogram {
    pub lo: f64,
    pub hi: f64,
    /// Whether the cells are `float32`. The edges are then rounded as a scalar that meets them is.
    pub is_single: bool,
}

impl Operation for Histogram {
    fn name(&self) -> &'static str {
        "md_histogram"
    }

    fn types(&self, _: CellType) -> Result<Types> {
        Ok(Types { input: CellType::Float64, result: CellType::Int64 })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, _: usize, _: &Region) -> Option<Region> {
        Some(source.input_bounds().clone())
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let whole = source.input_bounds();
        let bins = source.bounds.cells() as usize;
        let empty = Counts {
            lo: self.lo,
            hi: self.hi,
            is_single: self.is_single,
            bins,
            counts: Vec::new(),
        };
        let all_axes = vec![Bins::All; whole.len()];
        let binning = Binning { bins: &all_axes, whole, frame: &Region::default() };
        let counts = scanner.tally(&empty, source.input(), whole, &binning)?.counts;

        let mut block = Block::zeros(CellType::Int64, frame.cells() as usize);
        let wanted = counts.into_iter().skip(frame[0].lo as usize);
        for (cell, count) in block.values_mut().iter_mut().zip(wanted) {
            *cell = count;
        }
        Ok(Deferred::done(block))
    }

    /// One tile, since any bin takes a scan of the whole input.
    fn tiling(&self, _: &mut Scanner, source: Source) -> Tiling {
        let cuts = Cuts::new(source.bounds[0].lo.into(), source.bounds.cells() as i64);
        Tiling([cuts].into_iter().collect())
    }
}

/// Counts in equal bins, with NumPy's edges: only the last bin includes its upper one.
#[derive(Clone)]
struct Counts {
    lo: f64,
    hi: f64,
    is_single: bool,
    bins: usize,
    /// Empty until something is counted, since most regions of a scan never are.
    counts: Vec<u64>,
}

impl Tally for Counts {
    fn add(&mut self, value: f64, count: u64) {
        let rounded = |edge: f64| if self.is_single { f64::from(edge as f32) } else { edge };
        if !(rounded(self.lo)..=rounded(self.hi)).contains(&value) {
            return;
        }
        let width = (self.hi - self.lo) / self.bins as f64;
        let edge = |bin: usize| rounded(bin as f64 * width + self.lo);
        // The division can round across an edge.
        let guess = (((value - self.lo) / width) as usize).min(self.bins - 1);
        let bin = guess - usize::from(value < edge(guess))
            + usize::from(guess + 1 < self.bins && value >= edge(guess + 1));
        self.counts.resize(self.bins, 0);
        self.counts[bin] += count;
    }

    fn merge(&mut self, other: &Self) {
        self.counts.resize(self.bins, 0);
        self.counts.iter_mut().zip(&other.counts).for_each(|(own, theirs)| *own += theirs);
    }
}
