//! Selects the cells of a map that lie in a box.

use marray::cell::Scalar;
use marray::coords::{Affine, SLACK};
use marray::domain::{AxisRef, Span};
use marray::ops::{self, Coordinate};
use marray::place::{System, Transform, size_of_unit};
use marray::{Error, Result, Schema, interrupt};

use super::cut::Cut;
use super::outline::{self, Rect};

/// A box on a map.
#[derive(Debug, Clone, PartialEq)]
pub struct BoundingBox {
    /// West, south, east and north. Longitudes wrap as in `md_sel`.
    pub edges: [f64; 4],
    /// Its system, spelled as for the attribute `crs`. By default its numbers are the file's own.
    pub crs: Option<String>,
}

/// How the cells of a map are placed.
enum Grid {
    /// By a coordinate on each axis.
    Upright,
    Rotated(Affine),
    /// By a longitude and a latitude for each cell.
    Curvilinear,
}

impl BoundingBox {
    pub(super) fn apply(&self, cut: &mut Cut) -> Result<()> {
        if !self.edges.iter().all(|edge| edge.is_finite()) {
            return Err(Error::Argument("the edges of a box must be finite".into()));
        }
        let schema = cut.schema.clone();
        let system = self.crs.as_deref().map(System::parse).transpose()?;
        let (grid, axes) = Grid::of(&schema)?;
        let outcome = match &grid {
            Grid::Upright => self.of_upright(cut, axes, system.as_ref()),
            Grid::Rotated(affine) => self.of_rotated(cut, affine, system.as_ref()),
            Grid::Curvilinear => self.of_curvilinear(cut, system),
        };
        match outcome {
            Err(Error::NoCoordinates(_)) => Err(self.outside(&schema, &grid, axes)),
            outcome => outcome,
        }
    }

    fn rect(&self) -> Rect {
        let [west, south, east, north] = self.edges;
        Rect([[west, east], [south, north]])
    }

    /// `axes` are y and x.
    fn of_upright(&self, cut: &mut Cut, [y, x]: [usize; 2], system: Option<&System>) -> Result<()> {
        let mut rect = self.rect();
        if let Some(system) = system {
            let own = system_of(&cut.schema)?;
            let units = [x, y].map(|axis| {
                let name =
                    cut.schema.coords().axis(axis).and_then(|coords| coords.units.as_deref());
                name.and_then(|name| size_of_unit(name, &own)).unwrap_or(1.0)
            });
            if !own.is_same(system) {
                let map = extent(&cut.schema, &Grid::Upright, [y, x]).scaled(units);
                let points = outline::in_system(rect, system, map, &own)?;
                rect = Rect::around(points).ok_or_else(nothing)?;
            }
            rect = rect.scaled(units.map(f64::recip));
        }
        for (axis, ends) in [x, y].into_iter().zip(rect.0) {
            let is_all_round = system.is_some() && ends[1] - ends[0] >= 360.0;
            if is_all_round && cut.schema.is_longitude(axis) {
                continue;
            }
            let ends = ends.map(|end| Coordinate::Number(Scalar::Float(end)));
            let position = AxisRef::Position(axis as i64);
            cut.narrow(axis, |array| {
                ops::select_between(array, &position, ends.each_ref().map(Some))
            })?;
        }
        Ok(())
    }

    /// The rows and columns that the box reaches into.
    fn of_rotated(&self, cut: &mut Cut, affine: &Affine, system: Option<&System>) -> Result<()> {
        let map = extent(&cut.schema, &Grid::Rotated(affine.clone()), affine.axes);
        let points = match system {
            Some(system) => outline::in_system(self.rect(), system, map, &system_of(&cut.schema)?)?,
            None => self.rect().corners().into(),
        };
        let offsets = Rect::around(points.into_iter().map(|point| affine.offsets(point)));
        for (axis, [lo, hi]) in affine.axes.into_iter().zip(offsets.ok_or_else(nothing)?.0) {
            let last = cut.schema.domain.bounds()[axis].extent() as i64 - 1;
            let lo = ((lo - SLACK).ceil() as i64).max(0);
            let hi = ((hi + SLACK).floor() as i64).min(last);
            cut.trim(axis, Span::new(lo, hi).map_err(|_| nothing())?)?;
        }
        Ok(())
    }

