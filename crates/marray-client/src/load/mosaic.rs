//! Places files by their coordinates, on the grid of the first.

use marray::Schema;
use marray::coords::{AxisCoords, Values};
use marray::domain::{Region, Span, Window, check_position};
use marray::ops::{self, Operand};

use super::blank;
use super::files::{Arrangement, Footprint, Survey};
use super::join::{self, axis_label, mismatch};
use crate::error::{Result, Within, ensure};

pub fn arrange(files: &Survey, unchecked: bool) -> Result<Arrangement> {
    let model = &files.schemas[0];
    let first = files.label(0);
    let has_grid = (0..model.domain.ndims()).any(|axis| offset(model, model, axis).is_some());
    ensure!(has_grid, "{first}: it has no evenly spaced coordinates to place it by");
    let mut regions = Vec::new();
    for (index, schema) in files.schemas.iter().enumerate() {
        let context = format!("{} cannot be joined to {first}", files.label(index));
        regions.push(place(model, schema, unchecked).within(context)?);
    }
    let hull = regions.iter().fold(regions[0].clone(), |hull, region| hull.hull(region));
    // The engine carries the first file's coordinates on over the whole.
    let grown = ops::extend(&blank::of(model)?, &Window::unnamed(hull.clone())?, Operand::Null)?;

    // Like every array from a file, it starts at 0.
    let domain = model.domain.with_bounds(hull.relative_to(&hull))?;
    let schema = join::merged(&files.schemas, domain, grown.schema().coords().clone())?;
    let footprint =
        |region: &Region| Footprint { region: region.relative_to(&hull), new_axis: None };
    Ok(Arrangement { schema, footprints: regions.iter().map(footprint).collect() })
}

/// Where `other` lies, in the positions of `model`.
fn place(model: &Schema, other: &Schema, unchecked: bool) -> Result<Region> {
    join::check_alike(model, other, unchecked)?;
    let ours = model.domain.bounds();
    let theirs = other.domain.bounds();
    let mut offsets = Vec::new();
    for axis in 0..ours.len() {
        let label = axis_label(model, axis);
        let found = offset(model, other, axis);
        let placed = found.is_some() == offset(model, model, axis).is_some();
        ensure!(placed, "it has no coordinates on axis {label} to place it by");
        ensure!(
            found.is_some() || ours[axis] == theirs[axis],
            "it has {} cells on axis {label}, not {}",
            theirs[axis].extent(),
            ours[axis].extent()
        );
        offsets.push(check_position(found.unwrap_or(0.0).round() as i64)?);
        if !unchecked && !join::axis_agrees(model, other, axis, offsets[axis]) {
            return Err(mismatch(format!("its cells are not on the same grid along axis {label}")));
        }
    }
    if !unchecked && !join::rotation_agrees(model, other, &offsets) {
        return Err(mismatch("its cells are not on the same rotated grid"));
    }
    let moved = |(span, offset): (&Span, i64)| span.shifted(offset.into());
    Ok(theirs.iter().zip(offsets).map(moved).collect())
}

/// The position in `model` of the first cell of `other`, if their coordinates tell.
fn offset(model: &Schema, other: &Schema, axis: usize) -> Option<f64> {
    let found = match (model.coords().axis(axis), &model.coords().affine) {
        (Some(&AxisCoords { values: Values::Regular { first, step }, .. }), _) => {
            (other.coords().axis(axis)?.values.at(0.0) - first) / step
        }
        (_, Some(affine)) => {
            let which = affine.axes.iter().position(|&each| each == axis)?;
            join::position(affine, other.coords().affine.as_ref()?.first)[which]
        }
        _ => return None,
    };
    found.is_finite().then_some(found)
}
