//! Gives the last two axes of an array their place in the world.

use marray::coords::{Affine, AxisCoords, ControlPoints, Coords, Values};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result, Schema};

use crate::fault::invalid;
use crate::masking::set_attr;
use crate::{crs, nodata};

/// The metres in the units that have a name.
const LENGTHS: [(f64, &str); 4] =
    [(1.0, "m"), (0.3048, "ft"), (1200.0 / 3937.0, "US_survey_foot"), (1000.0, "km")];

/// Each field is an x and a y in the world.
pub struct Transform {
    /// The centre of the first pixel.
    pub first: [f64; 2],
    /// From one row to the next.
    pub down: [f64; 2],
    /// From one column to the next.
    pub across: [f64; 2],
}

/// A finite number, which may have a decimal comma.
pub fn number(text: &str) -> Result<f64> {
    let number = nodata::parse(text).map(|number| number.to_f64());
    let fault = || invalid(format_args!("\"{}\" is no number", excerpt(text.trim())));
    number.filter(|number| number.is_finite()).ok_or_else(fault)
}

/// The axes of the rows and of the columns.
fn plane(schema: &Schema) -> [usize; 2] {
    let axes = schema.domain.ndims();
    [axes - 2, axes - 1]
}

pub fn has_transform(schema: &Schema) -> bool {
    let coords = schema.coords();
    coords.affine.is_some() || plane(schema).iter().any(|&axis| coords.axis(axis).is_some())
}

/// The coordinates of the other axes.
fn unplaced(schema: &Schema) -> Coords {
    let mut coords = schema.coords().clone();
    plane(schema).into_iter().for_each(|axis| coords.set_axis(axis, None));
    coords.affine = None;
    coords.control = None;
    coords
}

pub fn with_transform(schema: Schema, transform: &Transform) -> Result<Schema> {
    let &Transform { first, down, across } = transform;
    let area = across[0] * down[1] - across[1] * down[0];
    if area == 0.0 || !area.is_finite() {
        return Err(invalid("its pixels have no size"));
    }
    let axes = plane(&schema);
    let mut coords = unplaced(&schema);
    if down[0] == 0.0 && across[1] == 0.0 {
        let along = |first, step| Some(AxisCoords::new(Values::Regular { first, step }));
        coords.set_axis(axes[0], along(first[1], down[1]));
        coords.set_axis(axes[1], along(first[0], across[0]));
    } else {
        coords.affine = Some(Affine { axes, first, steps: [down, across] });
    }
    with_units(schema.with_coords(coords)?)
}

/// Each point is a row, a column, an x and a y.
pub fn with_control_points(schema: Schema, points: Vec<[f64; 4]>) -> Result<Schema> {
    let mut coords = unplaced(&schema);
    coords.control = Some(ControlPoints { axes: plane(&schema), points: points.into() });
    schema.with_coords(coords)
}

/// What the attribute `crs` holds for WKT or a code. It is `None` if that names no known system.
pub fn system_name(text: &str) -> Option<String> {
    match System::parse(text).map_err(Error::from) {
        Ok(system) => Some(system.name()),
        // Without PROJ the file loads all the same.
        Err(Error::Unsupported(_)) => Some(text.into()),
        Err(_) => None,
    }
}

pub fn with_system(schema: Schema, name: String) -> Result<Schema> {
    with_units(set_attr(schema, crs::ATTR, Some(name.into()))?)
}

/// Gives x and y the unit of the array's system.
fn with_units(schema: Schema) -> Result<Schema> {
    let system = schema.attr(crs::ATTR).and_then(|attr| System::from_attr(&attr).ok()?);
    let units = system.map_or([None; 2], |system| units_of(&system));
    let mut coords = schema.coords().clone();
    for (axis, units) in plane(&schema).into_iter().zip(units) {
        let Some(mut along) = coords.axis(axis).cloned() else { continue };
        along.units = units.map(Into::into);
        coords.set_axis(axis, Some(along));
    }
    schema.with_coords(coords)
}

/// The units of y and of x.
fn units_of(system: &System) -> [Option<&'static str>; 2] {
    let has_unit = |size: f64| (system.unit() / size - 1.0).abs() < 1e-9;
    match system.is_geographic() {
        true => [crs::NORTH, crs::EAST].map(|units| has_unit(1.0).then_some(units)),
        false => [LENGTHS.iter().find(|length| has_unit(length.0)).map(|length| length.1); 2],
    }
}
