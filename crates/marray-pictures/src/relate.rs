//! How two shapes lie to each other. The `geo` crate decides, but for circles, which it lacks.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use geo::coordinate_position::CoordPos::{self, Inside};
use geo::dimensions::Dimensions;
use geo::line_intersection::{LineIntersection, line_intersection};
use geo::relate::IntersectionMatrix;
use geo::{
    Coord, CoordinatePosition, CoordsIter, Distance, Euclidean, Geometry, Intersects, Line,
    LineString, LinesIter, MapCoords, MultiLineString, MultiPoint, MultiPolygon, Point, Relate,
};
use marray::{Error, Result, interrupt, limits, memory};
use rstar::primitives::GeomWithData;
use rstar::{RTree, RTreeObject};

use crate::grid::distance;
use crate::shape::{Shape, ShapePart, inside, map_rings};
use crate::{interruptible, steps};

/// These bound the time and memory that `geo` takes.
const MOST_POINTS: u64 = 1 << 17;
const MOST_RINGS: u64 = 1 << 12;
const MOST_NEAR_PAIRS: u64 = 1 << 24;
const MOST_CROSSINGS: u64 = 1 << 19;
const MOST_EDGE_TESTS: u64 = 1 << 27;
/// The part of a node's memory that `geo` takes in large allocations, with room for them to grow.
const BYTES_PER_NODE: usize = 1024;

