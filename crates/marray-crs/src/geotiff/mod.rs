//! The system that GeoTIFF keys describe.

mod keys;
mod methods;

use serde_json::{Map, Value, json};

use crate::compose::{self, Projection, from_code};
use crate::parts::{measure, size_of_unit};
use crate::proj::Category;
use keys::*;

/// How GDAL and ArcGIS put WKT in a citation.
const WKT_PREFIX: &str = "ESRI PE String = ";

/// Whether the keys say anything of a place on the Earth. Names and units alone do not.
pub fn defines_something(keys: &Map<String, Value>) -> bool {
    let keys = Keys(keys);
    let codes = [GEOGRAPHIC, DATUM, ELLIPSOID, PROJECTED, PROJECTION, METHOD];
    codes.iter().any(|key| keys.code(*key).is_some()) || keys.has(MAJOR) || keys.wkt().is_some()
}

/// The text that defines the system, if the keys can be translated.
pub fn definition(keys: &Map<String, Value>) -> Option<String> {
    let keys = Keys(keys);
    let is_projected = match keys.code(MODEL) {
        Some(1) => true,
        Some(2) => false,
        Some(_) => return None,
        None => [PROJECTED, PROJECTION, METHOD].iter().any(|key| keys.has(*key)),
    };
    let code = keys.code(if is_projected { PROJECTED } else { GEOGRAPHIC });
    // With a user-defined model, the other keys may give only the datum of the WKT.
    if let Some(wkt) = keys.wkt().filter(|_| code.is_none() || keys.code(MODEL).is_none()) {
        return Some(wkt.into());
    }
    let is_vague = keys.has(MODEL) && keys.code(MODEL).is_none() && !is_projected;
    if is_vague || !keys.are_well_formed() {
        return None;
    }
    let mut system = if is_projected { projected(keys)? } else { geographic_in_its_unit(keys)? };
    let vertical = keys.code(VERTICAL).and_then(|code| from_code(code, Category::System));
    let vertical = vertical.filter(|system| system["type"] == "VerticalCRS");
    if let Some(code) = system["id"]["code"].as_u64() {
        let vertical = vertical.map(|system| format!("+{}", system["id"]["code"]));
        return Some(format!("EPSG:{code}{}", vertical.unwrap_or_default()));
    }
    // As in GDAL, the registry's shifts come first for a datum that it has.
    let is_registered = code.or(keys.code(GEOGRAPHIC)).or(keys.code(DATUM)).is_some();
    if let Some(shift) = keys.numbers(TO_WGS84).filter(|_| !is_registered) {
        system = compose::shifted(system, &shift)?;
    }
    if let Some(vertical) = vertical {
        system =
            json!({"type": "CompoundCRS", "name": "unknown", "components": [system, vertical]});
    }
    compose::definition(&system)
}

impl<'a> Keys<'a> {
    fn wkt(self) -> Option<&'a str> {
        let cited = self.0.values().find_map(|value| value.as_str()?.split_once(WKT_PREFIX))?;
        Some(cited.1.trim_end_matches(['|', '\0']))
    }

    /// GDAL writes the name of a datum that has no code into a citation.
    fn datum_name(self) -> Option<&'a str> {
        let mut fields = self.get(GEOGRAPHIC_CITATION)?.as_str()?.split('|');
        fields.find_map(|field| field.strip_prefix("Datum = "))
    }
}

fn unit_of(system: &Value) -> Option<f64> {
    size_of_unit(&system["coordinate_system"]["axis"][0]["unit"])
}

/// The system in a unit. It keeps its code if that is the unit which it has.
fn converted(system: Value, unit: f64) -> Option<Value> {
    if (unit_of(&system)? / unit - 1.0).abs() < 1e-9 {
        return Some(system);
    }
    compose::in_unit(system, unit)
}

fn geographic_in_its_unit(keys: Keys) -> Option<Value> {
    let system = geographic(keys)?;
    if keys.code(GEOGRAPHIC).is_some() {
        return Some(system);
    }
    converted(system, keys.degrees(ANGULAR_UNIT)?)
}

fn geographic(keys: Keys) -> Option<Value> {
    if let Some(code) = keys.code(GEOGRAPHIC) {
        return from_code(code, Category::System)
            .filter(|system| system["type"] == "GeographicCRS");
    }
    let meridian = match (keys.code(MERIDIAN), keys.number(MERIDIAN_LONGITUDE)) {
        (Some(code), _) => Some(measure(&from_code(code, Category::PrimeMeridian)?["longitude"])?),
        (None, Some(longitude)) => Some(longitude * keys.degrees(ANGULAR_UNIT)?),
        (None, None) => None,
    };
    if let Some(code) = keys.code(DATUM) {
        let datum = from_code(code, Category::Datum)?;
        // A datum's own meridian comes first, since GDAL writes one in grads wrongly.
        let own = measure(&datum["prime_meridian"]["longitude"]).unwrap_or(0.0);
        let Some(meridian) = meridian.filter(|meridian| own == 0.0 && *meridian != 0.0) else {
            return Some(compose::degrees_on(datum));
        };
        let moved = compose::datum(datum["name"].as_str()?, datum["ellipsoid"].clone(), meridian);
        return Some(compose::degrees_on(moved));
    }
    let ellipsoid = match keys.code(ELLIPSOID) {
        Some(code) => from_code(code, Category::Ellipsoid)?,
        None if !keys.has(MINOR) && !keys.has(INVERSE_FLATTENING) => return None,
        None => {
            let unit = keys.metres(ELLIPSOID_UNIT)?;
            let minor = keys.number(MINOR).map(|minor| minor * unit);
            compose::ellipsoid(keys.number(MAJOR)? * unit, minor, keys.number(INVERSE_FLATTENING))
        }
    };
    // For the same reason, a meridian that is not in degrees may be either of two.
    let is_spelled = keys.code(MERIDIAN).is_none() && meridian.is_some_and(|angle| angle != 0.0);
    if is_spelled && keys.degrees(ANGULAR_UNIT)? != 1.0 {
        return None;
    }
    let name = keys.datum_name().unwrap_or("unknown");
    Some(compose::degrees_on(compose::datum(name, ellipsoid, meridian.unwrap_or(0.0))))
}

fn projected(keys: Keys) -> Option<Value> {
    let coded = keys.code(PROJECTED).and_then(|code| from_code(code, Category::System));
    let coded = coded.filter(|system| system["type"] == "ProjectedCRS");
    let unit = match &coded {
        Some(system) if !keys.has(LINEAR_UNIT) => unit_of(system)?,
        _ => keys.metres(LINEAR_UNIT)?,
    };
    let has_datum = [GEOGRAPHIC, DATUM, ELLIPSOID].iter().any(|key| keys.code(*key).is_some());
    let base = || match &coded {
        Some(system) if !has_datum && !keys.has(MAJOR) => Some(system["base_crs"].clone()),
        _ => geographic(keys),
    };
    // A projection that is spelled out may differ from that of the code.
    let system = if let Some(method) = keys.code(METHOD) {
        methods::projection(keys, method, unit)?.of(base()?)?
    } else if let Some(system) = &coded {
        system.clone()
    } else {
        let conversion = from_code(keys.code(PROJECTION)?, Category::Operation)?;
        // Any projection gives the axes.
        let mut system = Projection::new("tmerc").of(base()?)?;
        system["conversion"] = Some(conversion).filter(|one| one["type"] == "Conversion")?;
        system
    };
    converted(system, unit)
}
