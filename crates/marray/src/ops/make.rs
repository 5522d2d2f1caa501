//! Constructors, and changes to an array's description.
//!
//! In SQL: `md_create`, `md_fill`, `md_grid`, `md_with_axes`, `md_struct`.

use super::induced::Aligned;
use crate::cell::{CellType, Scalar};
use crate::coords::Purpose;
use crate::domain::{AxisRef, Domain};
use crate::plan::{Along, Graph, Node};
use crate::{Array, Band, Error, Result, Schema};

/// An array of nulls.
pub fn create(bands: Vec<Band>, domain: Domain) -> Result<Array> {
    let schema = Schema::new(domain, bands)?;
    let mut graph = Graph::default();
    let roots =
        schema.types().into_iter().map(|ty| graph.constant(ty, None)).collect::<Result<_>>()?;
    Ok(Array::new(schema, graph, roots, None))
}

/// A 0-D array of a real type.
pub fn scalar(ty: CellType, value: Option<Scalar>) -> Result<Array> {
    let mut graph = Graph::default();
    let root = graph.constant(ty, value.map(|value| value.cast(ty)).transpose()?)?;
    Ok(Array::new(Schema::plain(Domain::default(), ty), graph, vec![root], None))
}

/// Repeats `value` over `domain`. It is 0-D, or has some of the domain's named axes.
pub fn fill(domain: Domain, value: &Array) -> Result<Array> {
    let names = value.schema.bands().iter().map(|band| band.name.clone()).collect();
    let mut aligned = Aligned::new(&[&create(vec![Band::plain(CellType::Bool)], domain)?])?;
    let roots = aligned.import(value)?;
    aligned.finish(names, value.by_band(&roots).into_iter().map(<[_]>::to_vec).collect())
}

/// An array in which each cell is its own position on `axis`.
pub fn grid(domain: Domain, axis: &AxisRef) -> Result<Array> {
    let mut graph = Graph::default();
    let root = graph.add(Node::Position(Along::shifted(domain.axis(axis)?, 0)), CellType::Int64)?;
    Ok(Array::new(Schema::plain(domain, CellType::Int64), graph, vec![root], None))
}

/// Names the axes anew.
pub fn with_axes(array: &Array, names: Vec<Option<String>>) -> Result<Array> {
    let mut renamed = array.clone();
    renamed.schema.domain = array.domain().with_names(names)?;
    // After it was turned, a new name says what an axis is to be taken for, unless it is that already.
    if array.schema.coords().is_moved() {
        let names = renamed.domain().names().to_vec();
        let role =
            |axis: usize| Purpose::of(names[axis].as_deref(), None).map(|purpose| purpose.role);
        let stays = |axis: usize| role(axis).is_some() && role(axis) == array.schema.role(axis);
        renamed.schema.coords_mut().mark_moved(|axis| !stays(axis));
    }
    Ok(renamed)
}

/// Combines single bands into a record.
pub fn record(names: Vec<String>, arrays: &[Array]) -> Result<Array> {
    if names.len() != arrays.len() {
        return Err(Error::AxisCount {
            what: "band names",
            expected: arrays.len(),
            actual: names.len(),
        });
    }
    let mut aligned = Aligned::new(&arrays.iter().collect::<Vec<_>>())?;
    let root =
        |array: &Array| array.schema.single_band("md_struct").and_then(|_| aligned.import(array));
    let roots = arrays.iter().map(root).collect::<Result<_>>()?;
    let mut result = aligned.finish(names.into_iter().map(Some).collect(), roots)?;
    result.schema = super::attributes::of_record(result.schema, arrays)?;
    Ok(result)
}
