//! Reads a small packed value without opening it, for aggregates over many rows.

use super::schema::get_shape;
use super::{PACKED, Prefix};
use crate::Simd;
use crate::cell::Block;
use crate::index::Entry;
use crate::tile::{self, Tile};
use crate::tiling::Layout;
use crate::wire::ByteReader;

/// The cells of a value that has exactly these schema bytes and is one packed tile. Anything else,
/// damage included, is left to [`super::decode`].
pub(crate) fn only_tile(simd: Simd, value: &[u8], schema: &[u8]) -> Option<Vec<Block>> {
    let mut reader = ByteReader(value);
    let prefix = Prefix::get(&mut reader).ok()?;
    if prefix.form != PACKED || reader.take(prefix.schema_len).ok()? != schema {
        return None;
    }
    let (bounds, types) = get_shape(&mut ByteReader(schema)).ok()?;
    if types.iter().any(|ty| ty.is_complex()) {
        return None;
    }

    let body = &mut ByteReader(reader.take(prefix.body_len).ok()?);
    let layout = Layout::get(body, bounds.len(), &types).ok()?;
    let entries: u64 = body.uint().ok()?;
    if entries != 1 || !layout.tiling.is_one_tile(&bounds) {
        return None;
    }
    let entry = Entry::get(body, bounds.len(), &types).ok()?;
    if entry.frame != bounds {
        return None;
    }
    let cells = bounds.cells() as usize;
    let block = |(tile, ty)| match tile {
        Tile::Uniform(value) => Some(Block::filled(ty, cells, value)),
        Tile::Data { blob, codec, .. } => {
            let bytes = reader.take(blob.len as usize).ok()?;
            blob.check(bytes).ok()?;
            tile::decode(simd, bytes, codec, ty, cells).ok()
        }
    };
    entry.tiles.into_iter().zip(types).map(block).collect()
}
