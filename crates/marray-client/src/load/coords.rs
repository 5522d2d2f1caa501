//! The coordinates of an array that is made of files. Each cell keeps those that it came with.

use marray::coords::{Auxiliary, AuxiliaryKind, AxisCoords, Coords, Part, Values};
use marray::domain::{Domain, Region};
use marray::doubt::{self, Policy};
use marray::{Schema, limits};

use super::fit::differs;
use super::join::axis_label;
use crate::error::{Result, ensure};

/// Those of parts that follow each other along an axis. Each part has its positions in `domain`,
/// the first starts where that does, and later ones win. `has_base` says that the first is an array
/// that the others are appended to. Across the axis, the coordinates are those of `model`.
pub fn stacked(
    model: &Coords,
    parts: &[Schema],
    domain: &Domain,
    axis: usize,
    has_base: bool,
) -> Result<Coords> {
    let mut parts = parts.to_vec();
    let len = domain.bounds()[axis].extent();
    if len <= limits::LABELS {
        spread_scalars(&mut parts, axis)?;
    }
    let mut coords = model.clone();
    coords.auxiliary.retain(|each| !each.is_scalar());
    let scalars = parts[0].coords().auxiliary.iter().filter(|each| each.is_scalar());
    coords.auxiliary.extend(scalars.cloned());
    let own = empty_axis(&parts, axis, len, has_base)?;
    let has_coords = own.is_some();
    coords.set_axis(axis, own);
    let coords = with_parts(coords, &parts, domain, &[axis], true)?;
    ensure!(
        !has_coords || coords.axis(axis).is_some(),
        "axis {} would have more coordinates than can be listed",
        axis_label(&parts[0], axis)
    );
    Ok(coords)
}

/// Those of parts that lie on one grid, which `grid` has for the axes that they are `placed` on.
pub fn mosaicked(
    grid: &Coords,
    parts: &[Schema],
    domain: &Domain,
    placed: &[usize],
) -> Result<Coords> {
    let mut coords = grid.clone();
    coords.auxiliary = parts[0].coords().auxiliary.clone();
    with_parts(coords, parts, domain, placed, false)
}

/// The axis before the parts are entered: even steps that they may continue, or an empty list.
fn empty_axis(
    parts: &[Schema],
    axis: usize,
    len: u64,
    has_base: bool,
) -> Result<Option<AxisCoords>> {
    let lines = || parts.iter().map(|part| part.line(axis));
    let model = if has_base { parts[0].line(axis) } else { lines().flatten().next() };
    let Some(model) = model else { return Ok(None) };
    let is_complete = |part: &Schema| {
        part.line(axis).is_some_and(|line| {
            let values = &line.coords.values;
            values.step().is_some() || (0..=line.last()).all(|at| values.get(at).is_some())
        })
    };
    // An array that was given even steps goes on with them if the files say nothing at all.
    let goes_on = has_base && lines().skip(1).all(|line| line.is_none());
    if model.coords.values.step().is_some() && (goes_on || parts.iter().all(is_complete)) {
        return Ok(Some(model.coords.clone()));
    }
    Ok(Some(unknown(model.coords, len)?))
}

fn unknown(meaning: &AxisCoords, len: u64) -> Result<AxisCoords> {
    let values = match meaning.values.are_labels() {
        true => Values::of_labels(len, |_| Ok(Box::default()))?,
        false => Values::of_numbers(len, |_| Ok(None))?,
    };
    Ok(meaning.with_values(values))
}

/// Makes each scalar coordinate that differs from part to part one along the axis. A date that
/// only some have counts as differing.
fn spread_scalars(parts: &mut [Schema], axis: usize) -> Result<()> {
    let mut seen: Vec<Auxiliary> = Vec::new();
    for scalar in parts.iter().flat_map(|part| part.coords().scalars()) {
        if !seen.iter().any(|known| known.is_namesake(scalar)) {
            seen.push(scalar.clone());
        }
    }
    for scalar in seen {
        let mut varies = false;
        for part in parts.iter() {
            let has_it = part.coords().auxiliary.iter().any(|own| own.is_namesake(&scalar));
            varies |= differs(&scalar, part)? || (scalar.coords.is_time() && !has_it);
        }
        if !varies {
            continue;
        }
        for part in parts.iter_mut() {
            let mut coords = part.coords().clone();
            let is_meant = |own: &&mut Auxiliary| own.is_scalar() && own.is_namesake(&scalar);
            let Some(own) = coords.auxiliary.iter_mut().find(is_meant) else { continue };
            let len = part.domain.bounds()[axis].extent();
            let value = &own.coords.values;
            own.coords.values = match value.are_labels() {
                true => Values::of_labels(len, |_| Ok(value.label(0).unwrap_or("").into()))?,
                false => Values::of_numbers(len, |_| Ok(value.get(0)))?,
            };
            own.axes.push(axis);
            *part = part.clone().with_coords(coords)?;
        }
    }
    Ok(())
}

