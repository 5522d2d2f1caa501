//! Turns an array into index entries and tile bytes, for a packed or a stored result.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::base::{Base, Unchanged};
use crate::domain::Region;
use crate::exec::{Job, Output, Resolved, Scanner};
use crate::index::Entry;
use crate::tile::{BlobRef, Codec, Encoded, Tile};
use crate::tile_set::{NodeCache, TileSet};
use crate::tiling::Layout;
use crate::{Array, Env, Result};

/// Where tiles go.
pub(crate) trait Target {
    /// Keeps a tile's bytes, and returns their tid.
    fn put_tile(&mut self, codec: Codec, bytes: &[u8]) -> Result<u64>;
    fn put_entry(&mut self, entry: Entry) -> Result<()>;
}

/// The layout that `array` gets when it is written.
pub fn layout_for(env: &Env, array: &Array) -> Layout {
    let bounds = array.domain().bounds();
    let types = array.schema.types();
    match (array.layout(), array.pinned.clone()) {
        (Some(layout), _) => layout.clone(),
        (_, Some(pinned)) => Layout { tiling: pinned.tiling.within_limits(&types), ..pinned },
        _ => {
            let tiling = Scanner::of(env, array).natural_tiling(&array.roots, bounds);
            Layout::automatic(tiling.fitted(bounds, &types))
        }
    }
}

/// Writes all of `array`. Tiles that exist already are copied without being decoded.
pub(super) fn write(
    env: &Env,
    array: &Array,
    layout: &Layout,
    target: &mut dyn Target,
) -> Result<()> {
    match array.tile_set() {
        Some(tile_set) => copy(env, tile_set, target),
        None => compute(env, array, layout, None, target),
    }
}

fn copy(env: &Env, tile_set: &TileSet, target: &mut dyn Target) -> Result<()> {
    tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
        let mut copy = entry.clone();
        for tile in &mut copy.tiles {
            if let Tile::Data { blob, codec, .. } = tile {
                let bytes = tile_set.fetch(env, *blob, *codec)?;
                blob.check(&bytes)?;
                blob.tid = target.put_tile(*codec, &bytes)?;
            }
        }
        target.put_entry(copy)
    })
}

/// What a scan finds for one piece.
enum Outcome {
    Unchanged(Unchanged),
    /// One for each lane.
    Tiles(Vec<Encoded>),
}

/// Evaluates `array` tile by tile. Whatever it takes unchanged from `base` is not written.
pub(super) fn compute(
    env: &Env,
    array: &Array,
    layout: &Layout,
    base: Option<Base>,
    target: &mut dyn Target,
) -> Result<()> {
    let simd = env.simd;
    let codec = layout.codec;
    let encode = |job: Job| {
        let encode = |output| match output {
            Output::Uniform(value) => Encoded::Ready(Tile::Uniform(value)),
            Output::Kept(tile) => Encoded::Ready(tile),
            Output::Cells(block) => {
                Encoded::new(simd, std::sync::Arc::unwrap_or_clone(block), codec)
            }
        };
        Ok(Outcome::Tiles(job.outputs()?.into_iter().map(encode).collect()))
    };
    let shortcut = |scanner: &mut Scanner, resolved: &mut Resolved| {
        if let Some(base) = base
            && let Some(unchanged) = base.take_over(scanner, resolved, &layout.tiling)?
        {
            return Ok(Some(Outcome::Unchanged(unchanged)));
        }
        Ok(copy_tile(scanner, resolved, layout)?.map(Outcome::Tiles))
    };
    let is_erased = |frame: &Region| base.is_some_and(|base| base.is_erased(frame));
    let mut consume = |frame: Region, outcome| {
        match outcome {
            Outcome::Unchanged(Unchanged::Nothing) => {}
            Outcome::Unchanged(Unchanged::Entry(entry)) => target.put_entry(entry)?,
            // Erasures must not overlap each other.
            Outcome::Tiles(tiles) if tiles.iter().all(is_null) && is_erased(&frame) => {}
            Outcome::Tiles(tiles) => put(target, layout, frame, tiles)?,
        }
        Ok(ControlFlow::Continue(()))
    };
    let bounds = array.domain().bounds();
    let mut scanner = Scanner::of(env, array);
    for part in base.map_or_else(|| vec![bounds.clone()], |base| base.parts(bounds)) {
        scanner.scan(&array.roots, &part, &layout.tiling, shortcut, encode, &mut consume)?;
    }
    Ok(())
}

fn is_null(tile: &Encoded) -> bool {
    matches!(tile, Encoded::Ready(Tile::Uniform(None)))
}

/// The bytes of a tile, if each lane is a whole tile of some array, at most shifted. That is so
/// when an array is loaded in windows.
fn copy_tile(
    scanner: &mut Scanner,
    resolved: &Resolved,
    layout: &Layout,
) -> Result<Option<Vec<Encoded>>> {
    let env = scanner.env;
    let graph = scanner.graph;
    let mut found = Vec::new();
    if !layout.tiling.is_one_tile(&resolved.region) {
        return Ok(None);
    }
    for root in 0..resolved.roots() {
        let Some((tile_set, lane, image)) =
            graph.shifted_read(resolved.origin(root), &resolved.region)
        else {
            return Ok(None);
        };
        if resolved.is_kept(root)
            || tile_set.layout.codec != layout.codec
            || !tile_set.layout.tiling.is_one_tile(&image)
        {
            return Ok(None);
        }
        tile_set.each_entry(env, &mut scanner.nodes, &image, |entry| {
            found.extend((entry.frame == image).then(|| (tile_set, entry.tiles[lane].clone())));
            Ok(())
        })?;
        if found.len() <= root {
            return Ok(None);
        }
    }
    let fetch = |(tile_set, tile): (&Rc<TileSet>, Tile)| {
        let Tile::Data { blob, codec, summary } = tile else { return Ok(Encoded::Ready(tile)) };
        let bytes = tile_set.fetch(env, blob, codec)?;
        blob.check(&bytes)?;
        Ok(Encoded::Bytes { bytes, crc: blob.crc, codec, summary })
    };
    found.into_iter().map(fetch).collect::<Result<_>>().map(Some)
}

pub(super) fn put(
    target: &mut dyn Target,
    layout: &Layout,
    frame: Region,
    tiles: Vec<Encoded>,
) -> Result<()> {
    let place = |encoded| match encoded {
        Encoded::Ready(tile) => Ok(tile),
        Encoded::Bytes { bytes, crc, codec, summary } => {
            let blob =
                BlobRef { tid: target.put_tile(codec, &bytes)?, len: bytes.len() as u32, crc };
            Ok(Tile::Data { blob, codec, summary })
        }
    };
    let tiles = tiles.into_iter().map(place).collect::<Result<_>>()?;
    target.put_entry(Entry { key: layout.tiling.hull(&frame), frame, tiles })
}
