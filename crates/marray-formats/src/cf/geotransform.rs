//! GDAL's attribute `GeoTransform`, for the grids that coordinate variables do not place.

use marray::Schema;
use marray::coords::Values;

use super::roles::Plane;
use crate::geotransform::PixelSteps;

/// Whether coordinate variables cannot place the last two axes: they are rotated, or one has a
/// single cell. Other grids do without the attribute, which is wrong once a program takes a part.
pub fn is_needed(schema: &Schema) -> bool {
    let mut last_two = schema.domain.bounds().iter().rev().take(2);
    schema.coords().affine.is_some() || last_two.any(|span| span.extent() == 1)
}

/// For an even grid in the last two axes. `factor` converts units to the file's.
pub fn of(schema: &Schema, plane: Plane, factor: impl Fn(Option<&str>) -> f64) -> Option<String> {
    let row = schema.domain.ndims().checked_sub(2)?;
    let column = row + 1;
    let first;
    let [down, across] = if let Some(affine) = &schema.coords().affine {
        first = affine.first;
        let step =
            |axis: usize| Some(affine.steps[affine.axes.iter().position(|&own| own == axis)?]);
        [step(row)?, step(column)?]
    } else {
        let even = |axis: usize, direction: usize| {
            let coords = schema.coords().axis(axis)?;
            let Values::Regular { first, step } = coords.values else { return None };
            let factor = factor(coords.units.as_deref());
            (plane.direction(schema, axis)? == direction).then_some([first * factor, step * factor])
        };
        let x = even(column, 0)?;
        let y = even(row, 1)?;
        first = [x[0], y[0]];
        [[0.0, y[1]], [x[1], 0.0]]
    };
    // It starts at the corner of the first cell.
    let corner = PixelSteps { origin: first, down, across }.moved_by_pixels(-0.5).origin;
    let terms = |i: usize| format!("{:?} {:?} {:?}", corner[i], across[i], down[i]);
    Some(format!("{} {}", terms(0), terms(1)))
}
