//! NumPy's `datetime64` and `timedelta64`, read as integers with the units of CF.

use marray::cell::Scalar;
use serde_json::{Map, Value, json};

use super::super::FILL_VALUE;
use super::PREFIX;

/// A filter of our own, which counts longer periods in a unit that CF has.
pub const FILTER: &str = "periods";
/// NumPy's `NaT`.
const NO_TIME: i64 = i64::MIN;

/// NumPy's name for a unit, and CF's for the unit in which it is counted.
const UNITS: [(&str, &str); 11] = [
    ("Y", "days"),
    ("M", "days"),
    ("W", "days"),
    ("D", "days"),
    ("h", "hours"),
    ("m", "minutes"),
    ("s", "seconds"),
    ("ms", "milliseconds"),
    ("us", "microseconds"),
    ("μs", "microseconds"),
    ("ns", "nanoseconds"),
];

/// What the stored numbers count.
#[derive(Debug, Clone, Copy)]
pub enum Period {
    Units(i128),
    Months(i128),
}

impl Period {
    pub fn of(settings: &Value) -> Option<Self> {
        let count = i128::from(u32::try_from(settings["count"].as_u64()?).ok()?);
        Some(match settings["unit"].as_str()? {
            "Y" => Self::Months(12 * count),
            "M" => Self::Months(count),
            "W" => Self::Units(7 * count),
            _ => Self::Units(count),
        })
    }

    /// So many periods in the unit of CF.
    pub fn count(self, periods: Scalar) -> Option<Scalar> {
        let Scalar::Int(periods) = periods else { return None };
        let count = match self {
            _ if periods == NO_TIME.into() => periods,
            Self::Units(each) => periods * each,
            Self::Months(each) => days_of_months(periods * each),
        };
        i64::try_from(count).is_ok().then_some(Scalar::Int(count))
    }
}

/// The days in so many months from the start of 1970.
fn days_of_months(months: i128) -> i128 {
    /// From the March of the year 0.
    const DAYS_TO_1970: i128 = 719_468;
    // A year that starts in March has its leap day last.
    let months = 1970 * 12 + months - 2;
    let year = months.div_euclid(12);
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let in_year = (153 * months.rem_euclid(12) + 2) / 5;
    365 * year + leap_days + in_year - DAYS_TO_1970
}

/// The type of an array of times.
struct TimeType {
    is_date: bool,
    unit: String,
    count: u64,
    /// Zarr 2's code for integers in the same order of bytes.
    integers: String,
}

impl TimeType {
    fn of(json: &Value) -> Option<Self> {
        if let Some(code) = json["dtype"].as_str() {
            let (kind, period) = code.strip_suffix(']')?.split_once('[')?;
            let unit = period.trim_start_matches(|c: char| c.is_ascii_digit());
            let count = period[..period.len() - unit.len()].parse().unwrap_or(1);
            let order = kind.strip_suffix("M8").or(kind.strip_suffix("m8"))?;
            let integers = format!("{order}i8");
            return Some(Self {
                is_date: kind.ends_with("M8"),
                unit: unit.into(),
                count,
                integers,
            });
        }
        let ty = &json["data_type"];
        let is_date = match ty["name"].as_str()? {
            "numpy.datetime64" => true,
            "numpy.timedelta64" => false,
            _ => return None,
        };
        let unit = ty["configuration"]["unit"].as_str()?.into();
        let count = ty["configuration"]["scale_factor"].as_u64().unwrap_or(1);
        Some(Self { is_date, unit, count, integers: "<i8".into() })
    }
}

/// Makes an array of times one of integers, with the attributes that say what they count.
pub fn as_integers(json: &mut Value, attrs: &mut Map<String, Value>) {
    let Some(TimeType { is_date, unit, count, integers }) = TimeType::of(json) else { return };
    let Some((_, name)) = UNITS.iter().find(|known| known.0 == unit) else { return };
    let mut settings = json!({"id": FILTER, "dtype": integers, "unit": unit, "count": count});
    let Some(period) = Period::of(&settings) else { return };
    if !is_date && matches!(period, Period::Months(_)) {
        // Their lengths differ.
        return;
    }
    let fill = Scalar::Int(json["fill_value"].as_i64().unwrap_or(NO_TIME).into());
    json["fill_value"] = match period.count(fill) {
        Some(Scalar::Int(fill)) => json!(fill),
        _ => json!(NO_TIME),
    };
    let is_v2 = json["zarr_format"] == 2;
    if is_v2 {
        json["dtype"] = integers.into();
    } else {
        json["data_type"] = "int64".into();
        settings = json!({"name": format!("{PREFIX}{FILTER}"), "configuration": settings});
    }
    if !matches!(period, Period::Units(1)) {
        let list = &mut json[if is_v2 { "filters" } else { "codecs" }];
        let others = list.as_array().cloned().unwrap_or_default();
        *list = std::iter::once(settings).chain(others).collect();
    }
    attrs.insert(FILL_VALUE.into(), NO_TIME.into());
    if is_date {
        attrs.insert("units".into(), format!("{name} since 1970-01-01").into());
        attrs.insert("calendar".into(), "proleptic_gregorian".into());
    } else {
        attrs.insert("units".into(), (*name).into());
    }
}
