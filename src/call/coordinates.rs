//! Arguments that are coordinates: one of them, or those of a whole axis.

use std::ops::Range;

use marray::coords::{Calendar, DateTime, Instant};
use marray::ops::{Coordinate, Places, Tolerance};
use marray::{Array, Error, Result, limits, memory, text};
use pgrx::pg_sys;

use super::list::List;
use super::{Arg, Call, FromArg, IntoResult, Returned, ScalarType, ValueArg};
use crate::{datum, pg};

const MICROSECONDS_PER_DAY: i128 = 86_400_000_000;

/// Where PostgreSQL counts dates and timestamps from.
fn postgres_epoch() -> Result<Instant> {
    Calendar::ProlepticGregorian.instant_of(&DateTime::midnight(2000, 1, 1))
}

/// `timestamptz`, which rounds to the microsecond.
pub struct Timestamp(pub Instant);

impl IntoResult for Timestamp {
    fn into_result(self, call: &Call) -> Result<Returned> {
        /// From 4714 BC to 294276.
        const LEGAL: Range<i128> = -211_813_488_000_000_000..9_223_371_331_200_000_000;
        let microseconds = (self.0 - postgres_epoch()?).saturating_add(500).div_euclid(1000);
        if !LEGAL.contains(&microseconds) {
            return Err(Error::Argument("a date is out of range for type timestamptz".into()));
        }
        (microseconds as i64).into_result(call)
    }
}

/// A number, an `interval`, or the text of either.
impl FromArg<'_> for Tolerance {
    fn from_arg(arg: Arg) -> Result<Self> {
        let seconds = |interval: pg_sys::Datum| {
            // SAFETY: an interval is passed by reference.
            let interval = unsafe { interval.cast_mut_ptr::<pg_sys::Interval>().read_unaligned() };
            // A month is 30 days, as when PostgreSQL compares intervals.
            let days = 30.0 * f64::from(interval.month) + f64::from(interval.day);
            Self::Seconds(days * 86_400.0 + interval.time as f64 / 1e6)
        };
        if arg.base_type() == pg_sys::INTERVALOID {
            return Ok(seconds(arg.value()));
        }
        match Coordinate::from_arg(arg)? {
            Coordinate::Number(number) => Ok(Self::Number(number.to_f64())),
            Coordinate::Text(text) => match text::parse_scalar(&text) {
                Some(number) => Ok(Self::Number(number.to_f64())),
                None => interval_from_text(&text).map(seconds),
            },
        }
    }
}

fn interval_from_text(text: &str) -> Result<pg_sys::Datum> {
    let mut input = pg_sys::Oid::INVALID;
    let mut parameter = pg_sys::Oid::INVALID;
    // SAFETY: runs the input function of `interval` on a new C string.
    unsafe {
        let text = datum::c_string(datum::from_utf8(text))?;
        pg_sys::getTypeInputInfo(pg_sys::INTERVALOID, &mut input, &mut parameter);
        Ok(pg_sys::OidInputFunctionCall(input, text.cast_mut_ptr(), parameter, -1))
    }
}

/// A number, text, a date or a timestamp. One with a time zone counts in UTC.
impl FromArg<'_> for Coordinate {
    fn from_arg(arg: Arg) -> Result<Self> {
        let date = |since_epoch: Instant| {
            let date = Calendar::ProlepticGregorian.date_at(postgres_epoch()? + since_epoch);
            date.ok_or_else(|| Error::Argument("the date is out of range".into()))
        };
        match arg.base_type() {
            _ if arg.is_text() => String::from_arg(arg).map(Self::Text),
            pg_sys::DATEOID => {
                let days = Instant::from(i32::from_arg(arg)?);
                Ok(Self::Text(date(days * MICROSECONDS_PER_DAY * 1000)?.to_string()))
            }
            pg_sys::TIMESTAMPOID | pg_sys::TIMESTAMPTZOID => {
                let date = date(Instant::from(i64::from_arg(arg)?) * 1000)?;
                // Without a time it would stand for the whole day.
                let midnight = if date.nanoseconds == 0 { " 00:00" } else { "" };
                Ok(Self::Text(format!("{date}{midnight}")))
            }
            ty => match ScalarType::of(ty) {
                Some(scalar) => scalar.read(arg).map(Self::Number),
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
    /// Dates or labels, from an array of them or of their text.
    Texts(List<'a>),
}

impl<'a> FromArg<'a> for CoordinateList<'a> {
    fn from_arg(arg: Arg<'a>) -> Result<Self> {
        const TEXTS: [pg_sys::Oid; 5] = [
            pg_sys::DATEARRAYOID,
            pg_sys::TIMESTAMPARRAYOID,
            pg_sys::TIMESTAMPTZARRAYOID,
            pg_sys::TEXTARRAYOID,
            pg_sys::VARCHARARRAYOID,
        ];
        if TEXTS.contains(&arg.base_type()) {
            return List::from_array(arg).map(Self::Texts);
        }
        // An untyped list that is not one of numbers is taken for one of dates or labels.
        match ValueArg::from_arg(arg) {
            Ok(ValueArg(array)) => Ok(Self::Numbers(array)),
            Err(error @ Error::Syntax { .. }) => match List::from_text(arg)? {
                Some(dates) => Ok(Self::Texts(dates)),
                None => Err(error),
            },
            Err(error) => Err(error),
        }
    }
}

/// One coordinate, or a list of them.
impl FromArg<'_> for Places {
    fn from_arg(arg: Arg) -> Result<Self> {
        const DATES: [pg_sys::Oid; 3] =
            [pg_sys::DATEOID, pg_sys::TIMESTAMPOID, pg_sys::TIMESTAMPTZOID];
        let is_one = match arg.base_type() {
            _ if arg.is_text() => !<&str>::from_arg(arg)?.contains('{'),
            ty => DATES.contains(&ty) || ScalarType::of(ty).is_some(),
        };
        if is_one {
            return Coordinate::from_arg(arg).map(Self::One);
        }
        match CoordinateList::from_arg(arg)? {
            CoordinateList::Numbers(array) => Ok(Self::Cells(array)),
            CoordinateList::Texts(list) => {
                limits::check("number of listed coordinates", list.len().into(), limits::LISTED)?;
                memory::try_collect(list.items()).map(Self::Listed)
            }
        }
    }
}
