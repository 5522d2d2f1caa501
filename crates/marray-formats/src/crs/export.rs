//! An array's coordinate system as each format states it. What cannot be stated is an error.

use std::fmt::Display;

use marray::coords::units::{self, Quantity};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result, Schema};
use serde_json::{Value, json};

use super::parameters::{cf_as_keys, keys_as_cf};
use super::unit::wkt_in_unit;
use super::*;
use crate::attrs::object;
use crate::fault::{FormatName, unwritable};

/// GDAL reads no more of a citation.
const CITATION_BYTES: usize = 2399;

/// The system of an array that is being written.
pub struct Crs {
    attr: Value,
    /// `None` for what is no system on the Earth, and [`Error::Unsupported`] without PROJ.
    system: Result<Option<System>>,
    /// Those of the coordinates along x.
    units: Option<String>,
}

impl Crs {
    /// The one that the array states, or else WGS 84 if its axes are latitudes and longitudes.
    pub fn of(schema: &Schema) -> Option<Self> {
        let stated = Self::stated(schema);
        if stated.as_ref().is_some_and(|crs| !matches!(crs.system, Ok(None))) {
            return stated;
        }
        let is_true_angle = |axis: usize| {
            schema.purpose(axis).is_some_and(|purpose| purpose.is_angle)
                && !schema.is_rotated_pole(axis)
        };
        match schema.horizontal().is_some_and(|axes| axes.into_iter().all(is_true_angle)) {
            true => Some(Self { attr: "EPSG:4326".into(), system: schema.system(), units: None }),
            false => stated,
        }
    }

    /// The one in the array's attribute.
    pub fn stated(schema: &Schema) -> Option<Self> {
        let attr = schema.attr(ATTR)?;
        let units = schema.horizontal().and_then(|[_, x]| schema.coords().axis(x)?.units.as_ref());
        let metres = units.and_then(|units| units::factor(units, "m")).unwrap_or(1.0);
        let system = System::from_attr_with_unit(&attr, metres).map_err(Error::from);
        Some(Self { attr, system, units: units.cloned() })
    }

    /// The system, if PROJ knows it.
    pub fn system(&self) -> Option<&System> {
        self.system.as_ref().ok()?.as_ref()
    }

    /// Its EPSG code as CF and Zarr spell it, if the attribute is one.
    pub fn code(&self) -> Option<String> {
        let text = match self.system() {
            Some(system) => system.definition().to_owned(),
            None => self.text()?,
        };
        let (horizontal, vertical) = epsg(&text).filter(|_| !text.contains('['))?;
        let vertical = vertical.map(|code| format!("+{code}")).unwrap_or_default();
        Some(format!("EPSG:{horizontal}{vertical}"))
    }

    /// The EPSG code of its horizontal part, if it has one. 0 if it is no system on the Earth.
    pub fn horizontal_code(&self) -> Option<u32> {
        if matches!(self.system, Ok(None)) {
            return Some(0);
        }
        let stated = self.code().and_then(|code| epsg(&code)?.0.try_into().ok());
        stated.or_else(|| self.system()?.epsg())
    }

    /// The code or the WKT that the attribute has, as it has it.
    fn text(&self) -> Option<String> {
        let cited = || {
            let mut keys = self.attr["geotiff"].as_object()?.values();
            keys.find_map(|value| value.as_str()?.strip_prefix(WKT_PREFIX))
        };
        let mapped = || wkt(self.attr["cf"].as_object()?);
        let text = self.attr.as_str().or_else(mapped).or_else(cited).map(String::from);
        text.or_else(|| self.attr.as_u64().map(|code| format!("EPSG:{code}")))
    }

    fn own_wkt(&self) -> Option<String> {
        self.text().filter(|text| text.contains('['))
    }

