//! The bytes of a plan. They pass from one function to the next within a query, are never
//! stored or accepted as input, and so may change in any release.

use std::collections::HashSet;
use std::rc::Rc;

use indexmap::IndexSet;
use serde::Deserialize;

use super::schema::{get_shape, put_shape};
use super::{Areas, Encoding, PACKED, STORED, get_tile_set, put_tile_set};
use crate::cell::CellType;
use crate::domain::Region;
use crate::index::Entry;
use crate::plan::{Derived, Graph, Id, Node, Recipe, Table};
use crate::tile_set::Home;
use crate::tiling::Layout;
use crate::wire::{ByteReader, Put};
use crate::{Array, Env, Error, Result, Schema, interrupt, limits, memory};

/// Of a packed operand, only the tiles that the plan can reach are carried along.
pub(super) fn put(env: &Env, encoding: &mut Encoding, array: &Array) -> Result<()> {
    let mut graph = Graph::default();
    let copied = graph.copy(&array.graph, array.roots.iter().copied())?;
    let roots: Vec<Id> = array.roots.iter().map(|&root| copied[root]).collect();
    let mut needed: Vec<Vec<Option<Region>>> =
        graph.sets().map(|tile_set| vec![None; tile_set.types.len()]).collect();
    for (id, need) in graph.needs(&roots, array.domain().bounds()).into_iter().enumerate() {
        if let Node::Lane { set, lane } = *graph.node(id) {
            needed[set][lane] = need;
        }
    }

    encoding.head.put_len(needed.len());
    for (tile_set, needed) in graph.sets().zip(needed) {
        let wanted = |entry: &Entry, lane: usize| {
            needed[lane].as_ref().is_some_and(|need| need.intersects(&entry.frame))
        };
        encoding.head.push(if matches!(tile_set.home, Home::Packed { .. }) {
            PACKED
        } else {
            STORED
        });
        put_shape(&mut encoding.head, &tile_set.bounds, &tile_set.types);
        put_tile_set(env, encoding, tile_set, &wanted)?;
    }
    let out = &mut encoding.head;
    let mut nodes = Vec::new();
    let mut tables = IndexSet::<&Table>::new();
    for id in 0..graph.len() {
        let node = graph.node(id);
        if let Node::Derived(derived) = node {
            tables.extend(&derived.recipe.tables);
        }
        memory::append(&mut nodes, &node_bytes(node, graph.ty(id))?)?;
        interrupt::check_at(id)?;
    }
    let mut tail = Vec::new();
    for &root in roots.iter() {
        tail.put_len(root);
    }
    tail.push(array.pinned.is_some().into());
    if let Some(layout) = &array.pinned {
        layout.put(&mut tail);
    }

    out.put_len(tables.len());
    out.put_len(graph.len());
    tables.iter().try_for_each(|table| table.put(out))?;
    memory::append(out, &nodes)?;
    memory::append(out, &tail)
}

pub(super) fn get(reader: &mut ByteReader, schema: Schema, areas: &mut Areas) -> Result<Array> {
    // Operands that have become equal merge, so ids can differ from those that were written.
    let mut graph = Graph::default();
    let mut sets = Vec::new();
    for _ in 0..reader.count("operands", limits::PLAN_NODES)? {
        let form = reader.byte()?;
        let (bounds, types) = get_shape(reader)?;
        let index = graph.intern(&Rc::new(get_tile_set(reader, form, bounds, types, areas)?));
        sets.push(Rc::clone(graph.set(index)));
        interrupt::check()?;
    }
    let table_count = reader.count("tables", limits::PLAN_NODES)?;
    let node_count = reader.count("operations", limits::PLAN_NODES)?;
    let tables = (0..table_count).map(|_| Table::get(reader)).collect::<Result<HashSet<_>>>()?;
    let mut ids = Vec::new();
    for _ in 0..node_count {
        let ty = CellType::from_code(reader.byte()?)?;
        let mut node = get_node(reader, &tables)?;
        for below in node.links() {
            *below = pick(&ids, *below)?;
        }
        ids.push(match node {
            Node::Lane { set, lane } => graph.lane(&pick(&sets, set)?, lane)?,
            node => graph.add(node, ty)?,
        });
    }
    let roots = schema.types().iter().map(|_| pick(&ids, reader.uint()?)).collect::<Result<_>>()?;
    let axes = schema.domain.ndims();
    let pinned =
        reader.flag()?.then(|| Layout::get(reader, axes, &[CellType::Bool])).transpose()?;
    Ok(Array::new(schema, graph, roots, pinned))
}

/// Its type, whether it is derived, and the node.
fn node_bytes(node: &Node, ty: CellType) -> Result<Vec<u8>> {
    let bytes = match node {
        Node::Derived(derived) => {
            let parts = (&*derived.recipe.bytes, &derived.bounds, &derived.inputs);
            postcard::to_extend(&parts, vec![ty as u8, true.into()])
        }
        _ => postcard::to_extend(node, vec![ty as u8, false.into()]),
    };
    bytes.map_err(|error| Error::Internal(error.to_string()))
}

fn get_node(reader: &mut ByteReader, tables: &HashSet<Table>) -> Result<Node> {
    let is_derived = reader.flag()?;
    if !is_derived {
        return take(reader);
    }
    let (bytes, bounds, inputs) = take(reader)?;
    let recipe = Recipe::from_bytes(bytes, tables)?;
    Ok(Node::Derived(Box::new(Derived { recipe, bounds, inputs })))
}

fn take<'a, T: Deserialize<'a>>(reader: &mut ByteReader<'a>) -> Result<T> {
    let taken = postcard::take_from_bytes(reader.0);
    let (value, rest) = taken.map_err(|error| Error::Malformed(error.to_string()))?;
    reader.0 = rest;
    Ok(value)
}

fn pick<T: Clone>(items: &[T], index: usize) -> Result<T> {
    items.get(index).cloned().ok_or_else(|| Error::malformed("plan refers to nothing"))
}
