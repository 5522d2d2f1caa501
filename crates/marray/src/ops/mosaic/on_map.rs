//! A mosaic of rows that have their places on a map.

use std::borrow::Cow;

use super::by_domains;
use super::placing::{self, ONE_GRID, Placing, Survey};
use crate::coords::{Agreement, Line};
use crate::domain::Span;
use crate::doubt::{self, Doubt};
use crate::ops::conform::{check_meaning, laid_out};
use crate::place::{Fallback, Meeting, Verdict};
use crate::{Array, Env, Result, Schema, interrupt};

/// Places arrays by their horizontal coordinates, if all have some and the query moved none, and
/// otherwise by their domains. Where they overlap, later non-null cells win.
pub fn mosaic(
    env: &Env,
    arrays: impl Iterator<Item = Result<Array>> + Clone,
) -> Result<Option<Array>> {
    let Some(first) = arrays.clone().next().transpose()? else { return Ok(None) };
    let model = first.schema();
    let checked = arrays
        .clone()
        .map(|row| row.and_then(|row| check_meaning(model, &row.schema).map(|()| row)));
    let plan = match model.horizontal() {
        Some(axes) if doubt::coordinates_count() => plan(model, axes, arrays)?,
        _ => Ok(None),
    };
    let Layout { axes, placings } = match plan {
        Ok(Some(layout)) => layout,
        Ok(None) => return by_domains(env, checked),
        Err(found) => {
            return doubt::report(|| found.clone()).and_then(|()| by_domains(env, checked));
        }
    };

    let conformed = checked.map(|row| {
        let row = row?;
        let conformed = conformed(model, axes, &row)?.ok().map(Cow::into_owned);
        Ok(conformed.unwrap_or(row))
    });
    if placings.is_empty() {
        return by_domains(env, conformed);
    }
    // Along these axes each row is one piece.
    let placed = conformed.enumerate().map(|(number, row): (_, Result<Array>)| {
        Ok(placing::pieces(&row?, number, &placings)?.remove(0))
    });
    by_domains(env, placed)?.map(|whole| placing::with_rulers(whole, placings)).transpose()
}

struct Layout {
    /// The horizontal axes.
    axes: [usize; 2],
    /// Empty if the rows' domains already say the same as their coordinates.
    placings: Vec<Placing>,
}

/// `None` if the rows are to be placed by their domains.
fn plan(
    model: &Schema,
    axes: [usize; 2],
    arrays: impl Iterator<Item = Result<Array>>,
) -> Result<Result<Option<Layout>, Doubt>> {
    let mut surveys = axes.map(|axis| Survey::new(model, axis));
    let mut first_doubt = None;
    for row in arrays {
        interrupt::check()?;
        let row = row?;
        let schema = row.schema();
        if !schema.is_on_map()
            || is_moved_on_map(schema, axes)
            || schema.domain.ndims() != model.domain.ndims()
        {
            return Ok(Ok(None));
        }
        match conformed(model, axes, &row)? {
            Err(found) => _ = first_doubt.get_or_insert(found),
            Ok(row) => {
                for survey in &mut surveys {
                    if !survey.add(model, row.schema())? {
                        first_doubt = first_doubt.or_else(|| off_grid(model, row.schema()));
                    }
                }
            }
        }
    }
    if let Some(found) = first_doubt {
        return Ok(Err(found));
    }
    if model.coords().affine.is_none() && model.line(axes[0]).and(model.line(axes[1])).is_none() {
        return Ok(Ok(None));
    }

    let mut placings = Vec::new();
    let mut is_as_domains_say = true;
    for mut survey in surveys {
        let ruler = match survey.ruler(model, true)? {
            Ok(ruler) => ruler,
            Err(found) => return Ok(Err(found)),
        };
        is_as_domains_say &= survey.agrees_with_domains(&ruler);
        placings.push(Placing { axis: survey.axis, lower_bound: survey.lower_bound(), ruler });
    }
    if is_as_domains_say {
        placings.clear();
    }
    Ok(Ok(Some(Layout { axes, placings })))
}

/// Whether the query moved a row, unless that was only along other axes than the horizontal ones.
fn is_moved_on_map(row: &Schema, axes: [usize; 2]) -> bool {
    let moved: Vec<usize> = row.coords().moved_axes().collect();
    let is_elsewhere = !moved.is_empty()
        && !moved.iter().any(|axis| axes.contains(axis))
        && row.horizontal() == Some(axes)
        && row.surface_axes().is_none();
    row.coords().is_moved() && !is_elsewhere
}

