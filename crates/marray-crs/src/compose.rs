//! Putting a system together from the pieces that a file gives, as PROJJSON.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::parts::{Figure, datum_of};
use crate::proj::{Category, Context, Wkt};

/// A projection, as the start of a PROJ string. Angles are in degrees, and lengths in metres.
pub struct Projection(String);

impl Projection {
    pub fn new(method: &str) -> Projection {
        Projection(format!("+proj={method}"))
    }

    pub fn with(mut self, key: &str, value: f64) -> Projection {
        // Writing to a string cannot fail.
        let _ = write!(self.0, " +{key}={value}");
        self
    }

    /// The system that projects or rotates a geographic one.
    pub fn of(self, geographic: Value) -> Option<Value> {
        let Figure { major, minor } = Figure::of(datum_of(&geographic))?;
        let mut system = from_proj_string(&self.with("a", major).with("b", minor).0)?;
        *system.get_mut("base_crs")? = geographic;
        Some(system)
    }
}

fn from_proj_string(text: &str) -> Option<Value> {
    Context::get().ok()?.create(&format!("{text} +type=crs"))?.json()
}

/// An object of EPSG.
pub fn from_code(code: u64, kind: Category) -> Option<Value> {
    Context::get().ok()?.look_up("EPSG", &code.to_string(), kind)?.json()
}

/// An ellipsoid, from its larger radius and whichever else is known. With neither it is a sphere.
pub fn ellipsoid(major: f64, minor: Option<f64>, inverse_flattening: Option<f64>) -> Value {
    match (inverse_flattening.filter(|value| *value != 0.0), minor) {
        (Some(value), _) => {
            json!({"name": "unknown", "semi_major_axis": major, "inverse_flattening": value})
        }
        (None, Some(minor)) if minor != major => {
            json!({"name": "unknown", "semi_major_axis": major, "semi_minor_axis": minor})
        }
        _ => json!({"name": "unknown", "radius": major}),
    }
}

/// A datum, with its prime meridian in degrees.
pub fn datum(name: &str, ellipsoid: Value, meridian: f64) -> Value {
    let meridian_name = if meridian == 0.0 { "Greenwich" } else { "unknown" };
    json!({
        "type": "GeodeticReferenceFrame",
        "name": name,
        "ellipsoid": ellipsoid,
        "prime_meridian": {"name": meridian_name, "longitude": meridian},
    })
}

/// The latitudes and longitudes of a datum, in degrees.
pub fn degrees_on(datum: Value) -> Value {
    let key = if datum["members"].is_array() { "datum_ensemble" } else { "datum" };
    json!({
        "type": "GeographicCRS",
        "name": "unknown",
        key: datum,
        "coordinate_system": {"subtype": "ellipsoidal", "axis": [
            {"name": "Latitude", "abbreviation": "lat", "direction": "north", "unit": "degree"},
            {"name": "Longitude", "abbreviation": "lon", "direction": "east", "unit": "degree"},
        ]},
    })
}

/// The system with axes in a unit of so many metres or degrees.
pub fn in_unit(mut system: Value, size: f64) -> Option<Value> {
    let unit = match system["type"].as_str()? {
        "ProjectedCRS" => {
            let metric = from_proj_string(&format!("+proj=merc +ellps=WGS84 +to_meter={size}"))?;
            metric["coordinate_system"]["axis"][0]["unit"].clone()
        }
        _ if size == 1.0 => json!("degree"),
        _ => {
            json!({"type": "AngularUnit", "name": "unknown", "conversion_factor": size.to_radians()})
        }
    };
    for axis in system.pointer_mut("/coordinate_system/axis")?.as_array_mut()? {
        axis["unit"] = unit.clone();
    }
    // It may no longer be what its code stands for.
    system.as_object_mut()?.remove("id");
    Some(system)
}

/// The system with a shift to WGS 84 of three or seven numbers.
pub fn shifted(system: Value, shift: &[f64]) -> Option<Value> {
    let mut numbers: Vec<_> = shift.iter().map(f64::to_string).collect();
    match numbers.len() {
        3 | 7 => {}
        // CF lets the scale be left out.
        6 => numbers.push("0".into()),
        _ => return None,
    }
    let text = format!("+proj=longlat +ellps=intl +towgs84={}", numbers.join(","));
    let mut bound = from_proj_string(&text)?;
    *bound.get_mut("source_crs")? = system;
    Some(bound)
}

/// The text that defines a system.
pub fn definition(system: &Value) -> Option<String> {
    Context::get().ok()?.create(&system.to_string())?.wkt(Wkt::Two)
}

/// The numbers of an attribute: one, a list, or a text that lists them. None for anything else.
pub fn numbers(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Array(list) => list.iter().map(Value::as_f64).collect(),
        Value::String(text) => {
            let words = text.split([',', ' ']).filter(|word| !word.is_empty());
            words.map(|word| word.parse().ok().filter(|value: &f64| value.is_finite())).collect()
        }
        _ => Some(vec![value.as_f64()?]),
    }
}
