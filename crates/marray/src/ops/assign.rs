//! Partial assignment.
//!
//! The result is a plan that chooses between the value and the old array by position. When it
//! is stored over that array, `write::patch` finds the tiles where the choice is the old one.
//!
//! In SQL: `md_assign`.

use std::borrow::Cow;

use super::Subscript;
use super::conform::{check_meaning, laid_out, pairing_of};
use super::induced::matching_bands;
use super::subset::{padded, subscripts_for};
use crate::coords::{Auxiliary, Coords, Part, Sampling};
use crate::domain::{Domain, PerAxis, Region, Span, Window};
use crate::place::{Fallback, Meeting, different_systems};
use crate::plan::{Along, Graph, View, complex};
use crate::{Array, Band, BandRef, Error, Result, Schema, doubt};

/// Sets a window of `target`, or of one band, and grows the domain to hold it.
/// Without a target, the result is the window alone.
pub fn assign(
    target: Option<&Array>,
    subscripts: &[Subscript],
    band: Option<&BandRef>,
    value: &Array,
) -> Result<Array> {
    let sliced =
        subscripts.iter().filter(|subscript| matches!(subscript, Subscript::Slice(_))).count();
    let axes = target.map_or(subscripts.len().max(sliced + value.domain().ndims()), |target| {
        target.domain().ndims()
    });
    let subscripts = padded(subscripts, axes)?;
    if let Some(target) = target {
        check_fits(&target.schema, band, &value.schema)?;
    }
    let conformed = target.map(|target| conformed(target, &subscripts, value)).transpose()?;
    let value = conformed.as_deref().unwrap_or(value);
    let (window, view) = place(target.map(Array::domain), &subscripts, value.domain())?;

    let created;
    let target = match target {
        Some(target) => target,
        None => {
            created = blank(window.clone(), &view, band, value)?;
            &created
        }
    };
    let old = target.domain().bounds();
    let mut graph = Graph::default();
    let domain = target.domain().with_bounds(old.hull(&window))?;
    let coords = match domain.bounds() == old {
        true => target.schema.coords().clone(),
        false => {
            grown_coords(target, &domain, &window, &brought_by(target, &window, &view, value)?)?
        }
    };
    let schema = target.schema.with_place(domain, coords);
    let bounds = schema.domain.bounds();

    let mut roots = target.import_into(&mut graph)?;
    for root in &mut roots {
        *root = graph.confine(*root, old, bounds)?;
    }
    let pairs: Vec<(usize, usize)> = match band {
        Some(band) => {
            vec![(schema.band(band)?, value.schema.single_band("assigning to a band").map(|_| 0)?)]
        }
        None => matching_bands(&schema, &value.schema)?.into_iter().enumerate().collect(),
    };
    let values = graph.import(&value.graph, &value.roots, &view, &window)?;

    let lanes = schema.lanes();
    let values = value.by_band(&values);
    for (band, from) in pairs {
        let value = complex::cast(&mut graph, values[from], schema.bands()[band].ty)?;
        for (root, value) in roots[lanes[band].clone()].iter_mut().zip(value) {
            *root = graph.choose(&window, bounds, value, *root)?;
        }
    }
    Ok(Array::new(schema, graph, roots, target.pinned.clone()))
}

/// As [`assign`], by a window. The value may leave out the axes on which it is one cell thick.
pub fn assign_window(target: Option<&Array>, window: &Window, value: &Array) -> Result<Array> {
    let mut subscripts = match target {
        Some(target) => subscripts_for(target.domain(), window)?,
        None => window.bounds().iter().map(|&span| Subscript::Trim(span)).collect(),
    };
    let mut spare = subscripts.len().saturating_sub(value.domain().ndims());
    for subscript in &mut subscripts {
        if spare > 0 && subscript.span().extent() == 1 {
            *subscript = Subscript::Slice(subscript.span().lo);
            spare -= 1;
        }
    }
    let mut result = assign(target, &subscripts, None, value)?;
    if target.is_none() && result.domain().ndims() == window.ndims() {
        result.schema.domain = result.domain().with_names(window.names_with(result.domain())?)?;
    }
    Ok(result)
}

/// Reports doubt if the value is in another system, or says that its numbers mean something else.
/// One that says nothing, as the result of arithmetic does, is taken to fit.
fn check_fits(target: &Schema, band: Option<&BandRef>, value: &Schema) -> Result<()> {
    let Some(attrs) = value.attrs_text().filter(|_| doubt::coordinates_count()) else {
        return Ok(());
    };
    if !value.coords().is_moved()
        && let Some(found) = different_systems(target, value)
    {
        return doubt::report(|| found.clone());
    }
    let is_described = ["scale_factor", "add_offset"].iter().any(|key| attrs.contains(key));
    if is_described && band.is_none() { check_meaning(target, value) } else { Ok(()) }
}

