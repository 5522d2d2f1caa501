//! Takes the parts of a shape along a route, with edges that bend.

use std::borrow::Cow;
use std::f64::consts::{PI, TAU};

use geo::coordinate_position::CoordPos;
use geo::{Coord, LineString, Polygon, coord};
use marray::{Result, interrupt, memory};

use super::frame::Route;
use crate::globe::{self, Tracer, lerp};
use crate::grid::distance;
use crate::shape::{ShapePart, inside};
use crate::steps;

pub(crate) struct Bender<'a> {
    pub route: &'a Route,
    /// Where a point goes, if anywhere.
    pub place: &'a dyn Fn(Coord) -> Option<Coord>,
    pub tracer: Tracer,
}

impl Bender<'_> {
    /// `None` if a part leaves the area of a projection, or crosses the edge of a world map.
    pub fn parts(&mut self, parts: &[ShapePart]) -> Result<Option<Vec<ShapePart>>> {
        let mut bent = Vec::new();
        for part in parts {
            interrupt::check()?;
            let found = match part {
                ShapePart::Point(point) => match (self.place)(*point) {
                    Some(point) => Some(ShapePart::Point(point)),
                    None => continue,
                },
                ShapePart::Line(line) => self.line(line)?.map(ShapePart::Line),
                _ => {
                    let Some(area) = self.polygon_of(part) else { continue };
                    self.area(&area, globe::ODD_MERIDIAN)?.map(ShapePart::Area)
                }
            };
            let Some(found) = found else { return Ok(None) };
            memory::push(&mut bent, found)?;
        }
        Ok(Some(bent))
    }

    /// A part that is an area, as a polygon. A circle gets sides enough for the tolerance.
    pub fn polygon_of<'p>(&self, part: &'p ShapePart) -> Option<Cow<'p, Polygon>> {
        match part {
            ShapePart::Point(_) | ShapePart::Line(_) => None,
            ShapePart::Box(rect) => Some(Cow::Owned(rect.to_polygon())),
            ShapePart::Area(area) => Some(Cow::Borrowed(area)),
            &ShapePart::Circle(centre, radius) => Some(Cow::Owned(self.disc(centre, radius))),
        }
    }

    fn disc(&self, centre: Coord, radius: f64) -> Polygon {
        const MOST_SIDES: f64 = 8192.0;
        let ends = (self.place)(centre).zip((self.place)(centre + coord! { x: 0.0, y: radius }));
        let reach = ends.map_or(f64::INFINITY, |(centre, edge)| distance(centre, edge));
        let sides = (PI * (reach / self.tracer.tolerance).sqrt()).clamp(64.0, MOST_SIDES) as u32;
        let corner = |side: u32| {
            let (y, x) = (TAU * f64::from(side) / f64::from(sides)).sin_cos();
            centre + coord! { x: x, y: y } * radius
        };
        Polygon::new((0..sides).map(corner).collect(), Vec::new())
    }

    pub fn line(&mut self, line: &LineString) -> Result<Option<LineString>> {
        let place = self.place;
        self.tracer.line(&self.in_short_pieces(line)?, &|a, b, share| place(lerp(a, b, share)))
    }

    /// An edge that goes round the globe ends where it began, and would seem to have no length.
    fn in_short_pieces(&self, line: &LineString) -> Result<LineString> {
        const MOST_PIECES: f64 = 64.0;
        let longest = 3e6 / self.route.from.metres();
        let mut points = Vec::from_iter(line.0.first().copied());
        for edge in line.lines() {
            steps::count()?;
            let pieces = (distance(edge.start, edge.end) / longest).ceil().clamp(1.0, MOST_PIECES);
            for piece in 1..=pieces as u32 {
                memory::push(&mut points, lerp(edge.start, edge.end, f64::from(piece) / pieces))?;
            }
        }
        Ok(LineString(points))
    }

    /// If it comes to go round the globe, it is opened at `west` degrees.
    pub fn area(&mut self, area: &Polygon, west: f64) -> Result<Option<Polygon>> {
        let Some(outer) = self.line(area.exterior())? else { return Ok(None) };
        let mut holes = Vec::new();
        for hole in area.interiors() {
            let Some(hole) = self.line(hole)? else { return Ok(None) };
            memory::push(&mut holes, hole)?;
        }
        let Some(period) = self.tracer.period else { return Ok(Some(Polygon::new(outer, holes))) };
        let pole = |ring: &LineString| {
            let back = self.route.reversed()?;
            let whole = Polygon::new(LineString(memory::copy(&area.exterior().0)?), Vec::new());
            for pole in [1.0, -1.0] {
                if let Some(at) = back.apply_unchecked(coord! { x: 0.0, y: pole * period / 4.0 })
                    && holds(&whole, at, self.route.from.period())?
                {
                    return Ok(pole);
                }
            }
            Ok(globe::mean_pole(ring))
        };
        globe::area_on_globe(outer, holes, period, west * period / 360.0, pole).map(Some)
    }
}

/// Whether a point is in an area or on its border, at any turn of the globe.
pub(super) fn holds(area: &Polygon, point: Coord, period: Option<f64>) -> Result<bool> {
    let turns: &[f64] = if period.is_some() { &[0.0, 1.0, -1.0, 2.0, -2.0] } else { &[0.0] };
    for turn in turns {
        let at = coord! { x: point.x + turn * period.unwrap_or(0.0), y: point.y };
        if inside::locate(area, at)? != CoordPos::Outside {
            return Ok(true);
        }
    }
    Ok(false)
}
