//! World coordinates.

use marray::coords::{AxisCoords, DateTime, Detail, TimeScale, Values};
use marray::domain::AxisRef;
use marray::exec::Reader;
use marray::ops::{self, Coordinate, Tolerance};
use marray::{Array, Env, Result, Schema, limits};

use crate::call::{CoordinateList, IntoResult, List, Returned, RowSet, Timestamp, export};

/// The units of an axis that is given dates and no units.
const SECONDS: &str = "seconds since 1970-01-01";
/// The units by which a caller says that texts are labels, whatever they look like.
const LABEL: &str = "label";

/// The cells of an array, as the coordinates of an axis.
fn from_numbers(env: &Env, array: &Array) -> Result<Values> {
    array.schema().real_band("md_with_coords")?;
    let count = array.domain().cells();
    limits::check("number of listed coordinates", count.into(), limits::LISTED)?;
    let block = Reader::new(env, array).read(array.domain().bounds())?.remove(0);
    Values::of_numbers(count, |index| Ok(block.get(index as usize).filter(|cell| !cell.is_nan())))
}

/// The text of each item, or `None` for a null.
fn texts(list: &List) -> impl Iterator<Item = Result<Option<String>>> {
    list.items().map(|item| match item? {
        Some(Coordinate::Text(text)) => Ok(Some(text)),
        Some(Coordinate::Number(_)) | None => Ok(None),
    })
}

/// Texts are dates if one of them is a date with a month, or if all are years.
fn are_dates(list: &List) -> Result<bool> {
    let mut are_years = true;
    for text in texts(list).filter_map(Result::transpose) {
        match DateTime::parse(&text?) {
            Ok((_, 1)) => {}
            Ok(_) => return Ok(true),
            Err(_) => are_years = false,
        }
    }
    Ok(are_years)
}

fn from_dates(
    dates: &List,
    units: Option<String>,
    mut calendar: Option<String>,
) -> Result<AxisCoords> {
    if units.is_none() && calendar.is_none() {
        calendar = Some("proleptic_gregorian".into());
    }
    let units = units.unwrap_or_else(|| SECONDS.into());
    let scale = TimeScale::parse(&units, calendar.as_deref())?;
    let meaning = AxisCoords::in_units(Values::Listed([].into()), Some(units), calendar);
    meaning.with_instants(scale, dates.len(), |set| {
        for (index, date) in texts(dates).enumerate() {
            if let Some(date) = date? {
                set(index as u64, scale.instant_of(&DateTime::parse(&date)?.0)?)?;
            }
        }
        Ok(())
    })
}

fn from_labels(labels: &List) -> Result<AxisCoords> {
    let mut items = texts(labels);
    let label = |_| Ok(items.next().transpose()?.flatten().unwrap_or_default().into());
    Values::of_labels(labels.len(), label).map(AxisCoords::new)
}

fn listed(
    env: &Env,
    list: CoordinateList,
    units: Option<String>,
    calendar: Option<String>,
) -> Result<AxisCoords> {
    match list {
        CoordinateList::Numbers(array) => {
            Ok(AxisCoords::in_units(from_numbers(env, &array)?, units, calendar))
        }
        CoordinateList::Texts(list) if units.as_deref() == Some(LABEL) => from_labels(&list),
        CoordinateList::Texts(list)
            if units.is_some() || calendar.is_some() || are_dates(&list)? =>
        {
            from_dates(&list, units, calendar)
        }
        CoordinateList::Texts(list) => from_labels(&list),
    }
}

export! {
    fn md_coords(call, schema: Schema, axis: AxisRef) -> Array {
        ops::coords(call.env, &schema, &axis)
    }

    fn md_coords_info(call, schema: Schema, everything: Option<bool>) -> Returned {
        let detail = if everything == Some(true) { Detail::All } else { Detail::Axes };
        schema.coords().json(detail).into_result(call)
    }

    fn md_times(call, schema: Schema, axis: AxisRef) -> Returned {
        let instants = ops::instants(&schema, &axis)?;
        RowSet::collect(call, |rows| {
            for (position, instant) in instants {
                rows.add((position, instant.map(Timestamp)))?;
            }
            Ok(())
        })
    }

    fn md_dates(call, schema: Schema, axis: AxisRef) -> Returned {
        let dates = ops::dates(&schema, &axis)?;
        RowSet::collect(call, |rows| {
            for (position, date) in dates {
                rows.add((position, date.map(|date| date.to_string())))?;
            }
            Ok(())
        })
    }

    fn md_date_part(call, schema: Schema, axis: AxisRef, field: &str) -> Array {
        ops::date_part(call.env, &schema, &axis, field)
    }

    /// `md_with_coords`, with a first coordinate and a step.
    fn with_regular_coords(
        _,
        array: Option<Array>,
        axis: AxisRef,
        first: f64,
        step: f64,
        units: Option<String>,
        calendar: Option<String>,
    ) -> Option<Array> {
        let Some(array) = array else { return Ok(None) };
        let coords = AxisCoords::in_units(Values::Regular { first, step }, units, calendar);
        ops::with_coords(&array, &axis, Some(coords)).map(Some)
    }

    /// `md_with_coords`, with a list of numbers, dates or labels. A null list removes the coordinates.
    fn with_listed_coords(
        call,
        array: Option<Array>,
        axis: AxisRef,
        list: Option<CoordinateList>,
        units: Option<String>,
        calendar: Option<String>,
    ) -> Option<Array> {
        let coords = list.map(|list| listed(call.env, list, units, calendar)).transpose()?;
        let Some(array) = array else { return Ok(None) };
        ops::with_coords(&array, &axis, coords).map(Some)
    }

    /// `md_sel`, with a range. A null end is open.
    fn select_between(
        _,
        array: Option<Array>,
        axis: AxisRef,
        lo: Option<Coordinate>,
        hi: Option<Coordinate>,
    ) -> Option<Array> {
        let Some(array) = array else { return Ok(None) };
        ops::select_between(&array, &axis, [lo.as_ref(), hi.as_ref()]).map(Some)
    }

    /// `md_sel`, with one coordinate.
    fn select_at(_, array: Array, axis: AxisRef, coordinate: Coordinate) -> Array {
        ops::select_at(&array, &axis, &coordinate)
    }

    /// `md_sel`, with one coordinate and a tolerance.
    fn select_near(_, array: Array, axis: AxisRef, at: Coordinate, tolerance: Tolerance) -> Option<Array> {
        ops::select_near(&array, &axis, &at, tolerance)
    }
}
