//! Brings a shape into the coordinates of an array.
//!
//! Most shapes are transformed as they are. One that reaches where the array's projection fails,
//! as a whole continent may, is first cut down to the array's surroundings.

mod bend;
mod frame;
mod window;

use std::borrow::Cow;

use geo::{Coord, Intersects, LineString, Rect};
use marray::doubt::{self, Doubt};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result, Schema};

pub(crate) use self::bend::Bender;
pub(crate) use self::frame::{Frame, Route};
pub(crate) use self::window::samples;
use crate::grid::Grid;
use crate::shape::{Shape, ShapePart};

/// How far a bent edge may be from its true course, in cells.
const TOLERANCE: f64 = 1e-4;

/// The shape in the grid's coordinates. Parts that are far from the grid may be left out.
pub(crate) fn shape<'a>(schema: &Schema, grid: &Grid, shape: &'a Shape) -> Result<Cow<'a, Shape>> {
    let Some(route) = route(schema, grid, shape)? else { return Ok(Cow::Borrowed(shape)) };
    Shape::new(onto(grid, &route, shape.parts())?).map(Cow::Owned)
}

/// The same for a shape that must be one point. `None` if it is empty, or has no place there.
pub(crate) fn point(schema: &Schema, grid: &Grid, shape: &Shape) -> Result<Option<Coord>> {
    let point = match shape.parts() {
        [] => return Ok(None),
        [ShapePart::Point(point)] => *point,
        _ => return Err(Error::Argument("expected one point, and not another shape".into())),
    };
    Ok(route(schema, grid, shape)?.map_or(Some(point), |route| route.apply(point)))
}

/// The same for the one line of a shape, which stays whole.
pub(crate) fn line<'a>(
    schema: &Schema,
    grid: &Grid,
    shape: &Shape,
    line: &'a LineString,
) -> Result<Cow<'a, LineString>> {
    let Some(route) = route(schema, grid, shape)? else { return Ok(Cow::Borrowed(line)) };
    let tracer = route.to.tracer(TOLERANCE * grid.cell_size());
    let bent = Bender { route: &route, place: &|at| route.apply(at), tracer }.line(line)?;
    bent.map(Cow::Owned).ok_or_else(|| out_of_area(&route.to))
}

/// The way from a shape's system to the grid's. `None` if its numbers are to be taken as they are.
fn route(schema: &Schema, grid: &Grid, shape: &Shape) -> Result<Option<Route>> {
    if !doubt::coordinates_count() {
        return Ok(None);
    }
    let in_doubt = |problem: String, cure: &str| {
        doubt::report(|| Doubt { problem: problem.clone(), cure: cure.into() }).map(|()| None)
    };
    let from = match shape.system() {
        Ok(Some(system)) => Frame::new(system),
        Ok(None) => return check_not_degrees(schema, grid, shape).map(|()| None),
        Err(error) if shape.is_new() => return Err(error),
        Err(error) => {
            let cure = "Bring the shape into the array's system, as with ST_Transform. If it is \
                        there already, remove its member \"crs\".";
            return in_doubt(format!("cannot place the shape: {error}"), cure);
        }
    };
    let route =
        check_latitudes(&from, shape).and_then(|()| Route::new(&from, &Frame::of(schema, grid)?));
    match route {
        Ok(route) => Ok((!route.is_identity()).then_some(route)),
        Err(error @ Error::NoCoordinates(_)) => {
            let cure = "Place the array with md_with_coords and md_with_crs. If the shape is in \
                        the array's own numbers, give it with no SRID and no crs.";
            in_doubt(format!("the shape is in {}, but {error}", shape.system_name()), cure)
        }
        Err(error) if shape.is_new() => Err(error),
        Err(error) => {
            let cure = "Correct the system of the shape, or that of the array with md_with_crs.";
            in_doubt(format!("cannot place the shape: {error}"), cure)
        }
    }
}

/// Fails on a shape that is labelled as degrees and lies wholly beyond a pole.
fn check_latitudes(frame: &Frame, shape: &Shape) -> Result<()> {
    let Some((period, bounds)) = frame.period().zip(shape.bounds()) else { return Ok(()) };
    let nearest = 0.0_f64.clamp(bounds.min().y, bounds.max().y);
    if nearest.abs() > period / 4.0 {
        let name = shape.system_name();
        return Err(Error::Argument(format!(
            "the shape is in {name}, but {nearest} is no latitude"
        )));
    }
    Ok(())
}

