//! Turns a piece into a job that a worker can run without the host.
//!
//! That takes two passes. The first only finds the tiles and adds up their size, so that a piece
//! that is too large is divided before any is read. The second fetches them and lists the steps.

use std::sync::Arc;

use super::fetch::{Reading, Wanted, is_scattered};
use super::input::Input;
use super::program::{Job, Root, Step, stretch_for};
use super::resolve::{Resolved, Scope, Slot};
use super::{Scanner, fuse};
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::plan::{Id, Known, Node};
use crate::tile::Tile;
use crate::tiling::{Cuts, Tiling};
use crate::{Error, Result, kernels};

/// One tile of each operand is always allowed this much, whatever `work_mem` says.
const LEAST_BYTES: usize = 64 << 20;
/// A piece is not divided to save less than this.
const LEAST_BUFFER_BYTES: usize = 1 << 20;

/// What the first pass finds.
enum Survey<'a> {
    /// `reads` has the parts that each live `Read` needs, in order.
    Fits { reads: Vec<Vec<Wanted<'a>>>, bytes: usize },
    /// Smaller pieces would need less. `scattered` is an operand that lies in several tiles.
    TooLarge { scattered: Option<Id> },
}

impl<'a> Scanner<'a> {
    /// The job that evaluates some nodes over a region of bounded size.
    pub fn job(&mut self, roots: &[Id], region: &Region) -> Result<Job> {
        let scope = Scope::new(self.graph, roots);
        let resolved = self.resolve(&scope, region.clone())?;
        self.prepare(&resolved)
    }

    pub(super) fn prepare(&mut self, resolved: &Resolved) -> Result<Job> {
        let live = live_slots(resolved);
        let is_input = |&slot: &Slot| {
            !matches!(resolved.slots[slot].1, Known::Uniform(_))
                && !matches!(self.graph.node(resolved.scope.ids[slot]), Node::Apply { .. })
        };
        // The same however the piece is evaluated, so that `work_mem` changes no rounding.
        let stretch = if live.iter().all(is_input) { usize::MAX } else { stretch_for(live.len()) };

        let (reads, mut bytes) = match self.survey(resolved, &live)? {
            Survey::Fits { reads, bytes } => (reads, bytes),
            Survey::TooLarge { scattered } => {
                return self.prepare_in_parts(resolved, scattered, stretch);
            }
        };
        if bytes > self.env.work_mem.max(LEAST_BYTES) {
            return Err(Error::WorkMem { bytes: bytes as u64 });
        }

        let mut steps = self.steps(resolved, &live, reads, &mut bytes)?;
        let roots = roots(resolved, |root| step_of(resolved, &live, resolved.scope.roots[root]));
        fuse::casts(&mut steps, &roots);
        fuse::patches(&mut steps, &roots);
        let region = resolved.region.clone();
        Ok(Job { simd: self.env.simd, region, steps, roots, bytes, stretch })
    }

