//! Gathers what one piece needs into a job that a worker can run without the host.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::input::{Cells, Input};
use super::program::{Job, Root, Step, stretch_for};
use super::resolve::{Resolved, Scope, Slot};
use super::{Scanner, Tile, fuse, pipeline};
use crate::cell::Block;
use crate::domain::Region;
use crate::plan::{Derived, Id, Known, Node, View};
use crate::storage::{BlobRef, Home, Tiled};
use crate::tile::{Chunk, Codec};
use crate::tiling::{Cuts, Tiling};
use crate::{Env, Error, Result, index, interrupt, kernels};

/// One tile of each operand is always allowed this much, whatever `work_mem` says.
const LEAST_BYTES: usize = 64 << 20;
/// A piece is not divided to save less than this.
const LEAST_BUFFER_BYTES: usize = 1 << 20;

/// A part of a source that a piece reads, not fetched yet.
struct Wanted<'a> {
    frame: Region,
    what: What<'a>,
}

enum What<'a> {
    Ready(Cells),
    Stored { array: usize, blob: BlobRef, codec: Codec, has_nulls: bool },
    Computed(&'a Derived),
}

/// Whether a smaller piece could do with less of a source. A few uniform parts cost nothing.
fn is_scattered(wanted: &[Wanted]) -> bool {
    const FEW: usize = 64;
    let mut tiles = wanted.iter().filter(|wanted| !matches!(wanted.what, What::Ready(_)));
    wanted.len() > FEW || tiles.nth(1).is_some()
}

impl<'a> Scanner<'a> {
    /// The job that evaluates some nodes over a region of bounded size.
    pub(super) fn job(&mut self, roots: &[Id], region: &Region) -> Result<Job> {
        let scope = Scope::new(self.graph, roots);
        let resolved = self.resolve(&scope, region.clone())?;
        self.prepare(&resolved)
    }

