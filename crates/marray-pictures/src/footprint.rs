//! The outer border of an array, in its own coordinates or in another system.

use geo::{BoundingRect, Coord, LineString, Polygon, Rect, coord};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result, Schema, doubt};

use crate::globe::{cut_ring, lerp, shifted};
use crate::grid::{Grid, Use, distance};
use crate::project::{self, Bender, Frame, Route};

/// The outer border of the array's cells.
///
/// ```
/// use marray::Schema;
/// use marray::cell::CellType;
/// use marray::domain::Domain;
/// use marray_pictures::{BoundingRect, Rect, footprint};
///
/// // Without coordinates, the centre of a cell lies at its position.
/// let schema = Schema::plain(Domain::from_shape(&[2, 3])?, CellType::Uint8);
/// let border = footprint(&schema)?;
/// assert_eq!(border.bounding_rect(), Some(Rect::new((-0.5, -0.5), (2.5, 1.5))));
/// # Ok::<(), marray::Error>(())
/// ```
pub fn footprint(schema: &Schema) -> Result<Polygon> {
    Ok(border(&Grid::of(schema, Use::Places)?))
}

fn border(grid: &Grid) -> Polygon {
    Polygon::new(LineString(grid.corners().into()), Vec::new())
}

/// The same in another system, with edges that bend. Longitudes run from -180 to 180.
pub fn footprint_in(schema: &Schema, system: System) -> Result<Polygon> {
    let grid = doubt::strictly(|| Grid::of(schema, Use::Places))?;
    let route = Route::new(&Frame::of(schema, &grid)?, &Frame::new(system))?;
    let area = if route.is_identity() { border(&grid) } else { bent(&grid, &route)? };
    let Some(period) = route.to.period() else { return Ok(area) };
    if grid.is_global() && route.is_identity() {
        let extent = grid.extent();
        let band = Rect::new((-period / 2.0, extent.min().y), (period / 2.0, extent.max().y));
        return on_world_map(band.to_polygon().exterior(), period);
    }
    on_world_map(area.exterior(), period)
}

fn bent(grid: &Grid, route: &Route) -> Result<Polygon> {
    let out_of_area = || {
        let name = excerpt(&route.to.system.name());
        Error::Argument(format!("the array reaches outside the area in which {name} holds"))
    };
    let samples = project::samples(grid, route)?;
    let &[anchor, there] = samples.first().ok_or_else(out_of_area)?;
    // The corners of a satellite's view, or of a world map, are not on the globe. Its border is
    // then the last point that is, on the way out from the middle.
    let nearest = |point: Coord| {
        let mut shares = [0.0, 1.0];
        let mut found = there;
        for _ in 0..40 {
            let share = (shares[0] + shares[1]) / 2.0;
            let next = route.apply(lerp(anchor, point, share));
            shares[usize::from(next.is_none())] = share;
            found = next.unwrap_or(found);
        }
        found
    };
    let is_to_globe = route.to.period().is_some();
    let place = |point: Coord| route.apply(point).or_else(|| is_to_globe.then(|| nearest(point)));

    // A hundredth of a cell, unless that would take more than a few thousand points.
    let size = samples.iter().map(|&[_, at]| distance(at, there)).fold(0.0, f64::max);
    let cell = grid.cell_size() * route.from.metres() / route.to.metres();
    let tracer = route.to.tracer((0.01 * cell).clamp(1e-7 * size, 1e-3 * size));
    let mut bender = Bender { route, place: &place, tracer };
    bender.area(&border(grid), -180.0)?.ok_or_else(out_of_area)
}

/// A polygon has one ring. So one that the antimeridian cuts in two is joined again by a line of no
/// width along the edge of the map.
fn on_world_map(ring: &LineString, period: f64) -> Result<Polygon> {
    let corner = coord! { x: period / 2.0, y: period / 4.0 };
    let map = Rect::new(-corner, corner);
    let west = ring.bounding_rect().map_or(0.0, |bounds| bounds.min().x);
    let turn = -period * ((west + corner.x) / period + 1e-12).floor();
    let eastern = cut_ring(&shifted(ring, turn)?, map)?;
    let western = cut_ring(&shifted(ring, turn - period)?, map)?;
    if eastern.0.is_empty() {
        return Err(Error::Argument("the array's latitudes are not on the globe".into()));
    }
    if western.bounding_rect().is_none_or(|bounds| bounds.width() < 1e-11 * period) {
        return Ok(Polygon::new(eastern, Vec::new()));
    }
    let far = coord! { x: -corner.x, y: corner.y };
    let mut points = starting_at(eastern, corner.x);
    points.extend([corner, far]);
    points.extend(starting_at(western, far.x));
    points.extend([far, corner]);
    Ok(Polygon::new(LineString(points), Vec::new()))
}

/// The points of a closed ring, from one on a meridian and back to it.
fn starting_at(ring: LineString, x: f64) -> Vec<Coord> {
    let mut points = ring.0;
    points.pop();
    let start = points.iter().position(|point| point.x == x).unwrap_or(0);
    points.rotate_left(start);
    points.extend(points.first().copied());
    points
}
