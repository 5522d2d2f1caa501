//! Where the cells of an array's last two axes lie in the world.
//!
//! An *offset* counts cells from the lower bound, and is whole at a cell's centre. Between offsets
//! and the world lies the *plane*, in which rows and columns are straight and parallel to the
//! axes. It is the world itself, unless the grid is rotated.

use geo::{AffineTransform, Coord, coord};
use marray::coords::{Affine, Values};
use marray::domain::{Region, Span};
use marray::{Error, Result, Schema, limits};

/// Rounding may move an offset by this much, so one as near to a centre or a border is on it.
const SLACK: f64 = 1e-9;
/// Offsets are floats, which tell the cells and their borders apart only so far.
const FARTHEST: u64 = 1 << 44;

pub(crate) struct GridAxis {
    pub bounds: Span,
    /// If they are listed, at least two that strictly rise or fall.
    values: Values,
}

impl GridAxis {
    fn counting(bounds: Span, first: f64) -> Self {
        Self { bounds, values: Values::Regular { first, step: 1.0 } }
    }

    fn of(schema: &Schema, axis: usize) -> Result<Self> {
        let bounds = schema.domain.bounds()[axis];
        let Some(coords) = schema.coords().axis(axis).filter(|own| !own.values.are_labels()) else {
            return Ok(Self::counting(bounds, bounds.lo as f64));
        };
        let values = match &coords.values {
            own @ Values::Integers(_) => Values::list(bounds.extent(), |at| Ok(own.at(at as f64)))?,
            own => own.clone(),
        };
        if let Values::Listed(values) = &values {
            let ordered = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
            if !ordered || values[0].is_nan() {
                return Err(Error::Argument(format!(
                    "the coordinates of axis {axis} must all be known, and only rise or only fall"
                )));
            }
            if let [only] = values[..] {
                return Ok(Self::counting(bounds, only));
            }
        }
        Ok(Self { bounds, values })
    }

    /// The highest offset of a cell.
    pub fn last(&self) -> i64 {
        self.bounds.hi - self.bounds.lo
    }

    /// The plane's coordinate at an offset, also beyond the ends.
    pub fn at(&self, offset: f64) -> f64 {
        let Values::Listed(values) = &self.values else { return self.values.at(offset) };
        let below = (offset as usize).min(values.len() - 2);
        values[below] + (values[below + 1] - values[below]) * (offset - below as f64)
    }

    /// The reverse of [`GridAxis::at`].
    pub fn offset(&self, at: f64) -> f64 {
        match &self.values {
            &Values::Regular { first, step } => snapped((at - first) / step, at, step),
            Values::Listed(values) => {
                let rising = values[0] < values[1];
                let passed = values.partition_point(|&value| (value <= at) == rising);
                let below = passed.clamp(1, values.len() - 1) - 1;
                let step = values[below + 1] - values[below];
                snapped(below as f64 + (at - values[below]) / step, at, step)
            }
            Values::Integers(_) | Values::Labels(_) => f64::NAN,
        }
    }

    /// The cells whose centres lie between two offsets.
    pub fn centres(&self, a: f64, b: f64) -> Option<Span> {
        self.clamped(a.min(b).ceil(), a.max(b).floor())
    }

    /// The cells that a move between two offsets passes through. A border belongs to the cell
    /// after it, and a move that only ends on one does not enter the next cell.
    pub fn passed(&self, a: f64, b: f64) -> Option<Span> {
        let first = (a.min(b) + 0.5).floor();
        self.clamped(first, (a.max(b) - 0.5).ceil().max(first))
    }

    fn clamped(&self, lo: f64, hi: f64) -> Option<Span> {
        let span = (lo <= hi).then_some(Span { lo: lo as i64, hi: hi as i64 })?;
        span.intersection(Span { lo: 0, hi: self.last() })
    }

    /// The positions of the cells at these offsets.
    pub fn positions(&self, offsets: Span) -> Span {
        offsets.shifted(self.bounds.lo.into())
    }
}

/// The offset of coordinate `at`, moved onto a centre or a border if only rounding keeps it off.
fn snapped(offset: f64, at: f64, step: f64) -> f64 {
    // Small cells far from the origin have fewer digits left.
    let slack = SLACK + 4.0 * f64::EPSILON * (at / step).abs();
    let nearest = (offset * 2.0).round() / 2.0;
    if (offset - nearest).abs() <= slack { nearest } else { offset }
}

pub(crate) struct Grid {
    pub rows: GridAxis,
    pub columns: GridAxis,
    /// From the plane to the world and back, if they differ.
    rotation: Option<[AffineTransform; 2]>,
}

impl Grid {
    pub fn of(schema: &Schema) -> Result<Self> {
        let bounds = schema.domain.bounds();
        let axes = schema.domain.ndims();
        let Some(y) = axes.checked_sub(2) else {
            return Err(Error::AxisCount { what: "axes at least", expected: 2, actual: axes });
        };
        for span in &bounds[y..] {
            let farthest = span.lo.unsigned_abs().max(span.hi.unsigned_abs());
            limits::check("coordinate of a cell that meets a shape", farthest.into(), FARTHEST)?;
        }
        let affine = schema.coords().affine.as_ref();
        let affine = affine.filter(|affine| affine.axes == [y, y + 1] || affine.axes == [y + 1, y]);
        let Some(Affine { axes, first, steps }) = affine else {
            let rows = GridAxis::of(schema, y)?;
            let columns = GridAxis::of(schema, y + 1)?;
            return Ok(Self { rows, columns, rotation: None });
        };
        let [down, across] = if axes[0] == y { *steps } else { [steps[1], steps[0]] };
        let there =
            AffineTransform::new(across[0], down[0], first[0], across[1], down[1], first[1]);
        let back = there
            .inverse()
            .ok_or_else(|| Error::Argument("the grid's rows and columns are parallel".into()))?;
        let [rows, columns] = [y, y + 1].map(|axis| GridAxis::counting(bounds[axis], 0.0));
        Ok(Self { rows, columns, rotation: Some([there, back]) })
    }

    /// The grid of an array that must have no other axes.
    pub fn of_image(schema: &Schema) -> Result<Self> {
        match schema.domain.ndims() {
            2 => Self::of(schema),
            actual => Err(Error::AxisCount { what: "axes", expected: 2, actual }),
        }
    }

    /// The pixels of a drawing, of which the first has its corner at the origin.
    pub fn of_pixels(height: u32, width: u32) -> Self {
        let axis = |len: u32| GridAxis::counting(Span { lo: 0, hi: i64::from(len) - 1 }, 0.5);
        Self { rows: axis(height), columns: axis(width), rotation: None }
    }

    pub fn is_rotated(&self) -> bool {
        self.rotation.is_some()
    }

    pub fn to_plane(&self, world: Coord) -> Coord {
        self.rotation.as_ref().map_or(world, |[_, back]| back.apply(world))
    }

    pub fn to_world(&self, plane: Coord) -> Coord {
        self.rotation.as_ref().map_or(plane, |[there, _]| there.apply(plane))
    }

    /// How far one unit of the plane's x moves in the world.
    pub fn along_row(&self) -> Coord {
        match &self.rotation {
            Some([there, _]) => coord! { x: there.a(), y: there.d() },
            None => coord! { x: 1.0, y: 0.0 },
        }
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
        let [row, column] = self.offset(world);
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
