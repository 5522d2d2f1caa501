//! Turns a block into a tile's bytes and back. docs/format.md describes the bytes.

use std::borrow::Cow;
use std::str::FromStr;

use crate::cell::{Block, CellType, Lane};
use crate::domain::rows::Rows;
use crate::kernels::bytes::{pack_bits, shuffle, unpack_bits, unshuffle};
use crate::kernels::narrow;
use crate::wire::ByteReader;
use crate::{Error, Result, Simd};

/// The discriminants are the codes of the stored format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Codec {
    /// The cells as they lie in memory.
    Raw = 0,
    /// The cells' first bytes, second bytes and so on, each such plane compressed apart. Noisy
    /// low bytes then stay raw and cost nothing to decode.
    Lz4 = 1,
    /// The same planes, compressed harder and read more slowly.
    Zstd = 2,
    /// Each group of cells in as few bits as its range needs. It suits measurements, whose noise
    /// leaves nothing to repeat, and decodes at the speed of memory.
    Bits = 3,
    /// `Raw`, `Bits` or `Lz4`, chosen for each tile. Only a layout has it.
    Auto = 4,
}

/// `Auto` leaves a tile of this size raw. PostgreSQL does the same with its own arrays.
const SMALL_BYTES: usize = 2000;
/// `Auto` tries LZ4 on an eighth of a tile, but on no fewer cells than this.
const SAMPLE_CELLS: usize = 4096;

impl Codec {
    const ALL: [Self; 5] = [Self::Auto, Self::Raw, Self::Bits, Self::Lz4, Self::Zstd];

    pub(crate) fn from_code(code: u8) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|codec| *codec as u8 == code);
        found.ok_or_else(|| Error::Malformed(format!("unknown codec {code}")))
    }

    /// Whether a part of a tile takes less time to decode than all of it.
    pub(crate) fn decodes_parts(self) -> bool {
        self == Self::Bits
    }

    /// Its name in SQL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Raw => "raw",
            Self::Lz4 => "lz4",
            Self::Zstd => "zstd",
            Self::Bits => "bits",
            Self::Auto => "auto",
        }
    }
}

impl FromStr for Codec {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|codec| codec.name() == name).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            let name = crate::message::excerpt(name);
            Error::Argument(format!("unknown codec \"{name}\", expected one of {names}"))
        })
    }
}

/// Encodes with `codec`, or raw if that gains too little. Returns the codec that was used.
pub(super) fn encode(simd: Simd, block: &Block, codec: Codec) -> (Vec<u8>, Codec) {
    let lane = block.lane();
    let encoded = |codec| (encode_as(simd, block.lane(), codec), codec);
    let is_bool = lane.ty == CellType::Bool;
    let as_bits = lane.cells().div_ceil(8);
    let raw_len =
        1 + lane.valid.map_or(0, |_| as_bits) + if is_bool { as_bits } else { lane.bytes.len() };
    let best = match codec {
        Codec::Raw => None,
        Codec::Auto if raw_len <= SMALL_BYTES => None,
        Codec::Auto | Codec::Bits if is_bool => Some(encoded(Codec::Lz4)),
        Codec::Auto => {
            let bits =
                Some(encoded(Codec::Bits)).filter(|bits| bits.0.len() < raw_len - raw_len / 8);
            // LZ4 decodes several times more slowly, so it must save a quarter more.
            let to_beat = bits.as_ref().map_or(raw_len, |bits| bits.0.len()) / 4 * 3;
            let promising = lane.cells() <= SAMPLE_CELLS || guess_lz4_len(simd, lane) < to_beat;
            promising.then(|| encoded(Codec::Lz4)).filter(|lz4| lz4.0.len() < to_beat).or(bits)
        }
        _ => Some(encoded(codec)),
    };
    best.filter(|best| best.0.len() < raw_len).unwrap_or_else(|| encoded(Codec::Raw))
}

fn guess_lz4_len(simd: Simd, lane: Lane) -> usize {
    let cells = (lane.cells() / 8).max(SAMPLE_CELLS);
    let start = (lane.cells() - cells) / 2;
    encode_as(simd, lane.slice(start..start + cells), Codec::Lz4).len() * lane.cells() / cells
}

