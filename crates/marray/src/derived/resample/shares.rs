//! What the pieces of the input add to the cells of the result.

use super::stretch::{Stretch, Tap};
use crate::cell::{Block, CellType, Scalar};
use crate::domain::Region;
use crate::domain::rows::{Placement, Rows};
use crate::exec::Job;
use crate::kernels::exact::{Slots, Sums};
use crate::{Result, Simd, interrupt};

/// For each result cell: the weighted sum of the values, and their weight.
pub(super) struct Shares {
    sums: Sums,
    /// NaN where a null spoils an interpolation.
    weights: Sums,
}

impl Shares {
    pub fn new(region: &Region) -> Self {
        let cells = region.cells() as usize;
        Self { sums: Sums::new(cells), weights: Sums::new(cells) }
    }

    /// Adds the shares of a `part` of the `frame` that these are for.
    pub fn merge(&mut self, simd: Simd, frame: &Region, other: &Self, part: &Region) {
        let to = Placement::within(frame, part);
        let from = Placement::within(part, part);
        for row in Rows::new(part, &to, &from) {
            self.sums.merge_row(simd, &other.sums, row);
            self.weights.merge_row(simd, &other.weights, row);
        }
    }

    #[inline(always)]
    fn add(&mut self, tap: Tap, value: Option<f64>, linear: bool) {
        match value {
            Some(value) if tap.count == 1 => {
                self.sums.add(tap.to, tap.weight * value);
                self.weights.add(tap.to, tap.weight);
            }
            Some(value) => {
                self.sums.add_repeated(tap.to, tap.weight * value, tap.count);
                self.weights.add_repeated(tap.to, tap.weight, tap.count);
            }
            None if linear => self.weights.add(tap.to, f64::NAN),
            None => {}
        }
    }

    pub fn mean(&self, cell: usize) -> Option<Scalar> {
        let weight = self.weights.rounded(cell);
        (weight > 0.0).then(|| Scalar::Float(self.sums.rounded(cell) / weight))
    }
}

/// The shares that one piece of the input has in `part` of the result.
pub(super) fn weigh(axes: &[Stretch], linear: bool, part: &Region, job: Job) -> Result<Shares> {
    let uniform = job.uniform(0);
    let mut taps = Vec::new();
    let mut to_stride = 1;
    // A uniform piece may be of any size, and is read as one cell.
    let mut from_stride = usize::from(uniform.is_none());
    for (axis, stretch) in axes.iter().enumerate().rev() {
        taps.push(stretch.taps(part[axis], job.region[axis], [to_stride, from_stride]));
        to_stride *= part[axis].extent() as usize;
        from_stride *= job.region[axis].extent() as usize;
    }
    let block = match uniform {
        Some(value) => Block::filled(CellType::Float64, 1, value),
        None => job.block(CellType::Float64)?,
    };
    let lane = block.lane();
    let values: &[f64] = lane.values();

    let mut shares = Shares::new(part);
    let inner = taps.first().map_or(&[Tap::WHOLE][..], Vec::as_slice);
    let outer = taps.get(1..).unwrap_or_default();
    each_combination(outer, Tap::WHOLE, &mut |row| {
        for &tap in inner {
            let tap = row.and(tap);
            shares.add(tap, lane.is_valid(tap.from).then_some(values[tap.from]), linear);
        }
    })?;
    Ok(shares)
}

/// Visits `start` with each choice of one tap for every axis.
fn each_combination(axes: &[Vec<Tap>], start: Tap, visit: &mut impl FnMut(Tap)) -> Result<()> {
    let Some((taps, others)) = axes.split_last() else {
        visit(start);
        return interrupt::check();
    };
    taps.iter().try_for_each(|&tap| each_combination(others, start.and(tap), visit))
}