/// Reports doubt if a shape is far from a projected array, and would be on it if it were in degrees.
fn check_not_degrees(schema: &Schema, grid: &Grid, shape: &Shape) -> Result<()> {
    let Some(bounds) = shape.bounds().filter(|_| !grid.wraps()) else { return Ok(()) };
    let degrees = Rect::new((-360.0, -90.0), (360.0, 90.0));
    let extent = grid.extent();
    let margin = (extent.max() - extent.min()) / 10.0;
    let is_near = Rect::new(extent.min() - margin, extent.max() + margin).intersects(&bounds);
    if is_near || !(degrees.intersects(&bounds.min()) && degrees.intersects(&bounds.max())) {
        return Ok(());
    }
    let Ok(frame) = Frame::of(schema, grid) else { return Ok(()) };
    let Ok(route) = Route::new(&Frame::new(System::wgs84()), &frame) else { return Ok(()) };
    let lands = route.apply(bounds.center()).is_some_and(|at| extent.intersects(&at));
    let middle = route.reversed().ok().and_then(|back| back.apply(extent.center()));
    if frame.system.is_geographic() || !(lands || middle.is_some_and(|at| bounds.intersects(&at))) {
        return Ok(());
    }
    let (x, y) = bounds.center().x_y();
    doubt::report(|| Doubt {
        problem: format!(
            "the shape at ({x},{y}) seems to be in degrees, but the array is in {}",
            excerpt(&frame.system.name())
        ),
        cure: "Say which system the shape is in, with crs => 4326 or an SRID.".into(),
    })
}

fn out_of_area(frame: &Frame) -> Error {
    let name = excerpt(&frame.system.name());
    Error::Argument(format!("the shape reaches outside the area in which {name} holds"))
}

fn onto(grid: &Grid, route: &Route, parts: &[ShapePart]) -> Result<Vec<ShapePart>> {
    let place = |at| route.apply(at);
    let new_bender = || {
        let mut tracer = route.to.tracer(TOLERANCE * grid.cell_size());
        tracer.focus = Some(grid.extent());
        Bender { route, place: &place, tracer }
    };
    let period = route.from.period();
    let is_too_wide = |part: &ShapePart| {
        part.bounds().zip(period).is_some_and(|(bounds, period)| bounds.width() > period)
    };
    let mut bender = new_bender();
    if !parts.iter().any(is_too_wide)
        && let Some(bent) = bender.parts(parts)?
        && !is_inside_out(grid, &bender, parts, &bent)?
    {
        return Ok(bent);
    }

    let Some(period) = period else {
        let degrees = Frame::new(System::wgs84());
        let first = Route::new(&route.from, &degrees)?;
        let tolerance = bender.tracer.tolerance * route.to.metres() / degrees.metres();
        let tracer = degrees.tracer(tolerance.max(1e-6));
        let mut bender = Bender { route: &first, place: &|at| first.apply_unchecked(at), tracer };
        let on_globe = bender.parts(parts)?.ok_or_else(|| out_of_area(&route.from))?;
        return onto(grid, &Route::new(&degrees, &route.to)?, &on_globe);
    };
    let Some(window) = window::around(grid, route, period)? else { return Ok(Vec::new()) };
    let mut bender = new_bender();
    let near = window::cut(parts, window, period, &bender)?;
    match bender.parts(&near)? {
        Some(bent) if !is_inside_out(grid, &bender, &near, &bent)? => Ok(bent),
        _ => Err(out_of_area(&route.to)),
    }
}

/// Whether an area came to enclose all that it did not. That happens if it holds the point of the
/// globe that the projection sends to infinity.
fn is_inside_out(
    grid: &Grid,
    bender: &Bender,
    before: &[ShapePart],
    after: &[ShapePart],
) -> Result<bool> {
    const PROBES: [[f64; 2]; 3] = [[0.51, 0.47], [0.29, 0.63], [0.73, 0.31]];
    let route = bender.route;
    let is_area = |part: &&ShapePart| !matches!(part, ShapePart::Point(_) | ShapePart::Line(_));
    if !before.iter().any(|part| is_area(&part)) {
        return Ok(false);
    }
    let back = route.reversed()?;
    let probes = PROBES.map(|shares| grid.point_by_shares(shares));
    let sources = probes.map(|probe| back.apply(probe));
    for (old, new) in before.iter().filter(is_area).zip(after.iter().filter(is_area)) {
        let (Some(old), ShapePart::Area(new)) = (bender.polygon_of(old), new) else { continue };
        let mut differs = true;
        for (probe, source) in probes.into_iter().zip(sources) {
            let was_in = source.map(|at| bend::holds(&old, at, route.from.period())).transpose()?;
            differs =
                differs && was_in.unwrap_or(false) != bend::holds(new, probe, route.to.period())?;
        }
        if differs {
            return Ok(true);
        }
    }
    Ok(false)
}
