//! The bytes of a plan. They pass from one function to the next within a query, are never
//! stored or accepted as input, and so may change in any release.

use std::rc::Rc;

use super::schema::{get_shape, put_shape};
use super::{Areas, Encoding, PACKED, STORED, get_tiled, put_tiled};
use crate::cell::CellType;
use crate::domain::Region;
use crate::index::Entry;
use crate::plan::{Graph, Id, Node};
use crate::storage::Home;
use crate::tiling::Layout;
use crate::wire::{Put, Reader};
use crate::{Array, Env, Error, Result, Schema, limits, memory};

/// Of a packed operand, only the tiles that the plan can reach are carried along.
pub(super) fn put(env: &Env, encoding: &mut Encoding, array: &Array) -> Result<()> {
    let mut graph = Graph::default();
    let copied = graph.copy(&array.graph, array.roots.iter().copied())?;
    let roots: Vec<Id> = array.roots.iter().map(|&root| copied[root]).collect();
    let mut needed: Vec<Vec<Option<Region>>> =
        graph.arrays().map(|tiled| vec![None; tiled.types.len()]).collect();
    for (id, need) in graph.needs(&roots, array.domain().bounds()).into_iter().enumerate() {
        if let Node::Tiles { array, band } = *graph.node(id) {
            needed[array][band] = need;
        }
    }

    encoding.head.put_len(needed.len());
    for (tiled, needed) in graph.arrays().zip(needed) {
        let wanted = |entry: &Entry, band: usize| {
            needed[band].as_ref().is_some_and(|need| need.intersects(&entry.frame))
        };
        encoding.head.push(if matches!(tiled.home, Home::Packed { .. }) { PACKED } else { STORED });
        put_shape(&mut encoding.head, &tiled.bounds, &tiled.types);
        put_tiled(env, encoding, tiled, &wanted)?;
    }
    let out = &mut encoding.head;
    out.put_len(graph.len());
    for id in 0..graph.len() {
        out.push(graph.ty(id) as u8);
        let node = postcard::to_allocvec(graph.node(id))
            .map_err(|error| Error::Internal(error.to_string()))?;
        memory::append(out, &node)?;
    }
    roots.iter().for_each(|&root| out.put_len(root));
    out.push(array.pinned.is_some().into());
    array.pinned.iter().for_each(|layout| layout.put(out));
    Ok(())
}

pub(super) fn get(reader: &mut Reader, schema: Schema, areas: &mut Areas) -> Result<Array> {
    let mut arrays = Vec::new();
    for _ in 0..reader.count("operands", limits::PLAN_NODES)? {
        let (form, (bounds, types)) = (reader.byte()?, get_shape(reader)?);
        arrays.push(Rc::new(get_tiled(reader, form, bounds, types, areas)?));
    }
    // Operands that have become equal merge, so ids can differ from those that were written.
    let (mut graph, mut ids) = (Graph::default(), Vec::new());
    for _ in 0..reader.count("operations", limits::PLAN_NODES)? {
        let ty = CellType::from_code(reader.byte()?)?;
        let mut node;
        (node, reader.0) = postcard::take_from_bytes::<Node>(reader.0)
            .map_err(|error| Error::Malformed(error.to_string()))?;
        for below in node.links() {
            *below = pick(&ids, *below)?;
        }
        ids.push(match node {
            Node::Tiles { array, band } => graph.tiles(&pick(&arrays, array)?, band)?,
            node => graph.add(node, ty)?,
        });
    }
    let roots = schema.types().iter().map(|_| pick(&ids, reader.uint()?)).collect::<Result<_>>()?;
    let axes = schema.domain.ndims();
    let pinned =
        reader.flag()?.then(|| Layout::get(reader, axes, &[CellType::Bool])).transpose()?;
    Ok(Array::new(schema, graph, roots, pinned))
}

fn pick<T: Clone>(items: &[T], index: usize) -> Result<T> {
    items.get(index).cloned().ok_or_else(|| Error::malformed("plan refers to nothing"))
}