fn encode_as(simd: Simd, lane: Lane, codec: Codec) -> Vec<u8> {
    let mut out = Vec::with_capacity(1 + lane.cells().div_ceil(8) + lane.bytes.len());
    out.push(lane.valid.is_some().into());
    if let Some(valid) = lane.valid {
        put_plane(&mut out, codec, &pack_bits(simd, valid));
    }
    match (lane.ty, codec) {
        (CellType::Bool, _) => put_plane(&mut out, codec, &pack_bits(simd, lane.bytes)),
        (_, Codec::Raw) => out.extend_from_slice(lane.bytes),
        (_, Codec::Bits) => narrow::pack(simd, lane, &mut out),
        _ => {
            let planes = shuffle(simd, lane.bytes, lane.ty.size());
            planes.chunks(lane.cells()).for_each(|plane| put_plane(&mut out, codec, plane));
        }
    }
    out
}

fn put_plane(out: &mut Vec<u8>, codec: Codec, plane: &[u8]) {
    if codec == Codec::Raw {
        return out.extend_from_slice(plane);
    }
    let mut scratch = vec![0; lz4_flex::block::get_maximum_output_size(plane.len())];
    let len = match codec {
        Codec::Zstd => zstd::bulk::compress_to_buffer(plane, &mut scratch[..], 3).ok(),
        _ => lz4_flex::block::compress_into(plane, &mut scratch).ok(),
    };
    let stored = match len {
        Some(len) if len < plane.len() - plane.len() / 8 => &scratch[..len],
        _ => plane,
    };
    out.extend((stored.len() as u32).to_le_bytes());
    out.extend_from_slice(stored);
}

/// Decodes a tile of `cells` cells, a number that the tile limits have bounded.
pub(crate) fn decode(
    simd: Simd,
    bytes: &[u8],
    codec: Codec,
    ty: CellType,
    cells: usize,
) -> Result<Block> {
    decode_part(simd, bytes, codec, ty, cells, None)
}

/// As [`decode`], but cells that are not `wanted` may be left with any value.
pub(crate) fn decode_part(
    simd: Simd,
    bytes: &[u8],
    codec: Codec,
    ty: CellType,
    cells: usize,
    wanted: Option<Rows>,
) -> Result<Block> {
    let mut reader = ByteReader(bytes);
    let mut block = Block::unwritten(ty, cells);
    if reader.flag()? {
        unpack_bits(simd, &plane(&mut reader, codec, cells.div_ceil(8))?, block.valid_mut());
    }
    match (ty, codec) {
        (_, Codec::Auto) => return Err(Error::malformed("a tile does not name its codec")),
        (CellType::Bool, _) => {
            unpack_bits(simd, &plane(&mut reader, codec, cells.div_ceil(8))?, block.bytes_mut());
        }
        (_, Codec::Raw) => block.bytes_mut().copy_from_slice(reader.take(cells * ty.size())?),
        (_, Codec::Bits) => {
            narrow::unpack(simd, &mut reader, ty.size(), block.bytes_mut(), wanted)?
        }
        _ => {
            let planes = (0..ty.size()).map(|_| plane(&mut reader, codec, cells));
            unshuffle(simd, &planes.collect::<Result<Vec<_>>>()?, block.bytes_mut());
        }
    }
    reader.finish()?;
    Ok(block)
}

fn plane<'a>(reader: &mut ByteReader<'a>, codec: Codec, len: usize) -> Result<Cow<'a, [u8]>> {
    let stored_len = if codec == Codec::Raw { len } else { reader.u32()? as usize };
    let stored = reader.take(stored_len)?;
    if stored_len == len {
        return Ok(Cow::Borrowed(stored));
    }
    let mut plane = vec![0; len];
    let found = match codec {
        Codec::Zstd => zstd::bulk::decompress_to_buffer(stored, &mut plane[..])
            .map_err(|error| error.to_string()),
        _ => {
            lz4_flex::block::decompress_into(stored, &mut plane).map_err(|error| error.to_string())
        }
    };
    match found {
        Ok(found) if found == len => Ok(Cow::Owned(plane)),
        Ok(found) => Err(Error::Malformed(format!("tile has {found} bytes for {len}"))),
        Err(error) => Err(Error::Malformed(format!("tile does not decompress: {error}"))),
    }
}
