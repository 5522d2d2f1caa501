//! World coordinates and attributes.

use marray::cell::Scalar;
use marray::coords::{AxisCoords, DateTime, TimeScale, Values};
use marray::domain::AxisRef;
use marray::exec::Reader;
use marray::ops::{self, Coordinate};
use marray::{Array, Env, Result, Schema, limits};
use serde_json::{Map, Value as Json};

use crate::call::{CoordinateList, IntoResult, List, Returned, RowSet, export};

/// The units of an axis that is given dates and no units.
const SECONDS: &str = "seconds since 1970-01-01";

/// The cells of an array, as the coordinates of an axis. A null one is NaN.
fn from_numbers(env: &Env, array: &Array) -> Result<Values> {
    array.schema().real_band("md_with_coords")?;
    let count = array.domain().cells();
    limits::check("number of listed coordinates", count.into(), limits::LISTED)?;
    let block = Reader::new(env, array).read(array.domain().bounds())?.remove(0);
    let value = |index| Ok(block.get(index as usize).map_or(f64::NAN, Scalar::to_f64));
    Values::list(block.cells() as u64, value)
}

/// Dates, as the coordinates of an axis that counts time in `units`.
fn from_dates(dates: &List, units: &str, calendar: Option<&str>) -> Result<Values> {
    let scale = TimeScale::parse(units, calendar)?;
    let mut items = dates.items::<Option<Coordinate>>();
    Values::list(dates.len(), |_| {
        let item = items.next().transpose()?;
        match item.flatten() {
            None => Ok(f64::NAN),
            Some(Coordinate::Number(number)) => Ok(number),
            Some(Coordinate::Text(date)) => scale.value(&DateTime::parse(&date)?.0),
        }
    })
}

fn listed(
    env: &Env,
    list: CoordinateList,
    mut units: Option<String>,
    mut calendar: Option<String>,
) -> Result<AxisCoords> {
    let values = match list {
        CoordinateList::Numbers(array) => from_numbers(env, &array)?,
        CoordinateList::Dates(dates) => {
            if units.is_none() && calendar.is_none() {
                calendar = Some("proleptic_gregorian".into());
            }
            let units = units.get_or_insert_with(|| SECONDS.into());
            from_dates(&dates, units, calendar.as_deref())?
        }
    };
    Ok(AxisCoords { values, units, calendar })
}

export! {
    fn md_coords(call, schema: Schema, axis: AxisRef) -> Array {
        ops::coords(call.env, &schema, &axis)
    }

    fn md_coords_info(call, schema: Schema) -> Returned {
        schema.coords().json().into_result(call)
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
        let coords = AxisCoords { values: Values::Regular { first, step }, units, calendar };
        ops::with_coords(&array, &axis, Some(coords)).map(Some)
    }

    /// `md_with_coords`, with a list of numbers or dates. A null list removes the coordinates.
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

    fn md_attrs(_, schema: Schema) -> Json {
        Ok(Json::Object(schema.attrs()))
    }

    fn md_with_attrs(_, array: Array, attrs: Map<String, Json>) -> Array {
        ops::with_attrs(&array, attrs)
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
}