    pub(super) fn prepare(&mut self, resolved: &Resolved) -> Result<Job> {
        let graph = self.graph;
        let scope = resolved.scope;
        let region = &resolved.region;
        let live = live_slots(resolved);
        let is_input = |&slot: &Slot| {
            !matches!(resolved.slots[slot].1, Known::Uniform(_))
                && !matches!(graph.node(scope.ids[slot]), Node::Apply { .. })
        };
        // The same however the piece is evaluated, so that `work_mem` changes no rounding.
        let stretch = if live.iter().all(is_input) { usize::MAX } else { stretch_for(live.len()) };
        let mut reads = Vec::new();
        let mut bytes = 0;
        let mut buffer_bytes = 0;
        let mut scattered = None;
        let budget = self.env.work_mem / 4;
        for &slot in &live {
            let id = scope.ids[slot];
            match (resolved.slots[slot].1, graph.node(id)) {
                (Known::Uniform(_), _) | (_, Node::Apply { .. }) => continue,
                (_, Node::Read { source, view, clip }) => {
                    let (wanted, tile_bytes) = self.locate(*source, view, clip, region, budget)?;
                    scattered = scattered.or(is_scattered(&wanted).then_some(id));
                    bytes += tile_bytes;
                    reads.push(wanted);
                }
                _ => buffer_bytes += region.cells() as usize * graph.ty(id).size(),
            }
            bytes += region.cells() as usize * graph.ty(id).size();
            // A smaller piece needs smaller buffers, but no less of a tile that it lies within.
            let divisible = scattered.is_some() || buffer_bytes > budget.max(LEAST_BUFFER_BYTES);
            if bytes > budget && divisible && region.cells() > 1 {
                return self.prepare_in_parts(resolved, scattered, stretch);
            }
        }
        if bytes > self.env.work_mem.max(LEAST_BYTES) {
            return Err(Error::WorkMem { bytes: bytes as u64 });
        }

        let mut steps = Vec::new();
        let mut reads = reads.into_iter();
        let step_of = |slot: Slot| live.partition_point(|&other| other < resolved.slots[slot].0);
        for &slot in &live {
            let id = scope.ids[slot];
            let ty = graph.ty(scope.ids[slot]);
            let step = match (resolved.slots[slot].1, graph.node(id)) {
                (Known::Uniform(value), _) => Step::Const(value),
                (_, Node::Coord(along)) => Step::Input(Input::Coord(*along)),
                (_, Node::Inside(inside)) => Step::Input(Input::Inside(inside.clone())),
                (_, Node::Read { source, view, clip }) => {
                    let wanted = reads.next().unwrap_or_default().into_iter();
                    let fetch =
                        |wanted| self.fetch(*source, view, clip, region, wanted, &mut bytes);
                    let parts = wanted.map(fetch).collect::<Result<_>>()?;
                    Step::Input(Input::Read { view: view.clone(), clip: clip.clone(), parts })
                }
                (_, Node::Apply { op, args }) => {
                    let types: Vec<_> = args.iter().map(|&arg| graph.ty(arg)).collect();
                    let kernel = Step::kernel_op(*op).map(|op| kernels::select(op, &types, ty));
                    let args = scope.args[slot].iter().map(|&arg| step_of(arg)).collect();
                    Step::Apply { op: *op, kernel: kernel.transpose()?, args }
                }
                (_, node) => return Err(Error::Internal(format!("{node:?} is not an operand"))),
            };
            steps.push((step, ty));
        }
        let roots = roots(resolved, |root| step_of(scope.roots[root]));
        fuse::casts(&mut steps, &roots);
        fuse::patches(&mut steps, &roots);
        Ok(Job { simd: self.env.simd, region: region.clone(), steps, roots, bytes, stretch })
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
        let mut grid = self.natural_grid(&ids, region);
        if let Some(operand) = scattered.filter(|_| grid.is_one_tile(region)) {
            grid = self.natural_grid(&[operand], region);
        }
        if grid.is_one_tile(region) {
            let longest = region.longest_axis();
            let halves = |axis: usize| {
                let parts = if Some(axis) == longest { 2 } else { 1 };
                Cuts::new(region[axis].lo.into(), region[axis].extent().div_ceil(parts) as i64)
            };
            grid = Tiling((0..region.len()).map(halves).collect());
        }
        let blocks = self.read_by(&ids, region, &grid)?;
        let bytes = blocks.iter().map(|block| block.bytes().len()).sum();
        let step = |block: Block| {
            let ty = block.cell_type();
            (Step::Input(Input::Ready(Arc::new(block))), ty)
        };
        let steps = blocks.into_iter().map(step).collect();
        let roots = roots(resolved, |root| root);
        Ok(Job { simd: self.env.simd, region: region.clone(), steps, roots, bytes, stretch })
    }

