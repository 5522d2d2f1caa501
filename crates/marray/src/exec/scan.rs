//! Divides a domain into the pieces in which it is evaluated.

use std::any::Any;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use super::pipeline::{self, Task};
use super::resolve::{Resolved, Scope};
use super::reuse::{self, Reuse};
use super::{Job, Output};
use crate::cache::Cache;
use crate::cell::Block;
use crate::domain::{PerAxis, Region};
use crate::plan::{Graph, Id, Known, Node, View};
use crate::tile::LazyTile;
use crate::tile_set::NodeCache;
use crate::tiling::{Cuts, Tiling, target_cells};
use crate::{Array, Env, Result, interrupt};

/// The state that all scans of one plan share.
pub(crate) struct Scanner<'a> {
    pub env: &'a Env<'a>,
    pub graph: &'a Graph,
    pub nodes: NodeCache,
    /// Tiles that a later piece may need again, by source and frame.
    pub(super) tiles: Cache<(Id, Region), Arc<LazyTile>>,
    /// What probes of computed sources found. Without it, nested ones cost exponential time.
    pub(super) probes: Cache<(Id, Region), Known>,
    /// The tilings of computed sources.
    tilings: Vec<Option<Tiling>>,
    /// For each source, how long its tiles are needed.
    pub(super) reuse: Vec<Reuse>,
    /// The decoded bytes of the stored tiles that have been asked for.
    pub(super) fetched: usize,
    /// For each node, a box around all that the query needs of it.
    pub(super) needs: Vec<Option<Region>>,
    /// Cells that a tile of a derived source leaves for the next, such as its last running sums.
    pub carries: Cache<(Id, Region), Arc<Block>>,
    /// See [`Scanner::once`].
    pub(super) worked_out: HashMap<Id, Rc<dyn Any>>,
}

impl<'a> Scanner<'a> {
    pub fn of(env: &'a Env, array: &'a Array) -> Self {
        Self::new(env, &array.graph, &array.roots, array.domain().bounds())
    }

    /// A scanner for `roots`, which will be evaluated within `bounds`.
    pub fn new(env: &'a Env, graph: &'a Graph, roots: &[Id], bounds: &Region) -> Self {
        let needs = graph.needs(roots, bounds);
        Self {
            env,
            graph,
            nodes: NodeCache::default(),
            tiles: Cache::new(env.work_mem / 2),
            probes: Cache::new(1 << 20),
            tilings: vec![None; graph.len()],
            reuse: reuse::of_sources(graph, roots, &needs),
            fetched: 0,
            needs,
            carries: Cache::new(env.work_mem / 4),
            worked_out: HashMap::new(),
        }
    }

    /// Evaluates `roots` over `region`, in pieces cut along `tiling`.
    ///
    /// A piece is one tile of the tiling, or any number of them in which every root is uniform, so
    /// the time follows the data and not the domain. `shortcut` sees each region before it is
    /// divided and may answer for all of it. `work` runs on any thread, and `consume` gets the
    /// results in an order that depends only on the plan and its tiles.
    pub fn scan<T: Send>(
        &mut self,
        roots: &[Id],
        region: &Region,
        tiling: &Tiling,
        mut shortcut: impl FnMut(&mut Self, &mut Resolved) -> Result<Option<T>>,
        work: impl Fn(Job) -> Result<T> + Sync,
        consume: impl FnMut(Region, T) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let env = self.env;
        let scope = Scope::new(self.graph, roots);
        let mut stack = vec![region.clone()];
        let produce = || {
            while let Some(region) = stack.pop() {
                interrupt::check()?;
                let mut resolved = self.resolve(&scope, region)?;
                if let Some(result) = shortcut(self, &mut resolved)? {
                    return Ok(Some((resolved.region, Task::Done(result))));
                }
                let uniform = resolved.is_uniform();
                if !uniform && let Some((low, high)) = resolved.divide(tiling) {
                    stack.extend([high, low]);
                    continue;
                }
                let job = self.prepare(&resolved)?;
                let task = match uniform {
                    true => Task::Done(work(job)?),
                    false => Task::Work { bytes: job.bytes, input: job },
                };
                return Ok(Some((resolved.region, task)));
            }
            Ok(None)
        };
        pipeline::run(env, produce, &work, consume)
    }

    /// The cells of `roots` over `region`, one block each.
    pub fn read(&mut self, roots: &[Id], region: &Region) -> Result<Vec<Block>> {
        if !self.is_small_window(roots, region) {
            let tiling = self.natural_tiling(roots, region);
            return self.read_by(roots, region, &tiling);
        }
        let outputs = self.job(roots, region)?.outputs()?.into_iter().zip(roots);
        let cells = region.cells() as usize;
        Ok(outputs.map(|(output, &root)| output.into_block(self.graph.ty(root), cells)).collect())
    }

