//! The cells of the source that a part of the result reads.

use super::Regridding;
use super::patch::{Patch, Places, Rect, box_around, corners_of};
use crate::Result;
use crate::domain::Span;
use crate::place::grid::{Grid, Point};

/// What a worker knows of the source's grid.
pub(super) struct Ground {
    pub method: Regridding,
    /// The rows and the columns, without any that repeat others.
    pub shape: [i64; 2],
    /// Whether the last column is next to the first.
    pub wraps: bool,
    /// Takes an offset to the one whose whole part is its cell. A point on a border belongs to the
    /// cell south or east of it, however the array is stored.
    rounding: Point,
    /// For an average, the size of each row and of each column. Empty if all have the same.
    pub widths: [Vec<f64>; 2],
}

impl Ground {
    pub fn of(grid: &Grid, method: Regridding) -> Result<Self> {
        let widths = match method {
            Regridding::Average | Regridding::Mode => [grid.widths(0)?, grid.widths(1)?],
            _ => Default::default(),
        };
        Ok(Self {
            method,
            shape: [grid.shape[0] as i64, grid.period().unwrap_or(grid.shape[1] as i64)],
            wraps: grid.period().is_some(),
            rounding: grid.directions().map(|direction| 0.5 + 5e-8 * direction),
            widths,
        })
    }

    /// The whole turns, in columns, that are nearest to a number of columns.
    pub fn turns(&self, columns: f64) -> f64 {
        let period = self.shape[1] as f64;
        if self.wraps { period * (columns / period).round() } else { 0.0 }
    }

    /// From one point to another, the short way round.
    pub fn step(&self, from: Point, to: Point) -> Point {
        let across = to[1] - from[1];
        [to[0] - from[0], across - self.turns(across)]
    }

    /// The cell that holds a point. Its column may be one beyond the seam.
    #[inline(always)]
    pub fn cell_under(&self, point: Point) -> Option<[i64; 2]> {
        let [row, column] = [0, 1].map(|i| point[i] + self.rounding[i]);
        let is_inside = row >= 0.0
            && row < self.shape[0] as f64
            && (self.wraps || (column >= 0.0 && column < self.shape[1] as f64));
        is_inside.then(|| [row as i64, floor(column)])
    }

    /// Whether a box has a point in common with the cells.
    pub fn touches(&self, [low, high]: [Point; 2]) -> bool {
        let overlaps = |i: usize| high[i] >= -0.501 && low[i] <= self.shape[i] as f64 - 0.499;
        overlaps(0) && (self.wraps || overlaps(1))
    }

    /// The cells whose centres lie in a box. Their columns may run on past the seam.
    #[inline(always)]
    pub fn centred_in(&self, [low, high]: [Point; 2]) -> Option<Rect> {
        let span = |i: usize, is_endless: bool| {
            let mut span = Span { lo: floor(-low[i]).saturating_neg(), hi: floor(high[i]) };
            if !is_endless {
                span = Span { lo: span.lo.max(0), hi: span.hi.min(self.shape[i] - 1) };
            }
            (span.lo <= span.hi).then_some(span)
        };
        Some([span(0, false)?, span(1, self.wraps)?])
    }

    /// The cells with a part inside a box.
    pub fn covered_by(&self, bounds: [Point; 2]) -> Option<Rect> {
        self.centred_in(widened(bounds, [0.5 - 1e-8; 2]))
    }

    /// The same cells with each column once, and the first on this side of the seam.
    pub fn once(&self, [rows, columns]: Rect) -> Rect {
        let period = self.shape[1];
        if columns.extent() >= period as u64 {
            return [rows, Span { lo: 0, hi: period - 1 }];
        }
        [rows, columns.shifted((columns.lo.rem_euclid(period) - columns.lo).into())]
    }
}

/// As `f64::floor`, which is a call on the baseline's instructions.
#[inline(always)]
pub(super) fn floor(value: f64) -> i64 {
    let whole = value as i64;
    whole.saturating_sub(i64::from(whole as f64 > value))
}

