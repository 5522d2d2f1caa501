//! The dates of a time axis.

use super::{along, coords_of};
use crate::cell::{CellType, Scalar};
use crate::coords::{DateTime, Instant, TimeScale};
use crate::domain::{AxisRef, Span};
use crate::message::excerpt;
use crate::{Array, Env, Error, Result, Schema};

/// In nanoseconds.
const DAY: Instant = 86_400_000_000_000;

pub(super) fn time_scale(schema: &Schema, axis: usize) -> Result<TimeScale> {
    let scale = coords_of(schema, axis).time_scale()?;
    scale.ok_or_else(|| {
        Error::Argument(format!("axis {axis} of {} has no time coordinates", schema.domain))
    })
}

/// One field of the date of each cell of a time axis, in the axis's calendar.
pub fn date_part(env: &Env, schema: &Schema, axis: &AxisRef, field: &str) -> Result<Array> {
    let axis = schema.domain.axis(axis)?;
    let scale = time_scale(schema, axis)?;
    let day_of_year = |date: DateTime| {
        let instants = [date, DateTime { month: 1, day: 1, ..date }]
            .map(|date| scale.instant_of(&date).unwrap_or(0));
        ((instants[0] - instants[1]) / DAY) as i64 + 1
    };
    let part: &dyn Fn(DateTime) -> i64 = match field {
        "year" => &|date| date.year,
        "quarter" => &|date| date.month.div_ceil(3).into(),
        "month" => &|date| date.month.into(),
        "day" => &|date| date.day.into(),
        "doy" => &day_of_year,
        "hour" => &|date| date.seconds() / 3600,
        "minute" => &|date| date.seconds() / 60 % 60,
        _ => {
            let expected = "year, quarter, month, day, doy, hour or minute";
            return Err(Error::Argument(format!(
                "unknown field \"{}\", expected {expected}",
                excerpt(field)
            )));
        }
    };
    along(env, schema, axis, CellType::Int32, |value| {
        scale.date(value).map(|date| Scalar::Int(part(date).into()))
    })
}

/// The date of each cell of a time axis, with the cell's position.
pub fn dates(
    schema: &Schema,
    axis: &AxisRef,
) -> Result<impl Iterator<Item = (i64, Option<DateTime>)> + use<>> {
    let axis = schema.domain.axis(axis)?;
    let scale = time_scale(schema, axis)?;
    Ok(each_value(schema, axis)
        .map(move |(at, value)| (at, value.and_then(|value| scale.date(value)))))
}

/// As [`dates`], as instants of the Gregorian calendar. Fails in one that has other days.
pub fn instants(
    schema: &Schema,
    axis: &AxisRef,
) -> Result<impl Iterator<Item = (i64, Option<Instant>)> + use<>> {
    let axis = schema.domain.axis(axis)?;
    let scale = time_scale(schema, axis)?;
    if !scale.calendar.is_real() {
        let calendar = coords_of(schema, axis).calendar.unwrap_or_default();
        return Err(Error::Argument(format!(
            "the days of calendar \"{calendar}\" are no real ones: md_dates gives them as text"
        )));
    }
    Ok(each_value(schema, axis)
        .map(move |(at, value)| (at, value.and_then(|value| scale.instant(value)))))
}

fn each_value(schema: &Schema, axis: usize) -> impl Iterator<Item = (i64, Option<Scalar>)> + use<> {
    let values = coords_of(schema, axis).values;
    let Span { lo, hi } = schema.domain.bounds()[axis];
    (lo..=hi).map(move |at| (at, values.get(at - lo)))
}