    /// The GeoTIFF keys for an x and a y in `units`, and what each is to be multiplied by.
    pub fn to_geotiff(
        &self,
        units: [Option<&str>; 2],
        format: FormatName,
    ) -> Result<(Object, [f64; 2])> {
        let factors = units.map(|units| self.factor(units));
        if let Some(keys) = self.attr["geotiff"].as_object() {
            return Ok((keys.clone(), factors));
        }
        let unit = units[0].and_then(unit_code);
        let is_one_unit = units[0] == units[1] && (unit.is_some() || factors == [1.0; 2]);
        if let Some(keys) = self.spelled_keys(unit).filter(|_| is_one_unit || self.lacks_proj()) {
            return Ok((keys, [1.0; 2]));
        }
        if let Some(keys) = self.coded_in(unit).filter(|_| is_one_unit && factors != [1.0; 2]) {
            return Ok((keys, [1.0; 2]));
        }
        let keys = match &self.system {
            Ok(Some(system)) => keys_of(system, units[0].is_some())
                .ok_or_else(|| self.refusal(format, "GeoTIFF cannot express it"))?,
            Ok(None) => self.own_wkt().as_deref().and_then(citing).unwrap_or_default(),
            Err(error) => self.keys_without_proj(units[1]).ok_or(self.refusal(format, error))?,
        };
        Ok((keys, factors))
    }

    /// What a coordinate in `units` is multiplied by to be in the unit of the system.
    pub fn factor(&self, units: Option<&str>) -> f64 {
        let found = self.system().zip(units.and_then(units::parse));
        let Some((system, (quantity, size))) = found else { return 1.0 };
        let size = match (quantity, system.is_geographic(), system.satellite_height()) {
            (Quantity::Angle, false, Some(height)) => size.to_radians() * height,
            (Quantity::Length, false, _) => size,
            (Quantity::Angle, true, _) => size,
            _ => return 1.0,
        };
        Some(size / system.unit()).filter(|factor| (factor - 1.0).abs() > 1e-12).unwrap_or(1.0)
    }

    /// The keys of a projection's code with another unit than its own. Surveys give a code in metres
    /// with feet, or the other way round, and their exports are to stay on the same grid.
    fn coded_in(&self, unit: Option<u64>) -> Option<Object> {
        const KILOMETRE: u64 = 9036;
        let unit = unit.filter(|&unit| unit != KILOMETRE)?;
        let mut keys = keys_of(self.system()?, false)?;
        code(&keys, PROJECTED_CODE).filter(|_| !keys.contains_key(VERTICAL_CODE))?;
        keys.insert(LINEAR_UNIT.into(), unit.into());
        Some(keys)
    }

    /// The parameters of a grid mapping as keys, which more programs read than WKT, if they say
    /// all of it.
    fn spelled_keys(&self, unit: Option<u64>) -> Option<Object> {
        let mapping = self.attr["cf"].as_object().filter(|mapping| wkt(mapping).is_none())?;
        // Both are read with their lengths in metres.
        let in_metres = System::from_attr(&json!({"geotiff": cf_as_keys(mapping, None)?}));
        let is_whole = match (in_metres, System::from_attr(&self.attr)) {
            (Ok(Some(ours)), Ok(Some(theirs))) => ours.is_same(&theirs),
            _ => self.lacks_proj(),
        };
        cf_as_keys(mapping, unit).filter(|_| is_whole)
    }

    fn lacks_proj(&self) -> bool {
        matches!(self.system, Err(Error::Unsupported(_)))
    }

    /// The keys for a code or WKT, which are taken on trust.
    fn keys_without_proj(&self, units: Option<&str>) -> Option<Object> {
        let text = self.text().filter(|_| self.lacks_proj())?;
        let Some((code, vertical)) = epsg(&text).filter(|codes| codes.0 < USER_DEFINED) else {
            return citing(&self.own_wkt()?);
        };
        let is_geographic = match units {
            Some(units) => units.starts_with("degree"),
            None => (4000..5000).contains(&code),
        };
        Some(coded(code, vertical, is_geographic, units.and_then(unit_code)))
    }

    /// The grid mapping that the attribute holds, if readers understand it as it is.
    fn own_mapping(&self) -> Option<&Object> {
        /// The projections of CF that GDAL knows only from WKT.
        const RARE: [&str; 3] = ["oblique_mercator", "sinusoidal", "vertical_perspective"];
        let own = self.attr["cf"].as_object()?;
        let name = own.get("grid_mapping_name").and_then(Value::as_str);
        let is_common = name.is_some_and(|name| !RARE.contains(&name));
        let is_understood = match wkt(own) {
            None if is_common && self.code().is_none() => true,
            None if !is_common => false,
            // Readers would take the coordinates to be in the unit of the WKT or the code.
            _ => self.factor(self.units.as_deref()) == 1.0,
        };
        (is_understood || self.system().is_none()).then_some(own)
    }

