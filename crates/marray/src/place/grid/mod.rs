//! The horizontal grid of an array: from offsets to the world, and back.

mod curved;
mod description;
mod fitted;
mod ruler;

use curved::Curved;
use description::Form;
pub(crate) use description::{Description, Lists};
use ruler::{Circle, Ruler};

use super::{System, Transform};
use crate::Result;
use crate::coords::{Affine, SLACK};

/// A row and a column offset, whole at a cell's centre. Or an x and a y in the world.
pub(crate) type Point = [f64; 2];

/// What a point becomes that has no place.
pub(crate) const NOWHERE: Point = [f64::NAN; 2];
/// The length of a degree on the Earth, roughly.
pub(crate) const METRES_PER_DEGREE: f64 = 111_320.0;

pub(crate) fn is_somewhere(point: Point) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

/// What a grid is wanted for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    /// Whether its cells are read. A column that repeats another's longitude is then left out.
    pub is_source: bool,
    /// Whether offsets run evenly from one border of a cell to the other. If not, they run evenly
    /// from one centre to the next.
    pub by_area: bool,
}

enum Kind {
    /// For the rows, and for the columns.
    Upright([Ruler; 2]),
    Rotated(Affine),
    Fitted(fitted::Fitted),
    Curved(Curved),
}

/// Where the cells of two axes lie, in the units of their system.
pub(crate) struct Grid {
    /// The rows and the columns.
    pub shape: [u64; 2],
    pub system: Option<System>,
    /// The x of once round the globe, if x is a longitude.
    pub turn: Option<f64>,
    kind: Kind,
    by_area: bool,
    /// Longitudes are taken to lie within half a turn of this.
    middle: f64,
}

impl Grid {
    pub fn new(description: &Description, lists: [&[f64]; 2], usage: Usage) -> Result<Self> {
        let system = description.system.as_deref().map(System::parse).transpose()?;
        let turn = system.as_ref().filter(|it| it.is_geographic()).map(|it| 360.0 / it.unit());
        let shape = description.shape;
        let kind = match &description.form {
            Form::Upright(even) => {
                let ruler = |axis: usize, circle| {
                    Ruler::new(even[axis], lists[axis], shape[axis], circle, usage)
                };
                let columns = ruler(1, turn.map(Circle::Parallel))?;
                let is_global = columns.period.is_some();
                let rows = ruler(0, turn.map(|turn| Circle::Meridian { turn, is_global }))?;
                Kind::Upright([rows, columns])
            }
            &Form::Rotated { first, steps } => Kind::Rotated(Affine { axes: [0, 1], first, steps }),
            Form::Fitted(fitted) => Kind::Fitted((**fitted).clone()),
            Form::Curved => Kind::Curved(Curved::new(shape, lists)?),
        };
        let mut grid = Self { shape, system, turn, kind, by_area: usage.by_area, middle: 0.0 };
        let columns = grid.period().map_or(shape[1], |period| period as u64);
        let row = (shape[0] - 1) as f64 / 2.0;
        let ends = [-0.5, columns as f64 - 0.5].map(|column| grid.point([row, column])[0]);
        grid.middle = ends[0].midpoint(ends[1]);
        if usage.is_source
            && grid.is_map_of_whole_parallels()
            && let Kind::Upright([_, columns]) = &mut grid.kind
        {
            columns.period = Some(shape[1] as i64);
        }
        Ok(grid)
    }

    /// Whether each row of a projected grid goes once round the globe, as on Mercator's world map.
    fn is_map_of_whole_parallels(&self) -> bool {
        let [rows, columns] = self.shape.map(|len| len as f64);
        let width = self.cell_size()[1] * columns * self.metres().unwrap_or(0.0);
        let may_be = self.turn.is_none() && self.is_upright() && width > 100.0 * METRES_PER_DEGREE;
        let Some(system) = self.system.as_ref().filter(|_| may_be) else { return false };
        let Ok(transform) = Transform::between(system, &System::wgs84()) else { return false };
        [0.0, (rows - 1.0) / 3.0, rows - 1.0].into_iter().all(|row| {
            let mut ends = [0.0, columns - 1.0].map(|column| self.point([row, column]));
            transform.apply_checked(&mut ends);
            let gap = (ends[0][0] - ends[1][0]) * self.directions()[1];
            (gap.rem_euclid(360.0) * columns / 360.0 - 1.0).abs() <= SLACK
        })
    }

