//! The exact outlines of cells in the source, also where a seam, a pole or the edge of a
//! projection runs through them. Neighbours share their sides, so nothing counts twice.

use super::mapping::Mapping;
use super::patch::{Outline, Polygon, Rect, box_around, corners_of, lattice, snapped};
use crate::Result;
use crate::place::grid::{Point, is_somewhere};
use crate::place::warp::find_break;

/// The outline of each cell, row by row, without the parts that lie outside the source.
pub(super) fn outlines(mapping: &Mapping, cells: Rect) -> Result<Vec<Outline>> {
    let shape = cells.map(|span| span.extent() as usize);
    let steps = [0, 1].map(|i| shape[i] * mapping.parts[i]);
    let nodes = lattice(corners_of(cells), steps);
    let images = mapping.exact(nodes.clone())?;
    let mut outlines = vec![Outline::new(); shape[0] * shape[1]];
    for row in 0..steps[0] {
        crate::interrupt::check()?;
        for column in 0..steps[1] {
            let first = row * (steps[1] + 1) + column;
            let ring = [first, first + 1, first + steps[1] + 2, first + steps[1] + 1];
            let corners = ring.map(|node| nodes[node]);
            let polygons = polygons(mapping, corners, ring.map(|node| images[node]))?;
            let cell = row / mapping.parts[0] * shape[1] + column / mapping.parts[1];
            let counts = |polygon: &Polygon| mapping.ground.touches(box_around(polygon));
            outlines[cell].extend(polygons.into_iter().filter(counts));
        }
    }
    Ok(outlines)
}

/// What becomes of a quadrilateral: one polygon for each run of corners between two breaks.
fn polygons(mapping: &Mapping, corners: [Point; 4], images: [Point; 4]) -> Result<Outline> {
    let breaks = breaks(mapping, corners, images)?;
    let mut polygons = Outline::new();
    if breaks.iter().all(Option::is_none) {
        if is_somewhere(images[0]) {
            let mut ring = unwrapped(mapping, images.into_iter().chain([images[0]]));
            if !close_over_pole(mapping, &mut ring) {
                ring.pop();
                ring.shrink_to_fit();
            }
            polygons.push(ring);
        }
        return Ok(polygons);
    }
    for (side, found) in breaks.iter().enumerate() {
        let Some([_, start]) = found.filter(|found| is_somewhere(found[1])) else { continue };
        let mut run = vec![start];
        for next in (side + 1..=side + 4).map(|next| next % 4) {
            run.push(images[next]);
            if let Some([end, _]) = breaks[next] {
                run.push(end);
                break;
            }
        }
        let mut ring = unwrapped(mapping, run.into_iter());
        close_over_pole(mapping, &mut ring);
        polygons.push(ring);
    }
    Ok(polygons)
}

/// For the side from each corner to the next, the images just before and after a break in it.
fn breaks(
    mapping: &Mapping,
    corners: [Point; 4],
    images: [Point; 4],
) -> Result<[Option<[Point; 2]>; 4]> {
    let ground = &mapping.ground;
    let distance = |from: Point, to: Point| {
        let [down, across] = ground.step(from, to);
        (down * down + across * across).sqrt()
    };
    let lengths = [0, 1, 2, 3].map(|side| distance(images[side], images[(side + 1) % 4]));
    let shortest = lengths.into_iter().fold(f64::INFINITY, f64::min);
    // A pole has any longitude, and a side that passes through it jumps half way round.
    let is_pole = |[row, _]: Point| {
        mapping.source.pole_row(row).is_some_and(|pole| (pole - row).abs() < 1e-6)
    };
    let turn = mapping.source.turn.filter(|_| mapping.source.is_upright());
    let far = turn.map_or(f64::INFINITY, |turn| turn / 3.0 / mapping.source.cell_size()[1]);

    let mut breaks = [None; 4];
    for (side, found) in breaks.iter_mut().enumerate() {
        let ends = [side, (side + 1) % 4];
        let [from, to] = ends.map(|corner| images[corner]);
        let is_suspect = is_somewhere(from) != is_somewhere(to)
            || lengths[side] > (3.0 * shortest).min(far)
            || is_pole(from) != is_pole(to);
        if is_suspect {
            let map = |point: Point| Ok(mapping.exact(vec![point])?[0]);
            *found = find_break(ends.map(|corner| corners[corner]), [from, to], map, distance)?;
        }
    }
    Ok(breaks)
}

/// The points, each on the same side of the seam as the one before.
fn unwrapped(mapping: &Mapping, points: impl Iterator<Item = Point>) -> Polygon {
    let mut ring = Polygon::new();
    for point in points.map(|point| point.map(snapped)) {
        let turns = ring.last().map_or(0.0, |last| mapping.ground.turns(point[1] - last[1]));
        ring.push([point[0], point[1] - turns]);
    }
    ring
}

/// Closes a ring along the row of a pole, if it has gone round that. Tells whether it has.
fn close_over_pole(mapping: &Mapping, ring: &mut Polygon) -> bool {
    let source = &mapping.source;
    let first = ring[0];
    let last = ring[ring.len() - 1];
    let Some((pole, turn)) = source.pole_row(first[0]).zip(source.turn) else { return false };
    let share = match source.period() {
        Some(period) => (last[1] - first[1]) / period as f64,
        None => (source.point(last)[0] - source.point(first)[0]) / turn,
    };
    let goes_round = share.abs() > 0.75;
    if goes_round {
        ring.extend([[pole, last[1]], [pole, first[1]]]);
    }
    goes_round
}
