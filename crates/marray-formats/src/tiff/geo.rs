//! The GeoTIFF tags: where the pixels are, and in which coordinate system.

use marray::coords::{Affine, AxisCoords, ControlPoints, Coords, Role, Values};
use marray::{Result, Schema, limits};
use serde_json::{Value, json};
use tiff_reader::{Ifd, TagValue};

use super::NAME;
use super::geo_keys::{self, RASTER_TYPE};
use crate::crs::{self, Crs};
use crate::fault::unwritable;
use crate::placement;
use crate::tiff_tags::{self, NewIfd};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;

/// Where the pixels are. Each field is an x and a y in the world.
struct PixelSteps {
    /// A point of the first pixel.
    origin: [f64; 2],
    /// From one row to the next.
    down: [f64; 2],
    /// From one column to the next.
    across: [f64; 2],
}

/// The attribute `crs`, and the coordinates for an array whose rows are axis `rows`.
pub fn read(directory: &Ifd, rows: usize) -> Result<(Option<Value>, Coords)> {
    let keys = geo_keys::read(directory)?;
    let to_centre = if keys.get(&RASTER_TYPE.to_string()) == Some(&json!(2)) { 0.0 } else { 0.5 };
    let mut coords = Coords::default();
    let Some(PixelSteps { origin: corner, down, across }) = read_steps(directory)? else {
        coords.control = read_control_points(directory, rows, to_centre)?;
        return Ok((crs::from_geotiff(keys, coords.control.is_none()).0, coords));
    };
    let is_upright = down[0] == 0.0 && across[1] == 0.0;
    let (crs, units) = crs::from_geotiff(keys, is_upright);
    let first = [0, 1].map(|i| corner[i] + to_centre * (down[i] + across[i]));
    let area = across[0] * down[1] - across[1] * down[0];
    if area == 0.0 || !(area + first[0] + first[1]).is_finite() {
        return Ok((crs, coords));
    }
    if is_upright {
        for (axis, i, step) in [(rows, 1, down[1]), (rows + 1, 0, across[0])] {
            let values = Values::Regular { first: first[i], step };
            let units = units[i].map(Into::into);
            coords.set_axis(axis, Some(AxisCoords::in_units(values, units, None)));
        }
    } else {
        coords.affine = Some(Affine { axes: [rows, rows + 1], first, steps: [down, across] });
    }
    Ok((crs, coords))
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
    let steps = steps_of(schema, rows)?;
    let control = coords.control.as_ref().filter(|own| plane.iter().all(|a| own.axes.contains(a)));
    let is_placed = steps.is_some() || control.is_some();
    let has_coords = |&axis: &usize| coords.axis(axis).is_some();
    // A section through a map is in no system, but an image without any places may be.
    if !is_placed && (plane.iter().any(has_coords) || schema.is_on_map()) {
        return Ok(());
    }
    let [y, x] = if is_transposed(schema, rows) { [rows + 1, rows] } else { plane };
    let units = [x, y].map(|axis| coords.axis(axis).and_then(|own| own.units.as_deref()));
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
    let [first, down, across] =
        [steps.origin, steps.down, steps.across].map(|xy| [0, 1].map(|i| xy[i] * factors[i]));
    let [x, y] = [0, 1].map(|i| first[i] - 0.5 * (down[i] + across[i]));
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

/// Whether the rows follow each other along the world's x.
fn is_transposed(schema: &Schema, rows: usize) -> bool {
    schema.role(rows) == Some(Role::X) && schema.role(rows + 1) == Some(Role::Y)
}

/// From the centre of the first cell, if axis `rows` and the next are those of a map.
fn steps_of(schema: &Schema, rows: usize) -> Result<Option<PixelSteps>> {
    let coords = schema.coords();
    let columns = rows + 1;
    if let Some(Affine { axes, first, steps }) = &coords.affine {
        if *axes == [rows, columns] {
            return Ok(Some(PixelSteps { origin: *first, down: steps[0], across: steps[1] }));
        }
        if *axes == [columns, rows] {
            return Ok(Some(PixelSteps { origin: *first, down: steps[1], across: steps[0] }));
        }
    }
    // A section, such as time by longitude, is no map.
    let is_spatial = |axis: usize| {
        let units = coords.axis(axis).map(|coords| coords.units.as_deref().unwrap_or(""));
        units.is_some_and(|units| !units.contains(" since "))
    };
    let directions = [rows, columns]
        .map(|axis| schema.role(axis).filter(|role| matches!(role, Role::X | Role::Y)));
    let are_alike = directions[0].is_some() == directions[1].is_some();
    if !(is_spatial(rows) && is_spatial(columns) && are_alike) {
        return Ok(None);
    }
    let of_rows = placement::even_steps(schema, rows, NAME)?;
    let of_columns = placement::even_steps(schema, columns, NAME)?;
    let Some((top, mut down)) = of_rows else { return Ok(None) };
    let Some((left, mut across)) = of_columns else { return Ok(None) };
    // Any size puts the centre of a lone row or column in its place. Square is the likeliest.
    if placement::lacks_step(schema, columns) {
        across = down.abs();
    }
    if placement::lacks_step(schema, rows) {
        down = -across.abs();
    }
    Ok(Some(if is_transposed(schema, rows) {
        PixelSteps { origin: [top, left], down: [down, 0.0], across: [0.0, across] }
    } else {
        PixelSteps { origin: [left, top], down: [0.0, down], across: [across, 0.0] }
    }))
}
