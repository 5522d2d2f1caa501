//! Arguments that are coordinates: one of them, or those of a whole axis.

use marray::cell::Scalar;
use marray::coords::{Calendar, DateTime};
use marray::ops::Coordinate;
use marray::{Array, Error, Result};
use pgrx::pg_sys;

use super::list::List;
use super::{Arg, FromArg, ScalarType, ValueArg};
use crate::pg;

/// A number, text, a date or a timestamp. One with a time zone counts in UTC.
impl FromArg<'_> for Coordinate {
    fn from_arg(arg: Arg) -> Result<Self> {
        const MICROS_PER_DAY: i64 = 86_400_000_000;
        let date = |days: i64, micros: i64| {
            let calendar = Calendar::ProlepticGregorian;
            // PostgreSQL counts dates and timestamps from here.
            let epoch = DateTime { year: 2000, month: 1, day: 1, seconds: 0.0 };
            let date = calendar.date_at(calendar.day_of(&epoch)? + days, micros as f64 / 1e6);
            date.ok_or_else(|| Error::Argument("the date is out of range".into()))
        };
        match arg.base_type() {
            _ if arg.is_text() => String::from_arg(arg).map(Self::Text),
            pg_sys::DATEOID => Ok(Self::Text(date(i32::from_arg(arg)?.into(), 0)?.to_string())),
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => {
                let micros = i64::from_arg(arg)?;
                let date =
                    date(micros.div_euclid(MICROS_PER_DAY), micros.rem_euclid(MICROS_PER_DAY))?;
                // Without a time it would stand for the whole day.
                let midnight = if date.seconds == 0.0 { " 00:00" } else { "" };
                Ok(Self::Text(format!("{date}{midnight}")))
            }
            ty => match ScalarType::of(ty) {
                Some(scalar) => scalar.read(arg).map(Scalar::to_f64).map(Self::Number),
                None => Err(Error::Argument(format!(
                    "a coordinate cannot have type {}",
                    pg::type_name(ty)
                ))),
            },
        }
    }
}

/// The coordinates of an axis.
#[expect(clippy::large_enum_variant, reason = "a call has one, on the stack")]
pub enum CoordinateList<'a> {
    /// Numbers, from any *value*.
    Numbers(Array),
    /// Dates, from an array of them or of their text.
    Dates(List<'a>),
}

impl<'a> FromArg<'a> for CoordinateList<'a> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        const DATES: [pg_sys::Oid; 4] = [
            pg_sys::DATEARRAYOID,
            pg_sys::TIMESTAMPARRAYOID,
            pg_sys::TIMESTAMPTZARRAYOID,
            pg_sys::TEXTARRAYOID,
        ];
        if DATES.contains(&arg.base_type()) {
            return List::from_array(arg).map(Self::Dates);
        }
        // An untyped list that is not one of numbers is taken for one of dates.
        match ValueArg::from_arg(arg) {
            Ok(ValueArg(array)) => Ok(Self::Numbers(array)),
            Err(error @ Error::Syntax { .. }) => match List::from_text(arg)? {
                Some(dates) => Ok(Self::Dates(dates)),
                None => Err(error),
            },
            Err(error) => Err(error),
        }
    }
}
