//! Float arithmetic that rounds once, at the end. The order and the grouping of the cells, and so
//! an array's tiling, then leave no trace in a result.
//!
//! A sum is held as two floats, which is enough for most data and vectorises. What those cannot
//! hold spills into a number of any width.

mod floats;
mod product;
mod runs;
mod spreads;
mod sum;
mod sums;
mod total;
mod wide;

pub(crate) use product::WideProduct;
pub(crate) use spreads::Spreads;
pub(crate) use sums::Sums;
pub use total::Total;

use crate::Simd;
use crate::cell::Lane;
use crate::domain::rows::{Row, advance};

/// The exact state of a condenser of float cells, in one slot for each cell of its result.
pub(crate) trait Slots: Send + 'static {
    /// Adds one cell to a slot.
    fn add(&mut self, slot: usize, cell: f64);
    /// Adds `count` equal cells to a slot.
    fn add_repeated(&mut self, slot: usize, cell: f64, count: u64);
    /// Adds all cells of `lane` to one slot.
    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane);
    /// Adds the cells of `lane` to as many slots, from `slot` on.
    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane);
    /// Adds `len` slots of `other`. `start` has the first slot of `self` and that of `other`.
    fn merge(&mut self, simd: Simd, other: &Self, start: [usize; 2], len: usize);
    /// What the `count` cells of a slot come to.
    fn result(&self, slot: usize, count: u64) -> f64;

    /// Adds a row of slots of `other`. Side 0 of the row is `self`.
    fn merge_row(&mut self, simd: Simd, other: &Self, row: Row) {
        if row.step == [1, 1] {
            return self.merge(simd, other, row.start, row.len);
        }
        for i in 0..row.len as isize {
            self.merge(simd, other, advance(row.start, i, row.step), 1);
        }
    }

    /// Adds the cells that have this sum to a slot, and tells whether that was possible.
    fn add_total(&mut self, _slot: usize, _: &Total) -> bool {
        false
    }
}
