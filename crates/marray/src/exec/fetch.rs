//! Finds the tiles that a piece reads of one source, and fetches them or has them computed.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::input::Cells;
use super::{Scanner, pipeline};
use crate::domain::Region;
use crate::plan::{Derived, Id, Node, View};
use crate::tile::{BlobRef, Codec, LazyTile, Tile};
use crate::tile_set::{Home, TileSet};
use crate::{Env, Result, index, interrupt};

/// A `Read` node, run over the region of a piece.
#[derive(Clone, Copy)]
pub(super) struct Reading<'r> {
    pub source: Id,
    pub view: &'r View,
    pub clip: &'r Region,
    pub region: &'r Region,
}

/// A part of a source that a piece reads, not fetched yet.
pub(super) struct Wanted<'a> {
    frame: Region,
    what: What<'a>,
}

enum What<'a> {
    Ready(Cells),
    Stored { set: usize, blob: BlobRef, codec: Codec, has_nulls: bool },
    Computed(&'a Derived),
}

/// Whether a smaller piece could do with less of a source. A few uniform parts cost nothing.
pub(super) fn is_scattered(wanted: &[Wanted]) -> bool {
    const FEW: usize = 64;
    let mut tiles = wanted.iter().filter(|wanted| !matches!(wanted.what, What::Ready(_)));
    wanted.len() > FEW || tiles.nth(1).is_some()
}

impl<'a> Scanner<'a> {
    /// The parts of a source that `region` reads, and their decoded bytes. It gives up early
    /// once they are scattered and pass `budget`.
    pub(super) fn locate(
        &mut self,
        Reading { source, view, clip, region }: Reading,
        budget: usize,
    ) -> Result<(Vec<Wanted<'a>>, usize)> {
        let Some(part) = view.preimage(clip, region) else { return Ok((Vec::new(), 0)) };
        let graph = self.graph;
        let image = view.image(&part);
        let mut wanted = Vec::new();
        let mut bytes = 0;
        // Notes a part, and tells whether to give up.
        let mut add = |frame: &Region, what: What<'a>| {
            // A strided read passes over some tiles within its bounding box.
            if view.preimage(frame, &part).is_some() {
                let cells = if matches!(what, What::Ready(_)) { 0 } else { frame.cells() as usize };
                bytes += size_of::<Wanted>() + cells * graph.ty(source).size();
                wanted.push(Wanted { frame: frame.clone(), what });
            }
            bytes > budget && is_scattered(&wanted)
        };
        if let &Node::Lane { set, lane } = graph.node(source) {
            let tile_set = graph.set(set);
            let mut nodes = tile_set.nodes(self.env, &mut self.nodes);
            index::find(&mut nodes, tile_set.root.as_ref(), &image, |entry| {
                let enough = match entry.tiles[lane] {
                    Tile::Uniform(None) => false,
                    Tile::Uniform(Some(value)) => {
                        add(&entry.frame, What::Ready(Cells::Uniform(value)))
                    }
                    Tile::Data { blob, codec, summary } => {
                        let has_nulls = summary.count < entry.frame.cells();
                        add(&entry.frame, What::Stored { set, blob, codec, has_nulls })
                    }
                };
                Ok(if enough { Break(()) } else { Continue(()) })
            })?;
        } else if let Node::Derived(derived) = graph.node(source) {
            // All that the query needs of a tile is computed, for the next piece to find cached.
            let tiling = self.source_tiling(source);
            let mut stack = vec![image];
            while let Some(tile) = stack.pop() {
                interrupt::check()?;
                // A long step passes over any number of tiles.
                if view.preimage(&tile, &part).is_none() {
                    continue;
                } else if let Some((low, high)) = tiling.halve(&tile) {
                    stack.extend([high, low]);
                    continue;
                }
                let need = self.needs[source].as_ref();
                let frame = match need.and_then(|need| tiling.hull(&tile).intersection(need)) {
                    Some(needed) => needed.hull(&tile),
                    None => tile,
                };
                if add(&frame, What::Computed(derived)) {
                    break;
                }
            }
        }
        Ok((wanted, bytes))
    }

    /// The cells of one part, from the cache if an earlier piece left them there.
    pub(super) fn fetch(
        &mut self,
        Reading { source, view, clip, region }: Reading,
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
            (What::Stored { set, blob, codec, has_nulls }, None) => {
                let env = self.env;
                let tile_set = graph.set(set);
                self.fetched = self.fetched.saturating_add(frame.cells() as usize * ty.size());
                let is_for_worker = pipeline::workers_after(env, self.fetched).is_some();
                let read = || stored_tile(env, tile_set, blob, codec, is_for_worker);
                // A scan of whole tiles would only push out those that windows come back to.
                let is_window = !clip.contains(frame) || !view.image(region).contains(frame);
                if let Home::Stored { id, .. } = tile_set.home
                    && is_window
                    && let Some(recent) = env.store.recent_tiles()
                {
                    recent.get_or_read((id, blob, ty, frame.cells()), has_nulls, read)?
                } else {
                    read()?
                }
            }
            (What::Computed(derived), None) => {
                let work =
                    derived.operation().compute(self, self.source(source, derived), frame)?;
                let bytes = work.bytes;
                let tile = LazyTile::deferred(work);
                // Work that is put off holds its input, so only so much of it may pile up.
                if *job_bytes + bytes <= self.env.work_mem / 4 {
                    *job_bytes += bytes;
                } else {
                    tile.block(self.env.simd, ty, frame, None)?;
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
    tile_set: &TileSet,
    blob: BlobRef,
    codec: Codec,
    is_for_worker: bool,
) -> Result<Arc<LazyTile>> {
    let lent = if is_for_worker { tile_set.lend(env, blob, codec) } else { None };
    let fetch = match lent {
        Some(lent) => lent,
        None => {
            let bytes = tile_set.fetch(env, blob, codec)?;
            Box::new(|| Ok(bytes))
        }
    };
    Ok(Arc::new(LazyTile::encoded(fetch, blob, codec)))
}
