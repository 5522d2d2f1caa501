//! World coordinates and attributes.

use marray::cell::Scalar;
use marray::coords::{AxisCoords, DateTime, TimeScale, Values};
use marray::domain::AxisRef;
use marray::exec::Reader;
use marray::ops::{self, Place};
use marray::{Array, Env, Result, Schema, limits};
use serde_json::{Map, Value as Json};

use crate::call::{IntoResult, Places, Returned, Table, export};

/// The units of an axis that is given dates and no units.
const SECONDS: &str = "seconds since 1970-01-01";

fn listed(
    env: &Env,
    places: Places,
    units: Option<String>,
    calendar: Option<String>,
) -> Result<AxisCoords> {
    let list = match places {
        Places::List(list) => list,
        Places::Array(array) => {
            array.schema().real_band("md_with_coords")?;
            limits::check(
                "number of listed coordinates",
                array.domain().cells().into(),
                limits::LISTED,
            )?;
            let block = Reader::new(env, &array).read(array.domain().bounds())?.remove(0);
            let value = |index| Ok(block.get(index as usize).map_or(f64::NAN, Scalar::to_f64));
            let values = Values::list(block.cells() as u64, value)?;
            return Ok(AxisCoords { values, units, calendar });
        }
    };
    let (units, calendar) = match units {
        Some(units) => (units, calendar),
        None => (SECONDS.into(), calendar.or(Some("proleptic_gregorian".into()))),
    };
    let scale = TimeScale::parse(&units, calendar.as_deref())?;
    let value = |place: Option<Place>| match place {
        None => Ok(f64::NAN),
        Some(Place::Number(number)) => Ok(number),
        Some(Place::Text(date)) => scale.value(&DateTime::parse(&date)?.0),
    };
    let mut places = list.items::<Option<Place>>();
    let values = Values::list(list.len(), |_| value(places.next().transpose()?.flatten()))?;
    Ok(AxisCoords { values, units: Some(units), calendar })
}

export! {
    fn md_coords(call, schema: Schema, axis: AxisRef) -> Array {
        ops::coords(call.env, &schema, &axis)
    }

    fn md_coords_info(call, schema: Schema) -> Returned {
        schema.coords().json().into_result(call)
    }

    fn md_dates(call, schema: Schema, axis: AxisRef) -> Returned {
        let mut dates = ops::dates(&schema, &axis)?;
        Table::collect(call, |table| {
            dates.try_for_each(|(position, date)| table.add((position, date.map(|date| date.to_string()))))
        })
    }

    fn md_date_part(call, schema: Schema, axis: AxisRef, field: &str) -> Array {
        ops::date_part(call.env, &schema, &axis, field)
    }

    fn with_regular_coords(_, array: Option<Array>, axis: AxisRef, first: f64, step: f64, units: Option<String>, calendar: Option<String>) -> Option<Array> {
        let coords = AxisCoords { values: Values::Regular { first, step }, units, calendar };
        array.map(|array| ops::with_coords(&array, &axis, Some(coords))).transpose()
    }

    fn with_listed_coords(call, array: Option<Array>, axis: AxisRef, places: Option<Places>, units: Option<String>, calendar: Option<String>) -> Option<Array> {
        let coords = places.map(|places| listed(call.env, places, units, calendar)).transpose()?;
        array.map(|array| ops::with_coords(&array, &axis, coords)).transpose()
    }

    fn md_attrs(_, schema: Schema) -> Json {
        Ok(Json::Object(schema.attrs()))
    }

    fn md_with_attrs(_, array: Array, attrs: Map<String, Json>) -> Array {
        ops::with_attrs(&array, attrs)
    }

    fn select_between(_, array: Option<Array>, axis: AxisRef, lo: Option<Place>, hi: Option<Place>) -> Option<Array> {
        array.map(|array| ops::select_between(&array, &axis, [lo.as_ref(), hi.as_ref()])).transpose()
    }

    fn select_at(_, array: Array, axis: AxisRef, place: Place) -> Array {
        ops::select_at(&array, &axis, &place)
    }
}
