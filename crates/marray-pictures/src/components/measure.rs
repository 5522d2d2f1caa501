//! The size, place and outline of a component.

use geo::{BoundingRect, Coord, LineString, Polygon, Rect};
use marray::domain::Span;
use marray::{Result, interrupt};

use super::{Component, Connectivity};
use crate::grid::{Grid, distance};
use crate::runs::{self, Run};

/// All but `area` are in world coordinates.
pub struct Measures {
    pub label: i32,
    /// The number of cells.
    pub area: i64,
    /// The length of the cell sides that part the component from the rest, in holes too.
    pub perimeter: f64,
    pub centroid: Coord,
    pub bounds: Rect,
    /// The outer border, along the cell sides.
    pub outline: Polygon,
}

impl Component {
    pub(super) fn measure(&self, grid: &Grid, connectivity: Connectivity) -> Result<Measures> {
        let corners = self.outline(connectivity)?;
        let ring: LineString = corners.into_iter().map(|[y, x]| grid.corner(y, x)).collect();
        Ok(Measures {
            label: self.label,
            area: self.area(),
            perimeter: self.perimeter(grid),
            centroid: self.centroid(grid),
            bounds: ring.bounding_rect().unwrap_or(Rect::new(ring[0], ring[0])),
            outline: Polygon::new(ring, Vec::new()),
        })
    }

    pub(crate) fn area(&self) -> i64 {
        self.runs.iter().map(|run| run.columns.extent() as i64).sum()
    }

    /// The rows and the columns that it reaches.
    pub(crate) fn extent(&self) -> [Span; 2] {
        let first = [Span::point(self.runs[0].row), self.runs[0].columns];
        runs::extent(self.runs.iter().copied()).unwrap_or(first)
    }

    /// The point at the mean position of the cells.
    pub(crate) fn centroid(&self, grid: &Grid) -> Coord {
        let mean = |position: fn(&Run) -> f64| {
            let weighted = self.runs.iter().map(|run| position(run) * run.columns.extent() as f64);
            weighted.sum::<f64>() / self.area() as f64
        };
        let column = mean(|run| (run.columns.lo as f64 + run.columns.hi as f64) / 2.0);
        grid.point(mean(|run| run.row as f64), column)
    }

    /// The border of every run, less twice what each shares with the row above.
    fn perimeter(&self, grid: &Grid) -> f64 {
        let width = |span: Span| distance(grid.corner(0, span.lo), grid.corner(0, span.hi + 1));
        let (mut half, mut above): (f64, &[Run]) = (0.0, &[]);
        for row in self.runs.chunk_by(|a, b| a.row == b.row) {
            let height = distance(grid.corner(row[0].row, 0), grid.corner(row[0].row + 1, 0));
            for &Run { columns, .. } in row {
                above = &above[above.partition_point(|run| run.columns.hi < columns.lo)..];
                let shared = above.iter().map_while(|run| run.columns.intersection(columns));
                half += height + width(columns) - shared.map(width).sum::<f64>();
            }
            above = row;
        }
        2.0 * half
    }

    fn contains(&self, row: i64, column: i64) -> bool {
        let next = self.runs.partition_point(|run| (run.row, run.columns.hi) < (row, column));
        self.runs.get(next).is_some_and(|run| run.row == row && run.columns.lo <= column)
    }

    /// The corners at which the outer border turns. It is walked with the component on the right.
    pub(crate) fn outline(&self, connectivity: Connectivity) -> Result<Vec<[i64; 2]>> {
        /// East, south, west and north, with rows counting down.
        const STEPS: [[i64; 2]; 4] = [[0, 1], [1, 0], [0, -1], [-1, 0]];
        /// The cell ahead and to the left of a corner, for each heading.
        const LEFT: [[i64; 2]; 4] = [[-1, 0], [0, 0], [0, -1], [-1, -1]];
        let start = [self.runs[0].row, self.runs[0].columns.lo];
        let (mut corners, mut at, mut heading) = (vec![start], start, 0);
        loop {
            interrupt::check()?;
            at = [at[0] + STEPS[heading][0], at[1] + STEPS[heading][1]];
            if at == start {
                return Ok(corners);
            }
            let [left, right] = [heading, (heading + 1) % 4]
                .map(|side| self.contains(at[0] + LEFT[side][0], at[1] + LEFT[side][1]));
            let turns = match (left, right, connectivity) {
                (false, true, _) => continue,
                (true, true, _) | (true, false, Connectivity::Eight) => 3,
                (_, false, _) => 1,
            };
            heading = (heading + turns) % 4;
            runs::push(&mut corners, at)?;
        }
    }
}
