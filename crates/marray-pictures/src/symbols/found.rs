//! The symbols that have been found, in the order of their last rows.

use std::collections::BTreeMap;

use marray::domain::Span;
use marray::{Result, interrupt, memory};

use super::Symbol;
use super::glyph::{Glyph, LARGEST_SIDE};
use crate::runs::Run;

#[derive(Default)]
pub(super) struct FoundSymbols {
    /// Those that a later symbol may yet enclose, by their last runs.
    recent: BTreeMap<Run, Symbol>,
    settled: Vec<Symbol>,
}

impl FoundSymbols {
    pub fn add(&mut self, last_run: Run, symbol: Symbol) -> Result<()> {
        self.recent.insert(last_run, symbol);
        self.settle_above(last_run.row - LARGEST_SIDE as i64)
    }

    /// Forgets the symbols in a glyph. They are part of it, and were finished while it was open.
    pub fn remove_within(&mut self, glyph: &Glyph) -> Result<()> {
        let [rows, columns] = glyph.extent();
        for row in rows.lo..=rows.hi {
            interrupt::check()?;
            let at = |column| Run { row, columns: Span::point(column) };
            let near = self.recent.range(at(columns.lo)..=at(columns.hi)).map(|(&run, _)| run);
            let within: Vec<Run> = near.filter(|&run| glyph.holds(run)).collect();
            for run in within {
                self.recent.remove(&run);
            }
        }
        Ok(())
    }

    /// All of them, in the order of their numbers.
    pub fn into_sorted(mut self) -> Result<Vec<Symbol>> {
        self.settle_above(i64::MAX)?;
        interrupt::sort_by(&mut self.settled, |a, b| a.number.cmp(&b.number))?;
        Ok(self.settled)
    }

    fn settle_above(&mut self, row: i64) -> Result<()> {
        while let Some(oldest) = self.recent.first_entry().filter(|entry| entry.key().row < row) {
            memory::push(&mut self.settled, oldest.remove())?;
        }
        Ok(())
    }
}
