//! PostgreSQL's geometric types and GeoJSON, as arguments and results.

use marray::place::System;
use marray::{Result, interrupt, memory};
use marray_pictures::{BoundingRect, Coord, FlatJson, LineString, Polygon, Rect, Shape, ShapePart};
use pgrx::PgSqlErrorCode::ERRCODE_DATATYPE_MISMATCH;
use pgrx::pg_sys;

use super::{Arg, Call, FromArg, IntoResult, Returned, postgis};
use crate::{error, pg};

/// What comes before the points of a `path` (their count, whether it is closed, and padding) and
/// of a `polygon` (their count, and the box around them).
const PATH_HEADER: usize = 12;
const POLYGON_HEADER: usize = 36;

/// The numbers of a `point`, `circle`, `lseg` or `box`.
///
/// # Safety
/// The argument has a type of `N` doubles.
unsafe fn numbers<const N: usize>(arg: Arg) -> [f64; N] {
    // SAFETY: such types are passed by reference.
    unsafe { arg.value().cast_mut_ptr::<[f64; N]>().read_unaligned() }
}

fn from_numbers(numbers: &[f64]) -> Returned {
    // SAFETY: the allocation has room for the numbers and is aligned, or `palloc` raised an error.
    unsafe {
        let value = pg_sys::palloc(size_of_val(numbers)).cast::<f64>();
        value.copy_from_nonoverlapping(numbers.as_ptr(), numbers.len());
        Returned::from(value.into())
    }
}

fn points(bytes: &[u8]) -> Result<Vec<Coord>> {
    let (doubles, _) = bytes.as_chunks::<8>();
    let (pairs, _) = doubles.as_chunks::<2>();
    Shape::check_size(pairs.len())?;
    memory::collect(pairs.iter().map(|pair| pair.map(f64::from_ne_bytes).into()))
}

/// `point`.
impl FromArg<'_> for Coord {
    fn from_arg(arg: Arg) -> Result<Self> {
        // SAFETY: declared as `point`.
        Ok(unsafe { numbers::<2>(arg) }.into())
    }
}

/// What the documentation calls a *shape*.
impl FromArg<'_> for Shape {
    fn from_arg(arg: Arg) -> Result<Self> {
        let part = match arg.base_type() {
            pg_sys::POINTOID => ShapePart::Point(Coord::from_arg(arg)?),
            pg_sys::CIRCLEOID => {
                // SAFETY: a circle is its centre and its radius.
                let [x, y, radius] = unsafe { numbers(arg) };
                ShapePart::Circle((x, y).into(), radius)
            }
            ty @ (pg_sys::LSEGOID | pg_sys::BOXOID) => {
                // SAFETY: both types are two points.
                let [a, b, c, d] = unsafe { numbers(arg) };
                match ty {
                    pg_sys::BOXOID => ShapePart::Box(Rect::new((a, b), (c, d))),
                    _ => ShapePart::Line(LineString::from(vec![(a, b), (c, d)])),
                }
            }
            pg_sys::PATHOID => {
                let (header, rest) = <&[u8]>::from_arg(arg)?.split_at(PATH_HEADER);
                let is_closed = header[4..8] != [0; 4];
                ShapePart::path(points(rest)?, is_closed)?
            }
            pg_sys::POLYGONOID => {
                ShapePart::path(points(&<&[u8]>::from_arg(arg)?[POLYGON_HEADER..])?, true)?
            }
            pg_sys::JSONBOID => return Self::from_geojson(&FlatJson::from_arg(arg)?),
            pg_sys::TEXTOID | pg_sys::VARCHAROID | pg_sys::JSONOID => {
                return <&str>::from_arg(arg)?.parse();
            }
            other => return Ok(postgis::shape(arg)?.unwrap_or_else(|| refuse(other))),
        };
        Self::new(vec![part])
    }
}

fn refuse(ty: pg_sys::Oid) -> ! {
    error::report(
        ERRCODE_DATATYPE_MISMATCH,
        format!("expected a shape, not {}", pg::type_name(ty)),
        None,
        Some(
            "A shape is a point, lseg, path, box, circle or polygon, GeoJSON, or a geometry or \
             geography of PostGIS.",
        ),
    )
}

/// A shape that is to be one point. The first release took only a `point`, or its text.
pub struct PointArg(pub Shape);

impl FromArg<'_> for PointArg {
    fn from_arg(arg: Arg) -> Result<Self> {
        Ok(Self(match arg.base_type() {
            pg_sys::POINTOID => Shape::from_arg(arg)?,
            _ if arg.is_text() => {
                let point = Shape::parse_point(<&str>::from_arg(arg)?)?;
                if point.has_system() { point.in_new_form() } else { point }
            }
            _ => Shape::from_arg(arg)?.in_new_form(),
        }))
    }
}

/// A shape that is read only if its type can name a coordinate system.
pub struct ShapeWithSystem(pub Option<Shape>);

impl FromArg<'_> for ShapeWithSystem {
    fn from_arg(arg: Arg) -> Result<Self> {
        use pg_sys::{BOXOID, CIRCLEOID, LSEGOID, PATHOID, POINTOID, POLYGONOID};
        match arg.base_type() {
            POINTOID | CIRCLEOID | LSEGOID | BOXOID | PATHOID | POLYGONOID => Ok(Self(None)),
            _ => Shape::from_arg(arg).map(Some).map(Self),
        }
    }
}

/// `array_ext.shape_crs`, which is stored as `text` is. It is `None` in a form without it.
pub struct ShapeCrs(pub Option<System>);

impl FromArg<'_> for ShapeCrs {
    fn from_arg(arg: Arg) -> Result<Self> {
        let text = Option::<&str>::from_arg(arg)?;
        Ok(Self(text.map(System::parse).transpose()?))
    }
}

impl ShapeCrs {
    /// The shape, in this system if one was given.
    pub fn label(self, shape: Shape) -> Result<Shape> {
        match self.0 {
            Some(system) => shape.in_system(&system),
            None => Ok(shape),
        }
    }
}

/// `point`.
impl IntoResult for Coord {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(from_numbers(&[self.x, self.y]))
    }
}

fn corners(rect: Rect) -> [f64; 4] {
    [rect.max().x, rect.max().y, rect.min().x, rect.min().y]
}

/// `box`.
impl IntoResult for Rect {
    fn into_result(self, _: &Call) -> Result<Returned> {
        Ok(from_numbers(&corners(self)))
    }
}

/// `polygon`, which has no holes.
impl IntoResult for Polygon {
    fn into_result(self, _: &Call) -> Result<Returned> {
        // The ring ends with its first point again.
        let Some((&last, points)) = self.exterior().0.split_last() else {
            return Err(marray::Error::Internal("a polygon has no points".into()));
        };
        let bounds = self.bounding_rect().unwrap_or(Rect::new(last, last));
        let numbers = corners(bounds).into_iter().chain(points.iter().flat_map(|at| [at.x, at.y]));
        let size = pg_sys::VARHDRSZ + POLYGON_HEADER + size_of_val(points);
        memory::admit(size)?;
        // SAFETY: the allocation is aligned and has room for its size, the count and the numbers,
        // or `palloc` raised an error.
        unsafe {
            let value = pg_sys::palloc(size).cast::<pg_sys::POLYGON>();
            pgrx::set_varsize_4b(value.cast(), size as i32);
            (*value).npts = points.len() as i32;
            let target = (&raw mut (*value).boundbox).cast::<f64>();
            for (index, number) in numbers.enumerate() {
                interrupt::check_at(index)?;
                target.add(index).write(number);
            }
            Ok(Returned::from(value.into()))
        }
    }
}
