//! Numbers that stand for dates, as in `days since 2001-01-01`.

use super::calendar::DAY;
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
    /// In nanoseconds.
    unit: i64,
    /// What 0 stands for.
    epoch: Instant,
}

impl TimeScale {
    /// Reads CF's units, such as `days since 1950-01-01`. The default calendar is the standard one.
    pub fn parse(units: &str, calendar: Option<&str>) -> Result<Self> {
        let calendar = calendar.map_or(Ok(Calendar::Standard), str::parse)?;
        let unknown = || Error::Argument(format!("unknown unit of time in \"{}\"", excerpt(units)));
        let (unit, epoch) = units.split_once(" since ").ok_or_else(unknown)?;
        let unit = match unit.trim().to_ascii_lowercase().as_str() {
            // Months have one length only here.
            "months" | "month" if calendar == Calendar::Day360 => 30 * DAY,
            unit => units::nanoseconds_in(unit).ok_or_else(unknown)?,
        };
        let (epoch, _) = DateTime::parse(epoch)?;
        Ok(Self { calendar, unit, epoch: calendar.instant_of(&epoch)? })
    }

    /// The nanoseconds in one of its units.
    pub fn unit(&self) -> i64 {
        self.unit
    }

    /// The instant that a coordinate stands for, unless it is absurdly far.
    ///
    /// A whole number is exact. A fraction stands for the whole second or millisecond that it
    /// rounds, if there is one, and otherwise counts to the microsecond or, in finer units, to the
    /// nanosecond.
    pub fn instant(&self, value: Scalar) -> Option<Instant> {
        let unit = i128::from(self.unit);
        let value = match (value, integer(value)) {
            (_, Some(whole)) => return Some(self.epoch + i128::from(whole) * unit),
            (Scalar::Int(whole), _) => return whole.checked_mul(unit)?.checked_add(self.epoch),
            (Scalar::Float(value), _) if value.abs() < 1e22 => value,
            _ => return None,
        };
        let fraction = (value.fract() * self.unit as f64).round() as i128;
        let exact = self.epoch + value.trunc() as i128 * unit + fraction;
        // A step such as 1/24 is itself rounded, and that adds up along an axis.
        let roundings = if unit > SECOND { 4.0 } else { 1.0 };
        let slack = roundings * (value.abs().next_up() - value.abs()) * self.unit as f64;
        let nearest = |grain: i128| (exact + grain / 2).div_euclid(grain) * grain;
        let is_near = |instant: &Instant| (instant - exact).abs() as f64 <= slack;
        let round = [SECOND, MILLISECOND].into_iter().map(nearest).find(is_near);
        Some(round.unwrap_or_else(|| if unit >= SECOND { nearest(MICROSECOND) } else { exact }))
    }

    /// The number that stands for an instant: an integer if it is a whole number of units.
    pub fn value_at(&self, instant: Instant) -> Scalar {
        let unit = i128::from(self.unit);
        let since = instant - self.epoch;
        let whole = since / unit;
        match since - whole * unit {
            0 => Scalar::Int(whole),
            rest => Scalar::Float(whole as f64 + rest as f64 / unit as f64),
        }
    }

    /// The date that a coordinate stands for, unless it is absurdly far.
    pub fn date(&self, value: Scalar) -> Option<DateTime> {
        self.calendar.date_at(self.instant(value)?)
    }

    /// The instant in this calendar for a coordinate of `other`. Calendars that count their days
    /// differently meet by the date, which one of them may lack.
    pub fn instant_from(&self, other: &Self, value: Scalar) -> Option<Instant> {
        match self.calendar.counts_like(other.calendar) {
            true => other.instant(value),
            false => self.calendar.instant_of(&other.date(value)?).ok(),
        }
    }

    /// The first and last instant of the year, month or day that `text` names, or twice the instant.
    pub fn period(&self, text: &str) -> Result<[Instant; 2]> {
        let (start, parts) = DateTime::parse(text)?;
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
