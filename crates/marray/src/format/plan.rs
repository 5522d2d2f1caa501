//! The bytes of a plan. They pass from one function to the next within a query, are never
//! stored or accepted as input, and so may change in any release.

use std::collections::HashSet;
use std::rc::Rc;

use indexmap::IndexSet;

use super::schema::{get_shape, put_shape};
use super::{Areas, Encoding, PACKED, STORED, get_tiled, put_tiled};
use crate::cell::CellType;
use crate::domain::Region;
use crate::index::Entry;
use crate::plan::{Graph, Id, Node, Table};
use crate::storage::Home;
use crate::tiling::Layout;
use crate::wire::{Put, Reader};
use crate::{Array, Env, Error, Result, Schema, interrupt, limits, memory};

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
    let mut nodes = Vec::new();
    let mut tables = IndexSet::new();
    for id in 0..graph.len() {
        let mut node = graph.node(id).clone();
        tables.extend(node.tables().into_iter().map(|table| table.clone()));
        let bytes = postcard::to_extend(&node, vec![graph.ty(id) as u8])
            .map_err(|error| Error::Internal(error.to_string()))?;
        memory::append(&mut nodes, &bytes)?;
        interrupt::check_at(id)?;
    }
    let mut tail = Vec::new();
    roots.iter().for_each(|&root| tail.put_len(root));
    tail.push(array.pinned.is_some().into());
    array.pinned.iter().for_each(|layout| layout.put(&mut tail));

    out.put_len(tables.len());
    out.put_len(graph.len());
    tables.iter().try_for_each(|table| table.put(out))?;
    memory::append(out, &nodes)?;
    memory::append(out, &tail)
}

pub(super) fn get(reader: &mut Reader, schema: Schema, areas: &mut Areas) -> Result<Array> {
    // Operands that have become equal merge, so ids can differ from those that were written.
    let mut graph = Graph::default();
    let mut arrays = Vec::new();
    for _ in 0..reader.count("operands", limits::PLAN_NODES)? {
        let form = reader.byte()?;
        let (bounds, types) = get_shape(reader)?;
        let index = graph.intern(&Rc::new(get_tiled(reader, form, bounds, types, areas)?));
        arrays.push(Rc::clone(graph.array(index)));
        interrupt::check()?;
    }
    let table_count = reader.count("tables", limits::PLAN_NODES)?;
    let node_count = reader.count("operations", limits::PLAN_NODES)?;
    let tables = (0..table_count).map(|_| Table::get(reader)).collect::<Result<HashSet<_>>>()?;
    let mut ids = Vec::new();
    for _ in 0..node_count {
        let ty = CellType::from_code(reader.byte()?)?;
        let mut node;
        (node, reader.0) = postcard::take_from_bytes::<Node>(reader.0)
            .map_err(|error| Error::Malformed(error.to_string()))?;
        for below in node.links() {
            *below = pick(&ids, *below)?;
        }
        for table in node.tables() {
            *table = tables.get(table).ok_or_else(refers_to_nothing)?.clone();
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
    items.get(index).cloned().ok_or_else(refers_to_nothing)
}

fn refers_to_nothing() -> Error {
    Error::malformed("plan refers to nothing")
}
