//! World coordinates: setting them, reading them, and cutting by them.
//!
//! In SQL: `md_with_coords`, `md_coords`, `md_dates`, `md_date_part`, `md_with_attrs`, `md_sel`.

use super::Subscript;
use crate::cell::{Block, CellType, Scalar};
use crate::coords::{AxisCoords, Coords, DateTime, TimeScale, Values};
use crate::domain::{AxisRef, Span};
use crate::message::excerpt;
use crate::text::parse_scalar;
use crate::{Array, Env, Error, Result, Schema, write};

/// A place on an axis: a number in its units, or text that is a date on a time axis.
#[derive(Debug, Clone)]
pub enum Coordinate {
    /// In the units of the axis.
    Number(f64),
    /// A date on a time axis, or else a number.
    Text(String),
}

/// The coordinates of an axis, or its cell positions if it has none.
fn coords_of(schema: &Schema, axis: usize) -> AxisCoords {
    let positions = || {
        AxisCoords::new(Values::Regular {
            first: schema.domain.bounds()[axis].lo as f64,
            step: 1.0,
        })
    };
    schema.coords().axis(axis).cloned().unwrap_or_else(positions)
}

fn time_scale(schema: &Schema, axis: usize) -> Result<TimeScale> {
    let scale = coords_of(schema, axis).time_scale()?;
    scale.ok_or_else(|| {
        Error::Argument(format!("axis {axis} of {} has no time coordinates", schema.domain))
    })
}

/// Gives an axis coordinates, or takes them away. Either ends a rotation that involves it.
pub fn with_coords(array: &Array, axis: &AxisRef, values: Option<AxisCoords>) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let mut coords = array.schema.coords().clone();
    values.as_ref().map(AxisCoords::time_scale).transpose()?;
    coords.set_axis(axis, values);
    coords.affine.take_if(|affine| affine.axes.contains(&axis));
    Ok(Array { schema: array.schema.clone().with_coords(coords)?, ..array.clone() })
}

/// Replaces all attributes.
pub fn with_attrs(
    array: &Array,
    attrs: serde_json::Map<String, serde_json::Value>,
) -> Result<Array> {
    Ok(Array { schema: array.schema.clone().with_attrs(attrs)?, ..array.clone() })
}

/// A 1-D array over one axis, with something computed from each cell's coordinate.
fn along(
    env: &Env,
    schema: &Schema,
    axis: usize,
    ty: CellType,
    cell: impl Fn(f64) -> Option<Scalar>,
) -> Result<Array> {
    let own = coords_of(schema, axis);
    let lo = schema.domain.bounds()[axis].lo;
    let mut coords = Coords::default();
    coords.set_axis(0, schema.coords().axis(axis).cloned());
    let result =
        Schema::plain(schema.domain.retain(|other| other == axis)?, ty).with_coords(coords)?;
    write::pack_with(env, result, |frame| {
        let mut block = Block::zeros(ty, frame.cells() as usize);
        for (index, at) in (frame[0].lo..=frame[0].hi).enumerate() {
            block.set(
                index,
                Some(own.values.at((at - lo) as f64))
                    .filter(|value| !value.is_nan())
                    .and_then(&cell),
            );
        }
        Ok(vec![block])
    })
}

/// The coordinate of each cell of an axis, in the axis's own units.
pub fn coords(env: &Env, schema: &Schema, axis: &AxisRef) -> Result<Array> {
    along(env, schema, schema.domain.axis(axis)?, CellType::Float64, |value| {
        Some(Scalar::Float(value))
    })
}