    /// Finds the tiles of each operand, and adds up the memory that the job would hold.
    fn survey(&mut self, resolved: &Resolved, live: &[Slot]) -> Result<Survey<'a>> {
        let graph = self.graph;
        let region = &resolved.region;
        let budget = self.env.work_mem / 4;
        let mut reads = Vec::new();
        let mut bytes = 0;
        // Those of the operands that are made for the piece, and shrink with it.
        let mut buffer_bytes = 0;
        let mut scattered = None;
        for &slot in live {
            let id = resolved.scope.ids[slot];
            match (resolved.slots[slot].1, graph.node(id)) {
                // A constant or an operation holds only a short stretch of cells at a time.
                (Known::Uniform(_), _) | (_, Node::Apply { .. }) => continue,
                (_, Node::Read { source, view, clip }) => {
                    let reading = Reading { source: *source, view, clip, region };
                    let (wanted, tile_bytes) = self.locate(reading, budget)?;
                    if scattered.is_none() && is_scattered(&wanted) {
                        scattered = Some(id);
                    }
                    bytes += tile_bytes;
                    reads.push(wanted);
                }
                _ => buffer_bytes += region.cells() as usize * graph.ty(id).size(),
            }
            // Every operand is also copied into the shape of the piece.
            bytes += region.cells() as usize * graph.ty(id).size();

            // A smaller piece needs smaller buffers, but no less of a tile that it lies within.
            let divisible = scattered.is_some() || buffer_bytes > budget.max(LEAST_BUFFER_BYTES);
            if bytes > budget && divisible && region.cells() > 1 {
                return Ok(Survey::TooLarge { scattered });
            }
        }
        Ok(Survey::Fits { reads, bytes })
    }

    /// One step for each live slot. It fetches `reads`, and adds what is put off to `job_bytes`.
    fn steps(
        &mut self,
        resolved: &Resolved,
        live: &[Slot],
        reads: Vec<Vec<Wanted>>,
        job_bytes: &mut usize,
    ) -> Result<Vec<(Step, CellType)>> {
        let graph = self.graph;
        let scope = resolved.scope;
        let mut steps = Vec::new();
        let mut reads = reads.into_iter();
        for &slot in live {
            let id = scope.ids[slot];
            let ty = graph.ty(id);
            let step = match (resolved.slots[slot].1, graph.node(id)) {
                (Known::Uniform(value), _) => Step::Const(value),
                (_, Node::Position(along)) => Step::Input(Input::Position(*along)),
                (_, Node::Inside(inside)) => Step::Input(Input::Inside(inside.clone())),
                (_, Node::Read { source, view, clip }) => {
                    let reading = Reading { source: *source, view, clip, region: &resolved.region };
                    let mut parts = Vec::new();
                    for wanted in reads.next().unwrap_or_default() {
                        parts.push(self.fetch(reading, wanted, job_bytes)?);
                    }
                    Step::Input(Input::Read { view: view.clone(), clip: clip.clone(), parts })
                }
                (_, Node::Apply { op, args }) => {
                    let types: Vec<_> = args.iter().map(|&arg| graph.ty(arg)).collect();
                    let kernel = Step::kernel_op(*op).map(|op| kernels::select(op, &types, ty));
                    let args = scope.args[slot].iter().map(|&arg| step_of(resolved, live, arg));
                    Step::Apply { op: *op, kernel: kernel.transpose()?, args: args.collect() }
                }
                (_, node) => return Err(Error::Internal(format!("{node:?} is not an operand"))),
            };
            steps.push((step, ty));
        }
        Ok(steps)
    }

    /// Evaluates a piece that needs too many tiles at once as several smaller ones, cut along
    /// the tiles of the `scattered` operand if there is one.
    fn prepare_in_parts(
        &mut self,
        resolved: &Resolved,
        scattered: Option<Id>,
        stretch: usize,
    ) -> Result<Job> {
        let region = &resolved.region;
        let scope = resolved.scope;
        let ids: Vec<Id> = scope.roots.iter().map(|&slot| scope.ids[slot]).collect();
        let mut tiling = self.natural_tiling(&ids, region);
        if let Some(operand) = scattered.filter(|_| tiling.is_one_tile(region)) {
            tiling = self.natural_tiling(&[operand], region);
        }
        if tiling.is_one_tile(region) {
            let longest = region.longest_axis();
            let halves = |axis: usize| {
                let parts = if Some(axis) == longest { 2 } else { 1 };
                Cuts::new(region[axis].lo.into(), region[axis].extent().div_ceil(parts) as i64)
            };
            tiling = Tiling((0..region.len()).map(halves).collect());
        }
        let blocks = self.read_by(&ids, region, &tiling)?;
        let bytes = blocks.iter().map(|block| block.bytes().len()).sum();
        let step = |block: Block| {
            let ty = block.cell_type();
            (Step::Input(Input::Ready(Arc::new(block))), ty)
        };
        let steps = blocks.into_iter().map(step).collect();
        let roots = roots(resolved, |root| root);
        Ok(Job { simd: self.env.simd, region: region.clone(), steps, roots, bytes, stretch })
    }
}

/// The step that gives a slot's cells. A choice that is settled has the step of its branch.
fn step_of(resolved: &Resolved, live: &[Slot], slot: Slot) -> usize {
    let origin = resolved.slots[slot].0;
    live.partition_point(|&other| other < origin)
}

/// The slots that must be evaluated, in order.
fn live_slots(resolved: &Resolved) -> Vec<Slot> {
    let Resolved { scope, slots, kept, .. } = resolved;
    let mut live = vec![false; slots.len()];
    for (&root, kept) in scope.roots.iter().zip(kept) {
        live[slots[root].0] |= kept.is_none() && !matches!(slots[root].1, Known::Uniform(_));
    }
    for slot in (0..slots.len()).rev() {
        if live[slot] && !matches!(slots[slot].1, Known::Uniform(_)) {
            for &arg in scope.args[slot].iter() {
                live[slots[arg].0] = true;
            }
        }
    }
    (0..slots.len()).filter(|&slot| live[slot]).collect()
}

fn roots(resolved: &Resolved, step_of: impl Fn(usize) -> usize) -> Vec<Root> {
    let root = |(root, kept): (usize, &Option<Tile>)| match (kept, resolved.known(root)) {
        (Some(tile), _) => Root::Kept(tile.clone()),
        (None, Known::Uniform(value)) => Root::Uniform(value),
        (None, _) => Root::Step(step_of(root)),
    };
    resolved.kept.iter().enumerate().map(root).collect()
}
