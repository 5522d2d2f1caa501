//! A variance for each cell of a result, from the exact sums of the cells and of their squares.
//!
//! The two cancel where the mean is far from zero, but being exact they lose nothing by it.

use bytemuck::cast_slice;

use super::floats::{self, is_moderate, power_of_two};
use super::runs::RUN;
use super::sum::Sum;
use super::wide::Wide;
use super::{Slots, Sums};
use crate::Simd;
use crate::cell::Lane;
use crate::kernels::vectorized;

/// Takes `float64` cells.
pub(crate) struct Spreads {
    /// What the divisor is less than the count: 1 for a sample, and 0 for a population.
    correction: u64,
    cells: Sums,
    /// The sums of the rounded squares, and of what rounding took from them.
    squares: [Sums; 2],
    /// Both parts of the squares of one run.
    parts: [Vec<f64>; 2],
}

impl Spreads {
    pub fn new(slots: usize, is_sample: bool) -> Self {
        Self {
            correction: is_sample.into(),
            cells: Sums::new(slots),
            squares: [Sums::new(slots), Sums::new(slots)],
            parts: Default::default(),
        }
    }

    /// Adds the squares of a lane by `add`. The cell at an index goes to the slot `slot_of` it.
    fn add_squares(
        &mut self,
        simd: Simd,
        lane: Lane,
        slot_of: impl Fn(usize) -> usize,
        add: fn(&mut Sums, Simd, usize, Lane),
    ) {
        for start in (0..lane.cells()).step_by(RUN) {
            let run = lane.slice(start..lane.cells().min(start + RUN));
            let cells: &[f64] = run.values();
            let found = square(simd, cells, &mut self.parts);
            for part in 0..if found.rests { 2 } else { 1 } {
                let terms = Lane { bytes: cast_slice(&self.parts[part]), ..run };
                add(&mut self.squares[part], simd, slot_of(start), terms);
            }
            if found.extremes {
                for (index, &cell) in cells.iter().enumerate() {
                    if run.is_valid(index) && !is_moderate(cell) {
                        self.add_extreme_square(slot_of(start + index), cell, 1);
                    }
                }
            }
        }
    }

    /// For a cell whose square two floats may not hold.
    fn add_extreme_square(&mut self, slot: usize, cell: f64, count: u64) {
        if cell.is_finite() {
            let spill = self.squares[0].spill(slot);
            spill.add_product(1, &Wide::multiple(cell, 1), &Wide::multiple(cell, count));
        }
    }

    /// The count times the sum of squares, less the square of the sum, if floats can work that out.
    fn narrow_spread(&self, slot: usize, count: u64) -> Option<f64> {
        let mut spread = Sum::default();
        let [mut sum, low] = self.cells.pair(slot)?;
        if floats::absorb(&mut sum, low) != 0.0 || !is_moderate(sum) {
            return None;
        }
        floats::product(-sum, sum).into_iter().for_each(|term| spread.add(term));
        for squares in &self.squares {
            for part in squares.pair(slot)?.into_iter().filter(|&part| part != 0.0) {
                floats::multiple(part, count)?.into_iter().for_each(|term| spread.add(term));
            }
        }
        Some(spread.rounded())
    }

    /// As [`Spreads::narrow_spread`], for any finite cells.
    fn wide_spread(&self, slot: usize, count: u64) -> Wide {
        let sum = self.cells.get(slot).to_wide();
        let mut squares = self.squares[0].get(slot).to_wide();
        squares.add(&self.squares[1].get(slot).to_wide());
        let mut spread = Wide::default();
        spread.add_product(1, &squares, &Wide::multiple(1.0, count));
        spread.add_product(-1, &sum, &sum);
        spread
    }
}

/// What there is among the squares of a run.
struct Found {
    /// A square that was rounded.
    rests: bool,
    /// A finite cell that is not moderate.
    extremes: bool,
}

/// Puts both parts of the square of each moderate cell into `parts`, and zeros for the others.
fn square(simd: Simd, cells: &[f64], parts: &mut [Vec<f64>; 2]) -> Found {
    let [squares, rests] = parts;
    squares.resize(cells.len(), 0.0);
    rests.resize(cells.len(), 0.0);
    vectorized!(simd, {
        let mut rest_bits = 0;
        let mut extremes = 0;
        for ((&cell, square), rest) in cells.iter().zip(squares).zip(rests) {
            let moderate = if is_moderate(cell) { cell } else { 0.0 };
            [*square, *rest] = floats::product(moderate, moderate);
            rest_bits |= rest.to_bits();
            extremes |= u64::from((cell != moderate) & (cell.abs() < f64::INFINITY));
        }
        Found { rests: f64::from_bits(rest_bits) != 0.0, extremes: extremes != 0 }
    })
}

impl Slots for Spreads {
    #[inline]
    fn add(&mut self, slot: usize, cell: f64) {
        self.cells.add(slot, cell);
        if !is_moderate(cell) {
            return self.add_extreme_square(slot, cell, 1);
        }
        for (squares, part) in self.squares.iter_mut().zip(floats::product(cell, cell)) {
            squares.add(slot, part);
        }
    }

    fn add_repeated(&mut self, slot: usize, cell: f64, count: u64) {
        self.cells.add_repeated(slot, cell, count);
        if !is_moderate(cell) {
            return self.add_extreme_square(slot, cell, count);
        }
        for (squares, part) in self.squares.iter_mut().zip(floats::product(cell, cell)) {
            squares.add_repeated(slot, part, count);
        }
    }

    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane) {
        self.cells.add_across(simd, slot, lane);
        self.add_squares(simd, lane, |_| slot, Sums::add_across);
    }

    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane) {
        self.cells.add_along(simd, slot, lane);
        self.add_squares(simd, lane, |index| slot + index, Sums::add_along);
    }

    fn merge(&mut self, simd: Simd, other: &Self, start: [usize; 2], len: usize) {
        self.cells.merge(simd, &other.cells, start, len);
        for (own, theirs) in self.squares.iter_mut().zip(&other.squares) {
            own.merge(simd, theirs, start, len);
        }
    }

    /// The variance. Its dividend and its divisor are each rounded once.
    fn result(&self, slot: usize, count: u64) -> f64 {
        /// A power of two above any divisor.
        const SCALE: i32 = 128;
        if !self.cells.is_finite(slot) {
            // An infinite cell has no distance from the mean.
            return f64::NAN;
        }
        let divisor = count as f64 * count.saturating_sub(self.correction) as f64;
        if let Some(spread) = self.narrow_spread(slot, count) {
            return spread / divisor;
        }
        let spread = self.wide_spread(slot, count);
        match spread.rounded(0) {
            f64::INFINITY => spread.rounded(-SCALE) / divisor * power_of_two(SCALE),
            rounded => rounded / divisor,
        }
    }
}
