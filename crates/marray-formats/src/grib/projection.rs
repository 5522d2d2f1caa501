//! The coordinate system of a rotated or projected grid, as a CF grid mapping.

use marray::Result;
use marray::place::{System, Transform};
use serde_json::{Value, json};

use super::degrees::signed;
use super::keys::Keys;
use crate::attrs::{Object, object};
use crate::fault::{invalid, unsupported};

pub const NUMBERS: &[&str] = &[
    "shapeOfTheEarth",
    "earthIsOblate",
    "radius",
    "earthMajorAxisInMetres",
    "earthMinorAxisInMetres",
    "latitudeOfSouthernPoleInDegrees",
    "longitudeOfSouthernPoleInDegrees",
    "angleOfRotationInDegrees",
    "LaDInDegrees",
    "LoVInDegrees",
    "Latin1InDegrees",
    "Latin2InDegrees",
    "orientationOfTheGridInDegrees",
    "southPoleOnProjectionPlane",
    "standardParallelInDegrees",
    "centralLongitudeInDegrees",
    "latitudeOfReferencePointInDegrees",
    "longitudeOfReferencePointInDegrees",
    "scaleFactorAtReferencePoint",
    "XRInMetres",
    "YRInMetres",
    "X1InGridLengths",
    "Y1InGridLengths",
    "DxInMetres",
    "DyInMetres",
    "DiInMetres",
    "DjInMetres",
];
pub const FIRST_LATITUDE: &str = "latitudeOfFirstGridPointInDegrees";
pub const FIRST_LONGITUDE: &str = "longitudeOfFirstGridPointInDegrees";

/// A projected grid. Each pair is an x and a y in metres.
pub struct Projected {
    pub mapping: Object,
    /// The first point that is stored.
    pub first: [f64; 2],
    /// Without their signs.
    pub steps: [f64; 2],
}

pub fn rotated_pole(keys: &Keys) -> Result<Object> {
    if keys.number("angleOfRotationInDegrees").is_some_and(|angle| angle != 0.0) {
        return Err(unsupported("a grid that is turned about its rotated pole"));
    }
    let longitude = keys.required("longitudeOfSouthernPoleInDegrees")?;
    let mapping = json!({
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -keys.required("latitudeOfSouthernPoleInDegrees")?,
        "grid_north_pole_longitude": signed(longitude + 180.0),
    });
    on_earth(mapping, keys)
}

/// `eastward` is the columns that follow the first, and negative if they lie west of it.
pub fn projected(grid_type: &str, keys: &Keys, eastward: f64) -> Result<Projected> {
    let step = |key, other| keys.required(key).or_else(|_| keys.required(other)).map(f64::abs);
    let mapping = match grid_type {
        "lambert" => lambert(keys)?,
        "polar_stereographic" => polar(keys)?,
        "mercator" => mercator(keys, eastward * step("DiInMetres", "DxInMetres")?)?,
        "transverse_mercator" => transverse_mercator(keys)?,
        "lambert_azimuthal_equal_area" => json!({
            "grid_mapping_name": grid_type,
            "latitude_of_projection_origin": keys.required("standardParallelInDegrees")?,
            "longitude_of_projection_origin": signed(keys.required("centralLongitudeInDegrees")?),
        }),
        other => return Err(unsupported(format_args!("a grid of type {other}"))),
    };
    let mapping = on_earth(mapping, keys)?;
    let steps = [step("DiInMetres", "DxInMetres")?, step("DjInMetres", "DyInMetres")?];
    let first = match grid_type {
        // In spite of their names, these are in metres.
        "transverse_mercator" => {
            [keys.required("X1InGridLengths")?, keys.required("Y1InGridLengths")?]
        }
        _ => first_point(&mapping, keys)?,
    };
    if steps.contains(&0.0) {
        return Err(invalid("its grid has no extent"));
    }
    Ok(Projected { mapping, first, steps })
}

fn lambert(keys: &Keys) -> Result<Value> {
    let parallels = [keys.required("Latin1InDegrees")?, keys.required("Latin2InDegrees")?];
    // The origin only shifts y, so any will do where a writer has left it out.
    let origin = keys.number("LaDInDegrees").filter(|latitude| latitude.abs() <= 90.0);
    Ok(json!({
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": parallels,
        "latitude_of_projection_origin": origin.unwrap_or(parallels[0]),
        "longitude_of_central_meridian": signed(keys.required("LoVInDegrees")?),
    }))
}