/// The value in the target's own order, along the axes that it covers from end to end. Elsewhere
/// the subscripts say where it goes.
fn conformed<'a>(
    target: &Array,
    subscripts: &[Subscript],
    value: &'a Array,
) -> Result<Cow<'a, Array>> {
    let bounds = target.domain().bounds();
    let is_kept = |axis: usize| matches!(subscripts[axis], Subscript::Trim(_));
    let kept: PerAxis<usize> = (0..bounds.len()).filter(|&axis| is_kept(axis)).collect();
    if !value.schema.coords().tell_cells_apart() || kept.len() != value.domain().ndims() {
        return Ok(Cow::Borrowed(value));
    }
    let domain = target.domain().retain(is_kept)?;
    let sources: PerAxis<_> = kept.iter().map(|&axis| Some(Sampling::same(axis))).collect();
    let coords = target.schema.coords().following(bounds, &sources, domain.bounds())?;
    let model = target.schema.with_place(domain, coords);
    let mut meeting =
        Meeting { model: &model, other: &value.schema, fallback: Fallback::ByName, free: &[] };
    if meeting.by_position().is_none() {
        meeting.fallback = Fallback::InOrder;
    }
    // An open range takes the value's own bounds, which may lie anywhere.
    let is_covered = |axis: usize| {
        let own = bounds[axis];
        let asked = subscripts[axis].span();
        asked == own || (asked.closed_by(own) == own && value.domain().bounds()[..].contains(&own))
    };
    let free: Vec<usize> = (0..kept.len()).filter(|&index| !is_covered(kept[index])).collect();
    if free.len() == kept.len() {
        return Ok(Cow::Borrowed(value));
    }
    match pairing_of(&Meeting { free: &free, ..meeting })? {
        Some(pairing) => laid_out(&model, value, &pairing),
        None => Ok(Cow::Borrowed(value)),
    }
}

/// The coordinates that a value has in the target's window. A slice brings the one that it was cut
/// at, unless the target has that already: it is then a copy that is to be the next step.
fn brought_by(target: &Array, window: &Region, view: &View, value: &Array) -> Result<Coords> {
    let mut coords = value.coords_through(view, window)?;
    for axis in (0..window.len()).filter(|&axis| !view.follows(axis) && window[axis].extent() == 1)
    {
        let Some(own) = target.schema.line(axis) else { continue };
        let name = target.domain().names()[axis].as_deref();
        let fits = |scalar: &&Auxiliary| {
            Some(&*scalar.name) == name || (scalar.coords.is_time() && own.coords.is_time())
        };
        let Some(scalar) = coords.scalars().find(fits).map(|scalar| scalar.coords.clone()) else {
            continue;
        };
        if !own.holds(&scalar) {
            coords.set_axis(axis, Some(scalar));
        }
    }
    Ok(coords)
}

/// The coordinates of `target` grown to `domain`. Where an axis grows, the new cells bring theirs.
pub(super) fn grown_coords(
    target: &Array,
    domain: &Domain,
    window: &Region,
    brought: &Coords,
) -> Result<Coords> {
    let old = target.domain().bounds();
    let mut coords = target.schema.coords().reframed(old, domain.bounds())?;
    let part = Part { coords: brought, bounds: window };
    coords.join(domain, &[part], |axis, _| old[axis] != domain.bounds()[axis])?;
    Ok(coords)
}

/// The closed window, and the map from its positions to the value's.
fn place(
    target: Option<&Domain>,
    subscripts: &[Subscript],
    value: &Domain,
) -> Result<(Region, View)> {
    let asked =
        || Window::for_message(subscripts.iter().map(|subscript| subscript.span()).collect());
    let mismatch = || Error::ShapeMismatch { window: asked(), value: value.to_string() };
    let kept: PerAxis<usize> = (0..subscripts.len())
        .filter(|&axis| matches!(subscripts[axis], Subscript::Trim(_)))
        .collect();
    let mut window: Region = subscripts.iter().map(|subscript| subscript.span()).collect();
    if value.ndims() == 0 {
        for &axis in kept.iter().filter(|&&axis| !subscripts[axis].span().is_closed()) {
            let own = target.ok_or_else(|| {
                Error::Argument(format!(
                    "window {} needs all its bounds to make an array from a scalar",
                    asked()
                ))
            })?;
            let Span { lo, hi } = window[axis].closed_by(own.bounds()[axis]);
            window[axis] = Span::new(lo, hi)
                .map_err(|_| Error::OutsideDomain { window: asked(), domain: own.to_string() })?;
        }
        return Ok((window, View(PerAxis::new())));
    }
    if value.ndims() != kept.len() {
        return Err(mismatch());
    }
    let by_name = target.and_then(|target| value.positions_in(target));
    let axes = by_name.filter(|axes| axes.iter().all(|axis| kept.contains(axis))).unwrap_or(kept);
    let mut view = View(PerAxis::new());
    for (&axis, own) in axes.iter().zip(value.bounds().iter()) {
        let offset = match window[axis] {
            Span::ALL => 0,
            Span { lo: i64::MIN, hi } => i128::from(own.hi) - i128::from(hi),
            span if span.is_closed() && span.extent() != own.extent() => return Err(mismatch()),
            Span { lo, .. } => i128::from(own.lo) - i128::from(lo),
        };
        window[axis] = own.shifted(-offset);
        view.0.push(Along::shifted(axis, offset));
    }
    Ok((window, view))
}

/// The null array that an assignment into SQL NULL starts from.
fn blank(window: Region, view: &View, band: Option<&BandRef>, value: &Array) -> Result<Array> {
    let mut names = vec![None; window.len()];
    view.0
        .iter()
        .zip(value.domain().names())
        .for_each(|(along, name)| names[along.axis] = name.clone());
    let bands = match band {
        Some(BandRef::Name(name)) => {
            vec![Band::named(name, value.schema.single_band("assigning to a band")?)]
        }
        _ => value.schema.bands().to_vec(),
    };
    let coords = value.coords_through(view, &window)?;
    let mut blank = super::create(bands, Domain::new(window, names)?)?;
    blank.schema = blank.schema.with_attrs_of(&value.schema).with_coords(coords)?;
    Ok(blank)
}
