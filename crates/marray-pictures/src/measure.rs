//! Sizes of shapes, and distances between them.

use std::f64::consts::{PI, TAU};

use geo::coordinate_position::CoordPos;
use geo::{
    Area, Coord, Distance, Euclidean, Length, Line, LineString, LinesIter, Point, Polygon, Rect,
};
use marray::Result;

use crate::shape::{Part, Shape, inside, rings};
use crate::steps;

impl Shape {
    /// The sum over the parts, without their holes. Points and lines have none.
    pub fn area(&self) -> Result<f64> {
        let area = |part: &Part| match part {
            Part::Point(_) | Part::Line(_) => Ok(0.0),
            Part::Box(rect) => Ok(rect.unsigned_area()),
            Part::Area(area) => inside::check_uncrossed(area).map(|()| area.unsigned_area()),
            Part::Circle(_, radius) => Ok(PI * radius * radius),
        };
        self.parts().iter().try_fold(0.0, |sum, part| {
            steps::count()?;
            Ok(sum + area(part)?)
        })
    }

    /// The length of the borders of all areas, with their holes.
    pub fn perimeter(&self) -> f64 {
        let perimeter = |part: &Part| match part {
            Part::Point(_) | Part::Line(_) => 0.0,
            Part::Box(rect) => 2.0 * (rect.width() + rect.height()),
            Part::Area(area) => rings(area).map(|ring| Euclidean.length(ring)).sum(),
            Part::Circle(_, radius) => TAU * radius,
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
    form: Form<'a>,
    first: Coord,
    radius: f64,
}

enum Form<'a> {
    /// The core's first point alone.
    Point,
    Line(&'a LineString),
    Box(Rect),
    Area(&'a Polygon),
}

impl<'a> Core<'a> {
    fn of(part: &'a Part) -> Self {
        let (form, first) = match part {
            Part::Point(at) | Part::Circle(at, _) => (Form::Point, *at),
            Part::Line(line) if line.0.len() == 1 => (Form::Point, line[0]),
            Part::Line(line) => (Form::Line(line), line[0]),
            Part::Box(rect) => (Form::Box(*rect), rect.min()),
            Part::Area(area) if area.exterior().0.len() == 1 => (Form::Point, area.exterior()[0]),
            Part::Area(area) => (Form::Area(area), area.exterior()[0]),
        };
        let radius = if let Part::Circle(_, radius) = part { *radius } else { 0.0 };
        Self { form, first, radius }
    }

    /// Goes edge by edge, so that two large shapes can be interrupted. One point of each tells
    /// whether it lies wholly in the other.
    fn distance(&self, other: &Self) -> Result<f64> {
        let least = other.distance_to_point(self.first)?.min(self.distance_to_point(other.first)?);
        if matches!(other.form, Form::Point) {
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
            Form::Point => Ok(Euclidean.distance(&point, &Point(self.first))),
            Form::Line(line) => {
                steps::count_many(line.0.len())?;
                Ok(Euclidean.distance(&point, line))
            }
            Form::Box(rect) => Ok(Euclidean.distance(&point, &rect)),
            Form::Area(area) if inside::position(area, point.0)? != CoordPos::Outside => Ok(0.0),
            Form::Area(_) => {
                self.least_over_edges(f64::INFINITY, |edge| Ok(Euclidean.distance(&point, &edge)))
            }
        }
    }

    /// The least of `bound` and the distance of each edge.
    fn least_over_edges(&self, bound: f64, distance: impl Fn(Line) -> Result<f64>) -> Result<f64> {
        match self.form {
            Form::Point => Ok(bound),
            Form::Line(line) => least(bound, line.lines(), distance),
            Form::Box(rect) => least(bound, rect.lines_iter(), distance),
            Form::Area(area) => {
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
