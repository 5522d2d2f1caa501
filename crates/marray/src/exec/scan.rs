//! Divides a domain into the pieces in which it is evaluated.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::derived::Parts;
use super::pipeline::{self, Task};
use super::resolve::{Resolved, Scope};
use super::reuse::{self, Reuse};
use super::{Job, Output, Tile};
use crate::cache::Cache;
use crate::cell::Block;
use crate::domain::Region;
use crate::plan::{Graph, Id, Known, Node};
use crate::storage::NodeCache;
use crate::tiling::{Cuts, Tiling, target_cells};
use crate::{Array, Env, Result, interrupt};

/// The state that all scans of one plan share.
pub(crate) struct Scanner<'a> {
    pub env: &'a Env<'a>,
    pub graph: &'a Graph,
    pub nodes: NodeCache,
    /// Tiles that a later piece may need again, by source and frame.
    pub(super) tiles: Cache<(Id, Region), Arc<Tile>>,
    /// What probes of computed sources found. Without it, nested ones cost exponential time.
    pub(super) probes: Cache<(Id, Region), Known>,
    /// The grids of computed sources.
    grids: Vec<Option<Tiling>>,
    /// For each source, how long its tiles are needed.
    pub(super) reuse: Vec<Reuse>,
    /// The decoded bytes of the stored tiles that have been asked for.
    pub(super) fetched: usize,
    /// For each node, a box around all that the query needs of it.
    pub(super) needs: Vec<Option<Region>>,
    /// The last slices of tiles of running sums.
    pub(super) carries: Cache<(Id, Region), Arc<Block>>,
    pub(super) mosaics: HashMap<Id, Parts>,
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
            grids: vec![None; graph.len()],
            reuse: reuse::of_sources(graph, roots, &needs),
            fetched: 0,
            needs,
            carries: Cache::new(env.work_mem / 4),
            mosaics: HashMap::new(),
        }
    }

    /// Evaluates `roots` over `region`, in pieces cut along `grid`.
    ///
    /// A piece is one tile of the grid, or any number of them in which every root is uniform, so
    /// the time follows the data and not the domain. `shortcut` sees each region before it is
    /// divided and may answer for all of it. `work` runs on any thread, and `consume` gets the
    /// results in an order that depends only on the plan and its tiles.
    pub fn scan<T: Send>(
        &mut self,
        roots: &[Id],
        region: &Region,
        grid: &Tiling,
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
                if let Some((low, high)) = (!uniform).then(|| resolved.divide(grid)).flatten() {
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
            let grid = self.natural_grid(roots, region);
            return self.read_by(roots, region, &grid);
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
            let &Node::Tiles { array, .. } = graph.node(*source) else { return None };
            let image = view.image(&view.preimage(clip, region)?);
            let cells = graph.array(array).layout.tiling.hull(&image).cells().max(region.cells());
            Some(u128::from(cells) * graph.ty(root).size() as u128)
        };
        let total: Option<u128> = roots.iter().map(bytes).sum();
        total.is_some_and(|total| total <= pipeline::SERIAL_BYTES as u128)
    }

    pub(super) fn read_by(
        &mut self,
        roots: &[Id],
        region: &Region,
        grid: &Tiling,
    ) -> Result<Vec<Block>> {
        let block = |&root: &Id| Block::try_zeros(self.graph.ty(root), region.cells());
        let mut blocks = roots.iter().map(block).collect::<Result<Vec<_>>>()?;
        self.scan(
            roots,
            region,
            grid,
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

    /// The grid of the operand that matters most, so that each piece needs one tile of it.
    pub fn natural_grid(&mut self, roots: &[Id], region: &Region) -> Tiling {
        let graph = self.graph;
        let reads = graph.scope(roots).into_iter().rev().filter_map(|id| match graph.node(id) {
            Node::Read { source, view, clip } => Some((*source, view, clip)),
            _ => None,
        });
        let weight = |(source, _, clip): &(Id, _, &Region)| match graph.node(*source) {
            Node::Tiles { array, .. } if graph.array(*array).totals().tiles == 0 => (0, false),
            node => (clip.cells(), matches!(node, Node::Tiles { .. })),
        };
        let mut grid = Tiling(region.iter().map(|span| Cuts::new(span.lo.into(), 1)).collect());
        let mut free = u32::MAX;
        if let Some((source, view, _)) = reads.max_by_key(weight).filter(|read| weight(read).0 > 0)
        {
            let source_grid = self.source_grid(source);
            for (along, cuts) in
                view.0.iter().zip(source_grid.0).filter(|(along, _)| along.step != 0)
            {
                grid.0[along.axis] = cuts.seen_through(along.offset, along.step);
                free &= !(1 << along.axis);
            }
        }
        let types: Vec<_> = roots.iter().map(|&root| graph.ty(root)).collect();
        grid.grow(region, target_cells(&types), |axis| free & (1 << axis) != 0);
        for axis in (0..region.len()).filter(|axis| free & (1 << axis) != 0) {
            grid.0[axis] = Cuts::new(region[axis].lo.into(), grid.0[axis].step);
        }
        grid.within_limits(&types)
    }

    /// The tiles in which a source is stored, or computed.
    pub(super) fn source_grid(&mut self, source: Id) -> Tiling {
        let graph = self.graph;
        match (graph.node(source), &self.grids[source]) {
            (Node::Tiles { array, .. }, _) => graph.array(*array).layout.tiling.clone(),
            (_, Some(grid)) => grid.clone(),
            (Node::Derived(derived), None) => {
                let grid = self.derived_grid(derived, graph.ty(source));
                self.grids[source].insert(grid).clone()
            }
            _ => Tiling(Default::default()),
        }
    }
}
