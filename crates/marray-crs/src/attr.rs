//! The forms of the attribute `crs`.

use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::parts::Parts;
use crate::spelling::{Spelling, wkt_keyword};
use crate::{cf, geotiff, trial};

/// The attributes of a grid mapping that come before its parameters.
const DEFINING: [&str; 4] = ["crs_wkt", "spatial_ref", "srid", "epsg_code"];
/// Those that are read where it has no `grid_mapping_name`.
const LAST_RESORTS: [&str; 5] = ["proj4", "proj4text", "proj4_params", "proj4string", "epsg"];

/// A definition that is yet to have its trial, or None for what is no system on the Earth.
/// `unit` is the metres in one unit of a grid mapping's false easting and northing.
pub fn definition(attr: &Value, unit: f64) -> Result<Option<String>> {
    let untranslated = || Error::unknown(&attr.to_string());
    let text = if let Some(keys) = attr["geotiff"].as_object() {
        if !geotiff::defines_something(keys) {
            return Ok(None);
        }
        let copy = keys.clone();
        trial::of_translation(attr, unit, move || geotiff::definition(&copy))?;
        geotiff::definition(keys)
    } else if let Some(mapping) = attr["cf"].as_object() {
        if let Some(found) = stated(mapping) {
            return found;
        }
        let copy = mapping.clone();
        trial::of_translation(attr, unit, move || cf::definition(&copy, unit))?;
        cf::definition(mapping, unit)
    } else if attr.is_null() || attr.get("nifti").is_some() {
        return Ok(None);
    } else {
        text_of(attr)
    };
    checked(&text.ok_or_else(untranslated)?)
}

/// The system that a grid mapping states in one attribute.
fn stated(mapping: &Map<String, Value>) -> Option<Result<Option<String>>> {
    let last_resorts = LAST_RESORTS.iter().filter(|_| !mapping.contains_key("grid_mapping_name"));
    let names = DEFINING.iter().chain(last_resorts);
    let mut texts = names.filter_map(|name| text_of(mapping.get(*name)?));
    texts.find(|text| !text.trim().is_empty()).map(|text| checked(&text))
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        // A code may have passed through a float.
        _ => value.as_f64().map(|number| number.to_string()),
    }
}

fn checked(text: &str) -> Result<Option<String>> {
    let keyword = wkt_keyword(text).unwrap_or_default();
    if text.trim().is_empty() || ["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"].contains(&&*keyword) {
        return Ok(None);
    }
    let spelling = Spelling::of(text)?;
    let definition = spelling.definition();
    // GeoTIFF 1.0 has vertical codes of its own, which were stored as if they were EPSG's.
    if let Spelling::Code { code, .. } = spelling
        && let Some((horizontal, _)) = code.split_once('+')
        && Parts::of(&definition).is_err()
    {
        return checked(horizontal);
    }
    Ok(Some(definition))
}