/// Enters what the parts have along some axes: their auxiliary coordinates and, `with_axes`, those
/// of the axes themselves. Of the other auxiliary ones, those stay that no part contradicts.
fn with_parts(
    mut coords: Coords,
    parts: &[Schema],
    domain: &Domain,
    axes: &[usize],
    with_axes: bool,
) -> Result<Coords> {
    let is_along = |each: &Auxiliary| each.axes.iter().any(|axis| axes.contains(axis));
    let mut kept = Vec::new();
    for own in coords.auxiliary.iter().filter(|own| !is_along(own)) {
        if holds_for_all(own, &coords, parts)? {
            kept.push(own.clone());
        }
    }
    coords.auxiliary.clear();

    let mut brought = Vec::new();
    for part in parts {
        let mut theirs = Coords::default();
        for &axis in axes.iter().filter(|_| with_axes) {
            theirs.set_axis(axis, part.coords().axis(axis).cloned());
        }
        for mut each in part.coords().auxiliary.iter().filter(|it| is_along(it)).cloned() {
            match coords.auxiliary.iter().find(|own| is_same_coordinate(own, &each)) {
                Some(own) => each.name.clone_from(&own.name),
                None => coords.auxiliary.extend(empty_auxiliary(&each, domain.bounds())?),
            }
            theirs.auxiliary.push(each);
        }
        brought.push(theirs);
    }
    let placed = brought.iter().zip(parts);
    let placed: Vec<_> =
        placed.map(|(coords, part)| Part { coords, bounds: part.domain.bounds() }).collect();
    // What cannot be converted has been refused by now, unless it is to be left unknown.
    doubt::with_policy(Policy::Position, || {
        coords.join(domain, &placed, |axis, _| axes.contains(&axis))
    })?;

    // A file's own numbers belong to even steps, and are of no use if some are missing.
    let joined = std::mem::take(&mut coords.auxiliary);
    for own in joined {
        let is_even = coords.axis(own.axes[0]).is_some_and(|it| it.values.step().is_some());
        let len = own.coords.values.listed_len().unwrap_or(0) as i64;
        let is_whole = || (0..len).all(|offset| own.coords.values.get(offset).is_some());
        if own.kind != AuxiliaryKind::Original || (is_even && is_whole()) {
            kept.push(own);
        }
    }
    coords.auxiliary = kept;
    Ok(coords)
}

/// Latitudes and longitudes have been compared as a grid, and are the first's if they differ.
fn holds_for_all(own: &Auxiliary, whole: &Coords, parts: &[Schema]) -> Result<bool> {
    let is_grid = whole.curvilinear().is_some_and(|grid| grid.contains(&own));
    let is_of_an_axis = own.kind != AuxiliaryKind::Plain && !own.is_scalar();
    if is_grid || is_of_an_axis {
        return Ok(true);
    }
    for part in parts {
        if differs(own, part)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Files may have other names for the bounds of the same axis.
fn is_same_coordinate(own: &Auxiliary, other: &Auxiliary) -> bool {
    own.is_namesake(other)
        || (own.kind == other.kind && own.kind != AuxiliaryKind::Plain && own.axes == other.axes)
}

/// The same coordinate over `bounds`, with nothing known yet. `None` if that is too long a list.
fn empty_auxiliary(model: &Auxiliary, bounds: &Region) -> Result<Option<Auxiliary>> {
    let len = limits::product(model.shape(bounds));
    let most = if model.coords.values.are_labels() { limits::LABELS } else { limits::LISTED };
    if len > most.into() {
        return Ok(None);
    }
    Ok(Some(Auxiliary { coords: unknown(&model.coords, len as u64)?, ..model.clone() }))
}
