//! The calendars of the CF conventions. Climate models use some that no date library has.

use std::fmt;
use std::str::FromStr;

use crate::message::excerpt;
use crate::{Error, Result};

/// In nanoseconds.
pub(super) const DAY: i64 = 86_400 * SECOND;
const SECOND: i64 = 1_000_000_000;
/// The first day of the Gregorian calendar, which followed the Julian 4 October.
const REFORM: (i64, u32, u32) = (1582, 10, 15);
const MAX_YEAR: i64 = 100_000_000;

/// Nanoseconds since the start of day 0 in some calendar.
pub type Instant = i128;

/// The calendars of the CF conventions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Calendar {
    /// Julian until the reform of 1582, and Gregorian since.
    Standard,
    /// Gregorian, also before 1582.
    ProlepticGregorian,
    /// Every fourth year is a leap year.
    Julian,
    /// Every year has 365 days.
    NoLeap,
    /// Every year has 366 days.
    AllLeap,
    /// Every month has 30 days.
    Day360,
}

/// A date in some calendar, and a time of day in UTC. The year before 1 is 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DateTime {
    /// Negative before the year 0.
    pub year: i64,
    /// From 1 to 12.
    pub month: u32,
    /// From 1.
    pub day: u32,
    /// Since midnight. A time zone can take it outside the day.
    pub nanoseconds: i64,
}

impl FromStr for Calendar {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.trim().to_ascii_lowercase().as_str() {
            "standard" | "gregorian" => Ok(Self::Standard),
            "proleptic_gregorian" | "tai" => Ok(Self::ProlepticGregorian),
            "julian" => Ok(Self::Julian),
            // The bare numbers are those of the IRI Data Library.
            "noleap" | "no_leap" | "365_day" | "365_days" | "365" => Ok(Self::NoLeap),
            "all_leap" | "366_day" | "366_days" | "366" => Ok(Self::AllLeap),
            "360_day" | "360_days" | "360" | "thirty_day_months" => Ok(Self::Day360),
            _ => Err(Error::Argument(format!("unknown calendar \"{}\"", excerpt(name)))),
        }
    }
}

impl Calendar {
    /// Whether its days are real ones, which the other such calendars count alike.
    pub fn is_real(self) -> bool {
        matches!(self, Self::Standard | Self::ProlepticGregorian | Self::Julian)
    }

    /// Whether an instant is the same moment in both.
    pub fn counts_like(self, other: Self) -> bool {
        self == other || (self.is_real() && other.is_real())
    }

    /// The number of a year's first day. Real calendars count from the Gregorian 0000-01-01.
    fn year_start(self, year: i64) -> i64 {
        let every = |years: i64| (year + years - 1).div_euclid(years);
        match self {
            Self::Standard | Self::ProlepticGregorian => {
                365 * year + every(4) - every(100) + every(400)
            }
            Self::Julian => 365 * year + every(4) - 2,
            Self::NoLeap => 365 * year,
            Self::AllLeap => 366 * year,
            Self::Day360 => 360 * year,
        }
    }

