//! Answers questions about a region from the index, without reading a tile.

use std::ops::ControlFlow::{self, Break, Continue};

use super::Scanner;
use super::resolve::Scope;
use crate::domain::Region;
use crate::index::{self, Consistent, Entry, Link};
use crate::plan::{Id, Known, Node};
use crate::tile::{Summary, Tile};
use crate::{Result, interrupt};

impl Scanner<'_> {
    /// What is known of a source's cells in `region`, and a uniform box that crosses its edge.
    pub(super) fn probe(&mut self, source: Id, region: &Region) -> Result<(Known, Option<Region>)> {
        let graph = self.graph;
        let key = (source, region.clone());
        match graph.node(source) {
            &Node::Lane { set, lane } => {
                let mut probe = Probe { region, lane, known: Known::Uniform(None), border: None };
                _ = self.search(set, &mut probe)?;
                Ok((probe.known, probe.border))
            }
            Node::Derived(derived) => {
                let known = match self.probes.get(&key) {
                    Some(known) => known,
                    None => {
                        derived.operation().probe(self, self.source(source, derived), region)?
                    }
                };
                self.probes.insert(key, known, 0);
                Ok((known, None))
            }
            _ => Ok((Known::Nothing, None)),
        }
    }

    /// What is known of a node's cells in `region`.
    pub fn known(&mut self, id: Id, region: &Region) -> Result<Known> {
        interrupt::check()?;
        Ok(self.resolve(&Scope::new(self.graph, &[id]), region.clone())?.known(0))
    }

    /// The summary of a node's cells in `region`, if it reads only whole tiles there.
    pub(super) fn summarize(&mut self, id: Id, region: &Region) -> Result<Option<Summary>> {
        let graph = self.graph;
        let Node::Read { source, view, clip } = graph.node(id) else { return Ok(None) };
        let &Node::Lane { set, lane } = graph.node(*source) else { return Ok(None) };
        let Some(part) = view.preimage(clip, region) else { return Ok(Some(Summary::EMPTY)) };
        if !view.is_one_to_one(&part) {
            return Ok(None);
        }
        let region = &view.image(&part);
        let bounds = &graph.set(set).bounds;
        let mut query = Summarize { region, bounds, lane, total: Summary::EMPTY };
        Ok(self.search(set, &mut query)?.is_continue().then_some(query.total))
    }

    fn search(&mut self, set: usize, query: &mut dyn Consistent) -> Result<ControlFlow<()>> {
        let tile_set = self.graph.set(set);
        let mut nodes = tile_set.nodes(self.env, &mut self.nodes);
        tile_set
            .root
            .as_ref()
            .map_or(Ok(Continue(())), |root| index::search(&mut nodes, root, query))
    }
}

/// Stops at the first entry with a value in the region.
struct Probe<'a> {
    region: &'a Region,
    lane: usize,
    known: Known,
    border: Option<Region>,
}

impl Consistent for Probe<'_> {
    fn consistent(&mut self, link: &Link) -> bool {
        link.summaries[self.lane].count > 0 && link.key.intersects(self.region)
    }

    fn visit(&mut self, entry: &Entry) -> Result<ControlFlow<()>> {
        if !entry.frame.intersects(self.region) {
            return Ok(Continue(()));
        }
        let covers = entry.frame.contains(self.region);
        self.known = match &entry.tiles[self.lane] {
            Tile::Uniform(None) => return Ok(Continue(())),
            Tile::Uniform(value) if covers => Known::Uniform(*value),
            Tile::Data { summary, .. }
                if covers && summary.count == entry.frame.cells() && !summary.min.is_nan() =>
            {
                Known::Between(summary.min, summary.max)
            }
            _ => {
                self.border = (!entry.has_data()).then(|| entry.frame.clone());
                Known::Nothing
            }
        };
        Ok(Break(()))
    }
}

/// Adds up summaries, and stops at a tile that the region's edge passes through.
struct Summarize<'a> {
    region: &'a Region,
    bounds: &'a Region,
    lane: usize,
    total: Summary,
}

impl Consistent for Summarize<'_> {
    fn consistent(&mut self, link: &Link) -> bool {
        let summary = &link.summaries[self.lane];
        let whole =
            link.key.intersection(self.bounds).is_some_and(|part| self.region.contains(&part));
        if whole {
            self.total.merge(summary);
        }
        !whole && summary.count > 0 && link.key.intersects(self.region)
    }

    fn visit(&mut self, entry: &Entry) -> Result<ControlFlow<()>> {
        let tile = &entry.tiles[self.lane];
        match entry.frame.intersection(self.region) {
            Some(part) if part != entry.frame && tile.blob().is_some() => return Ok(Break(())),
            Some(part) => self.total.merge(&tile.summary(part.cells())),
            None => {}
        }
        Ok(Continue(()))
    }
}
