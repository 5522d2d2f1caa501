//! Numbers that stand for dates, as in `days since 2001-01-01`.

use super::{Calendar, DateTime};
use crate::message::excerpt;
use crate::{Error, Result};

const DAY: f64 = 86_400.0;

/// Turns the numbers on a time axis into dates, and back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeScale {
    /// The calendar that its dates are in.
    pub calendar: Calendar,
    /// In seconds.
    unit: f64,
    /// The day, and the seconds into it, that 0 stands for.
    epoch: (i64, f64),
}

impl TimeScale {
    /// Reads CF's units, such as `days since 1950-01-01`. The default calendar is the standard one.
    pub fn parse(units: &str, calendar: Option<&str>) -> Result<Self> {
        let calendar = calendar.map_or(Ok(Calendar::Standard), str::parse)?;
        let unknown = || Error::Argument(format!("unknown unit of time in \"{}\"", excerpt(units)));
        let (unit, epoch) = units.split_once(" since ").ok_or_else(unknown)?;
        let unit = match unit.trim().to_ascii_lowercase().as_str() {
            "nanoseconds" | "nanosecond" | "ns" => 1e-9,
            "microseconds" | "microsecond" | "us" => 1e-6,
            "milliseconds" | "millisecond" | "msec" | "ms" => 1e-3,
            "seconds" | "second" | "secs" | "sec" | "s" => 1.0,
            "minutes" | "minute" | "mins" | "min" => 60.0,
            "hours" | "hour" | "hrs" | "hr" | "h" => 3600.0,
            "days" | "day" | "d" => DAY,
            "weeks" | "week" => 7.0 * DAY,
            // Months have one length only here.
            "months" | "month" if calendar == Calendar::Day360 => 30.0 * DAY,
            _ => return Err(unknown()),
        };
        let (epoch, _) = DateTime::parse(epoch)?;
        Ok(Self { calendar, unit, epoch: (calendar.day_of(&epoch)?, epoch.seconds) })
    }

    /// The date that a coordinate stands for, unless it is NaN or absurdly far.
    pub fn date(&self, value: f64) -> Option<DateTime> {
        self.calendar.date_at(self.epoch.0, self.epoch.1 + value * self.unit)
    }

    /// The number that stands for a date. Fails if the calendar has no such day.
    pub fn value(&self, date: &DateTime) -> Result<f64> {
        let days = self.calendar.day_of(date)? - self.epoch.0;
        Ok((days as f64 * DAY + (date.seconds - self.epoch.1)) / self.unit)
    }

    /// The first and last coordinate of the year, month or day that `text` names, or twice that
    /// of the instant.
    pub fn period(&self, text: &str) -> Result<(f64, f64)> {
        let (start, parts) = DateTime::parse(text)?;
        let month = if parts == 1 { 12 } else { start.month };
        let day = if parts < 3 { self.calendar.month_length(start.year, month) } else { start.day };
        let first = self.value(&start)?;
        match parts {
            4 => Ok((first, first)),
            _ => Ok((
                first,
                self.value(&DateTime { month, day, seconds: DAY, ..start })?.next_down(),
            )),
        }
    }

    /// The factor and offset that turn values of `other` into these, if the calendars agree.
    pub(super) fn conversion_from(&self, other: &Self) -> Option<(f64, f64)> {
        let seconds = (other.epoch.0 - self.epoch.0) as f64 * DAY + (other.epoch.1 - self.epoch.1);
        (self.calendar == other.calendar || (self.calendar.is_real() && other.calendar.is_real()))
            .then(|| (other.unit / self.unit, seconds / self.unit))
    }
}
