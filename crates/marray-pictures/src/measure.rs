//! Sizes of shapes, and distances between them.

use std::f64::consts::{PI, TAU};

use geo::coordinate_position::CoordPos;
use geo::{
    Area, Coord, Distance, Euclidean, Length, Line, LineString, LinesIter, Point, Polygon, Rect,
};
use marray::Result;

use crate::shape::{Shape, ShapePart, inside, rings};
use crate::steps;

impl Shape {
    /// The sum over the parts, without their holes. Points and lines have none.
    pub fn area(&self) -> Result<f64> {
        let area = |part: &ShapePart| match part {
            ShapePart::Point(_) | ShapePart::Line(_) => Ok(0.0),
            ShapePart::Box(rect) => Ok(rect.unsigned_area()),
            ShapePart::Area(area) => inside::check_uncrossed(area).map(|()| area.unsigned_area()),
            ShapePart::Circle(_, radius) => Ok(PI * radius * radius),
        };
        self.parts().iter().try_fold(0.0, |sum, part| {
            steps::count()?;
            Ok(sum + area(part)?)
        })
    }

    /// The length of the borders of all areas, with their holes.
    pub fn perimeter(&self) -> f64 {
        let perimeter = |part: &ShapePart| match part {
            ShapePart::Point(_) | ShapePart::Line(_) => 0.0,
            ShapePart::Box(rect) => 2.0 * (rect.width() + rect.height()),
            ShapePart::Area(area) => rings(area).map(|ring| Euclidean.length(ring)).sum(),
            ShapePart::Circle(_, radius) => TAU * radius,
        };
        self.parts().iter().map(perimeter).fold(0.0, |sum, length| sum + length)
    }

    /// The shortest distance between points of the two, unless one is empty.
    pub fn distance(&self, other: &Self) -> Result<Option<f64>> {
        let mut least = None;
        for own in self.parts().iter().map(Core::of) {
            for theirs in other.parts().iter().map(Core::of) {
                let gap = (own.distance(&theirs)? - own.radius - theirs.radius).max(0.0);
                least = Some(gap.min(least.unwrap_or(gap)));
            }
        }
        Ok(least)
    }
}

/// A part is what lies within `radius` of `form`.
struct Core<'a> {
    form: CoreForm<'a>,
    first: Coord,
    radius: f64,
}

enum CoreForm<'a> {
    /// The core's first point alone.
    Point,
    Line(&'a LineString),
    Box(Rect),
    Area(&'a Polygon),
}

impl<'a> Core<'a> {
    fn of(part: &'a ShapePart) -> Self {
        let new = |form, first| Self { form, first, radius: 0.0 };
        match part {
            ShapePart::Point(at) => new(CoreForm::Point, *at),
            &ShapePart::Circle(centre, radius) => Self { radius, ..new(CoreForm::Point, centre) },
            ShapePart::Line(line) if line.0.len() == 1 => new(CoreForm::Point, line[0]),
            ShapePart::Line(line) => new(CoreForm::Line(line), line[0]),
            ShapePart::Box(rect) => new(CoreForm::Box(*rect), rect.min()),
            ShapePart::Area(area) if area.exterior().0.len() == 1 => {
                new(CoreForm::Point, area.exterior()[0])
            }
            ShapePart::Area(area) => new(CoreForm::Area(area), area.exterior()[0]),
        }
    }

    /// Goes edge by edge, so that two large shapes can be interrupted. One point of each tells
    /// whether it lies wholly in the other.
    fn distance(&self, other: &Self) -> Result<f64> {
        let least = other.distance_to_point(self.first)?.min(self.distance_to_point(other.first)?);
        if matches!(other.form, CoreForm::Point) {
            return Ok(least);
        }
        self.least_over_edges(least, |edge| {
            other.least_over_edges(f64::INFINITY, |to| Ok(Euclidean.distance(&edge, &to)))
        })
    }

    fn distance_to_point(&self, point: Coord) -> Result<f64> {
        steps::count()?;
        let point = Point(point);
        match self.form {
            CoreForm::Point => Ok(Euclidean.distance(&point, &Point(self.first))),
            CoreForm::Line(line) => {
                steps::count_many(line.0.len())?;
                Ok(Euclidean.distance(&point, line))
            }
            CoreForm::Box(rect) => Ok(Euclidean.distance(&point, &rect)),
            CoreForm::Area(area) if inside::locate(area, point.0)? != CoordPos::Outside => Ok(0.0),
            CoreForm::Area(_) => {
                self.least_over_edges(f64::INFINITY, |edge| Ok(Euclidean.distance(&point, &edge)))
            }
        }
    }

    /// The least of `bound` and the distance of each edge.
    fn least_over_edges(&self, bound: f64, distance: impl Fn(Line) -> Result<f64>) -> Result<f64> {
        match self.form {
            CoreForm::Point => Ok(bound),
            CoreForm::Line(line) => least(bound, line.lines(), distance),
            CoreForm::Box(rect) => least(bound, rect.lines_iter(), distance),
            CoreForm::Area(area) => {
                // A hole of one point has no edge to count.
                steps::count_many(area.interiors().len())?;
                least(bound, area.lines_iter(), distance)
            }
        }
    }
}

fn least(
    mut least: f64,
    edges: impl Iterator<Item = Line>,
    distance: impl Fn(Line) -> Result<f64>,
) -> Result<f64> {
    for edge in edges {
        if least == 0.0 {
            break;
        }
        steps::count()?;
        least = least.min(distance(edge)?);
    }
    Ok(least)
}
