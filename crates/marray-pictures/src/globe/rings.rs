//! Makes plane areas of rings of longitudes and latitudes, and cuts rings and edges to boxes.

use geo::{BoundingRect, Coord, Line, LineString, Polygon, Rect, coord};
use marray::{Result, memory};

use crate::steps;

/// How far a ring that goes round a pole ends from where it began, in longitude.
fn winding(ring: &LineString, period: f64) -> f64 {
    let ends = ring.0.first().zip(ring.0.last());
    ends.map_or(0.0, |(first, last)| period * ((last.x - first.x) / period).round())
}

/// 1 if a ring that goes round the globe has less of it to its north, and else -1.
pub(crate) fn mean_pole(ring: &LineString) -> f64 {
    let height = |line: Line| line.dx() * (line.start.y + line.end.y);
    let run: f64 = ring.lines().map(|line| line.dx()).sum();
    (ring.lines().map(height).sum::<f64>() * run).signum()
}

/// A ring with something added to each x.
pub(crate) fn shifted(ring: &LineString, east: f64) -> Result<LineString> {
    memory::collect(ring.coords().map(|at| coord! { x: at.x + east, y: at.y })).map(LineString)
}

/// The area within an outer ring and outside some holes, whose longitudes run on past the seam.
///
/// If the outer ring goes round the globe, the area reaches the `pole` (1 or -1) that is found for
/// it, and runs for one `period` from `west`.
pub(crate) fn area_on_globe(
    outer: LineString,
    holes: Vec<LineString>,
    period: f64,
    west: f64,
    pole: impl FnOnce(&LineString) -> Result<f64>,
) -> Result<Polygon> {
    let goes_round = |ring: &LineString| winding(ring, period) != 0.0;
    let mut top = None;
    let outer = match goes_round(&outer) {
        true => {
            // The border of a hole counts as covered, so none may run through the pole itself.
            let beyond = if holes.iter().any(goes_round) { 1.0 + 1e-8 } else { 1.0 };
            let top = *top.insert(pole(&outer)? * period / 4.0 * beyond);
            cap(&outer, period, west, top)?
        }
        false => closed(outer)?,
    };
    let Some(bounds) = outer.bounding_rect() else { return Ok(Polygon::new(outer, Vec::new())) };
    let mut inner = Vec::new();
    for hole in holes {
        steps::count_many(hole.0.len())?;
        if goes_round(&hole) {
            let top = top.unwrap_or_else(|| mean_pole(&hole) * period / 4.0);
            memory::push(&mut inner, cap(&hole, period, bounds.min().x, top)?)?;
            continue;
        }
        let hole = closed(hole)?;
        let Some(own) = hole.bounding_rect() else { continue };
        let nearest = period * ((bounds.center().x - own.center().x) / period).round();
        // It may lie across the meridian at which the outer ring was opened.
        for turn in [nearest - period, nearest, nearest + period] {
            let piece = cut_ring(&shifted(&hole, turn)?, bounds)?;
            if !piece.0.is_empty() {
                memory::push(&mut inner, piece)?;
            }
        }
    }
    Ok(Polygon::new(outer, inner))
}

fn closed(ring: LineString) -> Result<LineString> {
    let mut points = ring.0;
    if points.first() != points.last() {
        let first = points[0];
        memory::push(&mut points, first)?;
    }
    Ok(LineString(points))
}

/// What lies between a ring round the globe and the latitude `top`, for one period from `west`.
fn cap(ring: &LineString, period: f64, west: f64, top: f64) -> Result<LineString> {
    let turn = winding(ring, period);
    let start = period * ((west - ring[0].x) / period).round();
    // The ring may double back, so it is laid out for some turns on either side.
    let mut points = Vec::new();
    for count in -2..=2 {
        memory::append(&mut points, &shifted(ring, start + turn * f64::from(count))?.0)?;
    }
    let first = points[0];
    let last = points[points.len() - 1];
    let lid = [coord! { x: last.x, y: top }, coord! { x: first.x, y: top }, first];
    memory::append(&mut points, &lid)?;
    cut_ring(&LineString(points), Rect::new((west, -period), (west + period, period)))
}

/// The part of a closed ring within a box. Where that is in pieces, they are joined along the box's
/// border.
pub(crate) fn cut_ring(ring: &LineString, frame: Rect) -> Result<LineString> {
    let mut points = memory::copy(&ring.0)?;
    for (low, high) in [(frame.min().x, frame.max().x), (frame.min().y, frame.max().y)] {
        points = beyond(&points, low, 1.0)?;
        points = beyond(&points, high, -1.0)?;
        for point in &mut points {
            *point = coord! { x: point.y, y: point.x };
        }
    }
    Ok(LineString(points))
}

/// The part of a closed ring whose x is on one `side` of a limit: 1 for above, and -1 for below.
fn beyond(ring: &[Coord], limit: f64, side: f64) -> Result<Vec<Coord>> {
    let is_kept = |at: Coord| (at.x - limit) * side >= 0.0;
    let mut kept = Vec::new();
    for pair in ring.windows(2) {
        steps::count()?;
        let [a, b] = [pair[0], pair[1]];
        if is_kept(a) {
            memory::push(&mut kept, a)?;
        }
        if is_kept(a) != is_kept(b) {
            let near = if (limit - a.x).abs() <= (limit - b.x).abs() { a } else { b };
            let y = near.y + (limit - near.x) * (b.y - a.y) / (b.x - a.x);
            memory::push(&mut kept, coord! { x: limit, y: y })?;
        }
    }
    if let Some(&first) = kept.first() {
        memory::push(&mut kept, first)?;
    }
    Ok(kept)
}

/// The part of a segment within a box.
pub(crate) fn cut_edge(segment: Line, frame: Rect) -> Option<Line> {
    // Cuts at both ends of x, and gives the result with x and y exchanged.
    let cut = |[mut a, mut b]: [Coord; 2], low: f64, high: f64| {
        if a.x > b.x {
            std::mem::swap(&mut a, &mut b);
        }
        let moved = |end: Coord| {
            let x = end.x.clamp(low, high);
            let near = if x - a.x <= b.x - x { a } else { b };
            let y =
                if x == end.x { end.y } else { near.y + (x - near.x) * (b.y - a.y) / (b.x - a.x) };
            coord! { x: y, y: x }
        };
        (a.x <= high && low <= b.x).then(|| [moved(a), moved(b)])
    };
    let turned = cut([segment.start, segment.end], frame.min().x, frame.max().x)?;
    cut(turned, frame.min().y, frame.max().y).map(|[a, b]| Line::new(a, b))
}
