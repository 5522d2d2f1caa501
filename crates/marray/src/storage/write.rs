//! Turns an array into index entries and tile bytes, for a packed or a stored result.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::{BlobRef, NodeCache, Tiled};
use crate::domain::Region;
use crate::exec::{Job, Output, Resolved, Scanner};
use crate::index::Entry;
use crate::tile::{Chunk, Codec, Encoded};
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
            let grid = Scanner::of(env, array).natural_grid(&array.roots, bounds);
            Layout::automatic(grid.fitted(bounds, &types))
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
    match array.tiled() {
        Some(tiled) => copy(env, tiled, target),
        None => compute(env, array, layout, None, target),
    }
}

fn copy(env: &Env, tiled: &Tiled, target: &mut dyn Target) -> Result<()> {
    tiled.each_entry(env, &mut NodeCache::default(), &tiled.bounds, |entry| {
        let mut copy = entry.clone();
        for chunk in &mut copy.chunks {
            if let Chunk::Data { blob, codec, .. } = chunk {
                let bytes = tiled.fetch(env, *blob, *codec)?;
                blob.check(&bytes)?;
                blob.tid = target.put_tile(*codec, &bytes)?;
            }
        }
        target.put_entry(copy)
    })
}

/// Evaluates `array` tile by tile. Whatever it takes unchanged from `base` is not written.
pub(super) fn compute(
    env: &Env,
    array: &Array,
    layout: &Layout,
    base: Option<&Tiled>,
    target: &mut dyn Target,
) -> Result<()> {
    let simd = env.simd;
    let codec = layout.codec;
    let encode = |job: Job| {
        let encode = |output| match output {
            Output::Uniform(value) => Encoded::Ready(Chunk::Uniform(value)),
            Output::Kept(chunk) => Encoded::Ready(chunk),
            Output::Cells(block) => {
                Encoded::new(simd, std::sync::Arc::unwrap_or_clone(block), codec)
            }
        };
        Ok(Some(job.outputs()?.into_iter().map(encode).collect()))
    };
    Scanner::of(env, array).scan(
        &array.roots,
        array.domain().bounds(),
        &layout.tiling,
        |scanner, resolved| match base {
            Some(base) if keep_unchanged(scanner, resolved, base)? => Ok(Some(None)),
            _ => Ok(copy_tile(scanner, resolved, layout)?.map(Some)),
        },
        encode,
        |frame, chunks: Option<Vec<Encoded>>| {
            chunks.map_or(Ok(()), |chunks| put(target, layout, frame, chunks))?;
            Ok(ControlFlow::Continue(()))
        },
    )
}

/// Tells whether a region is wholly as in `base`. If only some bands of a tile are, keeps those.
fn keep_unchanged(scanner: &mut Scanner, resolved: &mut Resolved, base: &Tiled) -> Result<bool> {
    let bands = 0..base.types.len();
    let unchanged = |&band: &usize| {
        let read = scanner.graph.whole_read(resolved.origin(band));
        read.is_some_and(|(tiled, read)| read == band && tiled.is_version(base))
    };
    let unchanged: Vec<usize> = bands.clone().filter(unchanged).collect();
    if unchanged.len() == bands.len() {
        return Ok(true);
    }
    let region = resolved.region.clone();
    if !unchanged.is_empty() && base.layout.tiling.is_one_tile(&region) {
        base.each_entry(scanner.env, &mut scanner.nodes, &region, |entry| {
            if entry.frame == region {
                unchanged.iter().for_each(|&band| resolved.keep(band, entry.chunks[band].clone()));
            }
            Ok(())
        })?;
    }
    Ok(false)
}

/// The bytes of a tile, if each band is a whole tile of some array, at most shifted. That is so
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
        let Some((tiled, band, image)) =
            graph.shifted_read(resolved.origin(root), &resolved.region)
        else {
            return Ok(None);
        };
        if resolved.is_kept(root)
            || tiled.layout.codec != layout.codec
            || !tiled.layout.tiling.is_one_tile(&image)
        {
            return Ok(None);
        }
        tiled.each_entry(env, &mut scanner.nodes, &image, |entry| {
            found.extend((entry.frame == image).then(|| (tiled, entry.chunks[band].clone())));
            Ok(())
        })?;
        if found.len() <= root {
            return Ok(None);
        }
    }
    let fetch = |(tiled, chunk): (&Rc<Tiled>, Chunk)| {
        let Chunk::Data { blob, codec, summary } = chunk else { return Ok(Encoded::Ready(chunk)) };
        let bytes = tiled.fetch(env, blob, codec)?;
        blob.check(&bytes).map(|()| Encoded::Bytes { bytes, crc: blob.crc, codec, summary })
    };
    found.into_iter().map(fetch).collect::<Result<_>>().map(Some)
}

pub(super) fn put(
    target: &mut dyn Target,
    layout: &Layout,
    frame: Region,
    chunks: Vec<Encoded>,
) -> Result<()> {
    let place = |encoded| match encoded {
        Encoded::Ready(chunk) => Ok(chunk),
        Encoded::Bytes { bytes, crc, codec, summary } => {
            let blob =
                BlobRef { tid: target.put_tile(codec, &bytes)?, len: bytes.len() as u32, crc };
            Ok(Chunk::Data { blob, codec, summary })
        }
    };
    let chunks = chunks.into_iter().map(place).collect::<Result<_>>()?;
    target.put_entry(Entry { key: layout.tiling.hull(&frame), frame, chunks })
}
