//! Where the bytes of a tile or an index node are, and their checksum.

use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// Finds a tile or an index node, and says what its bytes must be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct BlobRef {
    /// The key in the store, or the offset in a packed value's tile area.
    pub tid: u64,
    /// The number of bytes.
    pub len: u32,
    /// CRC-32 of the bytes.
    pub crc: u32,
}

impl BlobRef {
    /// Above any tile or node, so that a damaged length cannot cause a huge allocation.
    const MAX_BYTES: usize = 64 << 20;

    /// For these bytes, once they have been written under `tid`.
    pub fn new(tid: u64, bytes: &[u8]) -> Self {
        Self { tid, len: bytes.len() as u32, crc: crc32fast::hash(bytes) }
    }

    /// Fails unless these are the bytes that were written.
    pub fn check(&self, bytes: &[u8]) -> Result<()> {
        if bytes.len() != self.len as usize || crc32fast::hash(bytes) != self.crc {
            return Err(Error::Damaged(format!("checksum of tile {} does not match", self.tid)));
        }
        Ok(())
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        out.put_uint(self.tid);
        out.put_uint(self.len.into());
        out.extend(self.crc.to_le_bytes());
    }

    pub(crate) fn get(reader: &mut ByteReader) -> Result<Self> {
        let tid = reader.uint()?;
        let len = reader.count("bytes in a tile", Self::MAX_BYTES)?;
        Ok(Self { tid, len: len as u32, crc: reader.u32()? })
    }
}
