//! Where the cells of an array's two horizontal axes lie in the world.
//!
//! The *rows* are the one of the two that comes first in the array, whether it is y or x. An
//! *offset* counts cells from the lower bound, and is whole at a cell's centre. Between offsets and
//! the world lies the *plane*, whose y runs along the rows' axis and whose x along the columns'. It
//! is the world itself, unless the grid is rotated or has x first.

mod axis;
mod choice;
mod longitudes;

use geo::{AffineTransform, BoundingRect, Coord, LineString, Rect, coord};
use marray::coords::Affine;
use marray::domain::{Region, Span};
use marray::ops::{self, Subscript};
use marray::{Array, Error, Result, Schema, limits};

pub(crate) use self::axis::GridAxis;
pub(crate) use self::choice::{Use, has_numbers};
use self::longitudes::Longitudes;

/// Offsets are floats, which tell the cells and their borders apart only so far.
const FARTHEST: u64 = 1 << 44;

#[derive(Clone)]
pub(crate) struct Grid {
    /// The positions in the array of the rows' axis and of the columns'.
    pub axes: [usize; 2],
    pub rows: GridAxis,
    pub columns: GridAxis,
    /// Whether the rows' axis is x.
    pub has_x_first: bool,
    /// From the plane to the world and back, if the grid is rotated.
    rotation: Option<[AffineTransform; 2]>,
    /// Present if x wraps round the globe.
    longitudes: Option<Longitudes>,
    /// What is added to the x of a point of the world before it meets the cells.
    turn: f64,
}

impl Grid {
    /// Reports doubt if the array's places are not those of its axes, and `purpose` needs them.
    pub fn of(schema: &Schema, purpose: Use) -> Result<Self> {
        let choice = choice::choose(schema, purpose)?;
        let [y, x] = choice.axes;
        let mut grid = Self::on_axes(schema, [y.min(x), y.max(x)])?;
        grid.has_x_first = x < y && !grid.is_rotated();
        if choice.is_in_world {
            grid.longitudes = Longitudes::of(schema, &grid);
        }
        Ok(grid)
    }

    fn on_axes(schema: &Schema, axes: [usize; 2]) -> Result<Self> {
        let bounds = axes.map(|axis| schema.domain.bounds()[axis]);
        for span in bounds {
            let farthest = span.lo.unsigned_abs().max(span.hi.unsigned_abs());
            limits::check("coordinate of a cell that meets a shape", farthest.into(), FARTHEST)?;
        }
        let affine = schema.coords().affine.as_ref();
        let affine = affine.filter(|affine| axes.iter().all(|axis| affine.axes.contains(axis)));
        let Some(Affine { axes: own, first, steps }) = affine else {
            let rows = GridAxis::of(schema, axes[0])?;
            let columns = GridAxis::of(schema, axes[1])?;
            return Ok(Self::upright(axes, rows, columns));
        };
        let [down, across] = if *own == axes { *steps } else { [steps[1], steps[0]] };
        let there =
            AffineTransform::new(across[0], down[0], first[0], across[1], down[1], first[1]);
        let back = there
            .inverse()
            .ok_or_else(|| Error::Argument("the grid's rows and columns are parallel".into()))?;
        let [rows, columns] = bounds.map(|span| GridAxis::counting(span, 0.0));
        Ok(Self { rotation: Some([there, back]), ..Self::upright(axes, rows, columns) })
    }

    fn upright(axes: [usize; 2], rows: GridAxis, columns: GridAxis) -> Self {
        Self {
            axes,
            rows,
            columns,
            has_x_first: false,
            rotation: None,
            longitudes: None,
            turn: 0.0,
        }
    }

    /// The grid of an array that must have no other axes.
    pub fn of_image(schema: &Schema, purpose: Use) -> Result<Self> {
        match schema.domain.ndims() {
            2 => Self::of(schema, purpose),
            actual => Err(Error::AxisCount { what: "axes", expected: 2, actual }),
        }
    }

    /// The pixels of a drawing, of which the first has its corner at the origin.
    pub fn of_pixels(height: u32, width: u32) -> Self {
        let axis = |len: u32| GridAxis::counting(Span { lo: 0, hi: i64::from(len) - 1 }, 0.5);
        Self::upright([0, 1], axis(height), axis(width))
    }

    pub fn is_rotated(&self) -> bool {
        self.rotation.is_some()
    }