/// The doubt about a row that has no steps to be placed by. Parts of one curvilinear grid lie at
/// their domains, and rows with the same domain have been compared already.
fn off_grid(model: &Schema, row: &Schema) -> Option<Doubt> {
    let [ours, theirs] = [model, row].map(|schema| schema.coords());
    let are_alike = (ours.control.is_some() && theirs.control.is_some())
        || (ours.curvilinear().is_some()
            && theirs.curvilinear().is_some()
            && ours.affine.is_none());
    let has_steps =
        model.horizontal().is_some_and(|[y, x]| ours.axis(y).and(ours.axis(x)).is_some());
    (!are_alike || has_steps).then(|| Doubt {
        problem: "the rows are on grids of different kinds, such as a rotated and an upright one"
            .into(),
        cure: ONE_GRID.into(),
    })
}

/// A row with its axes in the model's order, and its cells too along those that it shares with it.
fn conformed<'a>(
    model: &Schema,
    axes: [usize; 2],
    row: &'a Array,
) -> Result<Result<Cow<'a, Array>, Doubt>> {
    let every_axis: Vec<usize> = (0..model.domain.ndims()).collect();
    let meeting =
        Meeting { model, other: &row.schema, fallback: Fallback::InOrder, free: &every_axis };
    let targets = match meeting.verdict()? {
        Verdict::ByPosition => every_axis.iter().copied().collect(),
        Verdict::ByCoordinate(pairing) => pairing.targets,
        Verdict::InDoubt(found) => return Ok(Err(Doubt { cure: ONE_GRID.into(), ..found })),
    };
    let has_steps =
        model.coords().affine.is_some() || axes.iter().all(|&axis| model.line(axis).is_some());
    let mut free = Vec::new();
    for (axis, target) in targets.into_iter().enumerate() {
        let lines = model.line(target).zip(row.schema.line(axis));
        let agreement = lines.map(|(ours, theirs)| ours.compare(&theirs)).transpose()?;
        let is_free = if axes.contains(&target) && has_steps {
            // Global longitudes in the other convention are rolled, and not put beside the model's.
            !matches!(agreement, Some(Agreement::Reordered(_)))
        } else if matches!(
            agreement,
            Some(Agreement::Same | Agreement::Reversed | Agreement::Reordered(_))
        ) {
            false
        } else {
            let bounds = [model.domain.bounds()[target], row.domain().bounds()[axis]];
            // Scenes of other days make a composite. Whole series would get the first one's dates.
            let is_series = bounds[0].extent() > 1
                && !row.schema.coords().is_moved()
                && !model.coords().is_moved();
            if is_series
                && bounds[0] == bounds[1]
                && let Some((ours, theirs)) = lines
                && agreement == Some(Agreement::OtherTimes)
            {
                return Ok(Err(other_times(ours, theirs)));
            }
            bounds[0] != bounds[1] && overlap_agrees(lines, bounds)?
        };
        free.extend(is_free.then_some(target));
    }
    let meeting = Meeting { free: &free, ..meeting };
    Ok(match meeting.verdict()? {
        Verdict::ByPosition => Ok(Cow::Borrowed(row)),
        Verdict::ByCoordinate(pairing) => Ok(laid_out(model, row, &pairing)?),
        Verdict::InDoubt(found) => Err(found),
    })
}

fn other_times(ours: Line, theirs: Line) -> Doubt {
    let [ours, theirs] = [ours, theirs].map(|line| line.coords.display_range(line.len));
    Doubt {
        problem: format!("rows with different times would lie on each other: {ours}, and {theirs}"),
        cure: "md_combine puts each time at its own place.".into(),
    }
}

/// Whether two axes that lie at their own bounds have the same coordinates where those overlap.
fn overlap_agrees(lines: Option<(Line, Line)>, bounds: [Span; 2]) -> Result<bool> {
    let (Some((ours, theirs)), Some(common)) = (lines, bounds[0].intersection(bounds[1])) else {
        return Ok(true);
    };
    let len = common.extent();
    let part = |line: Line, own: Span| {
        let values = line.coords.values.sampled((common.lo - own.lo) as f64, 1.0, len)?;
        Ok::<_, crate::Error>(values.map(|values| line.coords.with_values(values)))
    };
    let (Some(our_part), Some(their_part)) = (part(ours, bounds[0])?, part(theirs, bounds[1])?)
    else {
        return Ok(true);
    };
    let found = Line { coords: &our_part, len, ..ours }.compare(&Line {
        coords: &their_part,
        len,
        ..theirs
    })?;
    Ok(found == Agreement::Same)
}
