//! How two shapes lie to each other. The `geo` crate decides, but for circles, which it lacks.

use std::panic::{AssertUnwindSafe, catch_unwind};

use geo::coordinate_position::CoordPos::{self, Inside};
use geo::dimensions::Dimensions;
use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{
    Coord, CoordinatePosition, CoordsIter, Distance, Euclidean, Geometry, Intersects, Line,
    LineString, LinesIter, MultiLineString, MultiPoint, MultiPolygon, Point, Relate,
    RemoveRepeatedPoints,
};
use marray::{Error, Result, interrupt, limits};
use rstar::primitives::GeomWithData;
use rstar::{RTree, RTreeObject};

use crate::grid::distance;
use crate::shape::{Part, Shape, inside};

/// `geo` cannot be interrupted, so these bound its time and memory.
const MOST_POINTS: u64 = 1 << 17;
const MOST_RINGS: u64 = 1 << 12;
const MOST_NEAR_PAIRS: u64 = 1 << 24;
const MOST_CROSSINGS: u64 = 1 << 19;
const MOST_EDGE_TESTS: u64 = 1 << 27;

/// What the shapes `a` and `b` have in common.
#[derive(Debug, Clone, Copy, Default)]
pub struct Relation {
    /// Any point.
    pub intersects: bool,
    /// A point that is on the border of neither.
    pub overlaps: bool,
    /// No point of `a` is outside `b`.
    pub within: bool,
    covers: bool,
    /// Both are lines, and share a stretch.
    runs_along: bool,
}

impl Relation {
    pub fn of(a: &Shape, b: &Shape) -> Result<Self> {
        let (Some(a), Some(b)) = (Figure::of(a)?, Figure::of(b)?) else {
            return Ok(Self::default());
        };
        Ok(match (&a, &b) {
            (&Figure::Disc(centre, radius), other) => of_disc(centre, radius, other),
            (other, &Figure::Disc(centre, radius)) => of_disc(centre, radius, other).reversed(),
            (Figure::Other(a), Figure::Other(b)) => of_geometries(a, b)?,
        })
    }

    /// Each is partly in the other and partly outside. Two lines must meet only in points.
    pub fn crosses(self) -> bool {
        self.overlaps && !self.within && !self.covers && !self.runs_along
    }

    fn reversed(self) -> Self {
        Self { within: self.covers, covers: self.within, ..self }
    }
}

enum Figure {
    /// The radius is 0 for a point.
    Disc(Coord, f64),
    /// Points, lines or polygons, in their `Multi` form.
    Other(Geometry),
}

impl Figure {
    fn of(shape: &Shape) -> Result<Option<Self>> {
        let Some(bounds) = shape.bounds() else { return Ok(None) };
        let (mut points, mut lines, mut areas) = (Vec::new(), Vec::new(), Vec::new());
        for part in shape.parts() {
            match part {
                _ if bounds.min() == bounds.max() => {
                    return Ok(Some(Self::Disc(bounds.min(), 0.0)));
                }
                &Part::Circle(centre, radius) => return Ok(Some(Self::Disc(centre, radius))),
                Part::Point(point) => points.push(Point(*point)),
                Part::Line(line) => lines.push(line.remove_repeated_points()),
                Part::Box(rect) if rect.width() == 0.0 || rect.height() == 0.0 => {
                    lines.push(LineString(vec![rect.min(), rect.max()]));
                }
                Part::Box(rect) => areas.push(rect.to_polygon()),
                Part::Area(area) => areas.push(area.remove_repeated_points()),
            }
        }
        let geometry = match (points.is_empty(), lines.is_empty(), areas.is_empty()) {
            (_, true, true) => MultiPoint(points).into(),
            (true, _, true) => MultiLineString(lines).into(),
            (true, true, _) => MultiPolygon(areas).into(),
            _ => {
                let problem = "a shape that mixes points, lines and areas cannot be compared";
                return Err(Error::Unsupported(problem.into()));
            }
        };
        Ok(Some(Self::Other(geometry)))
    }
}

fn edges(geometry: &Geometry) -> Vec<Line> {
    match geometry {
        Geometry::MultiLineString(lines) => lines.lines_iter().collect(),
        Geometry::MultiPolygon(areas) => areas.lines_iter().collect(),
        _ => Vec::new(),
    }
}

