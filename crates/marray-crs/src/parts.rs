//! A definition as this thread's PROJ has read it, taken apart.

use std::rc::Rc;

use serde_json::Value;

use crate::cache::Cache;
use crate::error::{Error, Result};
use crate::proj::Object;
use crate::spelling::Spelling;

/// The parts of one system.
pub struct Parts {
    pub definition: String,
    pub whole: Rc<Object>,
    /// The two horizontal axes, with any datum shift that the definition gives.
    pub horizontal: Rc<Object>,
    /// The same without that shift.
    pub plain: Rc<Object>,
    /// `plain` as PROJJSON.
    pub json: Value,
    /// The datum, or the one that stands for an ensemble.
    pub frame: Object,
    pub is_compound: bool,
    pub is_geographic: bool,
    /// Metres or degrees in one unit.
    pub unit: f64,
    /// Whether the definition has y before x.
    pub is_swapped: bool,
}

/// The ellipsoid, in metres.
pub struct Figure {
    pub major: f64,
    pub minor: f64,
}

impl Parts {
    /// Reads a text, or recalls it.
    pub fn of(text: &str) -> Result<Rc<Parts>> {
        thread_local! {
            static PARTS: Cache<Rc<Parts>> = const { Cache::new(32) };
        }
        let read = || {
            let spelling = Spelling::of(text)?;
            let parts = Parts::new(spelling.definition(), spelling.create()?);
            parts.map(Rc::new).ok_or_else(|| Error::refused(text, "it has no horizontal part"))
        };
        PARTS.with(|cache| cache.get(text, read))
    }

    fn new(definition: String, whole: Object) -> Option<Parts> {
        let whole = Rc::new(whole);
        let mut horizontal = whole.clone();
        let mut json = whole.json()?;
        let is_compound = unbound(&json)["type"] == "CompoundCRS";
        if is_compound || unbound(&json)["coordinate_system"]["axis"][2].is_object() {
            horizontal = Rc::new(whole.flattened()?);
            json = horizontal.json()?;
        }
        let mut plain = horizontal.clone();
        if json["type"] == "BoundCRS" {
            plain = Rc::new(horizontal.base()?);
            json = plain.json()?;
        }
        let is_geographic = match json["type"].as_str()? {
            "GeographicCRS" | "DerivedGeographicCRS" => true,
            "ProjectedCRS" | "DerivedProjectedCRS" => false,
            _ => return None,
        };
        let axes = &json["coordinate_system"]["axis"];
        let unit = if is_geographic { degrees(plain.unit()?) } else { plain.unit()? };
        let is_swapped = has_y_first(axes);
        Some(Parts {
            frame: plain.datum()?,
            definition,
            whole,
            horizontal,
            plain,
            json,
            is_compound,
            is_geographic,
            unit,
            is_swapped,
        })
    }

    /// Whether the definition gives its own datum shift.
    pub fn has_shift(&self) -> bool {
        !Rc::ptr_eq(&self.horizontal, &self.plain)
    }

    /// The PROJJSON of the longitudes and latitudes beneath any projection or rotation.
    pub fn geographic(&self) -> &Value {
        let mut json = &self.json;
        while json["base_crs"].is_object() {
            json = &json["base_crs"];
        }
        json
    }

    /// The PROJJSON of the datum.
    pub fn datum(&self) -> &Value {
        datum_of(self.geographic())
    }

    /// Whether the datum has a name. One without is only an ellipsoid, and perhaps a shift.
    pub fn has_named_datum(&self) -> bool {
        is_name(self.datum()["name"].as_str().unwrap_or_default())
    }

    /// Whether PROJ knows the two datums as one.
    pub fn has_datum_of(&self, other: &Object) -> bool {
        other.datum().is_some_and(|theirs| self.frame.is_equivalent(&theirs))
    }

    /// The metres in one unit, roughly if it is an angle.
    pub fn metres(&self) -> f64 {
        if self.is_geographic { self.unit * 111_320.0 } else { self.unit }
    }

    /// The height of a geostationary satellite.
    pub fn satellite_height(&self) -> Option<f64> {
        let parameters = self.json["conversion"]["parameters"].as_array()?;
        let is_height =
            |name: &str| name.replace('_', " ").eq_ignore_ascii_case("satellite height");
        measure(parameters.iter().find(|one| one["name"].as_str().is_some_and(is_height))?)
    }
}

impl Figure {
    /// That of a datum in PROJJSON.
    pub fn of(datum: &Value) -> Option<Figure> {
        let ellipsoid = &datum["ellipsoid"];
        let major = measure(&ellipsoid["semi_major_axis"]).or(measure(&ellipsoid["radius"]))?;
        let flattening = ellipsoid["inverse_flattening"].as_f64().filter(|value| *value != 0.0);
        let minor = flattening.map(|inverse| major - major / inverse);
        let minor = minor.or(measure(&ellipsoid["semi_minor_axis"])).unwrap_or(major);
        Some(Figure { major, minor })
    }

    /// Whether the two agree to a centimetre.
    pub fn is_like(&self, other: &Figure) -> bool {
        (self.major - other.major).abs() < 0.01 && (self.minor - other.minor).abs() < 0.01
    }
}

/// Whether this is a name, and not one of the ways to say that there is none.
pub fn is_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase().replace('_', " ");
    let name = name.trim_start_matches("d ").trim();
    let blanks = ["unknown", "undefined", "unnamed", "not specified"];
    !name.is_empty() && !blanks.iter().any(|blank| name.starts_with(blank))
}

/// The datum of a geographic system in PROJJSON.
pub fn datum_of(geographic: &Value) -> &Value {
    geographic.get("datum").unwrap_or(&geographic["datum_ensemble"])
}

/// A length or an angle of PROJJSON, in metres or degrees.
pub fn measure(json: &Value) -> Option<f64> {
    json.as_f64().or_else(|| Some(json["value"].as_f64()? * size_of_unit(&json["unit"])?))
}

/// The metres or degrees in a unit of PROJJSON.
pub fn size_of_unit(unit: &Value) -> Option<f64> {
    if unit.is_string() {
        return Some(1.0);
    }
    let factor = unit["conversion_factor"].as_f64()?;
    Some(if unit["type"] == "AngularUnit" { degrees(factor) } else { factor })
}

fn degrees(radians: f64) -> f64 {
    // Radians are written with 15 digits, and a grad should be 0.9 all the same.
    let degrees = radians.to_degrees();
    let rounded = (degrees * 1e6).round() / 1e6;
    if (rounded / degrees - 1.0).abs() < 1e-12 { rounded } else { degrees }
}

fn unbound(json: &Value) -> &Value {
    json.get("source_crs").unwrap_or(json)
}

/// GDAL's rule. Around a pole both axes point the same way, and only their names tell.
fn has_y_first(axes: &Value) -> bool {
    let field = |at: usize, key| axes[at][key].as_str().unwrap_or_default().to_ascii_lowercase();
    match [field(0, "direction").as_str(), field(1, "direction").as_str()] {
        ["north", "east"] => true,
        ["north", "north"] | ["south", "south"] => field(0, "name").starts_with("northing"),
        _ => false,
    }
}
