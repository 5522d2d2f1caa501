//! The six numbers by which GDAL and its kin place the pixels of an image.

use marray::coords::{Affine, AxisCoords, Coords, Role, Values};
use marray::{Result, Schema};

use crate::fault::FormatName;
use crate::placement;

/// Where the pixels are. Each field is an x and a y in the world.
#[derive(Debug, Clone, Copy)]
pub struct PixelSteps {
    /// A point of the first pixel.
    pub origin: [f64; 2],
    /// From one row to the next.
    pub down: [f64; 2],
    /// From one column to the next.
    pub across: [f64; 2],
}

impl PixelSteps {
    /// With the origin so many pixels further down and across: 0.5 from a corner to the centre.
    pub fn moved_by_pixels(self, pixels: f64) -> Self {
        let origin = [0, 1].map(|i| self.origin[i] + pixels * (self.down[i] + self.across[i]));
        Self { origin, ..self }
    }

    /// With each x and each y multiplied by its factor.
    pub fn scaled(self, factors: [f64; 2]) -> Self {
        let scale = |xy: [f64; 2]| [xy[0] * factors[0], xy[1] * factors[1]];
        Self { origin: scale(self.origin), down: scale(self.down), across: scale(self.across) }
    }

    pub fn is_upright(&self) -> bool {
        self.down[0] == 0.0 && self.across[1] == 0.0
    }

    /// Gives coordinates to axis `rows` and the next, if the origin is the centre of the first cell.
    /// `units` are those of x and y. Pixels without an area get none, and then this returns false.
    pub fn place(self, coords: &mut Coords, rows: usize, units: [Option<&str>; 2]) -> bool {
        let Self { origin: first, down, across } = self;
        let area = across[0] * down[1] - across[1] * down[0];
        if area == 0.0 || !(area + first[0] + first[1]).is_finite() {
            return false;
        }
        if !self.is_upright() {
            coords.affine = Some(Affine { axes: [rows, rows + 1], first, steps: [down, across] });
            return true;
        }
        for (axis, i, step) in [(rows, 1, down[1]), (rows + 1, 0, across[0])] {
            let values = Values::Regular { first: first[i], step };
            let units = units[i].map(Into::into);
            coords.set_axis(axis, Some(AxisCoords::in_units(values, units, None)));
        }
        true
    }

    /// As [`PixelSteps::place`], for an array with no other coordinates.
    pub fn to_coords(self, rows: usize, units: [Option<&str>; 2]) -> Coords {
        let mut coords = Coords::default();
        self.place(&mut coords, rows, units);
        coords
    }
}

/// The units of the world's x and y, which run along axis `rows` and the next.
pub fn units_of(schema: &Schema, rows: usize) -> [Option<&str>; 2] {
    let axes = if is_transposed(schema, rows) { [rows, rows + 1] } else { [rows + 1, rows] };
    axes.map(|axis| schema.coords().axis(axis).and_then(|own| own.units.as_deref()))
}

/// Whether the rows follow each other along the world's x.
fn is_transposed(schema: &Schema, rows: usize) -> bool {
    schema.role(rows) == Some(Role::X) && schema.role(rows + 1) == Some(Role::Y)
}

/// From the centre of the first cell, if axis `rows` and the next are those of a map.
pub fn steps_of(schema: &Schema, rows: usize, format: FormatName) -> Result<Option<PixelSteps>> {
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
    let is_spatial = |axis: usize| coords.axis(axis).is_some_and(|own| !own.is_time());
    let directions = [rows, columns]
        .map(|axis| schema.role(axis).filter(|role| matches!(role, Role::X | Role::Y)));
    let are_alike = directions[0].is_some() == directions[1].is_some();
    if !(is_spatial(rows) && is_spatial(columns) && are_alike) {
        return Ok(None);
    }
    let of_rows = placement::even_steps(schema, rows, format)?;
    let of_columns = placement::even_steps(schema, columns, format)?;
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