/// One field of the date of each cell of a time axis, in the axis's calendar.
pub fn date_part(env: &Env, schema: &Schema, axis: &AxisRef, field: &str) -> Result<Array> {
    let axis = schema.domain.axis(axis)?;
    let scale = time_scale(schema, axis)?;
    let day_of_year = |date: DateTime| {
        let days = [date, DateTime { month: 1, day: 1, ..date }]
            .map(|date| scale.calendar.day_of(&date).unwrap_or(0));
        days[0] - days[1] + 1
    };
    let part: &dyn Fn(DateTime) -> i64 = match field {
        "year" => &|date| date.year,
        "quarter" => &|date| date.month.div_ceil(3).into(),
        "month" => &|date| date.month.into(),
        "day" => &|date| date.day.into(),
        "doy" => &day_of_year,
        "hour" => &|date| date.seconds as i64 / 3600,
        "minute" => &|date| date.seconds as i64 / 60 % 60,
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
    let coords = coords_of(schema, axis);
    let Span { lo, hi } = schema.domain.bounds()[axis];
    Ok((lo..=hi).map(move |at| (at, scale.date(coords.values.at((at - lo) as f64)))))
}

/// The first and last coordinate that a place covers. A year, month or day covers all of it.
fn range(schema: &Schema, axis: usize, place: &Coordinate) -> Result<(f64, f64)> {
    let is_time = coords_of(schema, axis).time_scale()?.is_some();
    let number = match place {
        Coordinate::Number(number) => Some(*number),
        Coordinate::Text(text) => parse_scalar(text).filter(|_| !is_time).map(Scalar::to_f64),
    };
    match (number, place) {
        (None, Coordinate::Text(text)) => time_scale(schema, axis)?.period(text),
        (Some(number), _) if !number.is_nan() => Ok((number, number)),
        _ => Err(Error::Argument("a coordinate must not be NaN".into())),
    }
}

/// Trims to the cells whose coordinates lie between two places, in either order. `None` is open.
pub fn select_between(
    array: &Array,
    axis: &AxisRef,
    ends: [Option<&Coordinate>; 2],
) -> Result<Array> {
    let schema = &array.schema;
    let axis = array.domain().axis(axis)?;
    let end = |end: Option<&Coordinate>, open: f64| {
        end.map_or(Ok((open, open)), |end| range(schema, axis, end))
    };
    let first = end(ends[0], f64::NEG_INFINITY)?;
    let second = end(ends[1], f64::INFINITY)?;
    let lo = first.0.min(second.0);
    let hi = first.1.max(second.1);
    let values = coords_of(schema, axis).values;
    let last = (schema.domain.bounds()[axis].extent() - 1) as f64;
    let (from, to) = match &values {
        Values::Regular { first, step } => {
            let [a, b] = [lo, hi].map(|end| (end - first) / step);
            // Rounding must not drop a cell that lies on an end, nor add the one after a period.
            let slack = if matches!(ends[1], Some(Coordinate::Text(_))) && second.0 < second.1 {
                -1e-9
            } else {
                1e-9
            };
            let (below, above) = if *step > 0.0 { (1e-9, slack) } else { (slack, 1e-9) };
            ((a.min(b) - below).ceil().max(0.0), (a.max(b) + above).floor().min(last))
        }
        Values::Listed(values) => {
            // Files often list coordinates as float32, where 0.1 is a little more than 0.1.
            let within = |value: f64| {
                let is_narrow = f64::from(value as f32) == value
                    && value.fract() != 0.0
                    && first.0 == first.1
                    && second.0 == second.1;
                (lo..=hi).contains(&value)
                    || (is_narrow && [lo as f32, hi as f32].contains(&(value as f32)))
            };
            let found = || (0..values.len()).filter(|&index| within(values[index]));
            let (from, to) = found().next().zip(found().next_back()).unwrap_or((1, 0));
            if !values[from..to + 1].iter().all(|&value| within(value)) {
                return Err(Error::Argument(format!(
                    "the coordinates of axis {axis} are not in order"
                )));
            }
            (from as f64, to as f64)
        }
    };
    if from > to {
        return Err(outside(schema, axis, (lo, hi)));
    }
    let at = |position: f64| schema.domain.bounds()[axis].lo + position as i64;
    super::subscript_along(array, axis, Subscript::Trim(Span { lo: at(from), hi: at(to) }))
}

/// Slices at the cell whose coordinate is nearest to a place, or to the middle of a month or year.
pub fn select_at(array: &Array, axis: &AxisRef, place: &Coordinate) -> Result<Array> {
    let schema = &array.schema;
    let axis = array.domain().axis(axis)?;
    let (start, end) = range(schema, axis, place)?;
    let span = schema.domain.bounds()[axis];
    let values = coords_of(schema, axis).values;
    let nearest = |wanted: f64| match &values {
        Values::Regular { first, step } => {
            Some(((wanted - first) / step).round().clamp(0.0, (span.extent() - 1) as f64))
        }
        Values::Listed(values) => {
            let distances = values.iter().map(|value| (value - wanted).abs()).enumerate();
            distances
                .filter(|(_, distance)| !distance.is_nan())
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map(|(index, _)| index as f64)
        }
    };
    // A cell within the period is taken before one that is nearer to its start from outside.
    let position = nearest(start)
        .filter(|&at| (start..=end).contains(&values.at(at)))
        .or_else(|| nearest(start.midpoint(end)));
    let position = position.ok_or_else(|| outside(schema, axis, (start, end)))?;
    super::subscript_along(array, axis, Subscript::Slice((span.lo + position as i64).min(span.hi)))
}

fn outside(schema: &Schema, axis: usize, (lo, hi): (f64, f64)) -> Error {
    let coords = coords_of(schema, axis);
    let last = schema.domain.bounds()[axis].extent() - 1;
    let date = |value| coords.time_scale().ok().flatten().and_then(|scale| scale.date(value));
    let [lo, hi, first, last] = [lo, hi, coords.values.at(0.0), coords.values.at(last as f64)]
        .map(|value| date(value).map_or(value.to_string(), |date| date.to_string()));
    Error::NoCoordinates(format!(
        "no cell of axis {axis} lies between {lo} and {hi}: it runs from {first} to {last}"
    ))
}
