//! Puts files one after another along an axis.

use marray::cell::CellType;
use marray::coords::{AxisCoords, Coords};
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::{Schema, ops};

use super::blank;
use super::files::{Arrangement, Footprint, Survey};
use super::join::{self, axis_label, mismatch};
use crate::error::{Remedy, Result, Within, ensure};
use crate::workers;

/// With a `base`, the result is the part that comes after that array.
pub fn arrange(
    files: &Survey,
    axis_name: &str,
    base: Option<&Schema>,
    unchecked: bool,
) -> Result<Arrangement> {
    let (model, axis) = model_and_axis(&files.schemas[0], axis_name, base)?;
    let bounds = model.domain.bounds();
    let whole = if base.is_some() { "the array".into() } else { files.label(0) };
    let mut next = if base.is_some() { bounds[axis].hi + 1 } else { 0 };
    let mut parts = Vec::new();
    let mut footprints = Vec::new();
    for (index, schema) in files.schemas.iter().enumerate() {
        let is_slice = schema.domain.ndims() + 1 == bounds.len();
        let mut part = if is_slice { with_axis(schema, axis, None)? } else { schema.clone() };
        let context = format!("{} cannot be joined to {whole}", files.label(index));
        check(&model, &part, axis, unchecked).within(context)?;
        let mut region = bounds.clone();
        region[axis] = part.domain.bounds()[axis].shifted(next.into());
        part.domain = model.domain.with_bounds(region.clone())?;
        next = region[axis].hi + 1;
        parts.push(part);
        footprints.push(Footprint { region, new_axis: is_slice.then_some(axis) });
    }
    let first = &footprints[0].region;
    let last = &footprints[footprints.len() - 1].region;
    let domain = model.domain.with_bounds(first.hull(last))?;
    let mut coords = parts[0].coords().clone();
    coords.set_axis(axis, coords_along(&parts, axis)?);
    Ok(Arrangement { schema: join::merged(&parts, domain, coords)?, footprints })
}

/// The schema that all files must agree with, and the axis of it to go along. Only a new array can
/// get a new axis, and a number never names one.
fn model_and_axis(first: &Schema, name: &str, base: Option<&Schema>) -> Result<(Schema, usize)> {
    let model = base.unwrap_or(first);
    match model.domain.axis(&AxisRef::Name(name.into())) {
        Ok(axis) => Ok((model.clone(), axis)),
        Err(error) if base.is_some() || name.parse::<i64>().is_ok() => Err(error.into()),
        Err(_) => Ok((with_axis(first, 0, Some(name))?, 0)),
    }
}

/// Fails unless `part` can follow `model` along the axis.
fn check(model: &Schema, part: &Schema, axis: usize, unchecked: bool) -> Result<()> {
    join::check_alike(model, part, unchecked)?;
    let ours = model.domain.bounds();
    let theirs = part.domain.bounds();
    for other in (0..ours.len()).filter(|&other| other != axis) {
        let label = axis_label(model, other);
        let expected = ours[other].extent();
        let found = theirs[other].extent();
        ensure!(found == expected, "it has {found} cells on axis {label}, not {expected}");
        if !unchecked && !join::axis_agrees(model, part, other, 0) {
            return Err(mismatch(format!("it has other coordinates on axis {label}")));
        }
    }
    if unchecked {
        return Ok(());
    }
    let is_rotated = model.coords().affine.as_ref().is_some_and(|grid| grid.axes.contains(&axis));
    if is_rotated {
        return Err(Remedy::Mosaic.error("the axis is one of a rotated grid"));
    }
    if !join::rotation_agrees(model, part, &vec![0; ours.len()]) {
        return Err(mismatch("it is on another rotated grid"));
    }
    if let Some(ours) = model.coords().axis(axis)
        && let Some(theirs) = part.coords().axis(axis)
        && !converts(ours, theirs)
    {
        let expected = units_label(ours);
        let found = units_label(theirs);
        return Err(mismatch(format!("its coordinates are in {found}, not {expected}")));
    }
    Ok(())
}

/// The units and any calendar, for a message.
fn units_label(coords: &AxisCoords) -> String {
    let units = coords.units.as_deref().unwrap_or("");
    match &coords.calendar {
        Some(calendar) => format!("\"{units}\" ({calendar})"),
        None => format!("\"{units}\""),
    }
}

/// Whether the engine can turn one's coordinates into the other's.
fn converts(ours: &AxisCoords, theirs: &AxisCoords) -> bool {
    let (Ok(Some(our_scale)), Ok(Some(their_scale))) = (ours.time_scale(), theirs.time_scale())
    else {
        return ours.units == theirs.units;
    };
    let both_real = our_scale.calendar.is_real() && their_scale.calendar.is_real();
    both_real || our_scale.calendar == their_scale.calendar
}

/// The same array with another axis, of one cell.
fn with_axis(schema: &Schema, axis: usize, name: Option<&str>) -> Result<Schema> {
    let mut spans = schema.domain.bounds().to_vec();
    let mut names = schema.domain.names().to_vec();
    spans.insert(axis, Span::point(0));
    names.insert(axis, name.map(Into::into));
    let mut coords = Coords::default();
    let moved = |old: usize| old + usize::from(old >= axis);
    for old in 0..schema.domain.ndims() {
        coords.set_axis(moved(old), schema.coords().axis(old).cloned());
    }
    coords.affine = schema.coords().affine.clone();
    if let Some(affine) = &mut coords.affine {
        affine.axes = affine.axes.map(moved);
    }
    let mut wider = schema.clone();
    wider.domain = Domain::new(spans.into_iter().collect(), names)?;
    Ok(wider.with_coords(coords)?)
}

/// The coordinates of all parts along the axis, in the units of the first.
fn coords_along(parts: &[Schema], axis: usize) -> Result<Option<AxisCoords>> {
    if parts[0].coords().axis(axis).is_none() {
        return Ok(None);
    }
    // The engine joins the coordinates as it joins arrays that have only this axis.
    let line = |part: &Schema| {
        let bounds = Region::from_iter([part.domain.bounds()[axis]]);
        let mut coords = Coords::default();
        coords.set_axis(0, part.coords().axis(axis).cloned());
        let domain = Domain::new(bounds, vec![None])?;
        blank::of(&Schema::plain(domain, CellType::Bool).with_coords(coords)?)
    };
    let whole = ops::mosaic(&workers::env(), parts.iter().map(line))?;
    Ok(whole.and_then(|whole| whole.schema().coords().axis(0).cloned()))
}
