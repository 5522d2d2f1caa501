//! The attribute `crs`, and its translation from and to GeoTIFF keys and CF grid mappings.
//!
//! It is `"EPSG:32618"` where a file has a code, or GeoTIFF keys that are sure to mean one.
//! Otherwise it is what the file said, so that nothing is lost on the way back:
//! `{"geotiff": {key: value}}`, `{"cf": {attribute: value}}`, or WKT. A GeoTIFF key's value is an
//! integer, a list of floats or a string.

mod export;
mod parameters;
mod unit;

use marray::coords::units;
use marray::place::System;
use serde_json::{Value, json};

pub use self::export::Crs;
use crate::attrs::Object;

pub const ATTR: &str = marray::place::CRS;
pub const NORTH: &str = "degrees_north";
pub const EAST: &str = "degrees_east";

const MODEL: &str = "1024";
const CITATION: &str = "1026";
const GEOGRAPHIC_CODE: &str = "2048";
const PROJECTED_CODE: &str = "3072";
const METHOD: &str = "3075";
const LINEAR_UNIT: &str = "3076";
const VERTICAL_CODE: &str = "4096";
const USER_DEFINED: u64 = 32767;
/// How GDAL and ArcGIS put WKT in a citation.
const WKT_PREFIX: &str = "ESRI PE String = ";

const UNITS: [(u64, &str); 4] = [(9001, "m"), (9002, "ft"), (9003, "US_survey_foot"), (9036, "km")];

fn code(keys: &Object, key: &str) -> Option<u64> {
    keys.get(key)?.as_u64().filter(|code| (1..USER_DEFINED).contains(code))
}

/// The horizontal and any vertical code of `EPSG:32618+5703`, or of WKT that ends in a code.
fn epsg(text: &str) -> Option<(u64, Option<u64>)> {
    let text = text.trim().to_ascii_uppercase();
    if let Some(codes) = text.strip_prefix("EPSG:") {
        let mut codes = codes.split('+').map(|code| code.parse().ok());
        return Some((codes.next()??, codes.next().flatten()));
    }
    let (_, last) = text.rsplit_once("[\"EPSG\",")?;
    Some((last.strip_suffix("]]")?.trim_matches(['"', ' ']).parse().ok()?, None))
}

/// The attribute for these keys, and the units of the world's x and y. Unless `has_axes`, there is
/// nothing to carry those units, so a code will not do if its own are others.
pub fn from_geotiff(
    mut keys: Object,
    has_axes: bool,
) -> (Option<Value>, [Option<&'static str>; 2]) {
    let geographic = code(&keys, MODEL) == Some(2);
    let unit =
        UNITS.iter().find(|unit| Some(unit.0) == code(&keys, LINEAR_UNIT)).map(|unit| unit.1);
    let in_degrees = geographic && matches!(code(&keys, "2054"), None | Some(9102 | 9122));
    let units = if in_degrees { [Some(EAST), Some(NORTH)] } else { [unit; 2] };
    let horizontal = code(&keys, if geographic { GEOGRAPHIC_CODE } else { PROJECTED_CODE });
    keys.remove("1025");
    // A projection that is spelled out may differ from that of the code.
    let horizontal = horizontal.filter(|_| !keys.contains_key(METHOD));
    let vertical = code(&keys, VERTICAL_CODE);
    let described = (!keys.is_empty()).then(|| json!({"geotiff": keys}));
    // Without PROJ there is none, and the file loads all the same.
    let system = || System::from_attr(described.as_ref()?).ok()?;
    let coded = match (horizontal, vertical) {
        (Some(horizontal), Some(vertical)) => Some(format!("EPSG:{horizontal}+{vertical}")),
        (Some(horizontal), None) => Some(format!("EPSG:{horizontal}")),
        (None, _) => system().map(|system| system.name()).filter(|name| name.starts_with("EPSG:")),
    };
    let loses_unit = |name: &str| {
        let both = System::parse(name).ok().zip(system());
        both.is_some_and(|(coded, described)| (coded.unit() / described.unit() - 1.0).abs() > 1e-9)
    };
    let coded = coded.filter(|name| has_axes || !loses_unit(name));
    (coded.map(Value::from).or(described), units)
}

/// The units of a system's x and y, if they have a name.
pub fn units_of(system: &System) -> [Option<&'static str>; 2] {
    let is_own = |name: &str| {
        units::parse(name).is_some_and(|(_, size)| (size / system.unit() - 1.0).abs() < 1e-9)
    };
    if system.is_geographic() {
        return [EAST, NORTH].map(|name| is_own(name).then_some(name));
    }
    [UNITS.iter().map(|unit| unit.1).find(|name| is_own(name)); 2]
}

pub fn wkt(mapping: &Object) -> Option<&str> {
    ["crs_wkt", "spatial_ref"].iter().find_map(|&name| mapping.get(name)?.as_str())
}

pub fn from_cf(mapping: Object) -> Value {
    let texts = ["srid", "epsg_code"].iter().filter_map(|&name| mapping.get(name)?.as_str());
    match wkt(&mapping).into_iter().chain(texts).find_map(epsg) {
        Some((code, None)) => format!("EPSG:{code}").into(),
        Some((code, Some(vertical))) => format!("EPSG:{code}+{vertical}").into(),
        None => Value::from_iter([("cf", mapping)]),
    }
}