#[inline(always)]
pub(super) fn widened([low, high]: [Point; 2], by: [f64; 2]) -> [Point; 2] {
    [[low[0] - by[0], low[1] - by[1]], [high[0] + by[0], high[1] + by[1]]]
}

/// Collects the smallest window around some cells of the source.
pub(super) struct Hull<'a> {
    ground: &'a Ground,
    /// The window as it is, and with the western half of a global source moved east of the other.
    found: Option<[Rect; 2]>,
}

impl<'a> Hull<'a> {
    pub fn new(ground: &'a Ground) -> Self {
        Self { ground, found: None }
    }

    /// Adds what the cells of the result in `rect` read.
    pub fn add_patches(&mut self, patches: &[Patch], rect: Rect) {
        let ground = self.ground;
        for patch in patches {
            let Some(part) = patch.within(rect) else { continue };
            let rows = (part[0].lo..=part[0].hi).map(|row| patch.indexes(row, part[1]));
            match &patch.places {
                Places::Smooth(smooth) if ground.method.is_by_area() => {
                    self.add(ground.covered_by(smooth.bounds(corners_of(part))));
                }
                Places::Smooth(smooth) => {
                    let centres = widened(corners_of(part), [-0.5; 2]);
                    self.add_centres(smooth.bounds(centres), smooth.widening);
                }
                Places::Centres(centres) => {
                    for centre in rows.flat_map(|row| &centres[row]) {
                        self.add_centres([centre.at; 2], centre.widening);
                    }
                }
                Places::Outlines(outlines) => {
                    for polygon in rows.flat_map(|row| &outlines[row]).flatten() {
                        self.add(ground.covered_by(box_around(polygon)));
                    }
                }
            }
        }
    }

    fn add_centres(&mut self, bounds: [Point; 2], widening: [f64; 2]) {
        let ground = self.ground;
        if ground.touches(bounds) {
            let rounding = |i: usize| 1e-6 + 1e-14 * ground.shape[i] as f64;
            let reach = [0, 1].map(|i| widening[i] * ground.method.radius() + rounding(i));
            self.add(ground.centred_in(widened(bounds, reach)));
        }
    }

    fn add(&mut self, cells: Option<Rect>) {
        let Some(cells) = cells else { return };
        let [rows, columns] = self.ground.once(cells);
        let period = self.ground.shape[1];
        let is_western = self.ground.wraps && columns.lo < period / 2;
        let moved = columns.shifted(if is_western { period.into() } else { 0 });
        let mut found = [[rows, columns], [rows, moved]];
        if let Some(before) = self.found {
            found = [0, 1].map(|way| [0, 1].map(|i| found[way][i].hull(before[way][i])));
        }
        self.found = Some(found);
    }

    /// The window. On a global source its columns may run on past the seam.
    pub fn window(&self) -> Option<Rect> {
        let narrower = self.found?.into_iter().min_by_key(|[_, columns]| columns.extent())?;
        Some(self.ground.once(narrower))
    }
}

/// Finds the cells of a window in the block that holds them.
#[derive(Clone, Copy)]
pub(super) struct Sheet {
    pub window: Rect,
    /// From a row to the next, and from a column to the next.
    pub strides: [usize; 2],
    /// The number of columns after which they repeat.
    pub period: Option<i64>,
}

impl Sheet {
    /// What a row adds to the index of a cell.
    #[inline(always)]
    pub fn row(&self, row: i64) -> Option<usize> {
        let rows = self.window[0];
        (rows.lo..=rows.hi).contains(&row).then(|| (row - rows.lo) as usize * self.strides[0])
    }

    /// The same for a column, on either side of the seam.
    #[inline(always)]
    pub fn column(&self, column: i64) -> Option<usize> {
        let columns = self.window[1];
        let mut offset = column.wrapping_sub(columns.lo);
        if !(0..=columns.hi - columns.lo).contains(&offset) {
            offset = offset.rem_euclid(self.period?);
        }
        (offset <= columns.hi - columns.lo).then(|| offset as usize * self.strides[1])
    }

    #[inline(always)]
    pub fn index(&self, [row, column]: [i64; 2]) -> Option<usize> {
        Some(self.row(row)? + self.column(column)?)
    }
}
