//! One array from rows that are placed by coordinate on every axis.

use std::borrow::Cow;

use super::by_domains;
use super::placing::{self, Placing, Survey};
use crate::coords::{Agreement, Auxiliary, Role};
use crate::domain::{Domain, Region, Span};
use crate::ops::conform::{check_meaning, conform};
use crate::plan::{Along, View};
use crate::{Array, Env, Error, Result, Schema, doubt, interrupt, limits, memory};

/// Places arrays by their coordinates, in order on each axis. Two arrays for one cell are an error.
///
/// A scalar coordinate becomes a new first axis if it is a time, or if the arrays differ in it.
pub fn combine(
    env: &Env,
    arrays: impl Iterator<Item = Result<Array>> + Clone,
) -> Result<Option<Array>> {
    doubt::strictly(|| {
        let Some(names) = names_of_new_axes(arrays.clone())? else { return Ok(None) };
        let rows = arrays.map(|row| with_scalars_as_axes(row?.at_rest(), &names));
        combine_rows(env, rows)
    })
}

fn combine_rows(
    env: &Env,
    rows: impl Iterator<Item = Result<Array>> + Clone,
) -> Result<Option<Array>> {
    let Some(first) = rows.clone().next().transpose()? else { return Ok(None) };
    let model = first.schema();
    let is_rotated =
        |axis| model.coords().affine.as_ref().is_some_and(|grid| grid.axes.contains(&axis));
    let placed =
        (0..model.domain.ndims()).filter(|&axis| model.line(axis).is_some() || is_rotated(axis));
    let placed: Vec<usize> = placed.collect();
    let rows = rows.map(|row| conformed(model, &placed, &row?));

    let mut surveys: Vec<_> = placed.iter().map(|&axis| Survey::new(model, axis)).collect();
    for row in rows.clone() {
        interrupt::check()?;
        let row = row?;
        for survey in &mut surveys {
            if !survey.add(model, row.schema())? {
                let axis = model.domain.axis_label(survey.axis);
                return Err(Error::NoCoordinates(format!(
                    "a row has no coordinates on axis {axis} to be placed by"
                )));
            }
        }
    }
    let horizontal = model.horizontal().filter(|_| model.is_on_map());
    let mut placings = Vec::new();
    for mut survey in surveys {
        let has_gaps = horizontal.is_some_and(|axes| axes.contains(&survey.axis));
        let ruler = survey.ruler(model, has_gaps)?.map_err(|found| found.into_error())?;
        placings.push(Placing { axis: survey.axis, lower_bound: 0, ruler });
    }

    let mut regions = Vec::new();
    let pieces = rows.enumerate().flat_map(|(number, row)| {
        match row.and_then(|row| placing::pieces(&row, number, &placings)) {
            Ok(pieces) => pieces.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }
    });
    let noted = pieces.map(|piece| {
        let piece = piece?;
        memory::push(&mut regions, piece.domain().bounds().clone())?;
        Ok(piece)
    });
    let Some(whole) = by_domains(env, noted)? else { return Ok(None) };
    let whole = placing::with_rulers(whole, placings)?;
    match overlap(regions)? {
        Some(cell) => Err(twice(whole.schema(), &cell)),
        None => Ok(Some(whole)),
    }
}

/// A row with its axes in the model's order. Those that are not `placed` have the model's bounds.
fn conformed(model: &Schema, placed: &[usize], row: &Array) -> Result<Array> {
    let mismatch = || Error::DomainMismatch {
        left: model.domain.to_string(),
        right: row.domain().to_string(),
    };
    check_meaning(model, row.schema())?;
    let mut free = placed.to_vec();
    // Global longitudes in the other convention are rolled first.
    if let Some(([_, x], [_, their_x])) = model.horizontal().zip(row.schema.horizontal())
        && let Some((ours, theirs)) = model.line(x).zip(row.schema.line(their_x))
        && ours.is_global()
        && matches!(ours.compare(&theirs)?, Agreement::Reordered(_))
    {
        free.retain(|&axis| axis != x);
    }
    let row = conform(model, row, &free).map(Cow::into_owned)?;
    let bounds = row.domain().bounds();
    let fits = |axis: usize| placed.contains(&axis) || bounds[axis] == model.domain.bounds()[axis];
    match bounds.len() == model.domain.ndims() && (0..bounds.len()).all(fits) {
        true => Ok(row),
        false => Err(mismatch()),
    }
}

