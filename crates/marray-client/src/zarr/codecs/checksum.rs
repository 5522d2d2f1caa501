//! The codecs that add a checksum to a chunk.

use serde_json::Value;
use zarrs::array::CodecError;

pub const NAMES: [&str; 4] = ["adler32", "crc32", "crc32c", "fletcher32"];
pub const BYTES: usize = 4;

#[derive(Debug)]
pub struct Checksum {
    sum: fn(&[u8]) -> u32,
    comes_first: bool,
}

impl Checksum {
    pub fn new(name: &str, settings: &Value) -> Option<Self> {
        let sum: fn(&[u8]) -> u32 = match name {
            "adler32" => |bytes| simd_adler32::adler32(&bytes),
            "crc32" => crc32fast::hash,
            "crc32c" => crc32c::crc32c,
            "fletcher32" => fletcher32,
            _ => return None,
        };
        let comes_first = match settings["location"].as_str() {
            None => matches!(name, "adler32" | "crc32"),
            Some("start") => true,
            Some("end") => false,
            Some(_) => return None,
        };
        Some(Self { sum, comes_first })
    }

    /// The bytes without their checksum, if it is right.
    pub fn decode<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8], CodecError> {
        let parts = match self.comes_first {
            true => bytes.split_first_chunk::<BYTES>(),
            false => bytes.split_last_chunk().map(|(rest, stated)| (stated, rest)),
        };
        match parts {
            Some((stated, rest)) if u32::from_le_bytes(*stated) == (self.sum)(rest) => Ok(rest),
            _ => Err("its checksum is wrong".into()),
        }
    }
}

/// As HDF5 has it: over big-endian words, in ones' complement, where a sum never returns to 0.
fn fletcher32(bytes: &[u8]) -> u32 {
    let carried = |sum: u32| (sum & 0xffff) + (sum >> 16);
    let mut low = 0;
    let mut high = 0;
    for pair in bytes.chunks(2) {
        let word = u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
        low = carried(low + u32::from(word));
        high = carried(high + low);
    }
    high << 16 | low
}