    fn month_lengths(self, year: i64) -> [i64; 12] {
        match self.year_start(year + 1) - self.year_start(year) {
            360 => [30; 12],
            days => [31, days - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
        }
    }

    pub(super) fn day_number(self, (year, month, day): (i64, u32, u32)) -> Option<i64> {
        let calendar = match (self, (year, month, day)) {
            (Self::Standard, (1582, 10, 5..=14)) => return None,
            (Self::Standard, date) if date < REFORM => Self::Julian,
            _ => self,
        };
        let lengths = (year.abs() <= MAX_YEAR).then(|| calendar.month_lengths(year))?;
        let (before, rest) = lengths.split_at_checked((month as usize).checked_sub(1)?)?;
        (1..=*rest.first()?)
            .contains(&day.into())
            .then(|| calendar.year_start(year) + before.iter().sum::<i64>() + i64::from(day) - 1)
    }

    /// The days in a month.
    pub fn month_length(self, year: i64, month: u32) -> u32 {
        (28..=31).rev().find(|&day| self.day_number((year, month, day)).is_some()).unwrap_or(0)
    }

    /// The number of a date's day. A date that this calendar does not have is an error.
    pub fn day_of(self, date: &DateTime) -> Result<i64> {
        let day = self.day_number((date.year, date.month, date.day));
        day.ok_or_else(|| {
            Error::Argument(format!("date {date} does not exist in the axis's calendar"))
        })
    }

    /// The instant of a date. A date that this calendar does not have is an error.
    pub fn instant_of(self, date: &DateTime) -> Result<Instant> {
        Ok(i128::from(self.day_of(date)?) * i128::from(DAY) + i128::from(date.nanoseconds))
    }

    /// The date of an instant, unless it is absurdly far.
    pub fn date_at(self, instant: Instant) -> Option<DateTime> {
        let day = i64::try_from(instant.div_euclid(DAY.into())).ok();
        let day = day.filter(|day| day.unsigned_abs() < 300 * MAX_YEAR as u64)?;
        let is_julian = self == Self::Standard && Some(day) < self.day_number(REFORM);
        let calendar = if is_julian { Self::Julian } else { self };
        let mut year = day * 400 / (calendar.year_start(400) - calendar.year_start(0)) + 2;
        while calendar.year_start(year) > day {
            year -= 1;
        }
        let mut month = 1;
        let mut day = day - calendar.year_start(year);
        for length in calendar.month_lengths(year) {
            if day < length {
                break;
            }
            month += 1;
            day -= length;
        }
        Some(DateTime {
            year,
            month,
            day: day as u32 + 1,
            nanoseconds: instant.rem_euclid(DAY.into()) as i64,
        })
    }
}

impl DateTime {
    /// The start of a day.
    pub const fn midnight(year: i64, month: u32, day: u32) -> Self {
        Self { year, month, day, nanoseconds: 0 }
    }

    /// The whole seconds since midnight.
    pub fn seconds(&self) -> i64 {
        self.nanoseconds / SECOND
    }

    /// Reads `2001`, `2001-3`, `2001-03-16`, `2001-03-16 12:00` or `2001-03-16T12:00:00.5+02:00`.
    /// The number tells how many of year, month, day and time were given.
    pub fn parse(text: &str) -> Result<(Self, usize)> {
        Self::try_parse(text.trim()).ok_or_else(|| Self::unreadable(text))
    }

    pub(super) fn unreadable(text: &str) -> Error {
        let text = excerpt(text);
        Error::Argument(format!("\"{text}\" is not a date such as 2001-03-16 or 2001-03-16 12:00"))
    }

    fn try_parse(text: &str) -> Option<(Self, usize)> {
        let text =
            text.trim_end_matches("UTC").trim_end_matches("GMT").trim_end_matches('Z').trim_end();
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let (date, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let parts: Vec<u32> =
            date.splitn(3, '-').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let (time, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
        let clock = |text: &str| {
            let parts = text.trim().splitn(3, ':').zip([(3600.0, 24.0), (60.0, 60.0), (1.0, 61.0)]);
            let nanoseconds = |(part, (unit, most)): (&str, (f64, f64))| {
                part.parse::<f64>()
                    .ok()
                    .filter(|value| (0.0..=most).contains(value))
                    .map(|value| (value * unit * SECOND as f64).round() as i64)
            };
            if text.trim().is_empty() {
                Some(0)
            } else {
                parts.map(nanoseconds).sum::<Option<i64>>()
            }
        };
        let ahead = match zone.split_at_checked(1) {
            None => 0,
            Some((sign, zone)) => {
                let compact = zone.len() == 4 && zone.bytes().all(|byte| byte.is_ascii_digit());
                let zone =
                    if compact { format!("{}:{}", &zone[..2], &zone[2..]) } else { zone.into() };
                clock(&zone)? * if sign == "-" { -1 } else { 1 }
            }
        };
        let part = |index: usize| parts.get(index).copied().unwrap_or(1);
        let date = Self {
            year: sign * i64::from(parts[0]),
            month: part(1),
            day: part(2),
            nanoseconds: clock(time)? - ahead,
        };
        Some((date, if time.is_empty() { parts.len() } else { 4 }))
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.year < 0 { "-" } else { "" };
        write!(f, "{sign}{:04}-{:02}-{:02}", self.year.abs(), self.month, self.day)?;
        if self.nanoseconds > 0 {
            let whole = self.seconds();
            let fraction = self.nanoseconds % SECOND;
            write!(f, " {:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)?;
            if fraction > 0 {
                f.write_str(format!(".{fraction:09}").trim_end_matches('0'))?;
            }
        }
        Ok(())
    }
}
