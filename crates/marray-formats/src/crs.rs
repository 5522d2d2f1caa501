//! The attribute `crs`, and its translation from and to GeoTIFF keys and CF grid mappings.
//!
//! It is `"EPSG:32618"` where a file has a code. Otherwise it is what the file said, so that
//! nothing is lost on the way back: `{"geotiff": {key: value}}`, `{"cf": {attribute: value}}`, or
//! WKT. A GeoTIFF key's value is an integer, a list of floats or a string.

use serde_json::{Value, json};

use crate::attrs::{Object, object};

pub const ATTR: &str = "crs";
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
const ELLIPSOID: [(&str, &str); 3] =
    [("2057", "semi_major_axis"), ("2058", "semi_minor_axis"), ("2059", "inverse_flattening")];

const MERIDIAN: &str = "longitude_of_central_meridian";
const LONGITUDE: &str = "longitude_of_projection_origin";
const LATITUDE: &str = "latitude_of_projection_origin";
const PARALLEL: &str = "standard_parallel";
const SCALE: &str = "scale_factor_at_projection_origin";
const POLAR: u64 = 15;

/// The projections that both have: GeoTIFF's code, and CF's names for it and for two parameters.
const METHODS: [(u64, &str, &str, &str); 7] = [
    (1, "transverse_mercator", MERIDIAN, "scale_factor_at_central_meridian"),
    (7, "mercator", LONGITUDE, SCALE),
    (8, "lambert_conformal_conic", MERIDIAN, SCALE),
    (10, "lambert_azimuthal_equal_area", LONGITUDE, SCALE),
    (11, "albers_conical_equal_area", MERIDIAN, SCALE),
    (12, "azimuthal_equidistant", LONGITUDE, SCALE),
    (POLAR, "polar_stereographic", "straight_vertical_longitude_from_pole", SCALE),
];

/// The other parameters of a method, each with the keys that may hold it.
fn parameters(
    longitude: &'static str,
    scale: &'static str,
) -> [(&'static str, [&'static str; 3]); 5] {
    [
        (longitude, ["3080", "3084", "3088"]),
        (LATITUDE, ["3081", "3085", "3089"]),
        ("false_easting", ["3082", "3086", "3090"]),
        ("false_northing", ["3083", "3087", "3091"]),
        (scale, ["3092", "3093", "3092"]),
    ]
}

fn code(keys: &Object, key: &str) -> Option<u64> {
    keys.get(key)?.as_u64().filter(|code| (1..USER_DEFINED).contains(code))
}

