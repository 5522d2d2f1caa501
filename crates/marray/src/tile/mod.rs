//! One lane of one tile: its bytes, and what the index remembers about it.

mod blob;
mod codec;
mod lazy;

pub use blob::BlobRef;
pub use codec::Codec;
pub(crate) use codec::{decode, decode_part};
pub use lazy::Fetch;
pub(crate) use lazy::{Deferred, LazyTile};

use crate::cell::{Block, CellType, Scalar};
pub use crate::kernels::{Summary, Total};
use crate::wire::ByteReader;
use crate::{Error, Result, Simd};

/// The cells of one lane within one index entry.
#[derive(Debug, Clone, PartialEq)]
pub enum Tile {
    /// Every cell is null, or every cell has this value. No bytes are stored.
    Uniform(Option<Scalar>),
    /// The cells differ, and have bytes of their own.
    Data {
        /// Where the bytes are.
        blob: BlobRef,
        /// How they are decoded.
        codec: Codec,
        /// What is known without them.
        summary: Summary,
    },
}

const NULL: u8 = 0;
const CONSTANT: u8 = 1;
const DATA: u8 = 2;
/// As [`DATA`], with a long summary.
const LONG_DATA: u8 = 3;

impl Tile {
    /// Where its bytes are, if it has any.
    pub fn blob(&self) -> Option<BlobRef> {
        match self {
            Self::Uniform(_) => None,
            Self::Data { blob, .. } => Some(*blob),
        }
    }

    /// The summary, given the number of cells that the tile covers.
    pub fn summary(&self, cells: u64) -> Summary {
        match self {
            Self::Uniform(value) => Summary::repeated(*value, cells),
            Self::Data { summary, .. } => *summary,
        }
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        match self {
            Self::Uniform(None) => out.push(NULL),
            Self::Uniform(Some(value)) => {
                out.push(CONSTANT);
                value.put(out);
            }
            Self::Data { blob, codec, summary } => {
                let long = summary.sum.is_exact_float();
                out.extend([if long { LONG_DATA } else { DATA }, *codec as u8]);
                blob.put(out);
                summary.put(out, long);
            }
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, ty: CellType) -> Result<Self> {
        match reader.byte()? {
            NULL => Ok(Self::Uniform(None)),
            CONSTANT => Ok(Self::Uniform(Some(Scalar::get(reader, ty)?))),
            kind @ (DATA | LONG_DATA) => Ok(Self::Data {
                codec: Codec::from_code(reader.byte()?)?,
                blob: BlobRef::get(reader)?,
                summary: Summary::get(reader, ty, kind == LONG_DATA)?,
            }),
            other => Err(Error::Malformed(format!("unknown kind of chunk {other}"))),
        }
    }
}

/// A tile that has been computed, but has no place in a store yet.
pub(crate) enum Encoded {
    /// Nothing to write: a uniform tile, or one that is stored already.
    Ready(Tile),
    Bytes {
        bytes: Vec<u8>,
        crc: u32,
        codec: Codec,
        summary: Summary,
    },
}

impl Encoded {
    pub fn new(simd: Simd, mut block: Block, codec: Codec) -> Self {
        let ty = block.cell_type();
        let summary = Summary::of(simd, &block);
        if summary.count == 0 {
            return Self::Ready(Tile::Uniform(None));
        }
        let valid = block.valid.clone().filter(|_| summary.count < block.cells() as u64);
        // What lies under a null is left over from other cells, and would compress badly.
        block.fill_nulls(Scalar::zero(ty));
        block.valid = valid;
        if block.valid.is_none() && summary.min == summary.max {
            // Compared as bytes, since 0 and -0, or two NaNs, are different cells.
            let cell = Block::filled(ty, 1, Some(summary.min));
            let bytes = block.bytes();
            if bytes.starts_with(cell.bytes()) && bytes.starts_with(&bytes[ty.size()..]) {
                return Self::Ready(Tile::Uniform(Some(summary.min)));
            }
        }
        let (bytes, codec) = codec::encode(simd, &block, codec);
        Self::Bytes { crc: crc32fast::hash(&bytes), bytes, codec, summary }
    }
}
