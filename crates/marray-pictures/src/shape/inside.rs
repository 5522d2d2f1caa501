//! What is inside an area: what its rings enclose an odd number of times. For a ring that crosses
//! itself `geo` counts windings instead, and would disagree with a clip.

use geo::coordinate_position::CoordPos;
use geo::kernels::{Kernel, Orientation, RobustKernel};
use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Intersects, Line, LinesIter, Polygon};
use marray::{Error, Result, interrupt};
use rstar::{RTree, RTreeObject};

pub(crate) fn position(area: &Polygon, point: Coord) -> CoordPos {
    if area.lines_iter().any(|edge| edge.intersects(&point)) {
        return CoordPos::OnBoundary;
    }
    let is_to_the_right = |&Line { start, end }: &Line| {
        let (low, high) = if start.y < end.y { (start, end) } else { (end, start) };
        (low.y..high.y).contains(&point.y)
            && RobustKernel::orient2d(low, high, point) == Orientation::CounterClockwise
    };
    match area.lines_iter().filter(is_to_the_right).count() % 2 {
        0 => CoordPos::Outside,
        _ => CoordPos::Inside,
    }
}

/// Fails if two edges of an area cross. They may touch.
pub(crate) fn check_uncrossed(area: &Polygon) -> Result<()> {
    let tree = RTree::bulk_load(area.lines_iter().collect());
    for edge in &tree {
        interrupt::check()?;
        for other in tree.locate_in_envelope_intersecting(edge.envelope()) {
            if let Some(LineIntersection::SinglePoint { intersection, is_proper: true }) =
                line_intersection(*edge, *other)
            {
                let (x, y) = intersection.x_y();
                return Err(unclear(&format!("its border crosses itself at ({x},{y})")));
            }
        }
    }
    Ok(())
}

pub(crate) fn unclear(problem: &str) -> Error {
    Error::Argument(format!("a polygon has no clear inside: {problem}"))
}
