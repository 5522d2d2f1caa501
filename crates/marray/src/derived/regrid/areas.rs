//! Condenses the source cells under an outline, each by the share of it that is covered.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::Regridding;
use super::patch::Rect;
use super::window::{Ground, Sheet, floor};
use crate::cell::{Block, CellType, Scalar};
use crate::place::grid::Point;
use crate::{Result, interrupt};

/// A share below this, of the smaller of the two cells, is rounding.
const SLIVER: f64 = 1e-9;
/// The same for a method in which any share can decide. It exceeds the error of an outline.
const DECIDING_SLIVER: f64 = 1e-4;

/// The part of a polygon's side within one row of cells.
struct Crossing {
    /// Its least and greatest column offset.
    columns: [f64; 2],
    /// The share of the row's height that it passes: positive on the right of the polygon.
    height: f64,
}

impl Crossing {
    /// The area to the left of it within one column, with the sign of its height.
    #[inline(always)]
    fn area_in(&self, column: i64) -> f64 {
        let [low, high] = self.columns.map(|offset| offset - (column as f64 - 0.5));
        let width = if low >= 1.0 {
            1.0
        } else if high <= 0.0 {
            0.0
        } else if low >= 0.0 && high <= 1.0 {
            (low + high) / 2.0
        } else {
            let from = low.max(0.0);
            let to = high.min(1.0);
            ((to - from) * (from + to) / 2.0 + (high - to)) / (high - low)
        };
        width * self.height
    }
}

fn sides(polygon: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    let ends = polygon[1..].iter().chain(&polygon[..1]);
    polygon.iter().zip(ends).map(|(&from, &to)| [from, to])
}

/// Calls `visit` with each of `cells` that a polygon covers a share of, row by row.
#[inline(always)]
pub(super) fn cover(
    method: Regridding,
    polygon: &[Point],
    cells: Rect,
    mut visit: impl FnMut([i64; 2], f64),
) -> Result<()> {
    let left = polygon[0][1];
    let trapezium = |[from, to]: [Point; 2]| (to[0] - from[0]) * (from[1] - left + (to[1] - left));
    let area = sides(polygon).map(trapezium).sum::<f64>() / 2.0;
    let sliver = if method.picks_a_cell() { DECIDING_SLIVER } else { SLIVER };
    let least = (sliver * area.abs().min(1.0)).max(1e-15);
    let mut crossings = SmallVec::<[Crossing; 8]>::new();
    if cells[0].extent().saturating_mul(cells[1].extent()) > 1 << 10 {
        interrupt::check()?;
    }
    for row in cells[0].lo..cells[0].hi + 1 {
        let borders = [row as f64 - 0.5, row as f64 + 0.5];
        let mut reach = [f64::INFINITY, f64::NEG_INFINITY];
        crossings.clear();
        for [from, to] in sides(polygon) {
            let [start, end] = [from[0], to[0]].map(|at| at.clamp(borders[0], borders[1]));
            if start != end {
                let slope = (to[1] - from[1]) / (to[0] - from[0]);
                let [a, b] = [start, end].map(|at| from[1] + (at - from[0]) * slope);
                let columns = if a < b { [a, b] } else { [b, a] };
                reach = [reach[0].min(columns[0]), reach[1].max(columns[1])];
                crossings.push(Crossing { columns, height: (end - start) * area.signum() });
            }
        }
        let first = floor(reach[0] + 0.5).max(cells[1].lo);
        let last = floor(reach[1] + 0.5).min(cells[1].hi);
        for column in first..last + 1 {
            let share: f64 = crossings.iter().map(|crossing| crossing.area_in(column)).sum();
            // Beside a pole an outline can cross itself. Its neighbours then cover that part twice.
            if share > least || (method == Regridding::Sum && share < -least) {
                visit([row, column], share);
            }
        }
    }
    Ok(())
}

/// A value in the order of SQL, with NaN last.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Ranked(Scalar);

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.compare(other.0).unwrap_or_else(|| self.0.is_nan().cmp(&other.0.is_nan()))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// What has been seen of the cells under one outline.
#[derive(Default)]
pub(super) struct Tally {
    sum: f64,
    weight: f64,
    extreme: Option<Scalar>,
    /// The area that each value covers.
    areas: BTreeMap<Ranked, f64>,
}

impl Tally {
    /// Adds those of `cells` that lie under a polygon, from the plane of a block at `start`.
    pub fn add(
        &mut self,
        ground: &Ground,
        (block, sheet, start): (&Block, &Sheet, usize),
        polygon: &[Point],
        cells: Rect,
    ) -> Result<()> {
        let lane = block.lane();
        let method = ground.method;
        let index = |cell| sheet.index(cell).map(|it| start + it).filter(|&it| lane.is_valid(it));
        let size = |[row, column]: [i64; 2]| {
            let [heights, widths] = &ground.widths;
            let height = heights.get(row as usize).unwrap_or(&1.0);
            match widths.len() as i64 {
                0 => *height,
                len => height * widths[column.rem_euclid(len) as usize],
            }
        };
        if method.picks_a_cell() {
            return cover(method, polygon, cells, |cell, share| {
                if let Some(value) = index(cell).and_then(|index| lane.get(index)) {
                    self.consider(method, value, share * size(cell));
                }
            });
        }
        let is_single = lane.ty == CellType::Float32;
        let singles: &[f32] = if is_single { lane.values() } else { &[] };
        let doubles: &[f64] = if is_single { &[] } else { lane.values() };
        cover(method, polygon, cells, |cell, share| {
            if let Some(index) = index(cell) {
                let value = if is_single { singles[index].into() } else { doubles[index] };
                let weight = share * size(cell);
                self.sum += weight * value;
                self.weight += weight.abs();
            }
        })
    }

    fn consider(&mut self, method: Regridding, value: Scalar, area: f64) {
        let wanted = match method {
            Regridding::Min => Ordering::Less,
            Regridding::Max => Ordering::Greater,
            _ => return *self.areas.entry(Ranked(value)).or_default() += area,
        };
        // A NaN wins, as in md_min and md_max.
        if value.is_nan() || self.extreme.is_none_or(|best| value.compare(best) == Some(wanted)) {
            self.extreme = Some(value);
        }
    }

    /// The result so far. It then starts anew.
    pub fn take(&mut self, method: Regridding) -> Option<Scalar> {
        let Self { sum, weight, extreme, areas } = std::mem::take(self);
        match method {
            Regridding::Sum => (weight > 0.0).then_some(Scalar::Float(sum)),
            Regridding::Average => (weight > 0.0).then_some(Scalar::Float(sum / weight)),
            Regridding::Mode => {
                let most = areas.values().copied().fold(0.0, f64::max);
                let mut tied = areas.iter().filter(|(_, area)| **area >= most * (1.0 - 1e-7));
                tied.next().map(|(value, _)| value.0)
            }
            _ => extreme,
        }
    }
}
