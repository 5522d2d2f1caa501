//! Growing an array, and making one from many.
//!
//! In SQL: `md_extend`, `md_concat`, `md_stack`, `md_mosaic`, `md_combine`.

mod combine;
mod on_map;
mod placing;
mod ruler;

pub use combine::{combine, with_scalars_as_axes};
pub use on_map::mosaic;

use super::assign::grown_coords;
use super::conform::{check_meaning, conform};
use super::geometry::moved_to;
use super::induced::matching_bands;
use super::{Op, Operand, induce};
use crate::cell::CellType;
use crate::coords::{Coords, Part};
use crate::derived::Mosaic;
use crate::domain::{AxisRef, Domain, Region, Span, Window};
use crate::plan::{Along, Graph, View, complex, typing};
use crate::{Array, Band, Env, Error, Result, Schema, interrupt, limits, memory, write};

/// So many small packed arrays are evaluated into one, which keeps the plan short.
const BATCH: usize = 512;

/// Grows the domain to a window. The new cells are `value`, and old null cells stay null.
pub fn extend(array: &Array, window: &Window, value: Operand) -> Result<Array> {
    let domain = array.domain();
    let old = array.domain().bounds();
    let spans = super::subscripts_for(domain, window)?.into_iter().zip(old.iter());
    let bounds: Region = spans.map(|(asked, own)| asked.span().closed_by(*own)).collect();
    if !bounds.contains(old) {
        return Err(Error::Argument(format!("domain {window} does not contain {domain}")));
    }
    let place = array.schema.with_place(
        domain.with_bounds(bounds.clone())?,
        array.schema.coords().reframed(old, &bounds)?,
    );
    let mut grown = array.map_lanes(place, |graph, root| graph.confine(root, old, &bounds))?;
    grown.pinned = array.pinned.clone();
    match value {
        Operand::Null => Ok(grown),
        value => choose(old, grown, value),
    }
}

/// `inner` within `region`, and `outer` in the rest of its domain, in a type that holds both.
fn choose(region: &Region, inner: Array, outer: Operand) -> Result<Array> {
    let place = inner.schema.clone();
    let mut graph = Graph::default();
    let root = graph.inside(Some(region.clone()), place.domain.bounds())?;
    let inside =
        Array::new(Schema::plain(place.domain.clone(), graph.ty(root)), graph, vec![root], None);
    let mut result = induce(Op::Where, &[Operand::Array(inside), Operand::Array(inner), outer])?;
    result.schema = result.schema.with_attrs_of(&place);
    Ok(result)
}

/// Puts `second` after `first` along an axis. On the other axes they have the same extents.
pub fn concat(first: &Array, second: &Array, axis: &AxisRef) -> Result<Array> {
    let domain = first.domain();
    let axis = first.domain().axis(axis)?;
    check_meaning(&first.schema, &second.schema)?;
    let second = &*conform(&first.schema, second, &[axis])?;
    let mut shape = domain.shape();
    let mut theirs = second.domain().shape();
    let added = theirs.get_mut(axis).map_or(0, |extent| std::mem::replace(extent, shape[axis]));
    if shape != theirs {
        return Err(Error::DomainMismatch {
            left: domain.to_string(),
            right: second.domain().to_string(),
        });
    }
    shape[axis] += added;
    let result = domain.with_shape(shape)?;
    let (_, window) = result.bounds().split(axis, domain.bounds()[axis].hi + 1);
    let second = moved_to(second, window.clone())?;
    check_rotation(first, &second, axis)?;
    let coords = grown_coords(first, &result, &window, second.schema.coords())?;
    // Each is read only on its own side, so both can simply claim the whole domain.
    let widen = |array: &Array, coords| Array {
        schema: array.schema.with_place(result.clone(), coords),
        ..array.clone()
    };
    choose(domain.bounds(), widen(first, coords), Operand::Array(widen(&second, Coords::default())))
}

/// Reports doubt if `second`, at its new bounds, does not continue the grid of `first`. Only the
/// axes of a rotated grid, or of control points, cannot take in other coordinates.
fn check_rotation(first: &Array, second: &Array, axis: usize) -> Result<()> {
    let coords = first.schema.coords();
    let is_rigid = coords.affine.is_some() || coords.control.is_some();
    if !is_rigid || !first.schema.surface_axes().is_some_and(|axes| axes.contains(&axis)) {
        return Ok(());
    }
    let expected = coords.reframed(first.domain().bounds(), second.domain().bounds())?;
    conform(&first.schema.with_place(second.domain().clone(), expected), second, &[]).map(drop)
}

