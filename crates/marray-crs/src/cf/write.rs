//! The grid mapping of a system.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::*;
use crate::parts::{Figure, Parts, measure};
use crate::proj::Wkt;

/// The parameters of a PROJ string that say nothing of the projection.
const NOT_OF_THE_PROJECTION: [&str; 13] = [
    "a", "b", "f", "rf", "R", "ellps", "datum", "pm", "towgs84", "units", "to_meter", "no_defs",
    "type",
];

/// The parameters of a PROJ string that have not been translated yet.
struct Parameters<'a>(BTreeMap<&'a str, &'a str>);

impl Parameters<'_> {
    fn take(&mut self, key: &str) -> Option<f64> {
        let number = self.0.get(key)?.parse().ok()?;
        self.0.remove(key);
        Some(number)
    }

    fn or_zero(&mut self, key: &str) -> f64 {
        self.take(key).unwrap_or(0.0)
    }

    fn scale(&mut self) -> f64 {
        self.take("k").or_else(|| self.take("k_0")).unwrap_or(1.0)
    }

    /// Adds the latitude of true scale, or else the scale.
    fn with_scale(&mut self, mut mapping: Value) -> Value {
        match self.take("lat_ts") {
            Some(parallel) => mapping[PARALLEL] = json!(parallel),
            None => mapping[SCALE] = json!(self.scale()),
        }
        mapping
    }
}

/// The attributes of a grid mapping variable. It is only `crs_wkt` where CF lacks the projection.
pub fn mapping(parts: &Parts) -> Option<Map<String, Value>> {
    let mut mapping = spelled_out(parts).unwrap_or_default();
    mapping.insert("crs_wkt".into(), parts.whole.wkt(Wkt::Two)?.into());
    Some(mapping)
}

fn spelled_out(parts: &Parts) -> Option<Map<String, Value>> {
    let text = parts.horizontal.proj_string()?;
    let words = text.split_whitespace().map(|word| word.trim_start_matches('+'));
    let pairs = words.map(|word| word.split_once('=').unwrap_or((word, "")));
    let mut parameters = Parameters(pairs.collect());
    let mut mapping = projection(&mut parameters)?;
    if !parts.is_geographic {
        for (name, key) in [(EASTING, "x_0"), (NORTHING, "y_0")] {
            let metres = mapping[name].as_f64().unwrap_or_else(|| parameters.or_zero(key));
            mapping[name] = json!(metres / parts.unit);
        }
    }
    let is_complete = parameters.0.keys().all(|key| NOT_OF_THE_PROJECTION.contains(key));
    if !is_complete || (parts.is_geographic && parts.unit != 1.0) {
        return None;
    }
    if let Some(shift) = parameters.0.get("towgs84") {
        mapping[TO_WGS84] = json!(crate::compose::numbers(&json!(shift))?);
    }
    add_datum(&mut mapping, parts)?;
    mapping.as_object().cloned()
}

fn add_datum(mapping: &mut Value, parts: &Parts) -> Option<()> {
    let datum = parts.datum();
    let Figure { major, minor } = Figure::of(datum)?;
    if major == minor {
        mapping[RADIUS] = json!(major);
    } else {
        mapping[MAJOR] = json!(major);
        match datum["ellipsoid"].get("inverse_flattening") {
            Some(value) => mapping[INVERSE_FLATTENING] = json!(value.as_f64()),
            None => mapping[MINOR] = json!(minor),
        }
    }
    mapping[PRIME_MERIDIAN] = json!(measure(&datum["prime_meridian"]["longitude"]).unwrap_or(0.0));
    // CF asks for all of these names, or none.
    if parts.has_named_datum() {
        let meridian = datum["prime_meridian"]["name"].as_str().unwrap_or("Greenwich");
        mapping[DATUM_NAME] = json!(parts.frame.name());
        mapping["reference_ellipsoid_name"] = datum["ellipsoid"]["name"].clone();
        mapping["prime_meridian_name"] = json!(meridian);
        mapping["geographic_crs_name"] = parts.geographic()["name"].clone();
    }
    Some(())
}

fn projection(from: &mut Parameters) -> Option<Value> {
    let method = from.0.remove("proj")?;
    let longitude = from.or_zero("lon_0");
    let latitude = from.or_zero("lat_0");
    let centred = |name: &str| json!({NAME: name, LONGITUDE: longitude, LATITUDE: latitude});
    Some(match method {
        "longlat" if longitude == 0.0 => json!({NAME: "latitude_longitude"}),
        "ob_tran"
            if ["longlat", "latlon", "latlong", "lonlat"].contains(&from.0.remove("o_proj")?) =>
        {
            json!({
                NAME: "rotated_latitude_longitude",
                POLE_LATITUDE: from.take("o_lat_p")?,
                POLE_LONGITUDE: longitude.rem_euclid(360.0) - 180.0,
                GRID_LONGITUDE: from.or_zero("o_lon_p"),
            })
        }
        "aea" | "lcc" => {
            let name = if method == "aea" {
                "albers_conical_equal_area"
            } else {
                "lambert_conformal_conic"
            };
            let first = from.take("lat_1")?;
            let parallels =
                from.take("lat_2").map_or(json!(first), |second| json!([first, second]));
            if from.scale() != 1.0 {
                return None;
            }
            json!({NAME: name, MERIDIAN: longitude, LATITUDE: latitude, PARALLEL: parallels})
        }
        "aeqd" => centred("azimuthal_equidistant"),
        "cea" => {
            from.with_scale(json!({NAME: "lambert_cylindrical_equal_area", MERIDIAN: longitude}))
        }
        "geos" => {
            let mut mapping = centred("geostationary");
            mapping[HEIGHT] = json!(from.take("h")?);
            mapping[SWEEP] = json!(from.0.remove("sweep").unwrap_or("y"));
            mapping
        }
        "laea" => centred("lambert_azimuthal_equal_area"),
        "merc" => from.with_scale(json!({NAME: "mercator", LONGITUDE: longitude})),
        "nsper" => {
            let mut mapping = centred("vertical_perspective");
            mapping[HEIGHT] = json!(from.take("h")?);
            mapping
        }
        "ortho" => centred("orthographic"),
        "sinu" => json!({NAME: "sinusoidal", LONGITUDE: longitude}),
        "stere" if latitude.abs() == 90.0 => from.with_scale(json!({
            NAME: "polar_stereographic", POLE_MERIDIAN: longitude, LATITUDE: latitude,
        })),
        "stere" if !from.0.contains_key("lat_ts") => from.with_scale(centred("stereographic")),
        "tmerc" => json!({
            NAME: "transverse_mercator",
            MERIDIAN: longitude,
            LATITUDE: latitude,
            MERIDIAN_SCALE: from.scale(),
        }),
        "utm" => json!({
            NAME: "transverse_mercator",
            MERIDIAN: from.take("zone")? * 6.0 - 183.0,
            LATITUDE: 0.0,
            MERIDIAN_SCALE: 0.9996,
            EASTING: 500_000.0,
            NORTHING: from.0.remove("south").map_or(0.0, |_| 10_000_000.0),
        }),
        // Readers do not agree on how CF's oblique Mercator is turned, so it is left to the WKT.
        _ => return None,
    })
}
