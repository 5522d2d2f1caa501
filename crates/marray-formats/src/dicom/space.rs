//! Where the voxels are, in the way that the arrays of NIfTI files have it.
//!
//! That world runs to the right, the front and the head, so x and y have the other sign than in
//! DICOM. If the axes run along those of the world, their coordinates are the world's. Otherwise
//! they measure along the grid from the first voxel, and a matrix in `crs` takes them to the world.

use std::array::from_fn;

use marray::Result;
use marray::coords::{Auxiliary, AxisCoords, Coords, Values};
use serde_json::{Value, json};

use super::line::Line;
use super::slice::Plane;
use super::vector::Vector;

/// Scanners write such numbers for 0. Over a metre they make a thousandth of a millimetre.
const NOISE: f64 = 1e-6;

/// Sets the coordinates of y and x, which are the last of `axes`, and of z, which comes before them
/// if the line has several stops. Gives the attribute `crs`.
pub fn place(
    plane: &Plane,
    line: Option<&Line>,
    axes: usize,
    coords: &mut Coords,
) -> Result<Option<Value>> {
    let Some((line, [across, down])) = line.zip(plane.directions) else {
        set_plane(plane, [0.0; 3], [1.0; 3], axes, coords);
        return Ok(plane.spacing.map(|_| json!({"nifti": {"space": "unknown"}})));
    };
    let [origin, columns @ ..] = [line.first, across, down, line.direction].map(in_world);
    let is_upright =
        (0..3).all(|row| (0..3).all(|column| row == column || columns[column][row].abs() < NOISE));
    let mut crs = json!({"space": "scanner"});
    let mut first = [0.0; 3];
    let mut scale = [1.0; 3];
    if is_upright {
        first = origin;
        scale = from_fn(|axis| columns[axis][axis].signum());
    } else {
        let row = |row: usize| [columns[0][row], columns[1][row], columns[2][row], origin[row]];
        crs["matrix"] = json!([row(0), row(1), row(2)]);
    }
    set_plane(plane, first, scale, axes, coords);
    let heights = in_mm(line.coordinates(first[2], scale[2])?);
    if line.distances.len() > 1 {
        coords.set_axis(axes - 3, Some(heights));
    } else {
        coords.auxiliary.push(Auxiliary::new("z", &[], heights));
    }
    Ok(Some(json!({"nifti": crs})))
}

fn set_plane(plane: &Plane, first: Vector, scale: Vector, axes: usize, coords: &mut Coords) {
    let Some([of_rows, of_columns]) = plane.spacing else { return };
    for (along, spacing) in [of_columns, of_rows].into_iter().enumerate() {
        let values = Values::Regular { first: first[along], step: scale[along] * spacing };
        coords.set_axis(axes - 1 - along, Some(in_mm(values)));
    }
}

fn in_world([left, back, head]: Vector) -> Vector {
    // Unlike a minus sign, this makes no negative zero.
    [0.0 - left, 0.0 - back, head + 0.0]
}

fn in_mm(values: Values) -> AxisCoords {
    AxisCoords::in_units(values, Some("mm".into()), None)
}
