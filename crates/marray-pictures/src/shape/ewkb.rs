//! Shapes from well-known binary, with PostGIS's extension for an SRID. Z and M are dropped.

use geo::{Coord, LineString, Polygon, coord};
use marray::{Error, Result, limits, memory};

use super::{Labels, Shape, ShapePart, check_point, ring};
use crate::globe::{self, Tracer};
use crate::steps;

/// Room for the most points that a shape may have, each a geometry of its own with Z and M.
const MOST_BYTES: u64 = 192 << 20;

const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// How the corners of a shape are joined.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edges {
    /// By straight lines, as in a `geometry`.
    Straight,
    /// By great circles, as in a `geography`.
    GreatCircles,
}

/// Whether a text begins as a geometry does: with a byte order and a type.
pub(super) fn is_hexadecimal(text: &str) -> bool {
    let is_hex = |head: &[u8]| head.iter().all(u8::is_ascii_hexdigit);
    (text.starts_with("00") || text.starts_with("01"))
        && text.as_bytes().get(..10).is_some_and(is_hex)
}

impl Shape {
    /// Reads EWKB, or WKB as ISO has it. Curves are refused.
    pub fn from_ewkb(bytes: &[u8], edges: Edges) -> Result<Self> {
        check_length(bytes.len())?;
        let mut reader = Reader { bytes, is_big_endian: false, numbers: 2, points: 0 };
        let mut parts = Vec::new();
        let mut labels = Labels::default();
        // The members of a collection follow it, so nesting only adds to what is left to read.
        let mut left: u64 = 1;
        while left > 0 {
            steps::count()?;
            left -= 1;
            let part = match reader.header(&mut labels)? {
                1 => Some(reader.point()?).filter(|at| !is_empty(at)).map(ShapePart::Point),
                2 => Some(ShapePart::Line(LineString(reader.points()?))),
                3 | 17 => Some(ShapePart::Area(reader.area()?)),
                4..=7 | 15 | 16 => {
                    left += u64::from(reader.integer()?);
                    None
                }
                8..=14 => {
                    let problem = "a shape cannot have curves; use ST_CurveToLine first";
                    return Err(Error::Unsupported(problem.into()));
                }
                other => return Err(invalid(&format!("type {other} is unknown"))),
            };
            part.map_or(Ok(()), |part| memory::push(&mut parts, part))?;
        }
        if !reader.bytes.is_empty() {
            return Err(invalid("bytes follow its end"));
        }
        let is_on_sphere = edges == Edges::GreatCircles;
        if is_on_sphere {
            // About a metre.
            let mut tracer = Tracer::in_degrees(1e-5);
            parts = memory::try_collect(parts.iter().map(|part| on_sphere(part, &mut tracer)))?;
        }
        Ok(Self { labels, is_new: true, is_on_sphere, ..Self::new(parts)? })
    }

    pub(super) fn from_hexadecimal(text: &str) -> Result<Self> {
        check_length(text.len() / 2)?;
        let byte = |pair: &[u8]| {
            let digit = |at: usize| char::from(*pair.get(at)?).to_digit(16);
            let both = digit(0).zip(digit(1)).ok_or_else(|| invalid("it is not hexadecimal"));
            both.map(|(high, low)| (high << 4 | low) as u8)
        };
        let bytes = memory::try_collect(text.as_bytes().chunks(2).map(byte))?;
        Self::from_ewkb(&bytes, Edges::Straight)
    }
}

fn check_length(bytes: usize) -> Result<()> {
    limits::check("size of a geometry", bytes as u128, MOST_BYTES)
}

fn invalid(problem: &str) -> Error {
    Error::Argument(format!("invalid geometry: {problem}"))
}

fn is_empty(point: &Coord) -> bool {
    point.x.is_nan() && point.y.is_nan()
}

struct Reader<'a> {
    bytes: &'a [u8],
    is_big_endian: bool,
    /// How many each point of the current geometry has.
    numbers: usize,
    /// How many have been read.
    points: usize,
}

