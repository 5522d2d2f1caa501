//! The system that the parameters of a grid mapping describe.

use serde_json::{Map, Value};

use super::*;
use crate::compose::{self, Projection, from_code, numbers};
use crate::parts::{Figure, is_name, measure};
use crate::proj::{Category, Context};

#[derive(Clone, Copy)]
struct Mapping<'a>(&'a Map<String, Value>);

impl<'a> Mapping<'a> {
    fn numbers(self, key: &str) -> Option<Vec<f64>> {
        numbers(self.0.get(key)?)
    }

    fn number(self, key: &str) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    /// The first of these that is there, or else the default. None if it is not a number.
    fn any(self, keys: &[&str], default: Option<f64>) -> Option<f64> {
        match keys.iter().find(|key| self.0.contains_key(**key)) {
            Some(key) => self.number(key),
            None => default,
        }
    }

    fn name(self, key: &str) -> Option<&'a str> {
        self.0.get(key)?.as_str().map(str::trim).filter(|name| is_name(name))
    }
}

/// The text that defines the system, in metres or degrees, if the mapping can be translated.
/// `unit` is the metres in one unit of its false easting and northing.
pub fn definition(mapping: &Map<String, Value>, unit: f64) -> Option<String> {
    let mapping = Mapping(mapping);
    let geographic = geographic(mapping)?;
    let mut system = match mapping.name(NAME)? {
        "latitude_longitude" => geographic,
        "rotated_latitude_longitude" => rotation(mapping)?.of(geographic)?,
        name => {
            let easting = mapping.any(&[EASTING], Some(0.0))? * unit;
            let northing = mapping.any(&[NORTHING], Some(0.0))? * unit;
            projection(mapping, name)?.with("x_0", easting).with("y_0", northing).of(geographic)?
        }
    };
    if mapping.0.contains_key(TO_WGS84) {
        system = compose::shifted(system, &mapping.numbers(TO_WGS84)?)?;
    }
    compose::definition(&system)
}

fn named(name: &str, kind: Category) -> Option<Value> {
    // CF spells the names of datums with underscores.
    let context = Context::get().ok()?;
    let found = context.named(name, kind).or_else(|| context.named(&name.replace('_', " "), kind));
    found?.json()
}

fn geographic(mapping: Mapping) -> Option<Value> {
    let meridian = match mapping.name("prime_meridian_name") {
        Some(name) if !mapping.0.contains_key(PRIME_MERIDIAN) => {
            measure(&named(name, Category::PrimeMeridian)?["longitude"])?
        }
        _ => mapping.any(&[PRIME_MERIDIAN], Some(0.0))?,
    };
    let name = mapping.name(DATUM_NAME);
    let known = name.and_then(|name| match name {
        "WGS84" | "WGS 84" | "WGS_84" | "WGS_1984" => from_code(6326, Category::Datum),
        _ => named(name, Category::Datum),
    });
    let has_size =
        [MAJOR, MINOR, INVERSE_FLATTENING, RADIUS].map(|key| mapping.0.contains_key(key));
    let ellipsoid = if has_size.contains(&true) {
        let major = mapping.any(&[MAJOR, RADIUS], None)?;
        let minor = mapping.any(&[MINOR], Some(major))?;
        compose::ellipsoid(major, Some(minor), Some(mapping.any(&[INVERSE_FLATTENING], Some(0.0))?))
    } else if let Some(datum) = known {
        return Some(compose::degrees_on(datum));
    } else if let Some(name) = mapping.name("reference_ellipsoid_name") {
        named(name, Category::Ellipsoid)?
    } else if name.is_some() {
        return None;
    } else if meridian == 0.0 && !mapping.0.contains_key(TO_WGS84) {
        // CF has no default. This is the one that GDAL and pyproj take.
        return from_code(4326, Category::System);
    } else {
        from_code(7030, Category::Ellipsoid)?
    };
    let spelled = compose::datum(name.unwrap_or("unknown"), ellipsoid, meridian);
    let figure = Figure::of(&spelled)?;
    let known = known.filter(|datum| Figure::of(datum).is_some_and(|own| own.is_like(&figure)));
    Some(compose::degrees_on(known.unwrap_or(spelled)))
}

