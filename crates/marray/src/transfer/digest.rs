//! A hash of a whole array, by which a subscriber finds the row that has it.

use twox_hash::XxHash3_128;

use super::head::schema_bytes;
use super::tiles_of;
use crate::cell::{CellType, Scalar};
use crate::domain::{Region, Span};
use crate::tile::{self, Tile};
use crate::tile_set::NodeCache;
use crate::{Array, Band, Env, Result, Schema, interrupt};

/// Hashes of the schema and of every cell of an array at rest, which no tiling or codec affects.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Digest {
    /// Of the array as it is.
    pub exact: [u8; 16],
    /// Of the array with `float32` cells, which a conversion to a wider type leaves as it is.
    pub rounded: [u8; 16],
    /// The type of its bands, if all have the same.
    pub cell_type: Option<CellType>,
}

impl Digest {
    /// The length of [`Digest::to_bytes`].
    pub const BYTES: usize = 33;

    /// Each lane is summed up as its cells' hashes, each times a weight for its position. The
    /// weight of a whole box has a closed form, so a constant one of any size takes no time.
    pub fn of(env: &Env, array: &Array) -> Result<Self> {
        let tile_set = tiles_of(array)?;
        let mut sums = vec![Sums::default(); tile_set.types.len()];
        tile_set.each_entry(env, &mut NodeCache::default(), &tile_set.bounds, |entry| {
            interrupt::check()?;
            let frame = &entry.frame;
            for (lane, tile) in entry.tiles.iter().enumerate() {
                match *tile {
                    Tile::Uniform(value) => sums[lane].add(value, weight_of_box(frame)),
                    Tile::Data { blob, codec, .. } => {
                        let bytes = tile_set.fetch(env, blob, codec)?;
                        blob.check(&bytes)?;
                        let cells = frame.cells() as usize;
                        let block =
                            tile::decode(env.simd, &bytes, codec, tile_set.types[lane], cells)?;
                        for (index, weight) in weights_of_cells(frame).into_iter().enumerate() {
                            sums[lane].add(block.get(index), weight);
                        }
                    }
                }
            }
            Ok(())
        })?;

        let schema = array.schema();
        let narrowed = |band: &Band| {
            let ty = if band.ty.is_complex() { CellType::Complex64 } else { CellType::Float32 };
            Band { ty, ..band.clone() }
        };
        let rounded_schema = schema.with_bands(schema.bands().iter().map(narrowed).collect())?;
        let first = schema.bands()[0].ty;
        Ok(Self {
            exact: hash(schema, sums.iter().map(|lane| lane.exact))?,
            rounded: hash(&rounded_schema, sums.iter().map(|lane| lane.rounded))?,
            cell_type: schema.bands().iter().all(|band| band.ty == first).then_some(first),
        })
    }

    /// Whether the array keeps its `rounded` hash when it is converted to a type.
    pub fn survives(&self, target: CellType) -> bool {
        let Some(source) = self.cell_type else { return false };
        let has_fractions = |ty: CellType| ty.lane().is_float();
        source.is_complex() == target.is_complex()
            && target != CellType::Bool
            && (has_fractions(target) || !has_fractions(source))
    }

    /// As it is logged and sent.
    pub fn to_bytes(&self) -> Vec<u8> {
        let code = self.cell_type.map_or(0, |ty| ty as u8);
        [&self.exact[..], &self.rounded, &[code]].concat()
    }

    /// `None` if they have another length.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&exact, rest) = bytes.split_first_chunk()?;
        let (&rounded, &[code]) = rest.split_first_chunk()? else { return None };
        Some(Self { exact, rounded, cell_type: CellType::from_code(code).ok() })
    }
}

fn hash(schema: &Schema, sums: impl Iterator<Item = u64>) -> Result<[u8; 16]> {
    let mut bytes = XxHash3_128::oneshot(&schema_bytes(schema)?).to_le_bytes().to_vec();
    bytes.extend(sums.flat_map(u64::to_le_bytes));
    Ok(XxHash3_128::oneshot(&bytes).to_le_bytes())
}

#[derive(Clone, Copy, Default)]
struct Sums {
    exact: u64,
    rounded: u64,
}

impl Sums {
    fn add(&mut self, cell: Option<Scalar>, weight: u64) {
        let Some(cell) = cell else { return };
        let rounded = Scalar::Float(f64::from(cell.to_f64() as f32));
        self.exact = self.exact.wrapping_add(of_cell(cell).wrapping_mul(weight));
        self.rounded = self.rounded.wrapping_add(of_cell(rounded).wrapping_mul(weight));
    }
}

/// The last step of SplitMix64, after which each bit depends on all that came in.
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

fn of_cell(cell: Scalar) -> u64 {
    let bits = match cell {
        Scalar::Int(value) => value as u64,
        Scalar::Float(value) if value.is_nan() => u64::MAX,
        Scalar::Float(value) => value.to_bits(),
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

fn weights_of_cells(frame: &Region) -> Vec<u64> {
    let mut weights = vec![1_u64];
    for (axis, span) in frame.iter().enumerate() {
        let along: Vec<u64> =
            (span.lo..=span.hi).map(|at| weight(axis, Span { lo: at, hi: at })).collect();
        let row = |&outer: &u64| along.iter().map(move |inner| inner.wrapping_mul(outer));
        weights = weights.iter().flat_map(row).collect();
    }
    weights
}
