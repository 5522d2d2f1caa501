//! Partial assignment.
//!
//! The result is a plan that chooses between the value and the old array by position. When it
//! is stored over that array, `write::patch` finds the tiles where the choice is the old one.
//!
//! In SQL: `md_assign`.

use super::Subscript;
use super::induced::matching_bands;
use super::subset::{padded, subscripts_for};
use crate::coords::Coords;
use crate::domain::{Domain, PerAxis, Region, Span, Window};
use crate::plan::{Along, Graph, View, complex};
use crate::{Array, Band, BandRef, Error, Result};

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
    let coords =
        grown_coords(target, domain.bounds(), &window, value.coords_through(&view, &window)?)?;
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

/// The coordinates of `target` grown to `bounds`. Where an axis grows, the new cells bring theirs.
pub(super) fn grown_coords(
    target: &Array,
    bounds: &Region,
    window: &Region,
    brought: Coords,
) -> Result<Coords> {
    let old = target.domain().bounds();
    let mut coords = target.schema.coords().reframed(old, bounds)?;
    for axis in (0..bounds.len()).filter(|&axis| old[axis] != bounds[axis]) {
        coords.overlay(axis, bounds[axis], &brought, window[axis])?;
    }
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