    /// The parts of a source that `region` reads, and their decoded bytes. It gives up early
    /// once they are scattered and pass `budget`.
    fn locate(
        &mut self,
        source: Id,
        view: &View,
        clip: &Region,
        region: &Region,
        budget: usize,
    ) -> Result<(Vec<Wanted<'a>>, usize)> {
        let Some(part) = view.preimage(clip, region) else { return Ok((Vec::new(), 0)) };
        let graph = self.graph;
        let image = view.image(&part);
        let mut wanted = Vec::new();
        let mut bytes = 0;
        let mut add = |frame: &Region, what: What<'a>| {
            // A strided read passes over some tiles within its bounding box.
            if view.preimage(frame, &part).is_some() {
                let cells = if matches!(what, What::Ready(_)) { 0 } else { frame.cells() as usize };
                bytes += size_of::<Wanted>() + cells * graph.ty(source).size();
                wanted.push(Wanted { frame: frame.clone(), what });
            }
            bytes > budget && is_scattered(&wanted)
        };
        if let &Node::Tiles { array, band } = graph.node(source) {
            let tiled = graph.array(array);
            let mut nodes = tiled.nodes(self.env, &mut self.nodes);
            index::find(&mut nodes, tiled.root.as_ref(), &image, |entry| {
                let enough = match entry.chunks[band] {
                    Chunk::Uniform(None) => false,
                    Chunk::Uniform(Some(value)) => {
                        add(&entry.frame, What::Ready(Cells::Uniform(value)))
                    }
                    Chunk::Data { blob, codec, summary } => {
                        let has_nulls = summary.count < entry.frame.cells();
                        add(&entry.frame, What::Stored { array, blob, codec, has_nulls })
                    }
                };
                Ok(if enough { Break(()) } else { Continue(()) })
            })?;
        } else if let Node::Derived(derived) = graph.node(source) {
            // All that the query needs of a tile is computed, for the next piece to find cached.
            let grid = self.source_grid(source);
            let mut stack = vec![image];
            while let Some(tile) = stack.pop() {
                interrupt::check()?;
                // A long step passes over any number of tiles.
                if view.preimage(&tile, &part).is_none() {
                    continue;
                } else if let Some((low, high)) = grid.halve(&tile) {
                    stack.extend([high, low]);
                    continue;
                }
                let frame = self.needs[source]
                    .as_ref()
                    .and_then(|need| grid.hull(&tile).intersection(need))
                    .map_or(tile.clone(), |frame| frame.hull(&tile));
                if add(&frame, What::Computed(derived)) {
                    break;
                }
            }
        }
        Ok((wanted, bytes))
    }

    fn fetch(
        &mut self,
        source: Id,
        view: &View,
        clip: &Region,
        region: &Region,
        Wanted { frame, what }: Wanted,
        job_bytes: &mut usize,
    ) -> Result<(Region, Cells)> {
        let graph = self.graph;
        let key = (source, frame);
        let ty = graph.ty(source);
        let frame = &key.1;
        let is_last = self.reuse[source].ends_with(view, clip, region, frame);
        let kept = if is_last { self.tiles.remove(&key) } else { self.tiles.get(&key) };
        let tile = match (what, kept) {
            (What::Ready(cells), _) => return Ok((key.1, cells)),
            (_, Some(tile)) => return Ok((key.1, Cells::Tile(tile))),
            (What::Stored { array, blob, codec, has_nulls }, None) => {
                let env = self.env;
                let tiled = graph.array(array);
                self.fetched = self.fetched.saturating_add(frame.cells() as usize * ty.size());
                let is_for_worker = pipeline::workers_after(env, self.fetched).is_some();
                let read = || stored_tile(env, tiled, blob, codec, is_for_worker);
                // A scan of whole tiles would only push out those that windows come back to.
                let is_window = !clip.contains(frame) || !view.image(region).contains(frame);
                if let Home::Stored { id, .. } = tiled.home
                    && is_window
                    && let Some(recent) = env.store.recent_tiles()
                {
                    recent.get_or_read((id, blob, ty, frame.cells()), has_nulls, read)?
                } else {
                    read()?
                }
            }
            (What::Computed(derived), None) => {
                let work = self.derive(source, derived, frame)?;
                let bytes = work.bytes;
                let tile = Tile::deferred(work);
                // Work that is put off holds its input, so only so much of it may pile up.
                match *job_bytes + bytes <= self.env.work_mem / 4 {
                    true => *job_bytes += bytes,
                    false => drop(tile.block(self.env.simd, ty, frame, None)?),
                }
                Arc::new(tile)
            }
        };
        if !is_last {
            let bytes = frame.cells() as usize * (ty.size() + 1);
            self.tiles.insert(key.clone(), Arc::clone(&tile), bytes);
        }
        Ok((key.1, Cells::Tile(tile)))
    }
}

/// To copy a tile takes about as long as to find it, so the worker does that if it can.
fn stored_tile(
    env: &Env,
    tiled: &Tiled,
    blob: BlobRef,
    codec: Codec,
    is_for_worker: bool,
) -> Result<Arc<Tile>> {
    let fetch = match is_for_worker.then(|| tiled.lend(env, blob, codec)).flatten() {
        Some(lent) => lent,
        None => {
            let bytes = tiled.fetch(env, blob, codec)?;
            Box::new(|| Ok(bytes))
        }
    };
    Ok(Arc::new(Tile::encoded(fetch, blob, codec)))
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
            scope.args[slot].iter().for_each(|&arg| live[slots[arg].0] = true);
        }
    }
    (0..slots.len()).filter(|&slot| live[slot]).collect()
}

fn roots(resolved: &Resolved, step_of: impl Fn(usize) -> usize) -> Vec<Root> {
    let root = |(root, kept): (usize, &Option<Chunk>)| match (kept, resolved.known(root)) {
        (Some(chunk), _) => Root::Kept(chunk.clone()),
        (None, Known::Uniform(value)) => Root::Uniform(value),
        (None, _) => Root::Step(step_of(root)),
    };
    resolved.kept.iter().enumerate().map(root).collect()
}
