//! The column of times that a series is written with.

use std::fmt::Write;

use marray::coords::{AxisCoords, DateTime, TimeScale};
use marray::{Result, Schema, interrupt};

use super::NAME;
use super::clock::SECOND;
use super::series::{TIME, is_from_csv, is_in_utc};
use crate::fault::unwritable;
use crate::options::Options;

pub struct TimeColumn<'s> {
    coords: &'s AxisCoords,
    scale: TimeScale,
    /// Of a second. All rows have as many, since some readers take the first as the pattern.
    decimals: u32,
    zone: &'static str,
}

impl<'s> TimeColumn<'s> {
    /// If option `time` asks for one, or by default if the times came from such a column.
    pub fn of(schema: &'s Schema, options: &Options) -> Result<Option<Self>> {
        let coords = schema.coords().axis(0).filter(|coords| coords.is_time());
        let is_series = schema.domain.ndims() == 1 && coords.is_some_and(is_from_csv);
        if !options.flag(TIME)?.unwrap_or(is_series) {
            return Ok(None);
        }
        let scale = coords.map(AxisCoords::time_scale).transpose()?.flatten();
        let Some((coords, scale)) = coords.zip(scale) else {
            return Err(unwritable(NAME, "a column of times: the first axis has no dates"));
        };
        let zone = if is_in_utc(coords) { "Z" } else { "" };
        let mut column = Self { coords, scale, decimals: 0, zone };
        for row in 0..schema.domain.bounds()[0].extent() {
            interrupt::check_at(row as usize)?;
            let Some(date) = column.date(row) else { continue };
            if !(0..=9999).contains(&date.year) {
                return Err(unwritable(NAME, format_args!("the date {date}")));
            }
            while date.nanoseconds % 10i64.pow(9 - column.decimals) != 0 {
                column.decimals += 3;
            }
        }
        Ok(Some(column))
    }

    fn date(&self, row: u64) -> Option<DateTime> {
        self.scale.date(self.coords.values.get(row as i64)?)
    }

    /// The time of a row in ISO 8601, in quotes if it has the delimiter.
    pub fn push(&self, text: &mut String, row: u64, delimiter: char) {
        let Some(date) = self.date(row) else { return text.push_str("NA") };
        let quote = if delimiter == ':' { "\"" } else { "" };
        let DateTime { year, month, day, nanoseconds } = date;
        let seconds = date.seconds();
        let _ = write!(text, "{quote}{year:04}-{month:02}-{day:02}");
        let _ = write!(text, "T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        if self.decimals > 0 {
            let fraction = nanoseconds % SECOND / 10i64.pow(9 - self.decimals);
            let _ = write!(text, ".{fraction:00$}", self.decimals as usize);
        }
        let _ = write!(text, "{}{quote}", self.zone);
    }
}
