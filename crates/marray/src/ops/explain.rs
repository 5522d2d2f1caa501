//! Shows a plan in its canonical form, and the tiles beneath it.

use std::fmt::Write;

use crate::domain::Region;
use crate::plan::{Along, Bins, Graph, Id, Kind, Node, Op};
use crate::storage::{Home, NodeCache};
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
        graph.node(id).args().iter().for_each(|&arg| uses[arg] += 1);
    }
    roots.iter().for_each(|&root| uses[root] += 1);

    let mut out = format!("{}\n", array.schema);
    let mut texts = Vec::new();
    let mut shared = 0;
    for (id, need) in needs.iter().enumerate() {
        interrupt::check_at(id)?;
        let mut text = need.as_ref().map_or("NULL".into(), |need| show(&graph, id, need, &texts));
        let is_short = matches!(graph.node(id), Node::Const(_) | Node::Coord(_));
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

    let mut tiles = vec![0u64; graph.arrays().len()];
    let mut cache = NodeCache::default();
    for (id, need) in needs.iter().enumerate() {
        if let (&Node::Tiles { array, band }, Some(need)) = (graph.node(id), need) {
            graph.array(array).each_entry(env, &mut cache, need, |entry| {
                tiles[array] += u64::from(entry.chunks[band].blob().is_some());
                Ok(())
            })?;
        }
    }
    for (index, (tiled, count)) in graph.arrays().zip(&tiles).enumerate() {
        let form = if matches!(tiled.home, Home::Packed { .. }) { "packed" } else { "stored" };
        let total = tiled.totals().tiles;
        _ = writeln!(out, "  ${} is {form} {}: {count} of {total} tiles", index + 1, tiled.bounds);
    }
    _ = write!(out, "tiles to read: {}", tiles.iter().sum::<u64>());
    Ok(out)
}

fn show(graph: &Graph, id: Id, need: &Region, texts: &[String]) -> String {
    let ty = graph.ty(id);
    match graph.node(id) {
        Node::Const(None) => "NULL".into(),
        Node::Const(Some(value)) => value.display(ty).to_string(),
        Node::Coord(along) => coordinate(along),
        Node::Inside(region) => format!("inside{region}"),
        Node::Read { source, view, clip } => {
            let part = view.image(need).intersection(clip).unwrap_or_else(|| clip.clone());
            let mut text = format!("{}{part}", texts[*source]);
            if view.0.iter().enumerate().any(|(axis, along)| *along != Along::shifted(axis, 0)) {
                _ = write!(
                    text,
                    "@({})",
                    view.0.iter().map(coordinate).collect::<Vec<_>>().join(",")
                );
            }
            text
        }
        Node::Apply { op: Op::Cast, args } => format!("{}::{ty}", texts[args[0]]),
        Node::Apply { op, args } => {
            op.show(&args.iter().map(|&arg| texts[arg].clone()).collect::<Vec<_>>())
        }
        Node::Tiles { array, .. } if graph.array(*array).types.len() == 1 => {
            format!("${}", array + 1)
        }
        Node::Tiles { array, band } => format!("${}.{band}", array + 1),
        Node::Derived(derived) => {
            let inputs =
                derived.inputs.iter().take(SHOWN_INPUTS).map(|&(input, _)| texts[input].clone());
            let mut args: Vec<String> =
                inputs.chain((derived.inputs.len() > SHOWN_INPUTS).then(|| "...".into())).collect();
            if let Kind::Reduce { bins, .. } = &derived.kind {
                let axes: Vec<usize> =
                    (0..bins.len()).filter(|&axis| bins[axis] != Bins::Each).collect();
                args.push(format!("{axes:?}"));
            }
            format!("{}({})", derived.name(), args.join(", "))
        }
    }
}

fn coordinate(&Along { axis, step, offset }: &Along) -> String {
    let scaled = if step == 1 { format!("x{axis}") } else { format!("{step}*x{axis}") };
    match (step, offset) {
        (0, _) => offset.to_string(),
        (_, 0) => scaled,
        _ => format!("{scaled}{offset:+}"),
    }
}