    /// The rows and columns that have a cell in the box.
    fn of_curvilinear(&self, cut: &mut Cut, system: Option<System>) -> Result<()> {
        let schema = cut.schema.clone();
        let lists = schema.coords().curvilinear().ok_or_else(nothing)?;
        let axes = [lists[0].axes[0], lists[0].axes[1]];
        let [rows, columns] = axes.map(|axis| schema.domain.bounds()[axis].extent());
        let to_box = system.as_ref().map(|system| Transform::between(&System::wgs84(), system));
        let to_box = to_box.transpose()?;
        let turn = system.as_ref().map_or(Some(360.0), outline::turn_of);
        let rect = self.rect().in_order(turn);
        let mut found = None;
        for row in 0..rows {
            interrupt::check()?;
            let place =
                |column| lists.map(|list| list.coords.values.at((row * columns + column) as f64));
            let mut points: Vec<_> = (0..columns).map(place).collect();
            if let Some(to_box) = &to_box {
                to_box.apply(&mut points);
            }
            let inside = (0..).zip(points).filter(|(_, point)| rect.contains(*point, turn));
            let cells = inside.map(|(column, _): (u64, _)| [row as f64, column as f64]);
            found = Rect::around(cells.chain(found.into_iter().flat_map(Rect::corners)));
        }
        for (axis, [lo, hi]) in axes.into_iter().zip(found.ok_or_else(nothing)?.0) {
            cut.trim(axis, Span { lo: lo as i64, hi: hi as i64 })?;
        }
        Ok(())
    }

    fn outside(&self, schema: &Schema, grid: &Grid, axes: [usize; 2]) -> Error {
        let system = match grid {
            Grid::Curvilinear => None,
            _ => schema.system().ok().flatten(),
        };
        let name = system.map(|system| format!(" in {}", marray::message::excerpt(&system.name())));
        Error::NoCoordinates(format!(
            "no cell lies in the box {}: its cells are within {}{}",
            self.rect(),
            extent(schema, grid, axes),
            name.unwrap_or_default()
        ))
    }
}

impl Grid {
    /// Also returns the y and the x axis.
    fn of(schema: &Schema) -> Result<(Self, [usize; 2])> {
        let coords = schema.coords();
        let Some(axes) = schema.horizontal().filter(|_| schema.is_on_map()) else {
            return Err(Error::Argument("it has no map coordinates, which a box needs".into()));
        };
        let has_own = axes.iter().all(|&axis| coords.axis(axis).is_some());
        let grid = match &coords.affine {
            Some(affine) => Self::Rotated(affine.clone()),
            None if coords.control.is_some() => {
                let problem = "it is placed by control points, so a box does not tell its cells";
                return Err(Error::Argument(problem.into()));
            }
            // Without a system, numbers beside 2-D latitudes often just count the rows.
            None if coords.curvilinear().is_some()
                && !(has_own && schema.attr(marray::place::CRS).is_some()) =>
            {
                Self::Curvilinear
            }
            None => Self::Upright,
        };
        Ok((grid, axes))
    }
}

/// The box around the centres of all cells, in the file's own numbers.
fn extent(schema: &Schema, grid: &Grid, [y, x]: [usize; 2]) -> Rect {
    let last = |axis: usize| (schema.domain.bounds()[axis].extent() - 1) as f64;
    let around = match (grid, schema.coords().curvilinear()) {
        (Grid::Rotated(affine), _) => {
            let offsets = Rect(affine.axes.map(|axis| [0.0, last(axis)]));
            Rect::around(offsets.corners().map(|corner| affine.point(corner)))
        }
        (Grid::Curvilinear, Some(lists)) => {
            let cells = 0..lists[0].coords.values.listed_len().unwrap_or(0);
            Rect::around(cells.map(|cell| lists.map(|list| list.coords.values.at(cell as f64))))
        }
        _ => {
            let at = |axis: usize, share: f64| {
                schema.coords().axis(axis).map_or(f64::NAN, |own| own.values.at(share * last(axis)))
            };
            Rect::around([0.0, 1.0].map(|share| [at(x, share), at(y, share)]))
        }
    };
    around.unwrap_or(Rect([[f64::NAN; 2]; 2]))
}

fn system_of(schema: &Schema) -> Result<System> {
    let problem = "it has no coordinate system, so the box must be in its own coordinates";
    schema.system()?.ok_or_else(|| Error::Argument(problem.into()))
}

/// It gets its words from [`BoundingBox::outside`].
fn nothing() -> Error {
    Error::NoCoordinates(String::new())
}
