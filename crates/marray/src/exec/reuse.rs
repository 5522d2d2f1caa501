//! Works out which tiles a scan should keep. Keeping one that is not needed again only pushes others
//! out of the processor's cache.

use crate::domain::Region;
use crate::plan::{Derived, Graph, Id, Kind, Node, View};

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

fn reach_of(node: &Node) -> Option<&Region> {
    let Node::Derived(derived) = node else { return None };
    let Derived { kind: Kind::Filter { reach, .. } | Kind::Focal { reach, .. }, .. } = &**derived
    else {
        return None;
    };
    Some(reach)
}

/// One for each node, of which those of the sources count.
pub(super) fn of_sources(graph: &Graph, roots: &[Id], needs: &[Option<Region>]) -> Vec<Reuse> {
    #[derive(Clone, Copy, Default)]
    struct Use {
        /// The derived source for which the node is first evaluated, or none for the result.
        scan: Option<Option<Id>>,
        in_several_scans: bool,
        /// Whether two tiles of some derived source above may need the same cells of it.
        overlaps: bool,
        /// Whether that source is `scan`, and its tiles are each computed once, from low to high.
        is_orderly: bool,
        is_flipped: bool,
        readers: u32,
    }
    let mut uses = vec![Use::default(); graph.len()];
    roots.iter().for_each(|&root| uses[root].scan = Some(None));
    for id in (0..graph.len()).rev().filter(|&id| needs[id].is_some()) {
        let own = uses[id];
        let mut pass_on = |to: Id, from: Use| {
            let to = &mut uses[to];
            to.in_several_scans |=
                from.in_several_scans || to.scan.is_some() && to.scan != from.scan;
            to.scan = from.scan;
            to.overlaps |= from.overlaps;
            to.is_orderly = from.is_orderly;
            to.is_flipped |= from.is_flipped;
            to.readers += 1;
        };
        match graph.node(id) {
            Node::Read { source, view, .. } => {
                let is_flipped = own.is_flipped || view.0.iter().any(|along| along.step < 0);
                pass_on(*source, Use { is_flipped, ..own });
            }
            Node::Derived(derived) => {
                let overlaps =
                    own.overlaps || !matches!(derived.kind, Kind::Reduce { .. } | Kind::Mosaic);
                let is_orderly = own.scan == Some(None)
                    && !(own.in_several_scans || own.is_flipped || own.readers > 1);
                let from = Use { scan: Some(Some(id)), overlaps, is_orderly, ..own };
                derived.inputs.iter().for_each(|input| pass_on(input.0, from));
            }
            node => node.args().iter().for_each(|&arg| pass_on(arg, own)),
        }
    }
    // To read a stored tile again for another scan costs little. To compute one again would double
    // the work at each level of a nest.
    let reuse = |(id, each): (Id, Use)| {
        let is_computed = matches!(graph.node(id), Node::Derived(_));
        if each.readers > 1 || (is_computed && (each.overlaps || each.in_several_scans)) {
            return Reuse::Anytime;
        } else if !each.overlaps {
            return Reuse::Never;
        }
        let margins = || {
            let above = each.scan?.filter(|_| each.is_orderly && !each.in_several_scans)?;
            let reach = reach_of(graph.node(above))?.clone();
            Some(Reuse::InMargins { input: needs[above].as_ref()?.widened(&reach), reach })
        };
        margins().unwrap_or(Reuse::Anytime)
    };
    uses.into_iter().enumerate().map(reuse).collect()
}