    /// Which of the rows (0) and the columns (1) is x.
    pub fn x_side(&self) -> usize {
        usize::from(!self.has_x_first)
    }

    /// The rows (0) or the columns (1).
    pub fn side(&self, side: usize) -> &GridAxis {
        [&self.rows, &self.columns][side]
    }

    pub fn to_plane(&self, mut world: Coord) -> Coord {
        world.x += self.turn;
        match &self.rotation {
            Some([_, back]) => back.apply(world),
            None if self.has_x_first => coord! { x: world.y, y: world.x },
            None => world,
        }
    }

    pub fn to_world(&self, plane: Coord) -> Coord {
        let mut world = match &self.rotation {
            Some([there, _]) => there.apply(plane),
            None if self.has_x_first => coord! { x: plane.y, y: plane.x },
            None => plane,
        };
        world.x -= self.turn;
        world
    }

    /// How far one unit of the plane's x moves in the world.
    pub fn along_row(&self) -> Coord {
        match &self.rotation {
            Some([there, _]) => coord! { x: there.a(), y: there.d() },
            None if self.has_x_first => coord! { x: 0.0, y: 1.0 },
            None => coord! { x: 1.0, y: 0.0 },
        }
    }

    /// The four outer corners, in turn from that of the first cell.
    pub fn corners(&self) -> [Coord; 4] {
        let rows = self.rows.last() + 1;
        let columns = self.columns.last() + 1;
        [(0, 0), (0, columns), (rows, columns), (rows, 0)].map(|(y, x)| self.corner(y, x))
    }

    /// The smallest box around all cells.
    pub fn extent(&self) -> Rect {
        let corners = self.corners();
        let around = LineString(corners.into()).bounding_rect();
        around.unwrap_or(Rect::new(corners[0], corners[0]))
    }

    /// The shorter side of an average cell.
    pub fn cell_size(&self) -> f64 {
        let side = |y, x| distance(self.corner(0, 0), self.corner(y, x)) / (y + x) as f64;
        side(self.rows.last() + 1, 0).min(side(0, self.columns.last() + 1))
    }

    /// The point at these shares of the way along the rows' axis and the columns'.
    pub fn point_by_shares(&self, [down, across]: [f64; 2]) -> Coord {
        let offset = |axis: &GridAxis, share: f64| share * axis.bounds.extent() as f64 - 0.5;
        self.point(offset(&self.rows, down), offset(&self.columns, across))
    }

    /// Subscripts the rows and the columns of an array on this grid, and keeps its other axes.
    pub fn subscript(&self, array: &Array, [rows, columns]: [Subscript; 2]) -> Result<Array> {
        let mut subscripts = vec![Subscript::KEEP; array.domain().ndims()];
        subscripts[self.axes[0]] = rows;
        subscripts[self.axes[1]] = columns;
        ops::subscript(array, &subscripts)
    }

    /// The point of the world at an offset.
    pub fn point(&self, row: f64, column: f64) -> Coord {
        self.to_world(coord! { x: self.columns.at(column), y: self.rows.at(row) })
    }

    /// The point where a cell meets those before it on both axes.
    pub fn corner(&self, row: i64, column: i64) -> Coord {
        self.point(row as f64 - 0.5, column as f64 - 0.5)
    }

    /// The row and column offset of a point of the world.
    pub fn offset(&self, world: Coord) -> [f64; 2] {
        let plane = self.to_plane(world);
        [self.rows.offset(plane.y), self.columns.offset(plane.x)]
    }

    /// The positions of the cell under a point.
    pub fn cell(&self, world: Coord) -> Option<[i64; 2]> {
        let [row, column] = self.wrapped_offset(world);
        let rows = self.rows.passed(row, row)?;
        let columns = self.columns.passed(column, column)?;
        let cell = self.region(rows, columns);
        Some([cell[0].lo, cell[1].lo])
    }

    /// The cells at these offsets.
    pub fn region(&self, rows: Span, columns: Span) -> Region {
        [self.rows.positions(rows), self.columns.positions(columns)].into_iter().collect()
    }

    pub fn bounds(&self) -> Region {
        [self.rows.bounds, self.columns.bounds].into_iter().collect()
    }
}

pub(crate) fn distance(a: Coord, b: Coord) -> f64 {
    (a.x - b.x).hypot(a.y - b.y)
}