fn polar(keys: &Keys) -> Result<Value> {
    let parallel = keys.required("LaDInDegrees")?;
    // GRIB 1 has only the flag, and some writers of GRIB 2 give only the sign.
    let is_south = keys.integer("southPoleOnProjectionPlane") == Some(1) || parallel < 0.0;
    let side = if is_south { -1.0 } else { 1.0 };
    let meridian = signed(keys.required("orientationOfTheGridInDegrees")?);
    Ok(json!({
        "grid_mapping_name": "polar_stereographic",
        "standard_parallel": parallel.abs() * side,
        "latitude_of_projection_origin": 90.0 * side,
        "straight_vertical_longitude_from_pole": meridian,
    }))
}

/// `width` is the metres from the first column to the last.
fn mercator(keys: &Keys, width: f64) -> Result<Value> {
    /// Near enough to find the middle of a map.
    const METRES_IN_A_DEGREE: f64 = 111_200.0;
    let parallel = keys.required("LaDInDegrees")?;
    let first = signed(keys.required(FIRST_LONGITUDE)?);
    let span = width / (METRES_IN_A_DEGREE * parallel.to_radians().cos());
    // The file names no meridian. A map must not reach across the one that is opposite to it.
    let meridian = if (first + span).abs() <= 180.0 { 0.0 } else { (first + span / 2.0).round() };
    Ok(json!({
        "grid_mapping_name": "mercator",
        "standard_parallel": parallel,
        "longitude_of_projection_origin": signed(meridian),
    }))
}

fn transverse_mercator(keys: &Keys) -> Result<Value> {
    // It is stored as a float32, which stands for a decimal such as 0.9996.
    let scale = keys.required("scaleFactorAtReferencePoint")?;
    let scale = (scale as f32).to_string().parse().unwrap_or(scale);
    let meridian = signed(keys.required("longitudeOfReferencePointInDegrees")?);
    Ok(json!({
        "grid_mapping_name": "transverse_mercator",
        "scale_factor_at_central_meridian": scale,
        "latitude_of_projection_origin": keys.required("latitudeOfReferencePointInDegrees")?,
        "longitude_of_central_meridian": meridian,
        "false_easting": keys.required("XRInMetres")?,
        "false_northing": keys.required("YRInMetres")?,
    }))
}

/// The mapping, with the shape of the earth.
fn on_earth(mapping: Value, keys: &Keys) -> Result<Object> {
    let length = |key| {
        let length = keys.number(key).filter(|length| *length > 0.0);
        length.ok_or_else(|| unsupported("a map of an earth whose size it does not give"))
    };
    // By the standard's table 3.2. ecCodes rounds the minor axes of these two.
    let earth = match keys.integer("shapeOfTheEarth") {
        Some(4) => json!({"semi_major_axis": 6378137.0, "inverse_flattening": 298.257222101}),
        Some(5) => json!({
            "semi_major_axis": 6378137.0,
            "inverse_flattening": 298.257223563,
            "horizontal_datum_name": "World Geodetic System 1984",
        }),
        Some(9) => json!({
            "semi_major_axis": 6377563.396,
            "inverse_flattening": 299.3249646,
            "horizontal_datum_name": "Ordnance Survey of Great Britain 1936",
        }),
        _ if keys.integer("earthIsOblate") == Some(1) => json!({
            "semi_major_axis": length("earthMajorAxisInMetres")?,
            "semi_minor_axis": length("earthMinorAxisInMetres")?,
        }),
        _ => json!({"earth_radius": length("radius")?}),
    };
    let mut mapping = object(mapping);
    mapping.extend(object(earth));
    Ok(mapping)
}

/// The x and y of the point whose latitude and longitude the grid gives.
fn first_point(mapping: &Object, keys: &Keys) -> Result<[f64; 2]> {
    let unplaced = || invalid("its first point has no place in its projection");
    let system = |mapping: &Object| -> Result<System> {
        System::from_attr(&json!({"cf": mapping}))?.ok_or_else(unplaced)
    };
    let globe = on_earth(json!({"grid_mapping_name": "latitude_longitude"}), keys)?;
    let mut point = [[signed(keys.required(FIRST_LONGITUDE)?), keys.required(FIRST_LATITUDE)?]];
    Transform::between(&system(&globe)?, &system(mapping)?)?.apply(&mut point);
    if !point[0].iter().all(|metres| metres.is_finite()) {
        return Err(unplaced());
    }
    Ok(point[0].map(|metres| (metres * 1e3).round() / 1e3))
}
