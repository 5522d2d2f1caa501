//! Self-contained values: a directory of entries, and the tiles' bytes one after another.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::write::{self, Target};
use super::{Bytes, Home, NodeCache, Tiled};
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::exec::pipeline::{self, Task};
use crate::index::{self, Entry};
use crate::plan::Node;
use crate::tile::{Chunk, Codec, Encoded, Summary};
use crate::tiling::{Layout, Tiling};
use crate::{Array, Env, Error, Form, Result, Schema, interrupt, limits, memory, tile};

/// Plans that touch at most this many cells of packed operands are evaluated at once.
const EAGER_CELLS: u64 = 1 << 16;

/// Evaluates `array` into a packed value.
pub fn pack(env: &Env, array: &Array) -> Result<Array> {
    if array.form() == Form::Packed {
        return Ok(array.clone());
    }
    let layout = write::layout_for(env, array);
    let mut packer = Packer::default();
    write::write(env, array, &layout, &mut packer)?;
    packer.into_array(array.schema.clone(), layout)
}

/// As [`pack`], but fails as soon as the tiles and their directory take more than `most_bytes`.
pub fn pack_within(env: &Env, array: &Array, most_bytes: u64) -> Result<Array> {
    let layout = write::layout_for(env, array);
    let mut packer = Packer { most_bytes: Some(most_bytes), ..Packer::default() };
    write::write(env, array, &layout, &mut packer)?;
    packer.into_array(array.schema.clone(), layout)
}

/// Packs a small plan over packed operands, so that loops over small arrays do not grow a plan.
/// If that fails it stays a plan, since a later subset may leave out the cell that failed.
pub fn settle(env: &Env, array: Array) -> Result<Array> {
    let graph = &array.graph;
    let small =
        |region: &Region| region.cells().saturating_mul(array.roots.len() as u64) <= EAGER_CELLS;
    if !small(array.domain().bounds()) || array.form() != Form::Plan {
        return Ok(array);
    }
    let needs = graph.needs(&array.roots, array.domain().bounds());
    let cheap = needs.iter().enumerate().all(|(id, need)| match (need, graph.node(id)) {
        (None, _) => true,
        (_, Node::Tiles { array, .. })
            if matches!(graph.array(*array).home, Home::Stored { .. }) =>
        {
            false
        }
        (Some(need), _) => small(need),
    });
    match cheap.then(|| pack(env, &array)) {
        Some(Ok(packed)) => Ok(packed),
        Some(Err(Error::Canceled)) => Err(Error::Canceled),
        _ => Ok(array),
    }
}

/// Packs an array whose cells `source` gives one tile at a time, a block per band. It is asked
/// for the tiles in order, last axis fastest.
pub fn pack_with(
    env: &Env,
    schema: Schema,
    mut source: impl FnMut(&Region) -> Result<Vec<Block>>,
) -> Result<Array> {
    let tiling = Tiling::default_for(schema.domain.bounds(), &schema.types());
    let tiles = tiling
        .tiles(schema.domain.bounds())
        .map(|frame| source(&frame).map(|blocks| (frame, blocks)));
    let bytes = schema.raw_bytes().try_into().unwrap_or(usize::MAX);
    pack_expecting(env, bytes, schema, tiling, tiles)
}

/// Packs tiles that each lie in a cell of their own of `tiling`. The rest of the array is null.
pub fn pack_tiles(
    env: &Env,
    schema: Schema,
    tiling: Tiling,
    tiles: impl Iterator<Item = Result<(Region, Vec<Block>)>>,
) -> Result<Array> {
    pack_expecting(env, 0, schema, tiling, tiles)
}

fn pack_expecting(
    env: &Env,
    bytes: usize,
    schema: Schema,
    tiling: Tiling,
    mut tiles: impl Iterator<Item = Result<(Region, Vec<Block>)>>,
) -> Result<Array> {
    let layout = Layout::automatic(tiling);
    let mut packer = Packer::default();
    let simd = env.simd;
    let task = |(frame, input): (Region, _)| {
        let bytes = frame.cells() as usize * schema.cell_size();
        (frame, Task::Work { input, bytes })
    };
    pipeline::run_expecting(
        env,
        bytes,
        || Ok(tiles.next().transpose()?.map(task)),
        |blocks: Vec<Block>| {
            Ok(blocks.into_iter().map(|block| Encoded::new(simd, block, layout.codec)).collect())
        },
        |frame, chunks| write::put(&mut packer, &layout, frame, chunks).map(ControlFlow::Continue),
    )?;
    packer.into_array(schema, layout)
}