/// A number, or one of a list.
fn number(object: &Object, key: &str, index: usize) -> Option<f64> {
    let value = object.get(key)?;
    match value {
        Value::Array(list) => list.get(index)?.as_f64(),
        _ if index == 0 => value.as_f64(),
        _ => None,
    }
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

/// The attribute for these keys, and the units of the world's x and y.
pub fn from_geotiff(mut keys: Object) -> (Option<Value>, [Option<&'static str>; 2]) {
    let geographic = code(&keys, MODEL) == Some(2);
    let unit =
        UNITS.iter().find(|unit| Some(unit.0) == code(&keys, LINEAR_UNIT)).map(|unit| unit.1);
    let in_degrees = geographic && matches!(code(&keys, "2054"), None | Some(9102 | 9122));
    let units = if in_degrees { [Some(EAST), Some(NORTH)] } else { [unit; 2] };
    let horizontal = code(&keys, if geographic { GEOGRAPHIC_CODE } else { PROJECTED_CODE });
    keys.remove("1025");
    // A projection that is spelled out may differ from that of the code.
    let horizontal = horizontal.filter(|_| !keys.contains_key(METHOD));
    let crs = match (horizontal, code(&keys, VERTICAL_CODE)) {
        (Some(horizontal), Some(vertical)) => Some(format!("EPSG:{horizontal}+{vertical}").into()),
        (Some(horizontal), None) => Some(format!("EPSG:{horizontal}").into()),
        _ => (!keys.is_empty()).then(|| json!({"geotiff": keys})),
    };
    (crs, units)
}

/// The keys for an attribute, with coordinates in these `units`. None if there is no translation.
pub fn to_geotiff(crs: Option<&Value>, units: Option<&str>) -> Object {
    let in_degrees = units.is_some_and(|units| units.starts_with("degree"));
    let unit = match units {
        Some("meter" | "meters" | "metre" | "metres") => Some(9001),
        Some("kilometer" | "kilometers" | "kilometre" | "kilometres") => Some(9036),
        _ => UNITS.iter().find(|unit| Some(unit.1) == units).map(|unit| unit.0),
    };
    let Some(crs) = crs else {
        let on_earth = in_degrees && units != Some("degrees");
        return if on_earth {
            object(json!({MODEL: 2, GEOGRAPHIC_CODE: 4326}))
        } else {
            Object::new()
        };
    };
    let text = crs.as_str().or_else(|| wkt(crs["cf"].as_object()?));
    match (text, text.and_then(epsg).filter(|codes| codes.0 < USER_DEFINED)) {
        (_, Some((code, vertical))) => {
            let geographic = in_degrees || (units.is_none() && (4000..5000).contains(&code));
            let mut keys = object(match geographic {
                true => json!({MODEL: 2, GEOGRAPHIC_CODE: code}),
                false => json!({MODEL: 1, PROJECTED_CODE: code}),
            });
            keys.extend(vertical.map(|code| (VERTICAL_CODE.into(), code.into())));
            keys.extend(unit.map(|unit| (LINEAR_UNIT.into(), unit.into())));
            keys
        }
        (Some(wkt), None) if wkt.contains('[') => object(json!({
            MODEL: USER_DEFINED, CITATION: "WKT", "3073": format!("{WKT_PREFIX}{wkt}"),
        })),
        _ => (crs["geotiff"].as_object().cloned())
            .or_else(|| cf_as_keys(crs["cf"].as_object()?, unit))
            .unwrap_or_default(),
    }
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

/// The attributes of a grid mapping variable, if there is a translation.
pub fn to_cf(crs: &Value) -> Option<Object> {
    let keys = crs["geotiff"].as_object();
    let cited = || keys?.values().find_map(|value| value.as_str()?.strip_prefix(WKT_PREFIX));
    match crs.as_str().or_else(cited) {
        Some(wkt) if wkt.contains('[') => Some(object(json!({"crs_wkt": wkt}))),
        // CF has no attribute for a code. GDAL reads the first of these, and others the second.
        Some(code) => Some(object(json!({"srid": code, "epsg_code": code}))),
        None => crs["cf"].as_object().cloned().or_else(|| keys_as_cf(keys?)),
    }
}

fn cf_as_keys(mapping: &Object, unit: Option<u64>) -> Option<Object> {
    let name = mapping.get("grid_mapping_name")?.as_str()?;
    let mut keys = object(json!({MODEL: 2, GEOGRAPHIC_CODE: 4326, "2054": 9102}));
    let mut set = |key: &str, value: Option<f64>| {
        if let Some(value) = value {
            keys.insert(key.into(), json!([value]));
        }
    };
    let radius = number(mapping, "earth_radius", 0);
    for (key, name) in ELLIPSOID {
        set(key, number(mapping, name, 0).or(radius.filter(|_| key != "2059")));
    }
    if name != "latitude_longitude" {
        let (method, _, longitude, scale) = METHODS.into_iter().find(|method| method.1 == name)?;
        for (name, keys) in parameters(longitude, scale) {
            set(keys[0], number(mapping, name, 0));
        }
        let parallel = number(mapping, PARALLEL, 0);
        if method == POLAR {
            set("3081", parallel);
            set("3095", number(mapping, longitude, 0));
        } else {
            set("3078", parallel);
            set("3079", number(mapping, PARALLEL, 1).or(parallel.filter(|_| method != 7)));
        }
        keys.extend(object(json!({
            MODEL: 1, PROJECTED_CODE: USER_DEFINED, "3074": USER_DEFINED, METHOD: method,
            LINEAR_UNIT: unit.unwrap_or(9001),
        })));
    }
    if keys.contains_key("2057") {
        keys.extend([GEOGRAPHIC_CODE, "2050", "2056"].map(|key| (key.into(), USER_DEFINED.into())));
    }
    Some(keys)
}

fn keys_as_cf(keys: &Object) -> Option<Object> {
    // Without an ellipsoid, readers take that of WGS 84.
    if !keys.contains_key("2057") && code(keys, GEOGRAPHIC_CODE) != Some(4326) {
        return None;
    }
    let mut mapping = object(json!({"grid_mapping_name": "latitude_longitude"}));
    let mut set = |name: &str, value: Option<Value>| {
        if let Some(value) = value {
            mapping.insert(name.into(), value);
        }
    };
    let value = |key: &str| number(keys, key, 0).map(Value::from);
    for (key, name) in ELLIPSOID {
        set(name, value(key));
    }
    if code(keys, MODEL) != Some(2) {
        let found = METHODS.into_iter().find(|method| Some(method.0) == code(keys, METHOD));
        let (method, name, longitude, scale) = found?;
        set("grid_mapping_name", Some(name.into()));
        let latitude = number(keys, "3081", 0).filter(|at| method == POLAR && at.abs() != 90.0);
        for (name, keys) in parameters(longitude, scale) {
            // A latitude of true scale takes the place of the scale factor.
            if name != scale || latitude.is_none() {
                set(name, keys.into_iter().find_map(value));
            }
        }
        set(longitude, value("3095"));
        set(LATITUDE, latitude.map(|at| 90f64.copysign(at).into()));
        let mut parallels: Vec<_> = ["3078", "3079"].into_iter().filter_map(value).collect();
        parallels.extend(latitude.map(Value::from));
        set(PARALLEL, (!parallels.is_empty()).then(|| parallels.into()));
    }
    Some(mapping)
}
