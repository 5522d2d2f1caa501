//! Puts files one after another along an axis.

use anyhow::{Context, Result, ensure};
use marray::cell::CellType;
use marray::coords::{AxisCoords, Coords};
use marray::domain::{AxisRef, Domain, Region, Span};
use marray::{Schema, ops};

use super::assembly::{Files, Piece, Plan};
use super::blank;
use super::join::{self, UNCHECKED, axis_label};
use crate::host;

/// With a `base`, the plan is of the part that comes after that array.
pub fn plan(files: &Files, name: &str, base: Option<&Schema>, unchecked: bool) -> Result<Plan> {
    let first = &files.schemas[0];
    let (model, axis) = match base.unwrap_or(first).domain.axis(&AxisRef::Name(name.into())) {
        Ok(axis) => (base.unwrap_or(first).clone(), axis),
        Err(error) if base.is_some() || name.parse::<i64>().is_ok() => return Err(error.into()),
        Err(_) => (with_axis(first, 0, Some(name))?, 0),
    };
    let bounds = model.domain.bounds();
    let mut next = base.map_or(0, |_| bounds[axis].hi + 1);
    let mut parts = Vec::new();
    let mut pieces = Vec::new();
    for (index, schema) in files.schemas.iter().enumerate() {
        let new_axis = (schema.domain.ndims() + 1 == bounds.len()).then_some(axis);
        let mut part =
            if new_axis.is_some() { with_axis(schema, axis, None)? } else { schema.clone() };
        let whole = if base.is_some() { "the array".into() } else { files.label(0) };
        check(&model, &part, axis, unchecked)
            .with_context(|| format!("{} cannot be joined to {whole}", files.label(index)))?;
        let mut region = bounds.clone();
        region[axis] = part.domain.bounds()[axis].shifted(next.into());
        part.domain = model.domain.with_bounds(region.clone())?;
        next = region[axis].hi + 1;
        parts.push(part);
        pieces.push(Piece { region, new_axis });
    }
    let domain =
        model.domain.with_bounds(pieces[0].region.hull(&pieces[pieces.len() - 1].region))?;
    let mut coords = parts[0].coords().clone();
    coords.set_axis(axis, coords_along(&parts, axis)?);
    Ok(Plan { schema: join::merged(&parts, domain, coords)?, pieces })
}

fn check(model: &Schema, part: &Schema, axis: usize, unchecked: bool) -> Result<()> {
    join::check_alike(model, part, unchecked)?;
    let ours = model.domain.bounds();
    let theirs = part.domain.bounds();
    for other in (0..ours.len()).filter(|&other| other != axis) {
        let label = axis_label(model, other);
        let expected = ours[other].extent();
        let found = theirs[other].extent();
        ensure!(found == expected, "it has {found} cells on axis {label}, not {expected}");
        let agrees = unchecked || join::axis_agrees(model, part, other, 0);
        ensure!(agrees, "it has other coordinates on axis {label}: {UNCHECKED}");
    }
    if unchecked {
        return Ok(());
    }
    let is_rotated = model.coords().affine.as_ref().is_some_and(|grid| grid.axes.contains(&axis));
    ensure!(!is_rotated, "the axis is one of a rotated grid, for which there is --mosaic");
    let agrees = join::rotation_agrees(model, part, &vec![0; ours.len()]);
    ensure!(agrees, "it is on another rotated grid: {UNCHECKED}");
    if let Some((ours, theirs)) = model.coords().axis(axis).zip(part.coords().axis(axis)) {
        let show = |coords: &AxisCoords| {
            let calendar = coords.calendar.as_ref().map(|name| format!(" ({name})"));
            format!("\"{}\"{}", coords.units.as_deref().unwrap_or(""), calendar.unwrap_or_default())
        };
        let expected = show(ours);
        let found = show(theirs);
        ensure!(
            converts(ours, theirs),
            "its coordinates are in {found}, not {expected}: {UNCHECKED}"
        );
    }
    Ok(())
}

/// Whether the engine can turn one's coordinates into the other's.
fn converts(ours: &AxisCoords, theirs: &AxisCoords) -> bool {
    match [ours, theirs]
        .map(|coords| coords.time_scale().ok().flatten().map(|scale| scale.calendar))
    {
        [Some(a), Some(b)] => a == b || (a.is_real() && b.is_real()),
        _ => ours.units == theirs.units,
    }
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
    coords.affine.iter_mut().for_each(|affine| affine.axes = affine.axes.map(moved));
    let mut wider = schema.clone();
    wider.domain = Domain::new(spans.into_iter().collect(), names)?;
    Ok(wider.with_coords(coords)?)
}

/// The coordinates of all parts along the axis, in the units of the first.
fn coords_along(parts: &[Schema], axis: usize) -> Result<Option<AxisCoords>> {
    if parts[0].coords().axis(axis).is_none() {
        return Ok(None);
    }
    let line = |part: &Schema| {
        let bounds = Region::from_iter([part.domain.bounds()[axis]]);
        let mut coords = Coords::default();
        coords.set_axis(0, part.coords().axis(axis).cloned());
        blank::of(
            &Schema::plain(Domain::new(bounds, vec![None])?, CellType::Bool).with_coords(coords)?,
        )
    };
    let whole = ops::mosaic(&host::env(), parts.iter().map(line))?;
    Ok(whole.and_then(|whole| whole.schema().coords().axis(0).cloned()))
}
