//! One array from many.

use super::geometry::moved_to;
use super::induce::matching_bands;
use crate::cell::CellType;
use crate::coords::Coords;
use crate::domain::{Domain, Region, Span};
use crate::plan::{Along, Graph, Kind, View, complex, typing};
use crate::{Array, Band, Env, Error, Result, interrupt, limits, storage};

/// So many small packed arrays are evaluated into one, which keeps the plan short.
const BATCH: usize = 512;

/// Places arrays by their domains. Where they overlap, later non-null cells win.
pub fn mosaic(env: &Env, arrays: impl Iterator<Item = Result<Array>>) -> Result<Option<Array>> {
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
            parts.push(storage::pack(env, &batch)?);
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
    let mut first: Option<Domain> = None;
    let layer = |(index, array): (usize, Result<Array>)| {
        let array = array?;
        let model = first.get_or_insert_with(|| array.domain().clone());
        if model.shape() != array.domain().shape() {
            return Err(Error::DomainMismatch {
                left: Box::new(model.clone()),
                right: Box::new(array.domain().clone()),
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
    mosaic(env, arrays.enumerate().map(layer))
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
    let schema = first.schema.with_place(domain, coords_over(parts, &bounds)?).with_bands(bands)?;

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
    let roots = inputs
        .into_iter()
        .zip(schema.types())
        .map(|(inputs, ty)| graph.derive_from(Kind::Mosaic, inputs, &bounds, ty));
    let roots = roots.collect::<Result<_>>()?;
    Ok(Array::new(schema, graph, roots, None))
}

/// The first part's coordinates, continued over `bounds` with those of the others.
fn coords_over(parts: &[Array], bounds: &Region) -> Result<Coords> {
    let mut coords = parts[0].schema.coords().reframed(parts[0].domain().bounds(), bounds)?;
    for part in &parts[1..] {
        interrupt::check()?;
        let spans = part.domain().bounds();
        for axis in
            (0..bounds.len()).filter(|&axis| spans[axis] != parts[0].domain().bounds()[axis])
        {
            coords.overlay(axis, bounds[axis], part.schema.coords(), spans[axis])?;
        }
    }
    Ok(coords)
}