impl Reader<'_> {
    /// The next bytes, the least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (bytes, rest) =
            self.bytes.split_first_chunk().ok_or_else(|| invalid("it ends early"))?;
        let mut bytes = *bytes;
        self.bytes = rest;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    /// Reads the start of a geometry, and returns its type.
    fn header(&mut self, labels: &mut Labels) -> Result<u32> {
        self.is_big_endian = match self.take()? {
            [order @ (0 | 1)] => order == 0,
            _ => return Err(invalid("its byte order is unknown")),
        };
        let word = self.integer()?;
        let code = word & !(HAS_Z | HAS_M | HAS_SRID);
        // ISO adds 1000 for Z, 2000 for M and 3000 for both.
        let extra = match code / 1000 {
            0 => (word & (HAS_Z | HAS_M)).count_ones(),
            thousands @ 1..=3 => thousands.count_ones(),
            _ => return Ok(code),
        };
        self.numbers = 2 + extra as usize;
        if word & HAS_SRID != 0
            && let srid @ 1.. = self.integer()? as i32
        {
            labels.add(&format!("EPSG:{srid}"));
        }
        Ok(code % 1000)
    }

    fn point(&mut self) -> Result<Coord> {
        steps::count()?;
        self.points += 1;
        Shape::check_size(self.points)?;
        let mut numbers = [0.0; 4];
        for number in &mut numbers[..self.numbers] {
            *number = f64::from_le_bytes(self.take()?);
        }
        Ok(coord! { x: numbers[0], y: numbers[1] })
    }

    /// No room is set aside for a count, since it may be false.
    fn points(&mut self) -> Result<Vec<Coord>> {
        let mut points = Vec::new();
        for _ in 0..self.integer()? {
            memory::push(&mut points, check_point(self.point()?)?)?;
        }
        Ok(points)
    }

    fn area(&mut self) -> Result<Polygon> {
        let mut rings = Vec::new();
        for _ in 0..self.integer()? {
            steps::count()?;
            let points = self.points()?;
            if !points.is_empty() {
                memory::push(&mut rings, ring(points)?)?;
            }
        }
        let outer = if rings.is_empty() { LineString::empty() } else { rings.remove(0) };
        Ok(Polygon::new(outer, rings))
    }
}

/// A part with enough points on its great circles for straight edges to stand in for them.
fn on_sphere(part: &ShapePart, tracer: &mut Tracer) -> Result<ShapePart> {
    let mut follow = |line: &LineString| {
        let found = tracer.line(line, &great_circle)?;
        found.ok_or_else(|| invalid("an edge joins two opposite points of the globe"))
    };
    Ok(match part {
        ShapePart::Line(line) => ShapePart::Line(follow(line)?),
        ShapePart::Area(area) => {
            let outer = follow(area.exterior())?;
            let holes = memory::try_collect(area.interiors().iter().map(follow))?;
            let west = if holes.is_empty() { -180.0 } else { globe::ODD_MERIDIAN };
            let pole = |ring: &LineString| Ok(globe::mean_pole(ring));
            ShapePart::Area(globe::area_on_globe(outer, holes, 360.0, west, pole)?)
        }
        other => other.clone(),
    })
}

/// A point of the shorter arc between two places.
fn great_circle(from: Coord, to: Coord, share: f64) -> Option<Coord> {
    let direction = |at: Coord| {
        let (north, level) = at.y.to_radians().sin_cos();
        let (east, ahead) = at.x.to_radians().sin_cos();
        [level * ahead, level * east, north]
    };
    if share == 0.0 || share == 1.0 {
        return Some(globe::lerp(from, to, share));
    }
    let [a, b] = [from, to].map(direction);
    if (0..3).all(|i| (a[i] + b[i]).abs() < 1e-12) {
        return None;
    }
    let [x, y, z] = [0, 1, 2].map(|i| a[i] + (b[i] - a[i]) * share);
    Some(coord! { x: y.atan2(x).to_degrees(), y: z.atan2(x.hypot(y)).to_degrees() })
}
