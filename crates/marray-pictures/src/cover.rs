//! The cells that a shape covers.
//!
//! An area covers the cells whose centres are in it or on its border, as PostgreSQL's `@>` has it.
//! A line covers those that it passes through, and a point the one under it.

use geo::{Coord, CoordsIter, Line, Polygon, Rect, coord};
use marray::domain::Span;
use marray::{Result, interrupt};

use crate::grid::{Grid, distance};
use crate::runs::{self, Run};
use crate::shape::{Shape, ShapePart, rings};
use crate::steps;

/// The runs in order, of which none touches another in its row.
pub(crate) fn cover(grid: &Grid, parts: &[ShapePart]) -> Result<Vec<Run>> {
    let mut cover = Cover { grid, runs: Vec::new() };
    for part in parts {
        match part {
            ShapePart::Point(point) => cover.segment(Line::new(*point, *point))?,
            ShapePart::Line(line) if line.0.len() == 1 => {
                cover.segment(Line::new(line[0], line[0]))?
            }
            ShapePart::Line(line) => line.lines().try_for_each(|segment| cover.segment(segment))?,
            ShapePart::Box(rect) => cover.area(&rect.to_polygon())?,
            ShapePart::Area(area) => cover.area(area)?,
            &ShapePart::Circle(centre, radius) => cover.circle(centre, radius)?,
        }
    }
    merged(cover.runs)
}

/// [`cover`] of one area.
pub(crate) fn cover_area(grid: &Grid, area: &Polygon) -> Result<Vec<Run>> {
    let mut cover = Cover { grid, runs: Vec::new() };
    cover.area(area)?;
    merged(cover.runs)
}

pub(crate) fn merged(mut runs: Vec<Run>) -> Result<Vec<Run>> {
    interrupt::sort_by(&mut runs, Run::cmp)?;
    runs.dedup_by(|next, run| {
        let touches = next.row == run.row && next.columns.lo <= run.columns.hi + 1;
        if touches {
            run.columns = run.columns.hull(next.columns);
        }
        touches
    });
    Ok(runs)
}

/// The box that a shape is, if it runs along the grid. Its cells are known without listing them.
pub(crate) fn upright_box(grid: &Grid, shape: &Shape) -> Option<Rect> {
    match shape.parts() {
        [ShapePart::Box(rect)] if !grid.is_rotated() => Some(*rect),
        _ => None,
    }
}

struct Cover<'a> {
    grid: &'a Grid,
    runs: Vec<Run>,
}

/// A segment in the plane, from its lower row offset to its higher.
struct PlaneEdge {
    ends: [Coord; 2],
    rows: [f64; 2],
}

impl PlaneEdge {
    fn new(grid: &Grid, segment: Line) -> Self {
        let mut ends = [segment.start, segment.end].map(|end| grid.to_plane(end));
        let mut rows = ends.map(|end| grid.rows.offset(end.y));
        if rows[0] > rows[1] {
            ends.reverse();
            rows.reverse();
        }
        Self { ends, rows }
    }

    /// The column offset where the edge meets a row offset, or else of its nearer end.
    fn column_at(&self, grid: &Grid, row: f64) -> f64 {
        let [a, b] = self.ends;
        let x = if row <= self.rows[0] {
            a.x
        } else if row >= self.rows[1] {
            b.x
        } else {
            // From the nearer end, since the other may be very far away.
            let y = grid.rows.at(row);
            let near = if (y - a.y).abs() <= (y - b.y).abs() { a } else { b };
            near.x + (y - near.y) * (b.x - a.x) / (b.y - a.y)
        };
        grid.columns.offset(x)
    }

    fn end_columns(&self, grid: &Grid) -> [f64; 2] {
        self.ends.map(|end| grid.columns.offset(end.x))
    }
}

impl Cover<'_> {
    fn add(&mut self, row: i64, columns: Option<Span>) -> Result<()> {
        columns.map_or(Ok(()), |columns| runs::push(&mut self.runs, Run { row, columns }))
    }

    fn each_row(
        &mut self,
        rows: Option<Span>,
        mut visit: impl FnMut(&mut Self, i64) -> Result<()>,
    ) -> Result<()> {
        steps::count()?;
        let Some(rows) = rows else { return Ok(()) };
        runs::check_count(rows.extent() as usize)?;
        (rows.lo..=rows.hi).try_for_each(|row| {
            steps::count()?;
            visit(self, row)
        })
    }

    fn segment(&mut self, segment: Line) -> Result<()> {
        let grid = self.grid;
        let edge = PlaneEdge::new(self.grid, segment);
        let [low, high] = edge.rows;
        self.each_row(grid.rows.passed(low, high), |cover, row| {
            let [a, b] = match low == high {
                true => edge.end_columns(grid),
                false => [-0.5, 0.5].map(|side| edge.column_at(grid, row as f64 + side)),
            };
            cover.add(row, grid.columns.passed(a, b))
        })
    }

    /// Fills each row between pairs of the edges that cross it.
    fn area(&mut self, area: &Polygon) -> Result<()> {
        let grid = self.grid;
        let mut crossings = Vec::new();
        for segment in rings(area).flat_map(|ring| ring.lines()) {
            let edge = PlaneEdge::new(grid, segment);
            let [low, high] = edge.rows;
            self.each_row(grid.rows.centres(low, high), |cover, row| {
                if (row as f64) < high {
                    return runs::push(&mut crossings, (row, edge.column_at(grid, row as f64)));
                }
                // An edge does not cross the row that it ends on, but is a border there.
                let [a, b] = edge.end_columns(grid);
                cover.add(row, grid.columns.centres(if low == high { a } else { b }, b))
            })?;
        }
        interrupt::sort_by(&mut crossings, |a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        let pairs = crossings.chunk_by(|a, b| a.0 == b.0).flat_map(|row| row.chunks_exact(2));
        for (step, pair) in pairs.enumerate() {
            interrupt::check_at(step)?;
            self.add(pair[0].0, grid.columns.centres(pair[0].1, pair[1].1))?;
        }
        Ok(())
    }

    /// Meets each row with the circle in the world, since in the plane it may be an ellipse.
    fn circle(&mut self, centre: Coord, radius: f64) -> Result<()> {
        let grid = self.grid;
        let reach = coord! { x: radius, y: radius };
        let around = Rect::new(centre - reach, centre + reach);
        let corner_rows = || around.coords_iter().map(|corner| grid.offset(corner)[0]);
        let top = corner_rows().fold(f64::NAN, f64::min);
        let bottom = corner_rows().fold(f64::NAN, f64::max);
        let rows = grid.rows.centres(top, bottom);
        let along = grid.along_row();
        let length = distance(along, Coord::zero());
        // So much may rounding move a row that only touches the circle.
        let slack = 8.0 * f64::EPSILON * (radius + centre.x.abs() + centre.y.abs());
        self.each_row(rows, |cover, row| {
            let to = centre - grid.to_world(coord! { x: 0.0, y: grid.rows.at(row as f64) });
            let nearest = (to.x * along.x + to.y * along.y) / (length * length);
            let gap = (to.x * along.y - to.y * along.x).abs() / length;
            let half = ((radius - gap).max(0.0) * (radius + gap)).sqrt() / length;
            let [a, b] = [nearest - half, nearest + half].map(|x| grid.columns.offset(x));
            cover.add(row, grid.columns.centres(a, b).filter(|_| gap <= radius + slack))
        })
    }
}
