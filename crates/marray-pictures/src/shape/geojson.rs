//! Shapes from GeoJSON (RFC 7946). Heights and properties are ignored.

use std::borrow::Cow;

use geo::{Coord, LineString, Polygon, coord};
use marray::message::excerpt;
use marray::{Error, Result, memory};

use super::{Labels, Shape, ShapePart, ring};
use crate::json::{FlatJson, Item, Items};
use crate::steps;

impl Shape {
    /// A geometry, a feature or a collection of either. A string is a shape's text, which is how
    /// PostgreSQL puts its geometric types into JSON.
    pub fn from_geojson(json: &FlatJson) -> Result<Self> {
        Self::from_item(json.root())
    }

    pub(crate) fn from_item(object: Item) -> Result<Self> {
        if let Some(text) = object.as_str() {
            return text.parse();
        }
        let mut parts = Vec::new();
        let mut labels = Labels::default();
        // What is left of each collection that is open.
        let mut stack = vec![object.alone()];
        while let Some(members) = stack.last_mut() {
            steps::count()?;
            let Some(object) = members.next() else {
                stack.pop();
                continue;
            };
            if let Some(crs) = object.get("crs") {
                labels.add(&crs_name(crs)?);
            }
            match object.get("type").and_then(Item::as_str).unwrap_or_default() {
                "Feature" => stack.extend(object.get("geometry").map(Item::alone)),
                "FeatureCollection" => stack.push(list(required(object, "features")?)?),
                "GeometryCollection" => stack.push(list(required(object, "geometries")?)?),
                kind => add_geometry(&mut parts, kind, object)?,
            }
        }
        Ok(Self { labels, ..Self::new(parts)? })
    }
}

/// The name in a member `crs`, as the GeoJSON of 2008 and its drafts have it. Any other kind gives
/// its own text, which is no system's name.
fn crs_name(crs: Item<'_>) -> Result<Cow<'_, str>> {
    let property = |key: &str| crs.get("properties")?.get(key);
    if let Some(name) = property("name").unwrap_or(crs).as_str() {
        return Ok(name.into());
    }
    let is_epsg = crs.get("type").and_then(Item::as_str) == Some("EPSG");
    Ok(match property("code").and_then(Item::as_f64).filter(|_| is_epsg) {
        Some(code) => format!("EPSG:{code}").into(),
        None => crs.beginning()?.into(),
    })
}

fn add_geometry(parts: &mut Vec<ShapePart>, kind: &str, object: Item) -> Result<()> {
    let part: fn(Item) -> Result<ShapePart> = match kind {
        "Point" | "MultiPoint" => |at| point(at).map(ShapePart::Point),
        "LineString" | "MultiLineString" => |line| ShapePart::path(points(line)?, false),
        "Polygon" | "MultiPolygon" => area,
        _ => return Err(invalid("a geometry or a feature", &object.beginning()?)),
    };
    let coordinates = required(object, "coordinates")?;
    let mut members = list(coordinates)?;
    if kind.starts_with("Multi") {
        for member in members {
            memory::push(parts, part(member)?)?;
        }
    } else if members.next().is_some() {
        memory::push(parts, part(coordinates)?)?;
    }
    Ok(())
}

fn invalid(expected: &str, found: &str) -> Error {
    Error::Argument(format!("invalid GeoJSON: expected {expected}, not {}", excerpt(found)))
}

/// A member that must be an array.
fn required<'a>(object: Item<'a>, key: &str) -> Result<Item<'a>> {
    object.get(key).ok_or_else(|| invalid("an array", "null"))
}

fn list(value: Item) -> Result<Items> {
    steps::count()?;
    match value.items() {
        Some(items) => Ok(items),
        None => Err(invalid("an array", &value.beginning()?)),
    }
}

fn point(value: Item) -> Result<Coord> {
    steps::count()?;
    let mut numbers = value.items().into_iter().flatten().map_while(Item::as_f64);
    match numbers.next().zip(numbers.next()) {
        Some((x, y)) => Ok(coord! { x: x, y: y }),
        None => Err(invalid("[x, y]", &value.beginning()?)),
    }
}

fn points(value: Item) -> Result<Vec<Coord>> {
    memory::try_collect(list(value)?.map(point))
}

fn area(value: Item) -> Result<ShapePart> {
    let mut rings = list(value)?.map(|value| ring(points(value)?));
    let outer = rings.next().transpose()?.unwrap_or_else(LineString::empty);
    let holes = rings.filter(|hole| !hole.as_ref().is_ok_and(|hole| hole.0.is_empty()));
    Ok(ShapePart::Area(Polygon::new(outer, memory::try_collect(holes)?)))
}
