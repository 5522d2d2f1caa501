//! Where the voxels are.
//!
//! If the axes run along those of the world, their coordinates are the world's. Otherwise they
//! measure along the grid from the first voxel, and a matrix in the attribute `crs` takes them to
//! the world. Either way a window, a step or a flip changes only the coordinates.

use std::array::from_fn;

use marray::coords::{AxisCoords, Coords, Values};
use marray::{Result, Schema};
use serde_json::{Value, json};

use super::header::{self, NiftiHeader};
use super::{AXES, NAME};
use crate::{axes, crs};

type Matrix = [[f64; 4]; 3];

const IDENTITY: Matrix = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
/// By their codes.
const SPACES: [&str; 6] = ["unknown", "scanner", "aligned", "talairach", "mni152", "template"];
const ALIGNED: usize = 2;
const LENGTHS: [(u8, &str); 3] = [(1, "m"), (2, "mm"), (3, "um")];
const TIMES: [(u8, &str); 6] =
    [(8, "s"), (16, "ms"), (24, "us"), (32, "Hz"), (40, "ppm"), (48, "rad/s")];

fn length(matrix: &Matrix, column: usize) -> f64 {
    matrix.iter().map(|row| row[column].powi(2)).sum::<f64>().sqrt()
}

/// The code of the space, and the matrix from voxels to it. As in nibabel, the sform comes first.
fn voxels_to_world(header: &NiftiHeader) -> (f64, Matrix) {
    let [flip, sizes @ ..] = header.get::<4>(header::PIXDIM);
    match [header::SFORM_CODE, header::QFORM_CODE].map(|field| header.get::<1>(field)[0]) {
        [code, _] if code > 0.0 => {
            let rows = header.get::<12>(header::SFORM);
            (code, from_fn(|row| from_fn(|column| rows[4 * row + column])))
        }
        [_, code] if code > 0.0 => {
            let [b, c, d, offset @ ..] = header.get::<6>(header::QFORM);
            let rest = 1.0 - b * b - c * c - d * d;
            // A half turn leaves only the rounding of the other three.
            let a = if rest < 1e-7 { 0.0 } else { rest.sqrt() };
            let rotation = [
                [a * a + b * b - c * c - d * d, 2.0 * (b * c - a * d), 2.0 * (b * d + a * c)],
                [2.0 * (b * c + a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d - a * b)],
                [2.0 * (b * d - a * c), 2.0 * (c * d + a * b), a * a + d * d - b * b - c * c],
            ];
            let sizes = [sizes[0], sizes[1], if flip < 0.0 { -sizes[2] } else { sizes[2] }];
            let row = |row: usize| {
                from_fn(|i| if i < 3 { rotation[row][i] * sizes[i] } else { offset[row] })
            };
            (code, from_fn(row))
        }
        _ => (0.0, from_fn(|row| IDENTITY[row].map(|one| one * sizes[row]))),
    }
}

/// The attribute `crs`, and the coordinates of the first `axes` axes.
pub fn read(header: &NiftiHeader, axes: usize) -> (Value, Coords) {
    let (code, mut matrix) = voxels_to_world(header);
    let mut crs = json!({"space": SPACES.get(code as usize).unwrap_or(&SPACES[0])});
    // The first coordinate and the step of each axis.
    let mut lines: Vec<_> = (0..3).map(|axis| (matrix[axis][3], matrix[axis][axis])).collect();
    let upright =
        (0..3).all(|row| (0..3).all(|column| row == column || matrix[row][column] == 0.0));
    // An array of two axes has no z axis to carry its height.
    if !upright || (axes..3).any(|axis| matrix[axis][3] != 0.0) {
        lines = (0..3).map(|axis| (0.0, length(&matrix, axis))).collect();
        for row in &mut matrix {
            for (entry, &(_, step)) in row.iter_mut().zip(&lines) {
                if step > 0.0 {
                    *entry /= step;
                }
            }
        }
        crs["matrix"] = json!(matrix);
    }
    lines.push((header.get::<1>(header::TIME_OFFSET)[0], header.get::<5>(header::PIXDIM)[4]));

    let codes = header.get::<1>(header::UNITS)[0] as u8;
    let mut coords = Coords::default();
    for (axis, (first, step)) in lines.into_iter().enumerate().take(axes) {
        let known = if axis < 3 { &LENGTHS[..] } else { &TIMES[..] };
        // The low three bits are the unit of length, and the next three that of time.
        let code = codes & if axis < 3 { 7 } else { 56 };
        let units = known.iter().find(|unit| unit.0 == code).map(|unit| unit.1.into());
        let regular = AxisCoords::in_units(Values::Regular { first, step }, units, None);
        coords.set_axis(axis, (step != 0.0 && (first + step).is_finite()).then_some(regular));
    }
    (json!({"nifti": crs}), coords)
}

pub fn write(schema: &Schema, header: &mut NiftiHeader) -> Result<()> {
    let attrs = schema.attrs();
    let crs = attrs.get(crs::ATTR).map_or(&Value::Null, |crs| &crs["nifti"]);
    let to_world: Matrix = serde_json::from_value(crs["matrix"].clone()).unwrap_or(IDENTITY);

    // Axes named x, y and z keep their directions in any order. The others take those left over.
    let name = |axis: usize| schema.domain.names().get(axis)?.as_deref();
    let mut directions: [_; 3] =
        from_fn(|axis| AXES[..3].iter().position(|&n| Some(n) == name(axis)));
    for axis in 0..3 {
        directions[axis] =
            directions[axis].or((0..3).find(|&free| !directions.contains(&Some(free))));
    }
    let mut matrix: Matrix = to_world.map(|row| [0.0, 0.0, 0.0, row[3]]);
    for (axis, direction) in directions.into_iter().flatten().enumerate() {
        let (first, step) = axes::even_steps(schema, axis, NAME)?.unwrap_or((0.0, 1.0));
        for (row, to_world) in matrix.iter_mut().zip(to_world) {
            row[axis] = to_world[direction] * step;
            row[3] += to_world[direction] * first;
        }
    }
    let (start, interval) = axes::even_steps(schema, 3, NAME)?.unwrap_or((0.0, 1.0));
    let [x, y, z] = from_fn(|axis| length(&matrix, axis));
    header.set(header::PIXDIM, &[1.0, x, y, z, interval]);
    header.set(header::TIME_OFFSET, &[start]);

    let space = SPACES.iter().position(|&space| crs["space"] == space);
    // A grid in no known space needs a code once it has moved, or readers would ignore that.
    let plain = matrix == from_fn(|row| IDENTITY[row].map(|one| one * [x, y, z][row]));
    let code = match space {
        Some(code) if code > 0 || plain => code,
        _ => ALIGNED,
    };
    header.set(header::SFORM_CODE, &[code as f64]);
    header.set(header::SFORM, matrix.as_flattened());
    let unit = |axis: usize, known: &[(u8, &str)]| {
        let units = schema.coords().axis(axis).and_then(|coords| coords.units.as_deref());
        known.iter().find(|unit| Some(unit.1) == units).map_or(0, |unit| unit.0)
    };
    header.set(header::UNITS, &[(unit(0, &LENGTHS) | unit(3, &TIMES)).into()]);
    Ok(())
}
