//! The numbers of GeoTIFF's keys, and reading their values.

use serde_json::{Map, Value};

use crate::compose::numbers;
use crate::proj::Context;

pub const MODEL: u16 = 1024;
pub const GEOGRAPHIC: u16 = 2048;
pub const GEOGRAPHIC_CITATION: u16 = 2049;
pub const DATUM: u16 = 2050;
pub const MERIDIAN: u16 = 2051;
pub const ELLIPSOID_UNIT: u16 = 2052;
pub const ANGULAR_UNIT: u16 = 2054;
pub const ELLIPSOID: u16 = 2056;
pub const MAJOR: u16 = 2057;
pub const MINOR: u16 = 2058;
pub const INVERSE_FLATTENING: u16 = 2059;
pub const AZIMUTH_UNIT: u16 = 2060;
pub const MERIDIAN_LONGITUDE: u16 = 2061;
pub const TO_WGS84: u16 = 2062;
pub const PROJECTED: u16 = 3072;
pub const PROJECTION: u16 = 3074;
pub const METHOD: u16 = 3075;
pub const LINEAR_UNIT: u16 = 3076;
pub const FIRST_PARALLEL: u16 = 3078;
pub const SECOND_PARALLEL: u16 = 3079;
pub const AZIMUTH: u16 = 3094;
pub const POLE_LONGITUDE: u16 = 3095;
pub const GRID_ANGLE: u16 = 3096;
pub const VERTICAL: u16 = 4096;

// Writers mix up the keys of the natural origin, the false origin and the centre.
pub const LONGITUDE: [u16; 3] = [3080, 3084, 3088];
pub const LATITUDE: [u16; 3] = [3081, 3085, 3089];
pub const EASTING: [u16; 3] = [3082, 3086, 3090];
pub const NORTHING: [u16; 3] = [3083, 3087, 3091];
pub const SCALE: [u16; 2] = [3092, 3093];

const USER_DEFINED: u64 = 32767;

/// The keys of a file, as the attribute `crs` holds them.
#[derive(Clone, Copy)]
pub struct Keys<'a>(pub &'a Map<String, Value>);

impl<'a> Keys<'a> {
    pub fn get(self, key: u16) -> Option<&'a Value> {
        self.0.get(&key.to_string())
    }

    /// Whether a key is there, and is not the code for "undefined".
    pub fn has(self, key: u16) -> bool {
        self.get(key).is_some_and(|value| value.as_u64() != Some(0))
    }

    /// A code, unless it stands for "undefined" or "user-defined".
    pub fn code(self, key: u16) -> Option<u64> {
        self.get(key)?.as_u64().filter(|code| ![0, USER_DEFINED].contains(code))
    }

    pub fn numbers(self, key: u16) -> Option<Vec<f64>> {
        numbers(self.get(key)?)
    }

    pub fn number(self, key: u16) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    /// The value of the first of these keys that is there.
    pub fn any(self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|key| self.number(*key))
    }

    /// Whether each parameter is a number, so that none is taken for one that was left out.
    pub fn are_well_formed(self) -> bool {
        let mut parameters = (MAJOR..=TO_WGS84).chain(FIRST_PARALLEL..=GRID_ANGLE);
        parameters.all(|key| self.get(key).is_none() || self.number(key).is_some())
    }

    /// The metres in the unit that a key names. The next key has the size of a user's own unit.
    pub fn metres(self, key: u16) -> Option<f64> {
        match self.code(key) {
            Some(code) => Context::get().ok()?.unit(code, "linear"),
            None if self.has(key) => self.number(key + 1).filter(|size| *size > 0.0),
            None => Some(1.0),
        }
    }

    /// The degrees in the unit that a key names.
    pub fn degrees(self, key: u16) -> Option<f64> {
        let radians = match self.code(key) {
            Some(9102 | 9122) => return Some(1.0),
            Some(9105) => return Some(0.9),
            // The codes above these are notations, such as degrees with minutes.
            Some(code @ (9101..=9106 | 9109)) => Context::get().ok()?.unit(code, "angular")?,
            Some(_) => return None,
            None if self.has(key) => self.number(ANGULAR_UNIT + 1).filter(|size| *size > 0.0)?,
            None => return Some(1.0),
        };
        Some(radians.to_degrees())
    }
}