fn of_disc(centre: Coord, radius: f64, other: &Figure) -> Relation {
    let geometry = match other {
        Figure::Other(geometry) => geometry,
        &Figure::Disc(their_centre, theirs) => {
            let apart = distance(centre, their_centre);
            return Relation {
                intersects: apart <= radius + theirs,
                overlaps: apart < radius + theirs || apart == 0.0,
                within: apart + radius <= theirs,
                covers: apart + theirs <= radius,
                runs_along: false,
            };
        }
    };
    let (meets, overlaps) = match geometry {
        Geometry::MultiPolygon(areas) => {
            let positions: Vec<_> =
                areas.iter().map(|area| inside::position(area, centre)).collect();
            (positions.iter().any(|&at| at != CoordPos::Outside), positions.contains(&Inside))
        }
        // Where an even number of lines end, `geo` says that a point is outside them.
        _ => {
            let meets = geometry.intersects(&centre);
            (meets, meets && geometry.coordinate_position(&centre) != CoordPos::OnBoundary)
        }
    };
    if radius == 0.0 {
        return Relation { intersects: meets, overlaps, within: meets, ..Relation::default() };
    }
    let to_points = || geometry.coords_iter().map(|point| distance(centre, point));
    let to_edges =
        edges(geometry).into_iter().map(|edge| Euclidean.distance(&Point(centre), &edge));
    let to_border = to_edges.chain(to_points()).fold(f64::INFINITY, f64::min);
    Relation {
        intersects: meets || to_border <= radius,
        overlaps: meets || to_border < radius,
        within: meets && matches!(geometry, Geometry::MultiPolygon(_)) && to_border >= radius,
        covers: to_points().all(|far| far <= radius),
        runs_along: false,
    }
}

fn of_geometries(a: &Geometry, b: &Geometry) -> Result<Relation> {
    check([a, b])?;
    // `geo` asserts what holds for valid areas, and the check does not find every other kind.
    let matrix = catch_unwind(AssertUnwindSafe(|| a.relate(b)))
        .map_err(|_| inside::unclear("its rings or parts lie in each other"))?;
    let lines = [a, b].iter().all(|side| matches!(side, Geometry::MultiLineString(_)));
    Ok(Relation {
        intersects: matrix.is_intersects(),
        overlaps: matrix.get(Inside, Inside) != Dimensions::Empty,
        within: matrix.is_coveredby(),
        covers: matrix.is_covers(),
        runs_along: lines && matrix.get(Inside, Inside) == Dimensions::OneDimensional,
    })
}

/// Fails if the pair is too much work, or if an area's border crosses or retraces itself. It may
/// touch itself, as the outline of a region does.
fn check(pair: [&Geometry; 2]) -> Result<()> {
    let (mut tagged, sizes) = (Vec::new(), pair.map(|side| side.coords_count() as u128));
    for (side, geometry) in pair.into_iter().enumerate() {
        limits::check("number of points to compare", sizes[side], MOST_POINTS)?;
        let parts = match geometry {
            Geometry::MultiLineString(lines) => lines.0.len(),
            Geometry::MultiPolygon(areas) => {
                areas.iter().map(|area| 1 + area.interiors().len()).sum()
            }
            points => points.coords_count(),
        };
        limits::check("number of parts to compare", parts as u128, MOST_RINGS)?;
        let edges = edges(geometry).into_iter().enumerate();
        tagged.extend(edges.map(|(index, edge)| GeomWithData::new(edge, (side, index))));
    }
    let (tree, mut near, mut crossings) = (RTree::bulk_load(tagged), 0, 0);
    let mut edge_tests = 0;
    for edge in &tree {
        interrupt::check()?;
        let others = tree.locate_in_envelope_intersecting(edge.envelope());
        for other in others.filter(|other| other.data < edge.data) {
            near += 1;
            let Some(meeting) = line_intersection(*edge.geom(), *other.geom()) else { continue };
            crossings += 1;
            let (at, is_more_than_a_touch) = match meeting {
                LineIntersection::SinglePoint { intersection, is_proper } => {
                    (intersection, is_proper)
                }
                LineIntersection::Collinear { intersection: Line { start, end } } => {
                    (start, start != end)
                }
            };
            let (side, same) = (edge.data.0, edge.data.0 == other.data.0);
            if same && edge.data.1 > other.data.1 + 1 {
                // Where a shape meets itself, `geo` looks at every edge of an area to place it.
                let is_area = matches!(pair[1 - side], Geometry::MultiPolygon(_));
                edge_tests += if is_area { sizes[1 - side] } else { 0 };
            }
            if is_more_than_a_touch && same && matches!(pair[side], Geometry::MultiPolygon(_)) {
                let (x, y) = at.x_y();
                return Err(inside::unclear(&format!(
                    "its border crosses or retraces itself at ({x},{y})"
                )));
            }
        }
        limits::check("number of pairs of edges near each other", near, MOST_NEAR_PAIRS)?;
        limits::check("number of points where edges meet", crossings, MOST_CROSSINGS)?;
        limits::check(
            "number of self-crossings times the other's points",
            edge_tests,
            MOST_EDGE_TESTS,
        )?;
    }
    Ok(())
}
