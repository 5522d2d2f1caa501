//! The units of coordinates, in the spellings that files have.

use std::f64::consts::PI;

/// What a unit measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// In metres.
    Length,
    /// In degrees.
    Angle,
    /// In degrees east.
    Longitude,
    /// In degrees north.
    Latitude,
    /// In seconds.
    Duration,
    /// In pascals.
    Pressure,
}

/// What a unit measures, and its size in that quantity's own unit.
pub fn parse(units: &str) -> Option<(Quantity, f64)> {
    use Quantity::*;
    let lower = units.trim().to_ascii_lowercase();
    if let Some(rest) = lower.strip_prefix("degree") {
        return match rest.trim_start_matches('s').trim_start_matches(['_', ' ']) {
            "" => Some((Angle, 1.0)),
            "e" | "east" => Some((Longitude, 1.0)),
            "n" | "north" => Some((Latitude, 1.0)),
            _ => None,
        };
    }
    if let Some(nanoseconds) = nanoseconds_in(&lower) {
        return Some((Duration, nanoseconds as f64 / 1e9));
    }
    Some(match lower.strip_suffix('s').unwrap_or(&lower) {
        "m" | "meter" | "metre" => (Length, 1.0),
        "km" | "kilometer" | "kilometre" => (Length, 1e3),
        "cm" | "centimeter" | "centimetre" => (Length, 1e-2),
        "mm" | "millimeter" | "millimetre" => (Length, 1e-3),
        "um" | "µm" | "micron" | "micrometer" | "micrometre" => (Length, 1e-6),
        "nm" | "nanometer" | "nanometre" => (Length, 1e-9),
        "ft" | "foot" | "feet" => (Length, 0.3048),
        "us_survey_foot" | "us_survey_feet" | "us survey foot" => (Length, 1200.0 / 3937.0),
        "deg" => (Angle, 1.0),
        "rad" | "radian" => (Angle, 180.0 / PI),
        "pa" | "pascal" => (Pressure, 1.0),
        "hpa" | "hectopascal" | "mb" | "mbar" | "millibar" => (Pressure, 1e2),
        "kpa" | "kilopascal" => (Pressure, 1e3),
        "dbar" | "decibar" => (Pressure, 1e4),
        "bar" => (Pressure, 1e5),
        _ => return None,
    })
}

/// The length of a unit of time, whose name is in lower case.
pub(super) fn nanoseconds_in(unit: &str) -> Option<i64> {
    const SECOND: i64 = 1_000_000_000;
    Some(match unit {
        "nanoseconds" | "nanosecond" | "ns" => 1,
        "microseconds" | "microsecond" | "us" => 1_000,
        "milliseconds" | "millisecond" | "msec" | "ms" => 1_000_000,
        "seconds" | "second" | "secs" | "sec" | "s" => SECOND,
        "minutes" | "minute" | "mins" | "min" => 60 * SECOND,
        "hours" | "hour" | "hrs" | "hr" | "h" => 3600 * SECOND,
        "days" | "day" | "d" => 86_400 * SECOND,
        "weeks" | "week" => 7 * 86_400 * SECOND,
        _ => return None,
    })
}

/// What a number in one unit is multiplied by to be in another, if they measure the same thing.
pub fn factor(from: &str, to: &str) -> Option<f64> {
    use Quantity::*;
    if from.trim() == to.trim() {
        return Some(1.0);
    }
    let (given, size) = parse(from)?;
    let (wanted, wanted_size) = parse(to)?;
    let are_angles =
        matches!((given, wanted), (Angle, Longitude | Latitude) | (Longitude | Latitude, Angle));
    (given == wanted || are_angles).then_some(size / wanted_size)
}

/// The multiple of 360 that is nearest to some degrees.
pub fn whole_turns(degrees: f64) -> f64 {
    360.0 * (degrees / 360.0).round()
}
