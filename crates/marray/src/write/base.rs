//! Finds what a patch can take over from the version before it.

use std::ops::ControlFlow::{Break, Continue};

use crate::Result;
use crate::domain::Region;
use crate::exec::{Resolved, Scanner};
use crate::index::{self, Entry};
use crate::tile_set::TileSet;
use crate::tiling::Tiling;

/// The version that a patch changes.
#[derive(Clone, Copy)]
pub(super) struct Base<'a> {
    pub tile_set: &'a TileSet,
    /// Where the new version has other splits. The entries there have been erased from its tree.
    pub erased: &'a [Region],
}

/// What the new tree needs for a region whose cells are as they were.
pub(super) enum Unchanged {
    Nothing,
    /// An entry with the old tiles, and a key of the new tiling.
    Entry(Entry),
}

impl Base<'_> {
    /// Divides `bounds` into parts that are either erased or not.
    pub fn parts(&self, bounds: &Region) -> Vec<Region> {
        let mut parts = vec![bounds.clone()];
        for erased in self.erased {
            parts = parts.iter().flat_map(|part| part.without(erased)).collect();
        }
        parts.extend(self.erased.iter().filter_map(|erased| erased.intersection(bounds)));
        parts.sort_unstable();
        parts
    }

    /// Whether the entries of `region`, which lies in one of the parts, have been erased.
    pub fn is_erased(&self, region: &Region) -> bool {
        self.erased.iter().any(|erased| erased.contains(region))
    }

    /// Answers for a region that needs no new tile. If only some lanes of a tile need none, it
    /// keeps those in `resolved`.
    pub fn take_over(
        &self,
        scanner: &mut Scanner,
        resolved: &mut Resolved,
        tiling: &Tiling,
    ) -> Result<Option<Unchanged>> {
        let base = self.tile_set;
        let is_unchanged = |&lane: &usize| {
            let read = scanner.graph.whole_read(resolved.origin(lane));
            read.is_some_and(|(tile_set, read)| read == lane && tile_set.is_version(base))
        };
        let unchanged: Vec<usize> = (0..base.types.len()).filter(is_unchanged).collect();
        let region = resolved.region.clone();
        if unchanged.len() == base.types.len() {
            return match self.is_erased(&region) {
                true => self.enter_again(scanner, &region, tiling),
                false => Ok(Some(Unchanged::Nothing)),
            };
        }
        if !unchanged.is_empty() && base.layout.tiling.is_one_tile(&region) {
            base.each_entry(scanner.env, &mut scanner.nodes, &region, |entry| {
                if entry.frame == region {
                    for &lane in unchanged.iter() {
                        resolved.keep(lane, entry.tiles[lane].clone());
                    }
                }
                Ok(())
            })?;
        }
        Ok(None)
    }

    /// Answers for an erased region, if one entry of `tiling` can stand for all that it had.
    fn enter_again(
        &self,
        scanner: &mut Scanner,
        region: &Region,
        tiling: &Tiling,
    ) -> Result<Option<Unchanged>> {
        let mut joined: Option<Entry> = None;
        let mut cells = 0;
        let mut fits = true;
        let mut nodes = self.tile_set.nodes(scanner.env, &mut scanner.nodes);
        index::find(&mut nodes, self.tile_set.root.as_ref(), region, |entry| {
            let Some(frame) = entry.frame.intersection(region) else { return Ok(Continue(())) };
            // Stored bytes are taken whole and alone. Equal constants can be cut and joined.
            fits = match &joined {
                None => !entry.has_data() || (frame == entry.frame && tiling.is_one_tile(&frame)),
                Some(joined) => !entry.has_data() && joined.tiles == entry.tiles,
            };
            cells = frame.cells().saturating_add(cells);
            let frame = joined.as_ref().map_or(frame.clone(), |joined| joined.frame.hull(&frame));
            joined = Some(Entry { key: tiling.hull(&frame), frame, tiles: entry.tiles.clone() });
            Ok(if fits { Continue(()) } else { Break(()) })
        })?;
        Ok(match joined {
            None => Some(Unchanged::Nothing),
            Some(entry) if fits && entry.frame.cells() == cells => Some(Unchanged::Entry(entry)),
            Some(_) => None,
        })
    }
}
