//! Cuts a shape in longitudes and latitudes down to what lies around an array.
//!
//! Most projections hold only for a part of the globe, and a world map has an edge. What is left of
//! a shape after this stays clear of both.

use geo::{BoundingRect, Coord, Line, LineString, Polygon, Rect, coord};
use marray::{Result, interrupt, memory};

use super::bend::Bender;
use super::frame::Route;
use crate::globe::{self, cut_ring, lerp, shifted};
use crate::grid::{Grid, distance};
use crate::shape::{ShapePart, rings};
use crate::steps;

/// The points along each side of the array that are looked at.
const SAMPLES: u32 = 33;

/// Points all over a grid that `route` can take, and where they go. The most central is first.
pub(crate) fn samples(grid: &Grid, route: &Route) -> Result<Vec<[Coord; 2]>> {
    let mut found = Vec::new();
    for index in 0..SAMPLES * SAMPLES {
        interrupt::check()?;
        let steps = [index / SAMPLES, index % SAMPLES];
        let point =
            grid.point_by_shares(steps.map(|step| f64::from(step) / f64::from(SAMPLES - 1)));
        found.extend(route.apply(point).map(|there| [point, there]));
    }
    let middle = grid.point_by_shares([0.5; 2]);
    found.sort_by(|a, b| distance(a[0], middle).total_cmp(&distance(b[0], middle)));
    Ok(found)
}

/// A box of longitudes and latitudes around a grid, unless none of that is on the globe. `route`
/// leads to the grid.
pub(super) fn around(grid: &Grid, route: &Route, period: f64) -> Result<Option<Rect>> {
    let places = samples(grid, &route.reversed()?)?;
    let Some(&[_, middle]) = places.first() else { return Ok(None) };
    let beside = |&[_, at]: &[Coord; 2]| {
        coord! { x: at.x + period * ((middle.x - at.x) / period).round(), y: at.y }
    };
    let Some(seen) = LineString::from_iter(places.iter().map(beside)).bounding_rect() else {
        return Ok(None);
    };
    let pole = period / 4.0;
    // Between the samples a border may bulge, or a pole may lie.
    let margin = 0.1 * seen.width().max(seen.height()) + 1e-6 * period;
    let is_all_round = seen.width() > 0.4 * period;
    let rise = if is_all_round { 0.1 * seen.height() + 1e-6 * period } else { margin };
    let north = (seen.max().y + rise).min(pole);
    let south = (seen.min().y - rise).max(-pole);
    let [west, east] = match is_all_round {
        true => [middle.x - period, middle.x + period],
        false => [seen.min().x - margin, seen.max().x + margin],
    };

    // Each side ends where the projection does, if that is sooner.
    let reach = |from: Coord, to: Coord| {
        let Some(start) = route.apply(from) else { return Ok(to) };
        let curve = |share| route.apply(lerp(from, to, share));
        let mut tracer = route.to.tracer(1e-3 * grid.extent().width());
        tracer.focus = Some(grid.extent());
        let share = tracer.edge(&mut vec![start], &curve)?;
        Ok::<_, marray::Error>(if share < 1.0 {
            lerp(from, to, (share - 1e-10).max(0.0))
        } else {
            to
        })
    };
    let level = coord! { x: middle.x, y: middle.y.clamp(-0.99 * pole, 0.99 * pole) };
    let north = reach(level, Coord { y: north, ..level })?.y.max(seen.max().y);
    let south = reach(level, Coord { y: south, ..level })?.y.min(seen.min().y);
    let mut ends =
        [reach(level, Coord { x: west, ..level })?.x, reach(level, Coord { x: east, ..level })?.x];
    if ends[1] - ends[0] > period {
        let west = middle.x + globe::ODD_MERIDIAN * period / 360.0;
        ends = [west, west + period];
    } else if is_all_round && ends[1] - ends[0] < 0.999 * period {
        // The projection ended there, as a satellite's view does, but not along a meridian.
        ends = [ends[0].min(seen.min().x), ends[1].max(seen.max().x)];
    }
    Ok(Some(Rect::new((ends[0], south), (ends[1], north))))
}

/// What lies of the parts within a window, at any turn of the globe.
pub(super) fn cut(
    parts: &[ShapePart],
    window: Rect,
    period: f64,
    bender: &Bender,
) -> Result<Vec<ShapePart>> {
    /// No convention is further from another.
    const MOST_TURNS: f64 = 3.0;
    let mut kept = Vec::new();
    for part in parts {
        steps::count()?;
        let Some(bounds) = part.bounds() else { continue };
        let first = ((window.min().x - bounds.max().x) / period).ceil().max(-MOST_TURNS) as i32;
        let last = ((window.max().x - bounds.min().x) / period).floor().min(MOST_TURNS) as i32;
        for turn in (first..=last).map(|turn| f64::from(turn) * period) {
            match (part, bender.polygon_of(part)) {
                (_, Some(area)) => cut_area(&mut kept, &area, turn, window)?,
                (ShapePart::Line(line), _) if line.0.len() > 1 => {
                    for edge in shifted(line, turn)?.lines() {
                        steps::count()?;
                        let Some(Line { start, end }) = globe::cut_edge(edge, window) else {
                            continue;
                        };
                        memory::push(&mut kept, ShapePart::Line(LineString(vec![start, end])))?;
                    }
                }
                _ => memory::push(&mut kept, ShapePart::Point(bounds.min()))?,
            }
        }
    }
    Ok(kept)
}

fn cut_area(kept: &mut Vec<ShapePart>, area: &Polygon, turn: f64, window: Rect) -> Result<()> {
    let mut pieces = rings(area).map(|ring| cut_ring(&shifted(ring, turn)?, window));
    let Some(outer) = pieces.next().transpose()?.filter(|outer| !outer.0.is_empty()) else {
        return Ok(());
    };
    let mut holes = memory::try_collect(pieces)?;
    holes.retain(|hole| !hole.0.is_empty());
    memory::push(kept, ShapePart::Area(Polygon::new(outer, holes)))
}