fn rotation(mapping: Mapping) -> Option<Projection> {
    let rotation = Projection::new("ob_tran +o_proj=longlat")
        .with("o_lon_p", mapping.any(&[GRID_LONGITUDE], Some(0.0))?)
        .with("o_lat_p", mapping.number(POLE_LATITUDE)?)
        .with("lon_0", 180.0 + mapping.number(POLE_LONGITUDE)?);
    Some(rotation)
}

fn projection(mapping: Mapping, name: &str) -> Option<Projection> {
    // Files mix up the names of the longitude, and those of the scale.
    let longitude = mapping.any(&[POLE_MERIDIAN, MERIDIAN, LONGITUDE], None);
    let latitude = mapping.number(LATITUDE);
    let scale = mapping.any(&[MERIDIAN_SCALE, SCALE], Some(1.0))?;
    let parallels = match mapping.0.get(PARALLEL) {
        Some(value) => numbers(value).filter(|list| list.len() <= 2)?,
        None => Vec::new(),
    };
    let parallel = parallels.first().copied();

    let on_meridian = |method| Some(Projection::new(method).with("lon_0", longitude?));
    let centred = |method| Some(on_meridian(method)?.with("lat_0", latitude?));
    let conic =
        |method| Some(centred(method)?.with("lat_1", parallel?).with("lat_2", *parallels.last()?));
    let true_to_scale = |projection: Projection| match parallel {
        Some(parallel) if scale == 1.0 => Some(projection.with("lat_ts", parallel)),
        Some(parallel) if parallel % 90.0 != 0.0 => None,
        _ => Some(projection.with("k_0", scale)),
    };
    let world = |method| {
        let longitude = mapping.any(&[MERIDIAN, LONGITUDE], Some(0.0))?;
        Some(Projection::new(method).with("lon_0", longitude))
    };

    Some(match name {
        "albers_conical_equal_area" => conic("aea")?,
        "azimuthal_equidistant" => centred("aeqd")?,
        "geostationary" => {
            let method = match (mapping.name(SWEEP), mapping.name("fixed_angle_axis")) {
                (Some("x" | "X"), _) | (None, Some("y" | "Y")) => "geos +sweep=x",
                (Some("y" | "Y"), _) | (None, Some("x" | "X")) => "geos",
                _ => return None,
            };
            let height = mapping.number(HEIGHT).filter(|_| latitude.unwrap_or(0.0) == 0.0)?;
            on_meridian(method)?.with("h", height)
        }
        "lambert_azimuthal_equal_area" => centred("laea")?,
        "lambert_conformal_conic" => {
            let first = parallel.or(latitude)?;
            if parallels.len() < 2 && latitude.is_none_or(|origin| origin == first) {
                on_meridian("lcc")?.with("lat_0", first).with("lat_1", first).with("k_0", scale)
            } else if scale == 1.0 {
                conic("lcc")?
            } else {
                return None;
            }
        }
        "lambert_cylindrical_equal_area" => true_to_scale(world("cea")?)?,
        "mercator" => true_to_scale(world("merc")?)?,
        // CF has no angle for the grid. With PROJ's default, y points north at the centre.
        "oblique_mercator" => Projection::new("omerc")
            .with("lat_0", latitude?)
            .with("lonc", longitude?)
            .with("alpha", mapping.number(AZIMUTH)?)
            .with("gamma", mapping.number(AZIMUTH)?)
            .with("k", scale),
        "orthographic" => centred("ortho")?,
        "polar_stereographic" => {
            let side = parallel.or(latitude.filter(|latitude| latitude.abs() == 90.0))?;
            true_to_scale(on_meridian("stere")?.with("lat_0", 90f64.copysign(side)))?
        }
        "sinusoidal" => world("sinu")?,
        "stereographic" if latitude?.abs() == 90.0 => true_to_scale(centred("stere")?)?,
        "stereographic" => centred("stere")?.with("k", scale),
        "transverse_mercator" => {
            let latitude = mapping.any(&[LATITUDE], Some(0.0))?;
            on_meridian("tmerc")?.with("lat_0", latitude).with("k", scale)
        }
        "vertical_perspective" => centred("nsper")?.with("h", mapping.number(HEIGHT)?),
        _ => return None,
    })
}
