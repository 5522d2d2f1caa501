//! When a field's forecast began, and the period that it holds for.

use marray::Result;
use marray::coords::{Calendar, DateTime};

use super::keys::Keys;
use crate::fault::unsupported;

pub const UNITS: &str = "seconds since 1970-01-01 00:00:00";
pub const CALENDAR: &str = "proleptic_gregorian";
pub const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

pub const NUMBERS: &[&str] = &[
    "dataDate",
    "hour",
    "minute",
    "second",
    "stepUnits",
    "startStep",
    "endStep",
    "forecastTime",
    "indicatorOfUnitOfTimeRange",
    "indicatorOfUnitForTimeRange",
    "timeRangeIndicator",
    "P1",
    "P2",
    END_KEYS[0],
    END_KEYS[1],
    END_KEYS[2],
    END_KEYS[3],
    END_KEYS[4],
    END_KEYS[5],
];
const END_KEYS: [&str; 6] = [
    "yearOfEndOfOverallTimeInterval",
    "monthOfEndOfOverallTimeInterval",
    "dayOfEndOfOverallTimeInterval",
    "hourOfEndOfOverallTimeInterval",
    "minuteOfEndOfOverallTimeInterval",
    "secondOfEndOfOverallTimeInterval",
];

/// Each is in [`UNITS`].
#[derive(Clone, Copy, Default)]
pub struct Times {
    pub reference: i64,
    /// The start of the period of a sum, mean or extreme. Otherwise it is the valid time.
    pub start: i64,
    pub valid: i64,
}

/// The year, month, day, hour, minute and second.
type Date = [i64; 6];

impl Times {
    pub fn read(keys: &Keys, edition: u8) -> Result<Self> {
        let day = keys.required("dataDate")? as i64;
        let [hour, minute, second] = ["hour", "minute", "second"].map(|key| keys.integer(key));
        let time = [hour, minute, second].map(|part| part.unwrap_or(0));
        let date = [day / 10000, day / 100 % 100, day % 100, time[0], time[1], time[2]];
        let reference = seconds(date)?;
        let after_step = |key: &str| -> Result<i64> {
            let unit = seconds_in(keys.required("stepUnits")? as i64)?;
            Ok(reference + (keys.required(key)? * unit as f64).clamp(-1e15, 1e15) as i64)
        };

        // ecCodes takes each month for 30 days, so steps of months and years are counted here.
        let months = keys.integer("indicatorOfUnitOfTimeRange").and_then(months_in);
        if let Some(months) = months.filter(|_| edition == 1) {
            let is_period = matches!(keys.integer("timeRangeIndicator"), Some(2..=5));
            let after = |key| after_months(date, keys.required(key)? as i64 * months);
            let valid = after(if is_period { "P2" } else { "P1" })?;
            return Ok(Self { reference, start: after("P1")?, valid });
        }
        let start = match (months, keys.integer("forecastTime")) {
            // An observation has no step.
            (_, None) if edition == 2 => return Ok(Self::at(reference)),
            (Some(months), Some(count)) => after_months(date, count * months)?,
            _ => after_step("startStep")?,
        };
        let period_months = keys.integer("indicatorOfUnitForTimeRange").and_then(months_in);
        // For monthly means of GRIB 1, ecCodes makes up an end a second before the month's.
        let valid = match end_of_period(keys).filter(|_| edition == 2) {
            Some(end) if months.or(period_months).is_some() => seconds(end)?,
            Some(end) => after_step("endStep").or_else(|_| seconds(end))?,
            None if edition == 2 => start,
            None => after_step("endStep")?,
        };
        Ok(Self { reference, start, valid })
    }

    fn at(instant: i64) -> Self {
        Self { reference: instant, start: instant, valid: instant }
    }
}

fn end_of_period(keys: &Keys) -> Option<Date> {
    let parts: Option<Vec<_>> = END_KEYS.iter().map(|key| keys.integer(key)).collect();
    parts?.try_into().ok()
}

/// By ecCodes' own table of the units of steps.
fn seconds_in(unit: i64) -> Result<i64> {
    match unit {
        0 => Ok(60),
        1 => Ok(HOUR),
        2 => Ok(DAY),
        13 | 254 => Ok(1),
        _ => Err(unsupported(format_args!("steps in unit {unit}"))),
    }
}

/// By the table of units of time, in which both editions agree on these.
fn months_in(unit: i64) -> Option<i64> {
    [(3, 1), (4, 12), (5, 120), (6, 360), (7, 1200)]
        .into_iter()
        .find_map(|(code, months)| (code == unit).then_some(months))
}

fn after_months(mut date: Date, months: i64) -> Result<i64> {
    let month = date[0] * 12 + date[1] - 1 + months;
    date[0] = month.div_euclid(12);
    date[1] = month.rem_euclid(12) + 1;
    let last_day = Calendar::ProlepticGregorian.month_length(date[0], date[1] as u32);
    date[2] = date[2].min(last_day.into());
    seconds(date)
}

fn seconds([year, month, day, hour, minute, second]: Date) -> Result<i64> {
    let day_of = |date| Calendar::ProlepticGregorian.day_of(&date).ok();
    let own = day_of(DateTime::midnight(year, month as u32, day as u32));
    match own.zip(day_of(DateTime::midnight(1970, 1, 1))) {
        Some((own, epoch)) if hour <= 24 && minute < 60 && second <= 60 => {
            Ok((own - epoch) * DAY + hour * HOUR + minute * 60 + second)
        }
        _ => Err(unsupported(format_args!(
            "the impossible time {year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
        ))),
    }
}

/// A length of time as a part of a name, such as `6h`.
pub fn duration_name(seconds: i64) -> String {
    match seconds {
        _ if seconds % HOUR == 0 => format!("{}h", seconds / HOUR),
        _ if seconds % 60 == 0 => format!("{}min", seconds / 60),
        _ => format!("{seconds}s"),
    }
}