/// The scalar coordinates that are to be axes. `None` if there is no row.
fn names_of_new_axes(arrays: impl Iterator<Item = Result<Array>>) -> Result<Option<Vec<String>>> {
    // Each scalar coordinate as it was first seen, and whether it must be an axis.
    let mut seen: Vec<(Auxiliary, bool)> = Vec::new();
    let mut axes: Option<Vec<String>> = None;
    for row in arrays {
        interrupt::check()?;
        let row = row?;
        let axes = axes.get_or_insert_default();
        for name in row.domain().names().iter().flatten() {
            if !axes.contains(name) && axes.len() < limits::AUXILIARY {
                axes.push(name.clone());
            }
        }
        for scalar in row.schema.coords().scalars() {
            match seen.iter().position(|(known, _)| known.name == scalar.name) {
                Some(index) => seen[index].1 |= seen[index].0.coords != scalar.coords,
                None if seen.len() < limits::AUXILIARY => {
                    let is_time =
                        scalar.purpose().is_some_and(|purpose| purpose.role == Role::Time);
                    seen.push((scalar.clone(), is_time));
                }
                None => {}
            }
        }
    }
    let Some(axes) = axes else { return Ok(None) };
    // Times come first, as in CF's order.
    seen.sort_by_key(|(scalar, _)| !scalar.coords.is_time());
    let wanted =
        seen.into_iter().filter(|(scalar, is_axis)| *is_axis || axes.contains(&scalar.name));
    Ok(Some(wanted.map(|(scalar, _)| scalar.name).collect()))
}

/// The array with a first axis of one cell for each of these scalar coordinates that it has.
pub fn with_scalars_as_axes(mut array: Array, names: &[String]) -> Result<Array> {
    for name in names.iter().rev() {
        let own = array.domain();
        let Some(scalar) = array.schema.coords().scalars().find(|scalar| scalar.name == *name)
        else {
            continue;
        };
        if own.position_of(name).is_some() {
            continue;
        }
        let bounds = std::iter::once(Span::point(0)).chain(own.bounds().iter().copied()).collect();
        let names =
            std::iter::once(Some(name.clone())).chain(own.names().iter().cloned()).collect();
        let view = View((0..own.ndims()).map(|axis| Along::shifted(axis + 1, 0)).collect());
        let mut wider = array.seen_through(&view, Domain::new(bounds, names)?)?;
        let coords = wider.schema.coords_mut();
        coords.set_axis(0, Some(scalar.coords.clone()));
        coords.auxiliary.retain(|other| !(other.is_scalar() && other.is_namesake(scalar)));
        // Its bounds are in its own units.
        for other in coords.auxiliary.iter_mut().filter(|other| other.is_scalar()) {
            if other.kind != crate::coords::AuxiliaryKind::Plain
                && other.coords.units == scalar.coords.units
            {
                other.axes.push(0);
            }
        }
        array = wider;
    }
    Ok(array)
}

/// Some cells that two of the regions have in common. It divides them along borders that none
/// crosses, which soon parts the tiles of a grid and the steps of a series.
fn overlap(regions: Vec<Region>) -> Result<Option<Region>> {
    let mut groups = vec![regions];
    'groups: while let Some(mut group) = groups.pop() {
        interrupt::check()?;
        if group.len() < 2 {
            continue;
        }
        for axis in 0..group[0].len() {
            interrupt::sort_by(&mut group, |a, b| a[axis].lo.cmp(&b[axis].lo))?;
            let mut cuts = Vec::new();
            let mut reach = group[0][axis].hi;
            for (index, region) in group.iter().enumerate() {
                if region[axis].lo > reach {
                    memory::push(&mut cuts, index)?;
                }
                reach = reach.max(region[axis].hi);
            }
            if !cuts.is_empty() {
                for cut in cuts.into_iter().rev() {
                    memory::push(&mut groups, group.split_off(cut))?;
                }
                groups.push(group);
                continue 'groups;
            }
        }
        for (index, region) in group.iter().enumerate() {
            interrupt::check()?;
            if let Some(common) =
                group[index + 1..].iter().find_map(|other| region.intersection(other))
            {
                return Ok(Some(common));
            }
        }
    }
    Ok(None)
}

fn twice(whole: &Schema, cells: &Region) -> Error {
    let at = |axis: usize| {
        let coords = whole.coords().axis(axis)?;
        let offset = cells[axis].lo - whole.domain.bounds()[axis].lo;
        Some(format!("{} {}", whole.domain.axis_label(axis), coords.display(offset)))
    };
    let place: Vec<String> = (0..cells.len()).filter_map(at).collect();
    let place = if place.is_empty() {
        ", as no coordinate tells them apart".into()
    } else {
        format!(" at {}", place.join(", "))
    };
    Error::InDoubt {
        problem: format!("two rows have a cell{place}"),
        cure: "Leave one out. md_mosaic lets later rows win, and md_stack needs no coordinates."
            .into(),
    }
}
