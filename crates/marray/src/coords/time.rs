//! Numbers that stand for dates, as in `days since 2001-01-01`.

use super::calendar::DAY;
use super::epoch::Epoch;
use super::months::Months;
use super::time_units::{self, Unit};
use super::values::integer;
use super::{Calendar, DateTime, Instant, units};
use crate::cell::Scalar;
use crate::message::excerpt;
use crate::{Error, Result};

const MICROSECOND: i128 = 1_000;
const MILLISECOND: i128 = 1_000_000;
const SECOND: i128 = 1_000_000_000;

/// Turns the numbers on a time axis into dates, and back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeScale {
    /// The calendar that its dates are in.
    pub calendar: Calendar,
    step: Step,
    /// What 0 stands for.
    epoch: Instant,
    /// Whether its dates call the year before 1 the year -1. So it is where the standard or the
    /// Julian calendar counts from a negative year, as UDUNITS and cftime read that.
    skips_year_zero: bool,
}

/// From one whole number to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Nanoseconds(i64),
    Months(Months),
}

impl TimeScale {
    /// Reads CF's units, such as `days since 1950-01-01`. The default calendar is the standard one.
    pub fn parse(units: &str, calendar: Option<&str>) -> Result<Self> {
        let calendar = calendar.map_or(Ok(Calendar::Standard), str::parse)?;
        let unknown = || Error::Argument(format!("unknown unit of time in \"{}\"", excerpt(units)));
        let (unit, epoch) = time_units::split(units).ok_or_else(unknown)?;
        let unit = Unit::parse(unit).ok_or_else(unknown)?;
        let mut from = Epoch::parse(epoch).ok_or_else(|| DateTime::unreadable(epoch))?.date;
        let skips_year_zero = from.year < 0 && lacks_year_zero(calendar);
        from.year += i64::from(skips_year_zero);
        let step = match unit {
            Unit::Nanoseconds(length) => Step::Nanoseconds(length),
            Unit::Months(count) => match fixed_length(calendar, count) {
                Some(length) => Step::Nanoseconds(length),
                None => Step::Months(Months { calendar, from, count }),
            },
        };
        Ok(Self { calendar, step, epoch: calendar.instant_of(&from)?, skips_year_zero })
    }

    /// Whether units count time from some date, even if it is not one that can be read.
    pub(super) fn is_meant_by(units: &str) -> bool {
        // The other words also stand in `K @ 273.15` and `hours after sunrise`.
        let is_read = |(unit, epoch)| Unit::parse(unit).is_some() && Epoch::parse(epoch).is_some();
        units.contains(" since ") || time_units::split(units).is_some_and(is_read)
    }