    /// Whether `roots` only read tiles, and too few for several threads. They are then one piece,
    /// whose cells go straight from each tile to the result.
    fn is_small_window(&self, roots: &[Id], region: &Region) -> bool {
        let graph = self.graph;
        let bytes = |&root: &Id| {
            let Node::Read { source, view, clip } = graph.node(root) else { return None };
            let &Node::Lane { set, .. } = graph.node(*source) else { return None };
            let image = view.image(&view.preimage(clip, region)?);
            let cells = graph.set(set).layout.tiling.hull(&image).cells().max(region.cells());
            Some(u128::from(cells) * graph.ty(root).size() as u128)
        };
        let total: Option<u128> = roots.iter().map(bytes).sum();
        total.is_some_and(|total| total <= pipeline::SERIAL_BYTES as u128)
    }

    pub(super) fn read_by(
        &mut self,
        roots: &[Id],
        region: &Region,
        tiling: &Tiling,
    ) -> Result<Vec<Block>> {
        let block = |&root: &Id| Block::try_zeros(self.graph.ty(root), region.cells());
        let mut blocks = roots.iter().map(block).collect::<Result<Vec<_>>>()?;
        self.scan(
            roots,
            region,
            tiling,
            |_, _| Ok(None),
            Job::outputs,
            |part, outputs| {
                for (block, output) in blocks.iter_mut().zip(outputs) {
                    match output {
                        Output::Uniform(value) => block.fill(region, &part, value),
                        Output::Cells(cells) => block.copy_from(region, &cells, &part, &part),
                        Output::Kept(_) => {}
                    }
                }
                Ok(ControlFlow::Continue(()))
            },
        )?;
        Ok(blocks)
    }

    /// The tiling of the operand that matters most, so that each piece needs one tile of it.
    pub fn natural_tiling(&mut self, roots: &[Id], region: &Region) -> Tiling {
        // Start with one cell, and take the operand's cuts along the axes that it follows.
        let mut tiling = Tiling(region.iter().map(|span| Cuts::new(span.lo.into(), 1)).collect());
        let mut is_free: PerAxis<bool> = region.iter().map(|_| true).collect();
        if let Some((source, view)) = largest_operand(self.graph, roots) {
            for (along, cuts) in view.0.iter().zip(self.source_tiling(source).0) {
                if along.step != 0 {
                    tiling.0[along.axis] = cuts.seen_through(along.offset, along.step);
                    is_free[along.axis] = false;
                }
            }
        }
        // Along the others a piece grows to the target size, and starts at the region's corner.
        let types: Vec<_> = roots.iter().map(|&root| self.graph.ty(root)).collect();
        tiling.grow(region, target_cells(&types), |axis| is_free[axis]);
        for axis in (0..region.len()).filter(|&axis| is_free[axis]) {
            tiling.0[axis] = Cuts::new(region[axis].lo.into(), tiling.0[axis].step);
        }
        tiling.within_limits(&types)
    }

    /// The tiles in which a source is stored, or computed.
    pub fn source_tiling(&mut self, source: Id) -> Tiling {
        let graph = self.graph;
        match (graph.node(source), &self.tilings[source]) {
            (Node::Lane { set, .. }, _) => graph.set(*set).layout.tiling.clone(),
            (_, Some(tiling)) => tiling.clone(),
            (Node::Derived(derived), None) => {
                let tiling = derived.operation().tiling(self, self.source(source, derived));
                self.tilings[source].insert(tiling).clone()
            }
            _ => Tiling(Default::default()),
        }
    }
}

/// The source of which `roots` read the most cells, and how they read it. Among equals, one that
/// is stored wins over a derived one, and then the first. One without tiles to read does not count.
fn largest_operand<'g>(graph: &'g Graph, roots: &[Id]) -> Option<(Id, &'g View)> {
    let mut largest = None;
    let mut largest_weight = (0, false);
    for id in graph.scope(roots) {
        let Node::Read { source, view, clip } = graph.node(id) else { continue };
        let weight = match graph.node(*source) {
            Node::Lane { set, .. } if graph.set(*set).totals().tiles == 0 => continue,
            Node::Lane { .. } => (clip.cells(), true),
            _ => (clip.cells(), false),
        };
        if weight > largest_weight {
            largest = Some((*source, view));
            largest_weight = weight;
        }
    }
    largest
}
