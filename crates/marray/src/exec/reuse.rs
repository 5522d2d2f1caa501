//! Works out which tiles a scan should keep. Keeping one that is not needed again only pushes others
//! out of the processor's cache.

use super::Sharing;
use crate::domain::Region;
use crate::plan::{Graph, Id, Node, View};

/// Which pieces need a tile of some source.
pub(super) enum Reuse {
    /// No two read the same cell.
    Never,
    /// They read `input`, each with the margin of one neighbourhood, from low to high.
    InMargins {
        reach: Region,
        input: Region,
    },
    Anytime,
}

impl Reuse {
    /// Whether `region` is the last piece to read the tile over `frame`. If that is wrong, the
    /// tile is only fetched again.
    pub fn ends_with(&self, view: &View, clip: &Region, region: &Region, frame: &Region) -> bool {
        match self {
            Self::Never => {
                (0..region.len()).all(|axis| view.follows(axis))
                    && frame.intersection(clip).is_some_and(|it| view.image(region).contains(&it))
            }
            Self::InMargins { reach, input } => view.preimage(frame, input).is_some_and(|tile| {
                (0..region.len()).all(|axis| {
                    let last = tile[axis].hi.saturating_add(reach[axis].hi - reach[axis].lo);
                    region[axis].hi >= last.min(input[axis].hi)
                })
            }),
            Self::Anytime => false,
        }
    }
}

/// A scan that evaluates nodes. Each derived source scans its own inputs.
#[derive(Clone, Copy, PartialEq)]
enum Scan {
    OfResult,
    OfInputsOf(Id),
}

/// How the nodes above a node use it.
#[derive(Clone, Copy, Default)]
struct Use {
    /// A scan that evaluates the node.
    scan: Option<Scan>,
    in_several_scans: bool,
    /// Whether two tiles of some derived source above may need the same cells of it.
    overlaps: bool,
    /// Whether the tiles of the source that runs `scan` are each computed once, from low to high.
    is_orderly: bool,
    /// Whether it is read backwards along some axis.
    is_flipped: bool,
    readers: u32,
}

impl Use {
    /// Adds what one more reader passes down.
    fn add(&mut self, reader: Self) {
        let is_other_scan = self.scan.is_some() && self.scan != reader.scan;
        self.in_several_scans |= reader.in_several_scans || is_other_scan;
        self.scan = reader.scan;
        self.overlaps |= reader.overlaps;
        self.is_orderly = reader.is_orderly;
        self.is_flipped |= reader.is_flipped;
        self.readers += 1;
    }

    /// What a derived source with this use passes down to its inputs.
    fn for_inputs(self, source: Id, sharing: Sharing) -> Self {
        let is_read_once_in_order = !self.in_several_scans && !self.is_flipped && self.readers <= 1;
        Self {
            scan: Some(Scan::OfInputsOf(source)),
            overlaps: self.overlaps || !matches!(sharing, Sharing::Nothing),
            is_orderly: self.scan == Some(Scan::OfResult) && is_read_once_in_order,
            ..self
        }
    }
}

/// One for each node, of which those of the sources count.
pub(super) fn of_sources(graph: &Graph, roots: &[Id], needs: &[Option<Region>]) -> Vec<Reuse> {
    let uses = uses(graph, roots, needs).into_iter().enumerate();
    uses.map(|(id, used)| reuse_of(graph, needs, id, used)).collect()
}

/// Passes each node's use down to those that it reads. Those come before it in the graph, so one
/// pass from the end meets every reader of a node before the node itself.
fn uses(graph: &Graph, roots: &[Id], needs: &[Option<Region>]) -> Vec<Use> {
    let mut uses = vec![Use::default(); graph.len()];
    for &root in roots {
        uses[root].scan = Some(Scan::OfResult);
    }
    for id in (0..graph.len()).rev().filter(|&id| needs[id].is_some()) {
        let own = uses[id];
        match graph.node(id) {
            Node::Read { source, view, .. } => {
                let is_flipped = own.is_flipped || view.0.iter().any(|along| along.step < 0);
                uses[*source].add(Use { is_flipped, ..own });
            }
            Node::Derived(derived) => {
                let passed = own.for_inputs(id, derived.operation().sharing());
                for &(input, _) in &derived.inputs {
                    uses[input].add(passed);
                }
            }
            node => {
                for &arg in node.args() {
                    uses[arg].add(own);
                }
            }
        }
    }
    uses
}

fn reuse_of(graph: &Graph, needs: &[Option<Region>], id: Id, used: Use) -> Reuse {
    if used.readers > 1 {
        return Reuse::Anytime;
    }
    // To read a stored tile again for another scan costs little. To compute one again would double
    // the work at each level of a nest.
    let is_computed = matches!(graph.node(id), Node::Derived(_));
    if is_computed && (used.overlaps || used.in_several_scans) {
        return Reuse::Anytime;
    }
    if !used.overlaps {
        return Reuse::Never;
    }
    // Beneath one neighbourhood that is computed in order, it is known when a tile is done with.
    if let Some(Scan::OfInputsOf(above)) = used.scan
        && used.is_orderly
        && !used.in_several_scans
        && let Node::Derived(derived) = graph.node(above)
        && let Sharing::Margins(reach) = derived.operation().sharing()
        && let Some(needed) = &needs[above]
    {
        return Reuse::InMargins { input: needed.widened(reach), reach: reach.clone() };
    }
    Reuse::Anytime
}
