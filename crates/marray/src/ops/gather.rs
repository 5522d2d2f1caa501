//! Looks values up by arrays of positions: `md_gather`.

use crate::cell::CellType;
use crate::derived::Gather;
use crate::domain::{Domain, Region};
use crate::place::CRS;
use crate::plan::{Along, Graph, Node, View};
use crate::{Array, Error, Result};

/// The cells of `array` at the positions that the index arrays give for its first axes. The
/// result has the index arrays' domain, followed by the axes that are left.
pub fn gather(array: &Array, indexes: &[Array]) -> Result<Array> {
    let own = array.domain();
    let used = indexes.len();
    if !(1..=own.ndims()).contains(&used) {
        return Err(Error::AxisCount {
            what: "index arrays at most",
            expected: own.ndims(),
            actual: used,
        });
    }
    let lead = super::record((0..used).map(|index| index.to_string()).collect(), indexes)?;
    if let Some(band) = lead.schema.bands().iter().find(|band| band.ty.range().is_none()) {
        return Err(Error::WrongType {
            operation: "md_gather",
            expected: "integer",
            actual: band.ty,
        });
    }
    let first = lead.domain().ndims();
    let rest = used..own.ndims();
    let bounds: Region =
        lead.domain().bounds().iter().chain(&own.bounds()[rest.clone()]).copied().collect();
    let unless_taken = |name: &Option<String>| {
        name.clone().filter(|name| lead.domain().position_of(name).is_none())
    };
    let names = lead
        .domain()
        .names()
        .iter()
        .cloned()
        .chain(own.names()[rest.clone()].iter().map(unless_taken));
    let domain = Domain::new(bounds.clone(), names.collect())?;

    let mut graph = Graph::default();
    let mut points = graph.import(&lead.graph, &lead.roots, &View::identity(first), &bounds)?;
    for axis in first..bounds.len() {
        points.push(graph.add(Node::Position(Along::shifted(axis, 0)), CellType::Int64)?);
    }
    let points = points
        .into_iter()
        .map(|id| Ok((graph.cast(id, CellType::Int64)?, bounds.clone())))
        .collect::<Result<Vec<_>>>()?;
    let roots = array.import_into(&mut graph)?.into_iter().map(|root| {
        let inputs =
            std::iter::once((root, own.bounds().clone())).chain(points.iter().cloned()).collect();
        graph.derive_from(Gather, inputs, &bounds)
    });
    let roots = roots.collect::<Result<_>>()?;
    let mut coords = lead.schema.coords().clone();
    rest.enumerate().for_each(|(index, axis)| {
        coords.set_axis(first + index, array.schema.coords().axis(axis).cloned())
    });
    // The cells mean what the table's do, and lie where the indexes do.
    let mut schema = array.schema.with_place(domain, coords);
    if let Some(crs) = lead.schema.attr(CRS) {
        let mut attrs = schema.attrs();
        attrs.insert(CRS.into(), crs);
        schema = schema.with_attrs(attrs)?;
    }
    Ok(Array::new(schema, graph, roots, None))
}