    /// The WKT for a grid mapping that is kept, in the unit that its coordinates have.
    fn wkt_of_own(&self, own: &Object) -> Option<String> {
        if let Some(wkt) = wkt(own) {
            return Some(wkt.into());
        }
        let system = self.system()?;
        match self.factor(self.units.as_deref()) {
            1.0 => system.wkt().ok(),
            factor => wkt_in_unit(system, factor * system.unit()),
        }
    }

    /// What a coordinate in `units` is multiplied by to go with [`Crs::to_cf`]. Readers take the
    /// numbers to be in the unit of the WKT.
    pub fn cf_factor(&self, units: Option<&str>) -> f64 {
        if self.own_mapping().is_some() { 1.0 } else { self.factor(units) }
    }

    /// The attributes of a grid mapping variable, unless it is no system.
    pub fn to_cf(&self, format: FormatName) -> Result<Option<Object>> {
        if let Some(own) = self.own_mapping() {
            let mut mapping = own.clone();
            mapping.extend(self.wkt_of_own(own).map(|wkt| ("crs_wkt".into(), wkt.into())));
            return Ok(Some(mapping));
        }
        let by_wkt = self.own_wkt().map(|wkt| object(json!({"crs_wkt": wkt})));
        let mut mapping = match &self.system {
            Ok(Some(system)) => {
                system.to_cf().ok_or_else(|| self.refusal(format, "WKT cannot express it"))?
            }
            Ok(None) => return Ok(by_wkt),
            Err(error) => {
                let by_code = self.code().map(|_| Object::new());
                let by_keys = || keys_as_cf(self.attr["geotiff"].as_object()?);
                let trusted = by_wkt.or(by_code).or_else(by_keys).filter(|_| self.lacks_proj());
                trusted.ok_or_else(|| self.refusal(format, error))?
            }
        };
        // CF has no attribute for a code. GDAL reads the first of these, and others the second.
        if let Some(code) = self.code() {
            mapping.extend(object(json!({"srid": code, "epsg_code": code})));
        }
        Ok(Some(mapping))
    }

    fn refusal(&self, format: FormatName, why: impl Display) -> Error {
        let crs = excerpt(&self.attr.to_string());
        unwritable(format, format_args!("the crs {crs}: {why}; md_with_crs sets another"))
    }
}

fn unit_code(units: &str) -> Option<u64> {
    UNITS.iter().find(|known| units::factor(units, known.1) == Some(1.0)).map(|known| known.0)
}

fn keys_of(system: &System, states_unit: bool) -> Option<Object> {
    let name = system.name();
    let codes = epsg(&name).filter(|_| name.starts_with("EPSG:"));
    let fits = |code: u64| code < USER_DEFINED;
    if let Some((code, vertical)) = codes.filter(|codes| fits(codes.0) && codes.1.is_none_or(fits))
    {
        let is_its_unit = |known: &&(u64, &str)| {
            units::factor(known.1, "m")
                .is_some_and(|size| (size / system.unit() - 1.0).abs() < 1e-9)
        };
        let unit =
            UNITS.iter().find(is_its_unit).filter(|_| states_unit && !system.is_geographic());
        return Some(coded(code, vertical, system.is_geographic(), unit.map(|known| known.0)));
    }
    citing(&system.wkt().ok()?).or_else(|| citing(&system.wkt1().ok()?))
}

fn coded(code: u64, vertical: Option<u64>, is_geographic: bool, unit: Option<u64>) -> Object {
    let mut keys = object(match is_geographic {
        true => json!({MODEL: 2, GEOGRAPHIC_CODE: code}),
        false => json!({MODEL: 1, PROJECTED_CODE: code}),
    });
    keys.extend(vertical.map(|code| (VERTICAL_CODE.into(), code.into())));
    keys.extend(unit.map(|unit| (LINEAR_UNIT.into(), unit.into())));
    keys
}

/// The keys that hold WKT, if it is short enough.
fn citing(wkt: &str) -> Option<Object> {
    let citation =
        Some(format!("{WKT_PREFIX}{wkt}")).filter(|text| text.len() <= CITATION_BYTES)?;
    Some(object(json!({MODEL: USER_DEFINED, CITATION: "WKT", "3073": citation})))
}
