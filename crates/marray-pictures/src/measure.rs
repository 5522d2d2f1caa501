//! Sizes of shapes, and distances between them.

use std::f64::consts::{PI, TAU};

use geo::coordinate_position::CoordPos;
use geo::{Area, Coord, Distance, Euclidean, Geometry, Length, Line, LinesIter, Point};
use marray::{Result, interrupt};

use crate::shape::{Part, Shape, inside, rings};

impl Shape {
    /// The sum over the parts, without their holes. Points and lines have none.
    pub fn area(&self) -> Result<f64> {
        let area = |part: &Part| match part {
            Part::Point(_) | Part::Line(_) => Ok(0.0),
            Part::Box(rect) => Ok(rect.unsigned_area()),
            Part::Area(area) => inside::check_uncrossed(area).map(|()| area.unsigned_area()),
            Part::Circle(_, radius) => Ok(PI * radius * radius),
        };
        self.parts().iter().try_fold(0.0, |sum, part| Ok(sum + area(part)?))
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
        let (theirs, mut least) = (other.parts().iter().map(Core::of).collect::<Vec<_>>(), None);
        for own in self.parts().iter().map(Core::of) {
            for theirs in &theirs {
                let gap = (own.distance(theirs)? - own.radius - theirs.radius).max(0.0);
                least = Some(gap.min(least.unwrap_or(gap)));
            }
        }
        Ok(least)
    }
}

/// A part is what lies within `radius` of `geometry`.
struct Core {
    geometry: Geometry,
    first: Coord,
    edges: Vec<Line>,
    radius: f64,
}

impl Core {
    fn of(part: &Part) -> Self {
        let point = |at: Coord| (Point(at).into(), at, Vec::new());
        let (geometry, first, edges) = match part {
            Part::Point(at) | Part::Circle(at, _) => point(*at),
            Part::Line(line) if line.0.len() == 1 => point(line[0]),
            Part::Line(line) => (line.clone().into(), line[0], line.lines().collect()),
            Part::Box(rect) => ((*rect).into(), rect.min(), rect.lines_iter().collect()),
            Part::Area(area) if area.exterior().0.len() == 1 => point(area.exterior()[0]),
            Part::Area(area) => {
                (area.clone().into(), area.exterior()[0], area.lines_iter().collect())
            }
        };
        let radius = if let Part::Circle(_, radius) = part { *radius } else { 0.0 };
        Self { geometry, first, edges, radius }
    }

    /// Goes edge by edge, so that two large shapes can be interrupted. One point of each tells
    /// whether it lies wholly in the other.
    fn distance(&self, other: &Self) -> Result<f64> {
        interrupt::check()?;
        let to_first = |a: &Self, b: &Self| match &b.geometry {
            Geometry::Polygon(area) if inside::position(area, a.first) == CoordPos::Outside => {
                let to_edges = b.edges.iter().map(|edge| Euclidean.distance(&Point(a.first), edge));
                to_edges.fold(f64::INFINITY, f64::min)
            }
            Geometry::Polygon(_) => 0.0,
            geometry => Euclidean.distance(&Point(a.first), geometry),
        };
        let mut least = to_first(self, other).min(to_first(other, self));
        for edge in self.edges.iter().filter(|_| !other.edges.is_empty()) {
            if least == 0.0 {
                break;
            }
            interrupt::check()?;
            least = other.edges.iter().map(|to| Euclidean.distance(edge, to)).fold(least, f64::min);
        }
        Ok(least)
    }
}