/// Places arrays by their domains. Where they overlap, later non-null cells win.
fn by_domains(env: &Env, arrays: impl Iterator<Item = Result<Array>>) -> Result<Option<Array>> {
    let mut parts = Vec::new();
    let mut small = 0;
    for array in arrays {
        interrupt::check()?;
        let mut array = array?;
        // The result has the attributes of the first.
        if !parts.is_empty() {
            array.schema = array.schema.without_attrs();
        }
        small = if array.is_small() { small + 1 } else { 0 };
        parts.push(array);
        if small == BATCH {
            let batch = overlay(&parts.split_off(parts.len() - std::mem::take(&mut small)))?;
            parts.push(write::pack(env, &batch)?);
        }
        limits::check(
            "number of arrays in an expression",
            parts.len() as u128,
            limits::PLAN_NODES as u64,
        )?;
    }
    (!parts.is_empty()).then(|| overlay(&parts)).transpose()
}

/// Puts arrays of one shape along a new first axis, from 0. The others are those of the first.
pub fn stack(env: &Env, arrays: impl Iterator<Item = Result<Array>>) -> Result<Option<Array>> {
    let mut first: Option<Schema> = None;
    let layer = |(index, array): (usize, Result<Array>)| {
        let array = array?;
        let first = first.get_or_insert_with(|| array.schema.clone());
        check_meaning(first, &array.schema)?;
        let array = conform(first, &array, &[])?;
        let model = &first.domain;
        if model.shape() != array.domain().shape() {
            return Err(Error::DomainMismatch {
                left: model.to_string(),
                right: array.domain().to_string(),
            });
        }
        let bounds = std::iter::once(Span::point(index as i64))
            .chain(model.bounds().iter().copied())
            .collect();
        let domain = Domain::new(
            bounds,
            std::iter::once(None).chain(model.names().iter().cloned()).collect(),
        )?;
        let view = View((1..domain.ndims()).map(|axis| Along::shifted(axis, 0)).collect());
        moved_to(&array, model.bounds().clone())?.seen_through(&view, domain)
    };
    by_domains(env, arrays.enumerate().map(layer))
}

/// A type that holds the cells of two.
pub(crate) fn common_type(a: CellType, b: CellType) -> Result<CellType> {
    let ty = typing::common_type(a.lane(), b.lane())?;
    Ok(if a.is_complex() || b.is_complex() { ty.complex() } else { ty })
}

fn overlay(parts: &[Array]) -> Result<Array> {
    let first = &parts[0];
    let mut bands = first.schema.bands().to_vec();
    let mut bounds = first.domain().bounds().clone();
    let orders = parts
        .iter()
        .map(|part| interrupt::check().and_then(|()| matching_bands(&first.schema, &part.schema)))
        .collect::<Result<Vec<_>>>()?;
    for (part, order) in parts.iter().zip(&orders) {
        interrupt::check()?;
        first.domain().one_per_axis("axes", part.domain().bounds())?;
        bounds = bounds.hull(part.domain().bounds());
        for (Band { ty, .. }, &theirs) in bands.iter_mut().zip(order) {
            *ty = common_type(*ty, part.schema.bands()[theirs].ty)?;
        }
    }
    let domain = first.domain().with_bounds(bounds.clone())?;
    let coords = coords_over(parts, &domain)?;
    let schema = first.schema.with_place(domain, coords).with_bands(bands)?;

    let mut graph = Graph::default();
    let mut inputs = vec![Vec::new(); schema.types().len()];
    for (part, order) in parts.iter().zip(orders) {
        interrupt::check()?;
        let roots = part.import_into(&mut graph)?;
        let theirs = part.by_band(&roots);
        let mut lanes = inputs.iter_mut();
        for (band, position) in schema.bands().iter().zip(order) {
            let cast = complex::cast(&mut graph, theirs[position], band.ty)?;
            cast.into_iter()
                .zip(&mut lanes)
                .for_each(|(id, inputs)| inputs.push((id, part.domain().bounds().clone())));
        }
    }
    let roots = inputs.into_iter().map(|inputs| graph.derive_from(Mosaic, inputs, &bounds));
    let roots = roots.collect::<Result<_>>()?;
    Ok(Array::new(schema, graph, roots, None))
}

/// The first part's coordinates, continued over `bounds` with those of the others.
fn coords_over(parts: &[Array], domain: &Domain) -> Result<Coords> {
    let first = parts[0].domain().bounds();
    let mut coords = parts[0].schema.coords().reframed(first, domain.bounds())?;
    if parts.iter().any(|part| part.schema.coords().is_empty()) {
        coords.forget_scalars();
    }
    if !coords.is_empty() {
        let others = parts[1..]
            .iter()
            .map(|part| Part { coords: part.schema.coords(), bounds: part.domain().bounds() });
        coords.join(domain, &memory::collect(others)?, |axis, span| span != first[axis])?;
    }
    Ok(coords)
}
