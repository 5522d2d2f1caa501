//! Where the voxels are.
//!
//! If the axes run along those of the world, their coordinates are the world's. Otherwise they
//! measure along the grid from the first voxel, and a matrix in the attribute `crs` takes them to
//! the world. Either way a window, a step or a flip changes only the coordinates.

use std::array::from_fn;

use marray::coords::{AxisCoords, Coords, Values, units};
use marray::{Result, Schema};
use serde_json::{Value, json};

use super::NAME;
use super::header::{self, NiftiHeader};
use super::matrix::{self, IDENTITY, Matrix, length};
use super::slots::{Slots, TIME, direction};
use crate::attrs::Object;
use crate::{crs, placement};

/// By their codes.
const SPACES: [&str; 6] = ["unknown", "scanner", "aligned", "talairach", "mni152", "template"];
const ALIGNED: usize = 2;
const LENGTHS: [(u8, &str); 3] = [(1, "m"), (2, "mm"), (3, "um")];
const TIMES: [(u8, &str); 6] =
    [(8, "s"), (16, "ms"), (24, "us"), (32, "Hz"), (40, "ppm"), (48, "rad/s")];

/// The code of the space, and the matrix from voxels to it. As in nibabel, the sform comes first.
fn voxels_to_world(header: &NiftiHeader) -> (f64, Matrix) {
    let [_, sizes @ ..] = header.get::<4>(header::PIXDIM);
    match [header::SFORM_CODE, header::QFORM_CODE].map(|field| header.get::<1>(field)[0]) {
        [code, _] if code > 0.0 => (code, matrix::sform(header)),
        [_, code] if code > 0.0 => (code, matrix::qform(header)),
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

/// What the header says of space and time that `coords`, on so many axes, do not hold.
pub fn leftovers(header: &NiftiHeader, axes: usize, coords: &Coords) -> Object {
    let mut facts = Object::new();
    let [code] = header.get(header::QFORM_CODE);
    let world = voxels_to_world(header).1;
    let qform = matrix::qform(header);
    let onward = matrix::chained(&matrix::inverse(&world), &qform);
    if code > 0.0 && onward.as_flattened().iter().all(|entry| entry.is_finite()) {
        facts.insert("qform_code".into(), json!(code as i32));
        if !matrix::are_near(&world, &qform) {
            facts.insert("world_to_qform".into(), json!(onward));
        }
    }
    let [_, _, _, _, steps @ ..] = header.get::<8>(header::PIXDIM);
    let is_lost = |(slot, &step): (usize, &f64)| {
        coords.axis(slot).is_none() && step != 1.0 && (step != 0.0 || slot < axes)
    };
    if (TIME..).zip(&steps).any(is_lost) {
        facts.insert("steps".into(), json!(steps));
    }
    let unit = header.get::<1>(header::UNITS)[0] as u8 & 56;
    let unit = TIMES.iter().find(|known| known.0 == unit).filter(|_| coords.axis(TIME).is_none());
    facts.extend(unit.map(|unit| ("time_units".into(), unit.1.into())));
    facts
}

/// The matrix from the file's voxels to the world.
fn placed_voxels(schema: &Schema, slots: &Slots) -> Result<Matrix> {
    let to_world = schema.scan_matrix().unwrap_or(IDENTITY);
    // Axes with a role keep their directions in any order. The others take those left over.
    let mut directions = [None; TIME];
    for slot in 0..TIME {
        let own = slots.axis(slot).and_then(|axis| direction(schema.role(axis)));
        directions[slot] = own.filter(|_| !directions.contains(&own));
    }
    for slot in 0..TIME {
        directions[slot] =
            directions[slot].or((0..3).find(|&free| !directions.contains(&Some(free))));
    }
    let mut matrix: Matrix = to_world.map(|row| [0.0, 0.0, 0.0, row[3]]);
    for (slot, along) in directions.into_iter().flatten().enumerate() {
        let line = match slots.axis(slot) {
            Some(axis) => placement::even_steps(schema, axis, NAME)?,
            None => cut_at(schema, along).map(|first| (first, 1.0)),
        };
        let (first, step) = line.unwrap_or((0.0, 1.0));
        for (row, to_world) in matrix.iter_mut().zip(to_world) {
            row[slot] = to_world[along] * step;
            row[3] += to_world[along] * first;
        }
    }
    Ok(matrix)
}

/// Puts a rotated map on the world's x and y. False if there is none, or if the third axis of space
/// does not stand upright on it.
fn rotate(schema: &Schema, slots: &Slots, matrix: &mut Matrix) -> bool {
    let Some(affine) = &schema.coords().affine else { return false };
    let slot_of = |axis: usize| (0..TIME).find(|&slot| slots.axis(slot) == Some(axis));
    let [Some(rows), Some(columns)] = affine.axes.map(slot_of) else { return false };
    let third = (0..TIME).find(|&slot| slot != rows && slot != columns).unwrap_or(0);
    let is_upright = matrix[0][third] == 0.0 && matrix[1][third] == 0.0;
    let has_coords = slots.axis(third).is_some_and(|axis| schema.coords().axis(axis).is_some());
    if schema.scan_matrix().is_some_and(|own| own != IDENTITY) || (has_coords && !is_upright) {
        return false;
    }
    let mut rotated = [[0.0; 4]; 3];
    for (world, row) in rotated[..2].iter_mut().enumerate() {
        row[rows] = affine.steps[0][world];
        row[columns] = affine.steps[1][world];
        row[3] = affine.first[world];
    }
    rotated[2][third] = if is_upright { matrix[2][third] } else { 1.0 };
    rotated[2][3] = matrix[2][3];
    *matrix = rotated;
    true
}

/// Whether the single precision of NIfTI-1 keeps each voxel within 1% of its size of its place, as
/// it does not for fine pixels in a map projection. `header` is of version 2.
pub fn fits_single_precision(header: &NiftiHeader) -> bool {
    let rounding = |number: f64| (f64::from(number as f32) - number).abs();
    let matrix = matrix::sform(header);
    let [_, extents @ ..] = header.get::<5>(header::DIM);
    let smallest = (0..TIME).map(|slot| length(&matrix, slot)).fold(f64::INFINITY, f64::min);
    let shift = |row: &[f64; 4]| {
        let along = (0..TIME).map(|slot| rounding(row[slot]) * extents[slot]);
        rounding(row[3]) + along.sum::<f64>()
    };
    let [start] = header.get(header::TIME_OFFSET);
    let [.., interval] = header.get::<5>(header::PIXDIM);
    let moves_in_time = extents[TIME] > 1.0 && rounding(start) > interval.abs() / 100.0;
    !moves_in_time && !matrix.iter().any(|row| shift(row) > smallest / 100.0)
}

/// Where a slice was cut along a direction of the world.
fn cut_at(schema: &Schema, along: usize) -> Option<f64> {
    let mut scalars = schema.coords().scalars();
    let found = scalars.find(|own| direction(own.purpose().map(|it| it.role)) == Some(along))?;
    Some(found.coords.values.get(0)?.to_f64())
}

/// `facts` has the [`leftovers`] of the file that the array came from.
pub fn write(
    schema: &Schema,
    slots: &Slots,
    facts: &Value,
    header: &mut NiftiHeader,
) -> Result<()> {
    let coords = schema.coords();
    placement::check_curvilinear(schema, NAME)?;
    let mut matrix = placed_voxels(schema, slots)?;
    let is_rotated = rotate(schema, slots, &mut matrix);
    if !is_rotated && (coords.affine.is_some() || coords.control.is_some()) {
        placement::report_lost("a rotation or control points", NAME)?;
    }
    let sizes: [f64; 3] = from_fn(|slot| length(&matrix, slot));
    let mut steps: [f64; 4] = from_fn(|index| facts["steps"][index].as_f64().unwrap_or(1.0));
    let times = slots.axis(TIME).map(|axis| placement::even_steps(schema, axis, NAME));
    if let Some((start, interval)) = times.transpose()?.flatten() {
        steps[0] = interval;
        header.set(header::TIME_OFFSET, &[start]);
    }
    header.set(header::PIXDIM, &[&[1.0][..], &sizes, &steps].concat());

    let crs = schema.attr(crs::ATTR).unwrap_or_default();
    let space = SPACES.iter().position(|&space| crs["nifti"]["space"] == space);
    // A grid in no known space needs a code once it has moved, or readers would ignore that.
    let plain = matrix == from_fn(|row| IDENTITY[row].map(|one| one * sizes[row]));
    let code = match space {
        Some(code) if code > 0 || plain => code,
        _ => ALIGNED,
    };
    header.set(header::SFORM_CODE, &[code as f64]);
    header.set(header::SFORM, matrix.as_flattened());
    if let Some(code) = facts["qform_code"].as_f64() {
        let onward = serde_json::from_value(facts["world_to_qform"].clone()).unwrap_or(IDENTITY);
        matrix::set_qform(header, code, &matrix::chained(&matrix, &onward));
    }

    let units_of = |slot: usize| coords.axis(slots.axis(slot)?)?.usual_units();
    let length = unit_code((0..TIME).find_map(units_of).as_deref(), &LENGTHS);
    let time = unit_code(units_of(TIME).as_deref().or(facts["time_units"].as_str()), &TIMES);
    header.set(header::UNITS, &[(length | time).into()]);
    Ok(())
}

fn unit_code(units: Option<&str>, known: &[(u8, &str)]) -> u8 {
    let unit = units.and_then(|units| units.split(" since ").next()).unwrap_or_default();
    known.iter().find(|own| units::factor(unit, own.1) == Some(1.0)).map_or(0, |own| own.0)
}
