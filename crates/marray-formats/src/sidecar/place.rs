//! Gives the last two axes of an array their place in the world.

use marray::coords::{ControlPoints, Coords};
use marray::message::excerpt;
use marray::place::System;
use marray::{Error, Result, Schema};

use crate::fault::invalid;
use crate::geotransform::PixelSteps;
use crate::masking::set_attr;
use crate::{crs, nodata};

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

/// The origin of `steps` is the centre of the first pixel.
pub fn with_transform(schema: Schema, steps: &PixelSteps) -> Result<Schema> {
    let mut coords = unplaced(&schema);
    if !steps.place(&mut coords, plane(&schema)[0], [None; 2]) {
        return Err(invalid("its pixels have no size"));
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
    let [of_x, of_y] = system.map_or([None; 2], |system| crs::units_of(&system));
    let mut coords = schema.coords().clone();
    for (axis, units) in plane(&schema).into_iter().zip([of_y, of_x]) {
        let Some(mut along) = coords.axis(axis).cloned() else { continue };
        along.units = units.map(Into::into);
        coords.set_axis(axis, Some(along));
    }
    schema.with_coords(coords)
}
