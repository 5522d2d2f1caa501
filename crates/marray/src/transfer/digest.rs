//! A hash of a whole array, by which a subscriber finds the row that has it.

use twox_hash::XxHash3_128;

use super::head::schema_bytes;
use super::tiles_of;
use crate::cell::{Block, Scalar};
use crate::domain::{Region, Span};
use crate::tile::{self, Tile};
use crate::tile_set::NodeCache;
use crate::{Array, Env, Result, interrupt};

/// A hash of the schema and of every cell of an array at rest, which no tiling or codec affects.
///
/// Each lane is summed up as its cells' hashes, each times a weight for its position. The weight of
/// a whole box has a closed form, so a constant one of any size takes no time.
pub fn digest(env: &Env, array: &Array) -> Result<[u8; 16]> {
    let tile_set = tiles_of(array)?;
    let mut sums = vec![0_u64; tile_set.types.len()];
    tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
        interrupt::check()?;
        let frame = &entry.frame;
        for (lane, tile) in entry.tiles.iter().enumerate() {
            let sum = match *tile {
                Tile::Uniform(value) => of_cell(value).wrapping_mul(weight_of_box(frame)),
                Tile::Data { blob, codec, .. } => {
                    let bytes = tile_set.fetch(env, blob, codec)?;
                    blob.check(&bytes)?;
                    let ty = tile_set.types[lane];
                    let block = tile::decode(env.simd, &bytes, codec, ty, frame.cells() as usize)?;
                    of_block(&block, frame)
                }
            };
            sums[lane] = sums[lane].wrapping_add(sum);
        }
        Ok(())
    })?;
    let mut bytes = XxHash3_128::oneshot(&schema_bytes(array.schema())?).to_le_bytes().to_vec();
    bytes.extend(sums.iter().flat_map(|sum| sum.to_le_bytes()));
    Ok(XxHash3_128::oneshot(&bytes).to_le_bytes())
}

/// The last step of SplitMix64, after which each bit depends on all that came in.
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

fn of_cell(cell: Option<Scalar>) -> u64 {
    let bits = match cell {
        None => return 0,
        Some(Scalar::Int(value)) => value as u64,
        Some(Scalar::Float(value)) if value.is_nan() => u64::MAX,
        Some(Scalar::Float(value)) => value.to_bits(),
    };
    mix(bits.wrapping_add(GOLDEN))
}

/// The sum of the weights of a span's positions. Each of them is odd, and so loses no bit.
fn weight(axis: usize, span: Span) -> u64 {
    let salt = GOLDEN.wrapping_mul(axis as u64 + 1);
    let below = |position: i64| {
        let position = position as u64;
        (mix(position.wrapping_add(salt)) << 1).wrapping_add(position)
    };
    below(span.hi + 1).wrapping_sub(below(span.lo))
}

fn weight_of_box(frame: &Region) -> u64 {
    frame.iter().enumerate().map(|(axis, &span)| weight(axis, span)).fold(1, u64::wrapping_mul)
}

fn of_block(block: &Block, frame: &Region) -> u64 {
    let mut weights = vec![1_u64];
    for (axis, span) in frame.iter().enumerate() {
        let along: Vec<u64> =
            (span.lo..=span.hi).map(|at| weight(axis, Span { lo: at, hi: at })).collect();
        let row = |&outer: &u64| along.iter().map(move |inner| inner.wrapping_mul(outer));
        weights = weights.iter().flat_map(row).collect();
    }
    let term = |(index, weight): (usize, u64)| of_cell(block.get(index)).wrapping_mul(weight);
    weights.into_iter().enumerate().map(term).fold(0, u64::wrapping_add)
}