    /// How these units are read, if other programs give other dates for them.
    pub fn dispute(units: &str, calendar: Option<&str>) -> Option<&'static str> {
        let is_atomic = calendar.is_some_and(|name| name.trim().eq_ignore_ascii_case("tai"));
        let calendar = Self::parse(units, calendar).ok()?.calendar;
        let (unit, epoch) = time_units::split(units)?;
        let epoch = Epoch::parse(epoch)?;
        let is_plain_month = matches!(Unit::parse(unit)?, Unit::Months(_))
            && calendar != Calendar::Day360
            && !unit.to_ascii_lowercase().contains("calendar");
        if is_plain_month {
            Some(
                "months and years are taken for those of the calendar, but UDUNITS gives every \
                 year 365.2422 days and every month a twelfth of that",
            )
        } else if epoch.date.year == 0 && lacks_year_zero(calendar) {
            Some("the year 0 is taken for the one before 1, but by UDUNITS for the year 1")
        } else if unit == "Ms" {
            Some("Ms is taken for milliseconds, but by UDUNITS for megaseconds")
        } else if is_atomic {
            Some("the dates are in atomic time, which is some seconds ahead of UTC")
        } else {
            epoch.dispute
        }
    }

    /// The `units` that this was read from, in a spelling that other programs read alike.
    pub fn usual_spelling(&self, units: &str) -> Option<String> {
        let (unit, epoch) = time_units::split(units)?;
        let plain = DateTime::parse(epoch).ok().and_then(|(date, _)| self.instant_of(&date).ok());
        let is_usual = units::nanoseconds_in(&unit.to_ascii_lowercase()).is_some();
        let names = ["days", "hours", "minutes", "seconds", "milliseconds", "microseconds"];
        let is_it =
            |name: &&str| units::nanoseconds_in(name).map(Unit::Nanoseconds) == Unit::parse(unit);
        let unit = names.into_iter().find(is_it).filter(|_| !is_usual).unwrap_or(unit);
        Some(match plain == Some(self.epoch) {
            true => format!("{unit} since {epoch}"),
            false => format!("{unit} since {}", self.date(Scalar::Int(0))?),
        })
    }

    /// The nanoseconds in one of its units, or in one of average length.
    pub fn unit(&self) -> i64 {
        match self.step {
            Step::Nanoseconds(length) => length,
            Step::Months(months) => months.mean_length(),
        }
    }

    /// Whether all its units are equally long.
    pub fn is_even(&self) -> bool {
        matches!(self.step, Step::Nanoseconds(_))
    }

    /// The instant of a whole number, and the nanoseconds from there to the next.
    fn step(&self, whole: i128) -> Option<(Instant, i128)> {
        match self.step {
            Step::Nanoseconds(length) => {
                Some((whole.checked_mul(length.into())?.checked_add(self.epoch)?, length.into()))
            }
            Step::Months(months) => months.step(whole),
        }
    }

    /// The instant that a coordinate stands for, unless it is absurdly far.
    ///
    /// A whole number is exact. A fraction stands for the whole second or millisecond that it
    /// rounds, if there is one, and otherwise counts to the microsecond or, in finer units, to the
    /// nanosecond.
    pub fn instant(&self, value: Scalar) -> Option<Instant> {
        let value = match (value, integer(value)) {
            (_, Some(whole)) => return Some(self.step(whole.into())?.0),
            (Scalar::Int(whole), _) => return Some(self.step(whole)?.0),
            (Scalar::Float(value), _) if value.abs() < 1e22 => value,
            _ => return None,
        };
        // A small negative number would lose digits if it were counted from the one below.
        let whole = if self.is_even() { value.trunc() } else { value.floor() };
        let (start, unit) = self.step(whole as i128)?;
        let exact = start + ((value - whole) * unit as f64).round() as i128;
        // A step such as 1/24 is itself rounded, and that adds up along an axis.
        let roundings = if unit > SECOND { 4.0 } else { 1.0 };
        let slack = roundings * (value.abs().next_up() - value.abs()) * unit as f64;
        let nearest = |grain: i128| (exact + grain / 2).div_euclid(grain) * grain;
        let is_near = |instant: &Instant| (instant - exact).abs() as f64 <= slack;
        let round = [SECOND, MILLISECOND].into_iter().map(nearest).find(is_near);
        Some(round.unwrap_or_else(|| if unit >= SECOND { nearest(MICROSECOND) } else { exact }))
    }

    /// The number that stands for an instant: an integer if it is a whole number of units.
    pub fn value_at(&self, instant: Instant) -> Scalar {
        let by_months = match self.step {
            Step::Nanoseconds(_) => None,
            Step::Months(months) => months.step_at(instant),
        };
        let mean = i128::from(self.unit());
        let whole = by_months.unwrap_or((instant - self.epoch) / mean);
        let (start, unit) = self.step(whole).unwrap_or((self.epoch + whole * mean, mean));
        match instant - start {
            0 => Scalar::Int(whole),
            rest => Scalar::Float(whole as f64 + rest as f64 / unit as f64),
        }
    }

    /// The date that a coordinate stands for, unless it is absurdly far.
    pub fn date(&self, value: Scalar) -> Option<DateTime> {
        let mut date = self.calendar.date_at(self.instant(value)?)?;
        date.year -= i64::from(self.skips_year_zero && date.year < 1);
        Some(date)
    }

    /// The instant of one of its dates. A date that its calendar does not have is an error.
    pub fn instant_of(&self, date: &DateTime) -> Result<Instant> {
        self.calendar.instant_of(&self.with_year_zero(*date))
    }

    /// One of its dates, as [`Calendar`] numbers the years.
    fn with_year_zero(&self, date: DateTime) -> DateTime {
        DateTime { year: date.year + i64::from(self.skips_year_zero && date.year < 0), ..date }
    }

    /// The instant in this calendar for a coordinate of `other`. Calendars that count their days
    /// differently meet by the date, which one of them may lack.
    pub fn instant_from(&self, other: &Self, value: Scalar) -> Option<Instant> {
        match self.calendar.counts_like(other.calendar) {
            true => other.instant(value),
            false => self.instant_of(&other.date(value)?).ok(),
        }
    }

    /// The first and last instant of the year, month or day that `text` names, or twice the instant.
    pub fn period(&self, text: &str) -> Result<[Instant; 2]> {
        let (start, parts) = DateTime::parse(text)?;
        let start = self.with_year_zero(start);
        let first = self.calendar.instant_of(&start)?;
        if parts == 4 {
            return Ok([first, first]);
        }
        let month = if parts == 1 { 12 } else { start.month };
        let day = if parts < 3 { self.calendar.month_length(start.year, month) } else { start.day };
        let end = DateTime { month, day, nanoseconds: start.nanoseconds + DAY - 1, ..start };
        Ok([first, self.calendar.instant_of(&end)?])
    }

    /// A date to count nanoseconds from, of which 64 bits hold 292 years.
    pub(super) fn epoch_for_fine_units(&self) -> DateTime {
        let epoch = self.calendar.date_at(self.epoch);
        let recent = epoch.filter(|epoch| (1900..2100).contains(&epoch.year));
        recent.unwrap_or(DateTime::midnight(1970, 1, 1))
    }
}

fn lacks_year_zero(calendar: Calendar) -> bool {
    matches!(calendar, Calendar::Standard | Calendar::Julian)
}

/// The nanoseconds in so many months, if that is the same wherever they begin.
fn fixed_length(calendar: Calendar, months: i64) -> Option<i64> {
    let days = match calendar {
        Calendar::Day360 => 30 * months,
        Calendar::NoLeap if months % 12 == 0 => months / 12 * 365,
        Calendar::AllLeap if months % 12 == 0 => months / 12 * 366,
        _ => return None,
    };
    days.checked_mul(DAY)
}
