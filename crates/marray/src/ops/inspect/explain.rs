//! Shows a plan in its canonical form, and the tiles beneath it.

use std::fmt::Write;

use crate::domain::Region;
use crate::op::Op;
use crate::plan::{Along, Graph, Id, Node};
use crate::tile_set::{Home, NodeCache};
use crate::{Array, Env, Result, interrupt};

/// A longer subexpression gets a line of its own.
const INLINE_BYTES: usize = 80;
const SHOWN_INPUTS: usize = 20;

/// Reads only the index. The count of tiles is what a full evaluation reads at most.
pub fn explain(env: &Env, array: &Array) -> Result<String> {
    let mut graph = Graph::default();
    let roots = array.import_into(&mut graph)?;
    let needs = graph.needs(&roots, array.domain().bounds());
    let mut uses = vec![0; graph.len()];
    for id in (0..graph.len()).filter(|&id| needs[id].is_some()) {
        for &arg in graph.node(id).args().iter() {
            uses[arg] += 1;
        }
    }
    for &root in roots.iter() {
        uses[root] += 1;
    }

    let mut out = format!("{}\n", array.schema);
    let mut texts = Vec::new();
    let mut shared = 0;
    for (id, need) in needs.iter().enumerate() {
        interrupt::check_at(id)?;
        let mut text = need.as_ref().map_or("NULL".into(), |need| show(&graph, id, need, &texts));
        let is_short = matches!(graph.node(id), Node::Const(_) | Node::Position(_));
        if text.len() > INLINE_BYTES || (uses[id] > 1 && !is_short) {
            shared += 1;
            _ = writeln!(out, "  t{shared} = {text}");
            text = format!("t{shared}");
        }
        texts.push(text);
    }
    for (band, lanes) in array.schema.bands().iter().zip(array.by_band(&roots)) {
        let parts: Vec<&str> = lanes.iter().map(|&lane| texts[lane].as_str()).collect();
        _ = writeln!(
            out,
            "  {} = {}",
            band.name.as_deref().unwrap_or("result"),
            parts.join(" + i * ")
        );
    }

    let mut tiles = vec![0u64; graph.sets().len()];
    let mut cache = NodeCache::default();
    for (id, need) in needs.iter().enumerate() {
        if let (&Node::Lane { set, lane }, Some(need)) = (graph.node(id), need) {
            graph.set(set).each_entry(env, &mut cache, need, |entry| {
                tiles[set] += u64::from(entry.tiles[lane].blob().is_some());
                Ok(())
            })?;
        }
    }
    for (index, (tile_set, count)) in graph.sets().zip(&tiles).enumerate() {
        let form = if matches!(tile_set.home, Home::Packed { .. }) { "packed" } else { "stored" };
        let total = tile_set.totals().tiles;
        _ = writeln!(
            out,
            "  ${} is {form} {}: {count} of {total} tiles",
            index + 1,
            tile_set.bounds
        );
    }
    _ = write!(out, "tiles to read: {}", tiles.iter().sum::<u64>());
    Ok(out)
}

fn show(graph: &Graph, id: Id, need: &Region, texts: &[String]) -> String {
    let ty = graph.ty(id);
    match graph.node(id) {
        Node::Const(None) => "NULL".into(),
        Node::Const(Some(value)) => value.display(ty).to_string(),
        Node::Position(along) => position(along),
        Node::Inside(region) => format!("inside{region}"),
        Node::Read { source, view, clip } => {
            let part = view.image(need).intersection(clip).unwrap_or_else(|| clip.clone());
            let mut text = format!("{}{part}", texts[*source]);
            if view.0.iter().enumerate().any(|(axis, along)| *along != Along::shifted(axis, 0)) {
                _ = write!(
                    text,
                    "@({})",
                    view.0.iter().map(position).collect::<Vec<_>>().join(",")
                );
            }
            text
        }
        Node::Apply { op: Op::Cast, args } => format!("{}::{ty}", texts[args[0]]),
        Node::Apply { op, args } => {
            op.show(&args.iter().map(|&arg| texts[arg].clone()).collect::<Vec<_>>())
        }
        Node::Lane { set, .. } if graph.set(*set).types.len() == 1 => {
            format!("${}", set + 1)
        }
        Node::Lane { set, lane } => format!("${}.{lane}", set + 1),
        Node::Derived(derived) => {
            let inputs =
                derived.inputs.iter().take(SHOWN_INPUTS).map(|&(input, _)| texts[input].clone());
            let mut args: Vec<String> =
                inputs.chain((derived.inputs.len() > SHOWN_INPUTS).then(|| "...".into())).collect();
            let operation = derived.operation();
            args.extend(operation.detail());
            format!("{}({})", operation.name(), args.join(", "))
        }
    }
}

fn position(&Along { axis, step, offset }: &Along) -> String {
    let scaled = if step == 1 { format!("x{axis}") } else { format!("{step}*x{axis}") };
    match (step, offset) {
        (0, _) => offset.to_string(),
        (_, 0) => scaled,
        _ => format!("{scaled}{offset:+}"),
    }
}
