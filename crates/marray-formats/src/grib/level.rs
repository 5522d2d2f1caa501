//! The level or layer of a field, in units that are the same for both editions.

use serde_json::json;

use super::keys::{Keys, shifted};
use crate::attrs::{Object, object};

pub const TEXTS: &[&str] = &["typeOfLevel"];
pub const NUMBERS: &[&str] = &[
    "indicatorOfTypeOfLevel",
    "level",
    "topLevel",
    "bottomLevel",
    "typeOfFirstFixedSurface",
    "typeOfSecondFixedSurface",
    "scaledValueOfFirstFixedSurface",
    "scaleFactorOfFirstFixedSurface",
    "scaledValueOfSecondFixedSurface",
    "scaleFactorOfSecondFixedSurface",
];

const PRESSURE: &str = "isobaricInhPa";
/// A type of surface that stands for none.
const NO_SURFACE: i64 = 255;

/// What the numbers of a type of level measure.
#[derive(Clone, Copy)]
struct Measure {
    units: &'static str,
    positive: &'static str,
    standard_name: Option<&'static str>,
}

impl Measure {
    const fn new(units: &'static str, positive: &'static str) -> Self {
        Self { units, positive, standard_name: None }
    }

    fn of(kind: &str) -> Option<Self> {
        let named = |measure, name| Self { standard_name: Some(name), ..measure };
        Some(match kind.trim_end_matches("Layer") {
            PRESSURE | "isobaric" => named(Self::new("hPa", "down"), "air_pressure"),
            "pressureFromGround" => Self::new("hPa", "up"),
            "heightAboveGround" => named(Self::new("m", "up"), "height"),
            "heightAboveSea" => named(Self::new("m", "up"), "altitude"),
            "depthBelowLand" | "depthBelowSea" => named(Self::new("m", "down"), "depth"),
            "theta" => named(Self::new("K", "up"), "air_potential_temperature"),
            "isothermal" => Self::new("K", "down"),
            "potentialVorticity" => Self::new("K m2 kg-1 s-1", "up"),
            "sigma" | "eta" | "soil" | "snow" | "seaIce" | "oceanModel" => Self::new("1", "down"),
            // Models count these from the top or from the ground, and the file does not say which.
            "hybrid" | "generalVertical" => Self::new("1", ""),
            _ => return None,
        })
    }
}

/// The type of a field's level, as ecCodes names it, and its two surfaces. They are the same
/// unless it is a layer.
pub fn read(keys: &Keys, edition: u8) -> (String, [f64; 2]) {
    let name = keys.text("typeOfLevel");
    let (kind, surfaces) =
        if edition == 1 { first_edition(keys, name) } else { second(keys, name) };
    // ecCodes gives levels above 1 hPa a type of their own.
    (if kind == "isobaricInPa" { PRESSURE.into() } else { kind }, surfaces)
}

fn first_edition(keys: &Keys, name: Option<&str>) -> (String, [f64; 2]) {
    let code = keys.integer("indicatorOfTypeOfLevel").unwrap_or(NO_SURFACE);
    let first = keys.number("topLevel").or(keys.number("level")).unwrap_or(0.0);
    let second = keys.number("bottomLevel").unwrap_or(first);
    // The units of the standard's table 3.
    let convert = |number: f64| match code {
        101 => shifted(number, 1),
        104 | 106 => shifted(number, 2),
        107 => shifted(number, -4),
        108 | 111 | 112 | 210 => shifted(number, -2),
        114 => 475.0 - number,
        117 => shifted(number, -9),
        _ => number,
    };
    (name.map_or_else(|| format!("level{code}"), Into::into), [first, second].map(convert))
}

fn second(keys: &Keys, name: Option<&str>) -> (String, [f64; 2]) {
    let surface = |which: &str| {
        let code = keys.integer(&format!("typeOf{which}FixedSurface")).unwrap_or(NO_SURFACE);
        let value = format!("scaledValueOf{which}FixedSurface");
        let number = keys.scaled(&value, &format!("scaleFactorOf{which}FixedSurface"));
        let is_in_pascals = matches!(code, 100 | 108);
        let number = number.map(|number| if is_in_pascals { number / 100.0 } else { number });
        (code, number.filter(|_| code != NO_SURFACE))
    };
    let (first_code, first) = surface("First");
    let (second_code, second) = surface("Second");
    let kind = match name {
        Some(name) => name.into(),
        None if second_code == NO_SURFACE => format!("level{first_code}"),
        None => format!("level{first_code}to{second_code}"),
    };
    let first = first.unwrap_or(0.0);
    (kind, [first, second.unwrap_or(first)])
}

/// The number by which a layer is known. Numbered layers count from 1, at their lower surface.
pub fn number(kind: &str, surfaces: [f64; 2]) -> f64 {
    let is_numbered = matches!(kind, "soilLayer" | "snowLayer" | "seaIceLayer" | "oceanModelLayer");
    surfaces[usize::from(is_numbered)]
}

/// Whether a level says more than its type does, as the ground or the tropopause does not.
pub fn is_telling(kind: &str, surfaces: [f64; 2]) -> bool {
    Measure::of(kind).is_some() || surfaces != [0.0; 2]
}

/// Whether an axis runs from the greatest number to the least, which is from the ground up.
pub fn is_descending(kind: &str) -> bool {
    kind.starts_with("isobaric")
}

pub fn units(kind: &str) -> Option<&'static str> {
    Measure::of(kind).map(|measure| measure.units)
}

/// The attributes of its coordinate.
pub fn attrs(kind: &str) -> Object {
    let mut attrs = object(json!({"long_name": kind, "axis": "Z"}));
    if let Some(Measure { units, positive, standard_name }) = Measure::of(kind) {
        attrs.insert("units".into(), units.into());
        attrs.extend((!positive.is_empty()).then(|| ("positive".into(), positive.into())));
        attrs.extend(standard_name.map(|name| ("standard_name".into(), name.into())));
    }
    attrs
}
