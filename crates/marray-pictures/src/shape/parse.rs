//! Shapes as PostgreSQL prints them. The brackets tell which kind one is.

use std::str::FromStr;

use geo::{Coord, Rect, coord};
use marray::message::excerpt;
use marray::{Error, Result, limits, memory};

use super::{Shape, ShapePart, ewkb};
use crate::json::FlatJson;
use crate::steps;

/// The bytes between two commas. Nothing can interrupt the reading of one number.
const LONGEST_NUMBER: u64 = 32 << 20;

impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if ewkb::is_hexadecimal(text) {
            return Self::from_hexadecimal(text);
        }
        for (commas, piece) in text.split(',').enumerate() {
            steps::count_many(piece.len())?;
            limits::check("length of a number in a shape", piece.len() as u128, LONGEST_NUMBER)?;
            if commas == 0 && piece.trim_start().starts_with('{') {
                return Self::from_geojson(&FlatJson::parse(text)?);
            }
            Self::check_size(commas / 2)?;
        }
        let part = part(text.trim())?.ok_or_else(|| Error::Syntax {
            target: "shape",
            problem: "expected a point, box, circle, polygon, path or GeoJSON".into(),
            position: 1,
            near: excerpt(text),
        })?;
        Self::new(vec![part])
    }
}

impl Shape {
    /// As [`str::parse`], but a point may also be `x,y`, as PostgreSQL's type `point` has it.
    pub fn parse_point(text: &str) -> Result<Self> {
        const LONGEST: usize = 1 << 16;
        let is_bare = text.len() <= LONGEST && text.contains(',') && !text.contains(['(', '{']);
        if is_bare { format!("({text})").parse() } else { text.parse() }
    }
}

/// `None` if the text is no shape.
fn part(text: &str) -> Result<Option<ShapePart>> {
    let between = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    if let Some(inner) = between('<', '>') {
        return Ok(circle(inner));
    }
    if let Some(inner) = between('[', ']') {
        return points(inner)?.map(|points| ShapePart::path(points, false)).transpose();
    }
    let mut found = points(text)?;
    if let (None, Some(inner)) = (&found, between('(', ')')) {
        found = points(inner)?;
    }
    let Some(points) = found else { return Ok(None) };
    Ok(Some(match points[..] {
        [point] => ShapePart::Point(point),
        [a, b] => ShapePart::Box(Rect::new(a, b)),
        _ => ShapePart::path(points, true)?,
    }))
}

/// `(x,y),radius`.
fn circle(text: &str) -> Option<ShapePart> {
    let (centre, rest) = point(text)?;
    let radius = rest.strip_prefix(',')?.trim().parse().ok()?;
    Some(ShapePart::Circle(centre, radius))
}

/// `(x,y),(x,y)` and so on.
fn points(mut text: &str) -> Result<Option<Vec<Coord>>> {
    let mut points = Vec::new();
    while let Some((point, rest)) = point(text) {
        steps::count_many(text.len() - rest.len())?;
        memory::push(&mut points, point)?;
        match rest.strip_prefix(',') {
            Some(more) => text = more,
            None => return Ok(rest.is_empty().then_some(points)),
        }
    }
    Ok(None)
}

/// The `(x,y)` that a text starts with, and what follows it.
fn point(text: &str) -> Option<(Coord, &str)> {
    let (numbers, rest) = text.trim_start().strip_prefix('(')?.split_once(')')?;
    let (x, y) = numbers.split_once(',')?;
    let point = coord! { x: x.trim().parse().ok()?, y: y.trim().parse().ok()? };
    Some((point, rest.trim_start()))
}