/// What the shapes `a` and `b` have in common.
///
/// ```
/// use marray_pictures::ShapeRelation;
///
/// let road = "[(0,1),(9,1)]".parse()?;
/// let lake = "<(4,0),2>".parse()?;
/// let relation = ShapeRelation::of(&road, &lake)?;
/// assert!(relation.crosses() && !relation.within);
/// # Ok::<(), marray::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
pub struct ShapeRelation {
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

impl ShapeRelation {
    /// Fails if a shape mixes points, lines and areas, or if the pair is too much work. An empty
    /// shape has nothing in common with any.
    pub fn of(a: &Shape, b: &Shape) -> Result<Self> {
        let (Some(a), Some(b)) = (Figure::of(a)?, Figure::of(b)?) else {
            return Ok(Self::default());
        };
        Ok(match (&a, &b) {
            (&Figure::Disc(centre, radius), other) => of_disc(centre, radius, other)?,
            (other, &Figure::Disc(centre, radius)) => of_disc(centre, radius, other)?.reversed(),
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
        let mut points = Vec::new();
        let mut lines = Vec::new();
        let mut areas = Vec::new();
        for part in shape.parts() {
            steps::count()?;
            match part {
                _ if bounds.min() == bounds.max() => {
                    return Ok(Some(Self::Disc(bounds.min(), 0.0)));
                }
                &ShapePart::Circle(centre, radius) => return Ok(Some(Self::Disc(centre, radius))),
                ShapePart::Point(point) => memory::push(&mut points, Point(*point))?,
                ShapePart::Line(line) => memory::push(&mut lines, without_repeats(line)?)?,
                ShapePart::Box(rect) if rect.width() == 0.0 || rect.height() == 0.0 => {
                    lines.push(LineString(vec![rect.min(), rect.max()]));
                }
                ShapePart::Box(rect) => areas.push(rect.to_polygon()),
                ShapePart::Area(area) => {
                    memory::push(&mut areas, map_rings(area, without_repeats)?)?
                }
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

fn without_repeats(line: &LineString) -> Result<LineString> {
    steps::count_many(line.0.len())?;
    let mut points = memory::copy(&line.0)?;
    points.dedup();
    Ok(LineString(points))
}

fn edges(geometry: &Geometry) -> Box<dyn Iterator<Item = Line> + '_> {
    match geometry {
        Geometry::MultiLineString(lines) => Box::new(lines.lines_iter()),
        Geometry::MultiPolygon(areas) => Box::new(areas.lines_iter()),
        _ => Box::new(std::iter::empty()),
    }
}

fn of_disc(centre: Coord, radius: f64, other: &Figure) -> Result<ShapeRelation> {
    interrupt::check()?;
    let geometry = match other {
        Figure::Other(geometry) => geometry,
        &Figure::Disc(their_centre, theirs) => {
            let apart = distance(centre, their_centre);
            return Ok(ShapeRelation {
                intersects: apart <= radius + theirs,
                overlaps: apart < radius + theirs || apart == 0.0,
                within: apart + radius <= theirs,
                covers: apart + theirs <= radius,
                runs_along: false,
            });
        }
    };
    // Whether the centre is in the geometry, and whether it is also off its border.
    let meets;
    let overlaps;
    if let Geometry::MultiPolygon(areas) = geometry {
        let sides = memory::try_collect(areas.iter().map(|area| inside::locate(area, centre)))?;
        meets = sides.iter().any(|&side| side != CoordPos::Outside);
        overlaps = sides.contains(&Inside);
    } else {
        // Where an even number of lines end, `geo` says that a point is outside them.
        meets = geometry.intersects(&centre);
        interrupt::check()?;
        overlaps = meets && geometry.coordinate_position(&centre) != CoordPos::OnBoundary;
    }
    if radius == 0.0 {
        return Ok(ShapeRelation {
            intersects: meets,
            overlaps,
            within: meets,
            ..ShapeRelation::default()
        });
    }
    let mut to_border = f64::INFINITY;
    for (step, edge) in edges(geometry).enumerate() {
        interrupt::check_at(step)?;
        to_border = to_border.min(Euclidean.distance(&Point(centre), &edge));
    }
    let mut covers = true;
    for (step, point) in geometry.coords_iter().enumerate() {
        interrupt::check_at(step)?;
        let away = distance(centre, point);
        to_border = to_border.min(away);
        covers &= away <= radius;
    }
    Ok(ShapeRelation {
        intersects: meets || to_border <= radius,
        overlaps: meets || to_border < radius,
        within: meets && matches!(geometry, Geometry::MultiPolygon(_)) && to_border >= radius,
        covers,
        runs_along: false,
    })
}

/// Leaves the pair to `geo`. It asserts what holds for valid areas, and [`check`] does not find
/// every other kind.
fn matrix(a: &Geometry, b: &Geometry) -> Result<IntersectionMatrix> {
    let relate = || a.map_coords(interruptible::point).relate(&b.map_coords(interruptible::point));
    interruptible::run(|| {
        catch_unwind(AssertUnwindSafe(relate)).map_err(|payload| {
            // An assertion has a message. Anything else is an interrupt.
            if !payload.is::<String>() && !payload.is::<&str>() {
                resume_unwind(payload);
            }
            inside::unclear("its rings or parts lie in each other")
        })
    })
}

fn of_geometries(a: &Geometry, b: &Geometry) -> Result<ShapeRelation> {
    check([a, b])?;
    let matrix = matrix(a, b)?;
    let lines = [a, b].iter().all(|side| matches!(side, Geometry::MultiLineString(_)));
    Ok(ShapeRelation {
        intersects: matrix.is_intersects(),
        overlaps: matrix.get(Inside, Inside) != Dimensions::Empty,
        within: matrix.is_coveredby(),
        covers: matrix.is_covers(),
        runs_along: lines && matrix.get(Inside, Inside) == Dimensions::OneDimensional,
    })
}

/// Fails if the pair is too much work, or if an area's border crosses or retraces itself. It may
/// touch itself, as the outline of a component does.
fn check(pair: [&Geometry; 2]) -> Result<()> {
    let mut tagged = Vec::new();
    let sizes = pair.map(|side| side.coords_count() as u128);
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
        let edges = edges(geometry).enumerate();
        tagged.extend(edges.map(|(index, edge)| GeomWithData::new(edge, (side, index))));
    }
    let tree = RTree::bulk_load(tagged);
    let mut near = 0;
    let mut crossings = 0;
    let mut edge_tests = 0;
    let mut nodes = 0;
    for edge in &tree {
        interrupt::check()?;
        let others = tree.locate_in_envelope_intersecting(edge.envelope());
        for other in others.filter(|other| other.data < edge.data) {
            near += 1;
            let Some(meeting) = line_intersection(*edge.geom(), *other.geom()) else { continue };
            crossings += 1;

            let side = edge.data.0;
            let same = edge.data.0 == other.data.0;
            let are_neighbours = same && edge.data.1 == other.data.1 + 1;
            // `geo` makes a node where a shape meets itself, or the other at a vertex.
            nodes += usize::from(if same { !are_neighbours } else { !meeting.is_proper() });
            if same && !are_neighbours {
                // Where a shape meets itself, `geo` looks at every edge of an area to place it.
                let is_area = matches!(pair[1 - side], Geometry::MultiPolygon(_));
                edge_tests += if is_area { sizes[1 - side] } else { 0 };
            }
            if same
                && matches!(pair[side], Geometry::MultiPolygon(_))
                && let Some(at) = beyond_touching(meeting)
            {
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
    memory::admit(nodes * BYTES_PER_NODE)
}

/// Where two edges cross or begin to run along each other, unless they only touch.
fn beyond_touching(meeting: LineIntersection<f64>) -> Option<Coord> {
    match meeting {
        LineIntersection::SinglePoint { intersection, is_proper } => {
            is_proper.then_some(intersection)
        }
        LineIntersection::Collinear { intersection: Line { start, end } } => {
            (start != end).then_some(start)
        }
    }
}
