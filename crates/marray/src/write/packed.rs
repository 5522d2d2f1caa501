//! Self-contained values: a directory of entries, and the tiles' bytes one after another.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::compute::{self, Target};
use crate::cell::Block;
use crate::domain::Region;
use crate::exec::pipeline::{self, Task};
use crate::index::Entry;
use crate::plan::Node;
use crate::tile::{Codec, Encoded};
use crate::tile_set::{Home, TileSet, check_directory};
use crate::tiling::{Layout, Tiling};
use crate::{Array, Env, Error, Form, Result, Schema, limits, memory};

/// Plans that touch at most this many cells of packed operands are evaluated at once.
const EAGER_CELLS: u64 = 1 << 16;

/// Evaluates `array` into a packed value.
pub fn pack(env: &Env, array: &Array) -> Result<Array> {
    if array.form() == Form::Packed {
        return Ok(array.clone());
    }
    let layout = compute::layout_for(env, array);
    let mut packer = Packer::default();
    compute::write(env, array, &layout, &mut packer)?;
    packer.into_array(array.schema.clone(), layout)
}

/// As [`pack`], but fails as soon as the tiles and their directory take more than `most_bytes`.
pub fn pack_within(env: &Env, array: &Array, most_bytes: u64) -> Result<Array> {
    let layout = compute::layout_for(env, array);
    let mut packer = Packer { most_bytes: Some(most_bytes), ..Packer::default() };
    compute::write(env, array, &layout, &mut packer)?;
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
        (_, Node::Lane { set, .. }) if matches!(graph.set(*set).home, Home::Stored { .. }) => false,
        (Some(need), _) => small(need),
    });
    if !cheap {
        return Ok(array);
    }
    match pack(env, &array) {
        Ok(packed) => Ok(packed),
        Err(Error::Canceled) => Err(Error::Canceled),
        Err(_) => Ok(array),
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
        |frame, tiles| compute::put(&mut packer, &layout, frame, tiles).map(ControlFlow::Continue),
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

/// Collects a packed value.
#[derive(Default)]
struct Packer {
    entries: Vec<Entry>,
    area: Vec<u8>,
    most_bytes: Option<u64>,
}

impl Packer {
    fn into_array(self, schema: Schema, layout: Layout) -> Result<Array> {
        let bounds = schema.domain.bounds().clone();
        let types = schema.types();
        let tile_set = TileSet::packed(bounds, types, layout, self.entries, Rc::new(self.area), 0)?;
        Array::from_tile_set(schema, tile_set)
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
            check_directory(self.entries.len() + 1, entry.key.len(), entry.tiles.len())?;
            memory::push(&mut self.entries, entry)?;
        }
        // An entry takes some bytes at least.
        let size = self.area.len() + 8 * self.entries.len();
        self.most_bytes.map_or(Ok(()), |most| limits::check("size in bytes", size as u128, most))
    }
}
