//! Decompressors that stop at the size of a chunk. Those of zarrs allocate whatever the compressed
//! bytes claim, so a damaged chunk would end the program.

use std::io::Read;

use lzma_rust2::filter::delta::DeltaReader;
use lzma_rust2::{Lzma2Reader, LzmaReader, XzReader};
use serde_json::Value;
use zarrs::array::CodecError;
use zarrs::array::codec::bytes_to_bytes::blosc::{blosc_decompress_bytes, blosc_validate};

use super::Room;

pub const NAMES: [&str; 7] = ["blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd"];

/// The most that the header of LZMA may ask for. Its strongest preset needs a quarter.
const LZMA_KIB: u32 = 256 << 10;
/// The numbers of liblzma's filters.
const DELTA_FILTER: u64 = 3;
const LZMA2_FILTER: u64 = 33;

#[derive(Debug, Clone, Copy)]
pub enum Compressor {
    Blosc,
    Bzip2,
    Gzip,
    Lz4,
    /// LZMA in its usual container.
    Xz,
    /// LZMA in its older container.
    LzmaAlone,
    /// LZMA in none, of bytes that may be differences over this distance.
    RawLzma2(Option<usize>),
    Zlib,
    Zstd,
}

impl Compressor {
    pub fn new(name: &str, settings: &Value) -> Option<Self> {
        Some(match name {
            "blosc" => Self::Blosc,
            "bz2" => Self::Bzip2,
            "gzip" => Self::Gzip,
            "lz4" => Self::Lz4,
            "lzma" => Self::lzma(settings)?,
            "zlib" => Self::Zlib,
            "zstd" => Self::Zstd,
            _ => return None,
        })
    }

    /// The formats are numbered as in Python's module `lzma`.
    fn lzma(settings: &Value) -> Option<Self> {
        match settings["format"].as_u64().unwrap_or(1) {
            1 => Some(Self::Xz),
            2 => Some(Self::LzmaAlone),
            3 => match &settings["filters"].as_array()?[..] {
                [only] if only["id"] == LZMA2_FILTER => Some(Self::RawLzma2(None)),
                [first, last] if first["id"] == DELTA_FILTER && last["id"] == LZMA2_FILTER => {
                    let distance = first["dist"].as_u64().unwrap_or(1);
                    (1..=256).contains(&distance).then_some(Self::RawLzma2(Some(distance as usize)))
                }
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn decode(self, bytes: &[u8], room: Room) -> Result<Vec<u8>, CodecError> {
        let reader: Box<dyn Read> = match self {
            Self::Blosc => return blosc(bytes, room),
            Self::Lz4 => return lz4(bytes, room),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(bytes)),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(bytes)),
            Self::Xz => Box::new(XzReader::new_mem_limit(bytes, true, LZMA_KIB)),
            Self::LzmaAlone => Box::new(LzmaReader::new_mem_limit(bytes, LZMA_KIB, None)?),
            Self::RawLzma2(distance) => {
                // No match reaches further back than the chunk is long.
                let reader = Lzma2Reader::new(bytes, room.most().max(4096) as u32, None);
                match distance {
                    Some(distance) => Box::new(DeltaReader::new(reader, distance)),
                    None => Box::new(reader),
                }
            }
            Self::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(bytes)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(bytes)?),
        };
        let mut out = Vec::with_capacity(room.0.unwrap_or(0) as usize);
        room.check(reader.take(room.most() + 1).read_to_end(&mut out)?)?;
        Ok(out)
    }
}

fn blosc(bytes: &[u8], room: Room) -> Result<Vec<u8>, CodecError> {
    let size = blosc_validate(bytes).ok_or("its Blosc header is invalid")?;
    room.check(size)?;
    Ok(blosc_decompress_bytes(bytes, size, 1).map_err(|error| error.to_string())?)
}

/// One block, after its size.
fn lz4(bytes: &[u8], room: Room) -> Result<Vec<u8>, CodecError> {
    let (size, block) = bytes.split_first_chunk().ok_or("its LZ4 header is cut short")?;
    let size = u32::from_le_bytes(*size) as usize;
    room.check(size)?;
    let mut out = vec![0; size];
    match lz4_flex::block::decompress_into(block, &mut out) {
        Ok(found) if found == size => Ok(out),
        Ok(_) => Err("its LZ4 block is cut short".into()),
        Err(error) => Err(format!("its LZ4 block is invalid: {error}").into()),
    }
}
