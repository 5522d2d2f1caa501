//! Points, lines and areas in the plane.

mod ewkb;
mod geojson;
pub(crate) mod inside;
mod parse;
mod system;

use geo::{BoundingRect, Coord, CoordsIter, LineString, Polygon, Rect, coord};
use marray::{Error, Result, interrupt, limits, memory};

pub use self::ewkb::Edges;
use self::system::Labels;
use crate::steps;

/// Products of a few coordinates up to this size stay finite.
const LARGEST_COORDINATE: f64 = 1e50;
const MOST_POINTS: u64 = 1 << 22;

/// A piece of a [`Shape`], in world coordinates.
#[derive(Debug, Clone)]
pub enum ShapePart {
    /// It covers the cell under it.
    Point(Coord),
    /// It covers the cells that it passes through.
    Line(LineString),
    /// A rectangle whose sides run along x and y.
    Box(Rect),
    /// What lies within an odd number of its rings.
    Area(Polygon),
    /// A disc, by its centre and radius.
    Circle(Coord, f64),
}

/// The union of its parts. Each has at least one point, and all its numbers are in range.
///
/// It is parsed from the text of one of PostgreSQL's geometric types, from GeoJSON, or from
/// PostGIS's hexadecimal EWKB. The last two may name a coordinate system.
///
/// ```
/// use marray_pictures::Shape;
///
/// let field: Shape = "((0,0),(4,0),(4,3))".parse()?;
/// let well: Shape = r#"{"type": "Point", "coordinates": [6, 1]}"#.parse()?;
/// assert_eq!(field.area()?, 6.0);
/// assert_eq!(field.distance(&well)?, Some(2.0));
/// # Ok::<(), marray::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Shape {
    parts: Vec<ShapePart>,
    labels: Labels,
    /// Whether it came in a form that the first release did not take.
    is_new: bool,
    /// Whether it was a `geography`, so that its longitudes were made to run on past 180.
    is_on_sphere: bool,
}

impl ShapePart {
    /// A closed path encloses an area, as it does in PostgreSQL.
    pub fn path(points: Vec<Coord>, closed: bool) -> Result<Self> {
        Ok(match closed {
            true => Self::Area(Polygon::new(ring(points)?, Vec::new())),
            false => Self::Line(LineString(points)),
        })
    }

    pub(crate) fn bounds(&self) -> Option<Rect> {
        match self {
            Self::Point(point) => Some(Rect::new(*point, *point)),
            Self::Line(line) => line.bounding_rect(),
            Self::Box(rect) => Some(*rect),
            Self::Area(area) => area.bounding_rect(),
            &Self::Circle(centre, radius) => {
                let reach = coord! { x: radius, y: radius };
                Some(Rect::new(centre - reach, centre + reach))
            }
        }
    }

    /// Checks the numbers, and returns how many points there are.
    fn check(&self) -> Result<usize> {
        fn count(mut points: impl Iterator<Item = Coord>) -> Result<usize> {
            points.try_fold(0, |count, point| check_point(point).map(|_| count + 1))
        }
        match self {
            Self::Point(point) => count([*point].into_iter()),
            Self::Line(line) => count(line.coords_iter()),
            Self::Box(rect) => count(rect.coords_iter()),
            Self::Area(area) => count(area.coords_iter()),
            Self::Circle(_, radius) if !(0.0..=LARGEST_COORDINATE).contains(radius) => {
                Err(Error::Argument(format!(
                    "radius {radius:?} is not from 0 to {LARGEST_COORDINATE:e}"
                )))
            }
            Self::Circle(centre, _) => count([*centre].into_iter()),
        }
    }
}

impl Shape {
    /// Drops the parts that have no point. Fails on a number out of range, or on too many points.
    pub fn new(mut parts: Vec<ShapePart>) -> Result<Self> {
        let mut points = 0;
        for (step, part) in parts.iter().enumerate() {
            interrupt::check_at(step)?;
            points += part.check()?;
        }
        Self::check_size(points)?;
        parts.retain(|part| part.bounds().is_some());
        Ok(Self { parts, labels: Labels::default(), is_new: false, is_on_sphere: false })
    }

    /// Fails if a shape cannot have so many points.
    pub fn check_size(points: usize) -> Result<()> {
        limits::check("number of points in a shape", points as u128, MOST_POINTS)
    }

    /// In the order in which they were given.
    pub fn parts(&self) -> &[ShapePart] {
        &self.parts
    }

    /// The smallest box around the shape, unless it is empty.
    pub fn bounds(&self) -> Option<Rect> {
        let boxes = self.parts.iter().filter_map(ShapePart::bounds);
        let mut corners = boxes.flat_map(|rect| [rect.min(), rect.max()]);
        let mut min = corners.next()?;
        let mut max = min;
        // Of 0 and -0 the first stays, which `f64::min` does not promise.
        let lower = |a: f64, b: f64| if b < a { b } else { a };
        let higher = |a: f64, b: f64| if b > a { b } else { a };
        for corner in corners {
            min = coord! { x: lower(min.x, corner.x), y: lower(min.y, corner.y) };
            max = coord! { x: higher(max.x, corner.x), y: higher(max.y, corner.y) };
        }
        Some(Rect::new(min, max))
    }
}

pub(crate) fn check_point(point: Coord) -> Result<Coord> {
    if !(point.x.abs() <= LARGEST_COORDINATE && point.y.abs() <= LARGEST_COORDINATE) {
        return Err(Error::Argument(format!(
            "the coordinates of point ({:?},{:?}) are not numbers within ±{LARGEST_COORDINATE:e}",
            point.x, point.y
        )));
    }
    Ok(point)
}

/// The points, and then the first again unless they end with it. `geo` would add it too, but with
/// an allocation that cannot fail.
pub(crate) fn ring(mut points: Vec<Coord>) -> Result<LineString> {
    if points.first() != points.last() {
        memory::attempt(size_of::<Coord>(), || points.try_reserve_exact(1))?;
        points.push(points[0]);
    }
    Ok(LineString(points))
}

/// An area with each of its rings changed. They must stay closed.
pub(crate) fn map_rings(
    area: &Polygon,
    change: impl Fn(&LineString) -> Result<LineString>,
) -> Result<Polygon> {
    let outer = change(area.exterior())?;
    let holes = area.interiors().iter().map(|hole| {
        steps::count_many(hole.0.len())?;
        change(hole)
    });
    Ok(Polygon::new(outer, memory::try_collect(holes)?))
}

/// The outer ring of an area, and then its holes.
pub(crate) fn rings(area: &Polygon) -> impl Iterator<Item = &LineString> {
    std::iter::once(area.exterior()).chain(area.interiors())
}
