//! The size, place and outline of a component.

use geo::{BoundingRect, Coord, Polygon, Rect};
use marray::Result;
use marray::domain::Span;

use super::{Component, Connectivity};
use crate::grid::{Grid, distance};
use crate::runs::{self, Run};
use crate::shape::ring;
use crate::steps;

/// The size and place of a component. All but `area` are in world coordinates.
pub struct Measures {
    /// The number that [`crate::label`] gives its cells.
    pub label: i32,
    /// The number of cells.
    pub area: i64,
    /// The length of the cell sides that part the component from the rest, in holes too.
    pub perimeter: f64,
    /// The centre of gravity of the cells.
    pub centroid: Coord,
    /// The smallest box around the outline.
    pub bounds: Rect,
    /// The outer border, along the cell sides.
    pub outline: Polygon,
}

impl Component {
    pub(super) fn measure(&self, grid: &Grid, connectivity: Connectivity) -> Result<Measures> {
        let area = self.area();
        steps::count_many(self.runs.len())?;
        let centroid = self.centroid(grid);
        let perimeter = self.perimeter(grid)?;
        let ring = ring(self.outline(connectivity, |y, x| grid.corner(y, x))?)?;
        let bounds = ring.bounding_rect().unwrap_or(Rect::new(ring[0], ring[0]));
        steps::count_many(ring.0.len())?;
        Ok(Measures {
            label: self.label,
            area,
            perimeter,
            centroid,
            bounds,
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

    /// The point at the mean offset of the cells.
    pub(crate) fn centroid(&self, grid: &Grid) -> Coord {
        let area = self.area() as f64;
        let mean = |offset: fn(&Run) -> f64| {
            let weighted = self.runs.iter().map(|run| offset(run) * run.columns.extent() as f64);
            weighted.sum::<f64>() / area
        };
        let column = mean(|run| (run.columns.lo as f64 + run.columns.hi as f64) / 2.0);
        grid.point(mean(|run| run.row as f64), column)
    }

    /// The border of every run, less twice what each shares with the row above.
    fn perimeter(&self, grid: &Grid) -> Result<f64> {
        let width = |span: Span| distance(grid.corner(0, span.lo), grid.corner(0, span.hi + 1));
        let mut half = 0.0;
        let mut above: &[Run] = &[];
        for row in self.runs.chunk_by(|a, b| a.row == b.row) {
            let height = distance(grid.corner(row[0].row, 0), grid.corner(row[0].row + 1, 0));
            for &Run { columns, .. } in row {
                steps::count()?;
                above = &above[above.partition_point(|run| run.columns.hi < columns.lo)..];
                let shared = above.iter().map_while(|run| run.columns.intersection(columns));
                let mut shared_width = 0.0;
                for span in shared {
                    steps::count()?;
                    shared_width += width(span);
                }
                half += height + width(columns) - shared_width;
            }
            above = row;
        }
        Ok(2.0 * half)
    }

    fn contains(&self, row: i64, column: i64) -> bool {
        let next = self.runs.partition_point(|run| (run.row, run.columns.hi) < (row, column));
        self.runs.get(next).is_some_and(|run| run.row == row && run.columns.lo <= column)
    }

    /// The corners at which the outer border turns. It is walked with the component on the right.
    /// `corner_at` gives the point of a corner from its row and column.
    pub(crate) fn outline(
        &self,
        connectivity: Connectivity,
        corner_at: impl Fn(i64, i64) -> Coord,
    ) -> Result<Vec<Coord>> {
        /// East, south, west and north, with rows counting down.
        const STEPS: [[i64; 2]; 4] = [[0, 1], [1, 0], [0, -1], [-1, 0]];
        /// The cell ahead and to the left of a corner, for each heading.
        const LEFT: [[i64; 2]; 4] = [[-1, 0], [0, 0], [0, -1], [-1, -1]];
        let start = [self.runs[0].row, self.runs[0].columns.lo];
        let mut corners = vec![corner_at(start[0], start[1])];
        let mut at = start;
        let mut heading = 0;
        loop {
            steps::count()?;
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
            runs::push(&mut corners, corner_at(at[0], at[1]))?;
        }
    }
}
