//! Arrays of nulls, which carry a description to the engine or the server.

use marray::cell::Block;
use marray::domain::Region;
use marray::tiling::Tiling;
use marray::{Array, Result, Schema, write};

use crate::workers;

/// An array with exactly this schema. It has no tiles, whatever its size.
pub fn of(schema: &Schema) -> Result<Array> {
    let tiling = Tiling::default_for(schema.domain.bounds(), &schema.types());
    write::pack_tiles(&workers::env(), schema.clone(), tiling, std::iter::empty())
}

/// A block for each lane.
pub fn nulls(schema: &Schema, region: &Region) -> Vec<Block> {
    let block = |ty| Block::filled(ty, region.cells() as usize, None);
    schema.types().into_iter().map(block).collect()
}
