//! Times that a file does not give as CF has them.

use marray::cell::Scalar;
use marray::coords::{AxisCoords, Purpose, Role, TimeScale, Values};
use marray::message::excerpt;
use marray::{Result, interrupt};

use super::{Variable, last_part};

const SECONDS: &str = "seconds since 1970-01-01";
const CALENDAR: &str = "proleptic_gregorian";

/// Whether a variable has the dates of WRF or MPAS, which are texts that no attribute refers to.
pub fn is_of_texts(variable: &Variable) -> bool {
    variable.text.is_some() && ["Times", "xtime"].contains(&last_part(&variable.name))
}

/// The times that `len` labels such as `2000-01-24_12:00:00` stand for, if all are dates.
pub fn of_texts(labels: &Values, len: u64) -> Result<Option<AxisCoords>> {
    let scale = TimeScale::parse(SECONDS, Some(CALENDAR))?;
    let seconds = |index: u64| {
        let units = format!("seconds since {}", labels.label(index as i64)?);
        let own = TimeScale::parse(&units, Some(CALENDAR)).ok()?;
        Some(scale.value_at(own.instant(Scalar::Int(0))?))
    };
    let mut are_dates = true;
    let values = Values::of_numbers(len, |index| {
        interrupt::check()?;
        let found = seconds(index);
        are_dates &= found.is_some();
        Ok(found)
    })?;
    Ok(are_dates.then(|| AxisCoords::in_units(values, Some(SECONDS.into()), Some(CALENDAR.into()))))
}

/// What the user must know of a coordinate whose units are not read as dates, or not by everybody
/// as the same ones.
pub fn warning(name: &str, coords: &AxisCoords) -> Option<String> {
    let units = coords.units.as_deref()?;
    let subject = format!("\"{}\" is in \"{}\"", excerpt(name), excerpt(units));
    let problem = match coords.time_scale() {
        Ok(Some(_)) => {
            let dispute = TimeScale::dispute(units, coords.calendar.as_deref())?;
            return Some(format!("{subject}: {dispute}"));
        }
        Ok(None) if is_like_dates(name, units, coords) => "these units are not understood".into(),
        Ok(None) => return None,
        Err(error) => error.to_string(),
    };
    Some(format!("{subject}, and has numbers but no dates: {problem}; md_with_coords sets others"))
}

/// As are CDO's `day as %Y%m%d.%f`, `YYYYMMDD` and `hours after 1-JAN-1970`.
fn is_like_dates(name: &str, units: &str, coords: &AxisCoords) -> bool {
    let lower = units.to_ascii_lowercase();
    let is_time = Purpose::of(Some(name), Some(coords)).is_some_and(|it| it.role == Role::Time);
    let has_year = units.as_bytes().windows(4).any(|four| four.iter().all(u8::is_ascii_digit));
    ["since", "%y", "yymm", "yyyy"].iter().any(|mark| lower.contains(mark)) || (is_time && has_year)
}