    /// The place of some offsets, which may lie beyond the cells.
    pub fn point(&self, offsets: Point) -> Point {
        let [x, y] = match &self.kind {
            Kind::Upright([rows, columns]) => [columns.at(offsets[1]), rows.at(offsets[0])],
            Kind::Rotated(affine) => affine.point(offsets),
            Kind::Fitted(fitted) => fitted.point(offsets),
            Kind::Curved(curved) => return curved.point(offsets),
        };
        // No cell reaches beyond a pole, and a centre does so only by rounding.
        match self.turn.map(|turn| turn / 4.0) {
            Some(pole) if self.by_area || y.abs() <= pole * (1.0 + 1e-6) => {
                [x, y.clamp(-pole, pole)]
            }
            _ => [x, y],
        }
    }

    /// The reverse of [`Grid::point`], for a longitude in any convention. A curvilinear grid is
    /// continued `beyond` its cells by so many degrees, and any other without end.
    pub fn offsets(&self, [x, y]: Point, beyond: f64) -> Point {
        let near = self.turn.map_or(x, |turn| x - turn * ((x - self.middle) / turn + 0.5).floor());
        let offsets = match &self.kind {
            Kind::Upright([rows, columns]) => [rows.offset(y), columns.offset(near)],
            Kind::Rotated(affine) => affine.offsets([near, y]),
            Kind::Fitted(fitted) => fitted.offsets([near, y]),
            Kind::Curved(curved) => curved.offsets([x, y], beyond),
        };
        if is_somewhere(offsets) { offsets } else { NOWHERE }
    }

    /// The number of columns after which they repeat, if they go round the globe.
    pub fn period(&self) -> Option<i64> {
        match &self.kind {
            Kind::Upright([_, columns]) => columns.period,
            _ => None,
        }
    }

    pub fn is_upright(&self) -> bool {
        matches!(self.kind, Kind::Upright(_))
    }

    pub fn is_curvilinear(&self) -> bool {
        matches!(self.kind, Kind::Curved(_))
    }

    /// Whether places follow offsets without a kink, from one corner of a box to the other.
    pub fn is_smooth_between(&self, low: Point, high: Point) -> bool {
        match &self.kind {
            Kind::Upright(rulers) => (0..2).all(|i| rulers[i].is_even_between(low[i], high[i])),
            Kind::Rotated(_) | Kind::Fitted(_) => true,
            Kind::Curved(_) => (0..2).all(|i| low[i].floor() == high[i].floor()),
        }
    }

    /// About the longest step from a row to the next, and from a column to the next.
    pub fn cell_size(&self) -> [f64; 2] {
        let middle = self.shape.map(|len| (len / 2) as f64);
        let step = |next: Point| {
            let [from, to] = [middle, next].map(|offsets| self.point(offsets));
            (to[0] - from[0]).hypot(to[1] - from[1])
        };
        match &self.kind {
            Kind::Upright(rulers) => rulers.each_ref().map(|ruler| ruler.longest),
            Kind::Curved(curved) => curved.longest,
            _ => [[middle[0] - 1.0, middle[1]], [middle[0], middle[1] - 1.0]].map(step),
        }
    }

    /// About the metres in one unit of x and y, if the grid is on the Earth.
    pub fn metres(&self) -> Option<f64> {
        let unit = self.system.as_ref()?.unit();
        Some(if self.turn.is_some() { unit * METRES_PER_DEGREE } else { unit })
    }

    /// The size of the cells along an axis in relation to each other. Empty if all have the same.
    pub fn widths(&self, axis: usize) -> Result<Vec<f64>> {
        match &self.kind {
            Kind::Upright(rulers) => rulers[axis].widths(),
            _ => Ok(Vec::new()),
        }
    }

    /// For each axis, 1 if its offsets grow to the south or east, and else -1.
    pub fn directions(&self) -> [f64; 2] {
        match &self.kind {
            Kind::Upright([rows, columns]) => [-rows.direction(), columns.direction()],
            _ => [1.0; 2],
        }
    }

    /// The row offset of the pole nearer to a row, if rows are parallels.
    pub fn pole_row(&self, row: f64) -> Option<f64> {
        let Kind::Upright([rows, _]) = &self.kind else { return None };
        Some(rows.offset((self.turn? / 4.0).copysign(rows.at(row))))
    }
}
