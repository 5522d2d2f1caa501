//! The GeoTIFF tags: where the pixels are, and in which coordinate system.

use marray::coords::{ControlPoints, Coords};
use marray::{Result, Schema, limits};
use serde_json::{Value, json};
use tiff_reader::{Ifd, TagValue};

use super::NAME;
use super::geo_keys::{self, RASTER_TYPE};
use crate::crs::{self, Crs};
use crate::fault::unwritable;
use crate::geotransform::{self, PixelSteps};
use crate::placement;
use crate::tiff_tags::{self, NewIfd};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;

/// The attribute `crs`, and the coordinates for an array whose rows are axis `rows`.
pub fn read(directory: &Ifd, rows: usize) -> Result<(Option<Value>, Coords)> {
    let keys = geo_keys::read(directory)?;
    let to_centre = if keys.get(&RASTER_TYPE.to_string()) == Some(&json!(2)) { 0.0 } else { 0.5 };
    let Some(steps) = read_steps(directory)? else {
        let mut coords = Coords::default();
        coords.control = read_control_points(directory, rows, to_centre)?;
        return Ok((crs::from_geotiff(keys, coords.control.is_none()).0, coords));
    };
    let (crs, units) = crs::from_geotiff(keys, steps.is_upright());
    Ok((crs, steps.moved_by_pixels(to_centre).to_coords(rows, units)))
}

/// From a scale with a tie point, or else from a matrix.
fn read_steps(directory: &Ifd) -> Result<Option<PixelSteps>> {
    let scale = tiff_tags::floats(directory, PIXEL_SCALE)?;
    let tie_points = tiff_tags::floats(directory, TIE_POINTS)?;
    let matrix = tiff_tags::floats(directory, TRANSFORMATION)?;
    if let [dx, dy, ..] = scale[..]
        && let [column, row, _, x, y, ..] = tie_points[..]
        && dx != 0.0
        && dy != 0.0
    {
        // Writers that give a negative scale mean north up too, and GDAL reads them so.
        let dy = dy.abs();
        let origin = [x - column * dx, y + row * dy];
        return Ok(Some(PixelSteps { origin, down: [0.0, -dy], across: [dx, 0.0] }));
    }
    let [a, b, _, x, d, e, _, y, ..] = matrix[..] else { return Ok(None) };
    Ok(Some(PixelSteps { origin: [x, y], down: [b, e], across: [a, d] }))
}

/// The tie points of an image that has no transform, unless they are too many or not finite.
fn read_control_points(
    directory: &Ifd,
    rows: usize,
    to_centre: f64,
) -> Result<Option<ControlPoints>> {
    let numbers = tiff_tags::floats(directory, TIE_POINTS)?;
    let listed = numbers.as_chunks::<6>().0;
    let is_usable = (1..=limits::CONTROL_POINTS).contains(&(listed.len() as u64))
        && numbers.iter().all(|number| number.is_finite());
    let point = |&[column, row, _, x, y, _]: &[f64; 6]| [row - to_centre, column - to_centre, x, y];
    let points = || listed.iter().map(point).collect();
    Ok(is_usable.then(|| ControlPoints { axes: [rows, rows + 1], points: points() }))
}

/// Adds the tags that place the last two axes, and those of their coordinate system.
pub fn write(schema: &Schema, directory: &mut NewIfd) -> Result<()> {
    let rows = schema.domain.ndims() - 2;
    let plane = [rows, rows + 1];
    let coords = schema.coords();
    placement::check_plane(schema, NAME)?;
    placement::check_curvilinear(schema, NAME)?;
    let steps = geotransform::steps_of(schema, rows, NAME)?;
    let control = coords.control.as_ref().filter(|own| plane.iter().all(|a| own.axes.contains(a)));
    let is_placed = steps.is_some() || control.is_some();
    let has_coords = |&axis: &usize| coords.axis(axis).is_some();
    // A section through a map is in no system, but an image without any places may be.
    if !is_placed && (plane.iter().any(has_coords) || schema.is_on_map()) {
        return Ok(());
    }
    let units = geotransform::units_of(schema, rows);
    let found = Crs::of(schema).map(|crs| crs.to_geotiff(units, NAME)).transpose()?;
    let (keys, factors) = found.unwrap_or((Default::default(), [1.0; 2]));
    match (steps, control) {
        (Some(steps), _) => write_steps(&steps, factors, directory),
        (None, Some(control)) => write_control_points(control, rows, directory),
        (None, None) => {}
    }
    let unfit = || unwritable(NAME, "a crs attribute that does not fit GeoTIFF keys");
    if keys.is_empty() { Ok(()) } else { geo_keys::write(&keys, directory).ok_or_else(unfit) }
}

/// `factors` take x and y to the unit of the system.
fn write_steps(steps: &PixelSteps, factors: [f64; 2], directory: &mut NewIfd) {
    let PixelSteps { origin: [x, y], down, across } = steps.scaled(factors).moved_by_pixels(-0.5);
    if down[0] == 0.0 && across[1] == 0.0 && across[0] > 0.0 && down[1] < 0.0 {
        directory.insert(PIXEL_SCALE, TagValue::Double(vec![across[0], -down[1], 0.0]));
        directory.insert(TIE_POINTS, TagValue::Double(vec![0.0, 0.0, 0.0, x, y, 0.0]));
    } else {
        let x = [across[0], down[0], 0.0, x];
        let y = [across[1], down[1], 0.0, y];
        let matrix = [x, y, [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        directory.insert(TRANSFORMATION, TagValue::Double(matrix.concat()));
    }
}

fn write_control_points(control: &ControlPoints, rows: usize, directory: &mut NewIfd) {
    let row = usize::from(control.axes[0] != rows);
    let tie = |at: &[f64; 4]| [at[1 - row] + 0.5, at[row] + 0.5, 0.0, at[2], at[3], 0.0];
    directory.insert(TIE_POINTS, TagValue::Double(control.points.iter().flat_map(tie).collect()));
}
