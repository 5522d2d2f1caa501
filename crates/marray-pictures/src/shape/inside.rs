//! What is inside an area: what its rings enclose an odd number of times. For a ring that crosses
//! itself `geo` counts windings instead, and would disagree with a clip.

use geo::coordinate_position::CoordPos;
use geo::kernels::{Kernel, Orientation, RobustKernel};
use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Intersects, Line, LinesIter, Polygon};
use marray::{Error, Result, memory};
use rstar::{RTree, RTreeObject};

use crate::interruptible::{self, CheckedObject};
use crate::steps;

pub(crate) fn locate(area: &Polygon, point: Coord) -> Result<CoordPos> {
    steps::count_many(area.interiors().len())?;
    let is_to_the_right = |Line { start, end }: Line| {
        let [low, high] = if start.y < end.y { [start, end] } else { [end, start] };
        (low.y..high.y).contains(&point.y)
            && RobustKernel::orient2d(low, high, point) == Orientation::CounterClockwise
    };
    let mut is_inside = false;
    for edge in area.lines_iter() {
        steps::count()?;
        if edge.intersects(&point) {
            return Ok(CoordPos::OnBoundary);
        }
        is_inside ^= is_to_the_right(edge);
    }
    Ok(if is_inside { CoordPos::Inside } else { CoordPos::Outside })
}

/// Fails if two edges of an area cross. They may touch.
pub(crate) fn check_uncrossed(area: &Polygon) -> Result<()> {
    let edges = memory::collect(area.lines_iter().map(CheckedObject))?;
    // The tree is built from copies of the list's parts. All its other allocations are small.
    memory::admit(size_of_val(&edges[..]))?;
    interruptible::run(|| {
        let tree = RTree::bulk_load(edges);
        for edge in &tree {
            for other in tree.locate_in_envelope_intersecting(edge.envelope()) {
                if let Some(LineIntersection::SinglePoint { intersection, is_proper: true }) =
                    line_intersection(edge.0, other.0)
                {
                    let (x, y) = intersection.x_y();
                    return Err(unclear(&format!("its border crosses itself at ({x},{y})")));
                }
            }
        }
        Ok(())
    })
}

pub(crate) fn unclear(problem: &str) -> Error {
    Error::Argument(format!("a polygon has no clear inside: {problem}"))
}
