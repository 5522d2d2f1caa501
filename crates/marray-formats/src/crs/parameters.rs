//! Translates the parameters of the common projections between GeoTIFF keys and CF grid mappings.
//! It needs no PROJ, and carries the ellipsoid but not the datum.

use serde_json::{Value, json};

use super::{GEOGRAPHIC_CODE, LINEAR_UNIT, METHOD, MODEL, PROJECTED_CODE, USER_DEFINED, code};
use crate::attrs::{Object, object};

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

/// A number, or one of a list.
fn number(object: &Object, key: &str, index: usize) -> Option<f64> {
    let value = object.get(key)?;
    match value {
        Value::Array(list) => list.get(index)?.as_f64(),
        _ if index == 0 => value.as_f64(),
        _ => None,
    }
}

/// `unit` is the code of the unit of length.
pub fn cf_as_keys(mapping: &Object, unit: Option<u64>) -> Option<Object> {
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

pub fn keys_as_cf(keys: &Object) -> Option<Object> {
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