/// Packs an array that is in memory, with one block per band over the whole domain.
pub fn pack_blocks(env: &Env, schema: Schema, blocks: &[Block]) -> Result<Array> {
    let bounds = schema.domain.bounds().clone();
    pack_with(env, schema, |frame| {
        let cut = |block: &Block| {
            let mut tile = Block::zeros(block.cell_type(), frame.cells() as usize);
            tile.copy_from(frame, block, &bounds, frame);
            tile
        };
        Ok(blocks.iter().map(cut).collect())
    })
}

/// An upper bound on the size of a directory, on disk and within a small factor in memory.
pub(super) fn directory_size(entries: u64, axes: usize, bands: usize) -> u64 {
    entries.saturating_mul(64 * (1 + axes + bands) as u64)
}

/// Collects a packed value.
#[derive(Default)]
pub(crate) struct Packer {
    entries: Vec<Entry>,
    area: Vec<u8>,
    most_bytes: Option<u64>,
}

impl Packer {
    pub fn check_directory(entries: usize, axes: usize, bands: usize) -> Result<()> {
        let size = directory_size(entries as u64, axes, bands);
        limits::check(
            "size of a packed value's tile directory",
            size.into(),
            limits::BY_VALUE_BYTES,
        )
    }

    fn into_array(self, schema: Schema, layout: Layout) -> Result<Array> {
        let bounds = schema.domain.bounds().clone();
        let types = schema.types();
        let tiled = Tiled::packed(bounds, types, layout, self.entries, Rc::new(self.area), 0)?;
        Array::from_tiles(schema, tiled)
    }
}

impl Target for Packer {
    fn put_tile(&mut self, _: Codec, bytes: &[u8]) -> Result<u64> {
        let offset = self.area.len() as u64;
        memory::append(&mut self.area, bytes)?;
        Ok(offset)
    }

    fn put_entry(&mut self, entry: Entry) -> Result<()> {
        if !entry.is_null() {
            Self::check_directory(self.entries.len() + 1, entry.key.len(), entry.chunks.len())?;
            memory::push(&mut self.entries, entry)?;
        }
        // An entry takes some bytes at least.
        let size = self.area.len() + 8 * self.entries.len();
        self.most_bytes.map_or(Ok(()), |most| limits::check("size in bytes", size as u128, most))
    }
}

impl Tiled {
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
            for blob in entry.chunks.iter().filter_map(Chunk::blob) {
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

pub(super) fn check_entry(entry: &Entry, bounds: &Region, tiling: &Tiling) -> Result<()> {
    let fits = bounds.contains(&entry.frame)
        && entry.key == tiling.hull(&entry.frame)
        && (!entry.has_data() || tiling.is_one_tile(&entry.frame));
    match fits {
        true => Ok(()),
        false => Err(Error::Malformed(format!("tile {} does not fit {bounds}", entry.frame))),
    }
}

/// Decodes every tile of an entry, and checks it against what the entry says of it.
pub(super) fn check_tiles(env: &Env, tiled: &Tiled, entry: &Entry) -> Result<()> {
    for (chunk, &ty) in entry.chunks.iter().zip(&tiled.types) {
        let Chunk::Data { blob, codec, summary } = chunk else { continue };
        let bytes = tiled.fetch(env, *blob, *codec)?;
        blob.check(&bytes)?;
        let block = tile::decode(env.simd, &bytes, *codec, ty, entry.frame.cells() as usize)?;
        if !summary.agrees_with(&Summary::of(env.simd, &block)) {
            return Err(Error::Malformed(format!("summary of tile {} is wrong", entry.frame)));
        }
    }
    Ok(())
}

/// Checks all that opening a packed value takes on trust. Every value from outside passes this.
pub(crate) fn check_packed(env: &Env, tiled: &Tiled) -> Result<()> {
    let mut cache = NodeCache::default();
    tiled.each_entry(env, &mut cache, &tiled.bounds, |entry| {
        let mut overlapping = 0;
        tiled.each_entry(env, &mut NodeCache::default(), &entry.key, |_| {
            overlapping += 1;
            Ok(())
        })?;
        if overlapping > 1 {
            return Err(Error::Malformed(format!("tile {} overlaps another", entry.frame)));
        }
        interrupt::check()?;
        check_tiles(env, tiled, entry)
    })
}
