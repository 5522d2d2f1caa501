//! The directory of a packed value, and the checks of entries that come from outside.

use std::rc::Rc;

use super::{Home, NodeCache, TileSet};
use crate::cell::CellType;
use crate::domain::Region;
use crate::index::{self, Entry};
use crate::store::Bytes;
use crate::tile::{self, Tile};
use crate::tiling::{Layout, Tiling};
use crate::{Env, Error, Result, interrupt, limits};

/// An upper bound on the size of a directory, on disk and within a small factor in memory.
pub(crate) fn directory_size(entries: u64, axes: usize, lanes: usize) -> u64 {
    entries.saturating_mul(64 * (1 + axes + lanes) as u64)
}

/// Fails if a directory of so many entries is too large for one value.
pub(crate) fn check_directory(entries: usize, axes: usize, lanes: usize) -> Result<()> {
    let size = directory_size(entries as u64, axes, lanes);
    limits::check("size of a packed value's tile directory", size.into(), limits::BY_VALUE_BYTES)
}

impl TileSet {
    /// Indexes a directory, after checking that its entries fit the array and the tile area.
    pub(crate) fn packed(
        bounds: Region,
        types: Vec<CellType>,
        layout: Layout,
        entries: Vec<Entry>,
        bytes: Rc<dyn Bytes>,
        start: usize,
    ) -> Result<Self> {
        let mut offset = 0;
        for (index, entry) in entries.iter().enumerate() {
            interrupt::check_at(index)?;
            check_entry(entry, &bounds, &layout.tiling)?;
            for blob in entry.tiles.iter().filter_map(Tile::blob) {
                if blob.tid != offset {
                    return Err(Error::Malformed(format!(
                        "tile at {} should be at {offset}",
                        blob.tid
                    )));
                }
                offset += u64::from(blob.len);
            }
        }
        let (nodes, root) = index::in_order(entries, index::fanout(bounds.len(), types.len()))?;
        Ok(Self { bounds, types, layout, root, home: Home::Packed { nodes, bytes, start } })
    }
}

pub(crate) fn check_entry(entry: &Entry, bounds: &Region, tiling: &Tiling) -> Result<()> {
    let fits = bounds.contains(&entry.frame)
        && entry.key == tiling.hull(&entry.frame)
        && (!entry.has_data() || tiling.is_one_tile(&entry.frame));
    match fits {
        true => Ok(()),
        false => Err(Error::Malformed(format!("tile {} does not fit {bounds}", entry.frame))),
    }
}

/// Decodes every tile of an entry, and checks it against what the entry says of it.
pub(crate) fn check_tiles(env: &Env, tile_set: &TileSet, entry: &Entry) -> Result<()> {
    for (tile, &ty) in entry.tiles.iter().zip(&tile_set.types) {
        let Tile::Data { blob, codec, summary } = tile else { continue };
        let bytes = tile_set.fetch(env, *blob, *codec)?;
        blob.check(&bytes)?;
        let block = tile::decode(env.simd, &bytes, *codec, ty, entry.frame.cells() as usize)?;
        if !summary.describes(env.simd, &block) {
            return Err(Error::Malformed(format!("summary of tile {} is wrong", entry.frame)));
        }
    }
    Ok(())
}

/// Checks all that opening a packed value takes on trust. Every value from outside passes this.
pub(crate) fn check_packed(env: &Env, tile_set: &TileSet) -> Result<()> {
    let mut cache = NodeCache::default();
    tile_set.each_entry(env, &mut cache, &tile_set.bounds, |entry| {
        let mut overlapping = 0;
        tile_set.each_entry(env, &mut NodeCache::default(), &entry.key, |_| {
            overlapping += 1;
            Ok(())
        })?;
        if overlapping > 1 {
            return Err(Error::Malformed(format!("tile {} overlaps another", entry.frame)));
        }
        interrupt::check()?;
        check_tiles(env, tile_set, entry)
    })
}
