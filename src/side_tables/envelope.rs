//! What a row holds in place of a stored array's plain header, when there is more to say.
//!
//! An envelope names the array's journal, for logical decoding. And a long header lies in the side
//! table, in chunks, so that an append to a million dates writes only the last of them.

use std::collections::HashMap;
use std::rc::Rc;

use marray::store::{ArrayId, BlobKind, Store};
use marray::tile::BlobRef;
use marray::{Array, Error, Result, encoding, memory, transfer};

use super::{TileTable, TileWriter};
use crate::forms::{self, take};
use crate::pg::wal::Position;

/// A longer header is kept in chunks.
const INLINE_BYTES: usize = 12 << 10;
/// No envelope is larger, so that a larger value need not be looked at to tell.
pub const MOST_BYTES: usize = 16 << 10;
/// So many chunks fit that.
const MOST_CHUNKS: usize = 1000;

/// A stored array as its row has it.
#[derive(Clone)]
pub struct Envelope {
    pub id: ArrayId,
    pub root: Option<u64>,
    /// Where the log says what the write that made this header has changed.
    pub journal: Option<Position>,
    /// The header in order, if it is in the side table.
    pub chunks: Vec<BlobRef>,
    /// The header, if it is not.
    pub inline: Vec<u8>,
}

impl Envelope {
    /// That of a header which is in its row, with no journal.
    pub fn plain(id: ArrayId, root: Option<u64>, header: Vec<u8>) -> Self {
        Self { id, root, journal: None, chunks: Vec::new(), inline: header }
    }

    /// The bytes for a row: the plain header, if that says it all.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        if self.journal.is_none() && self.chunks.is_empty() {
            return memory::copy(&self.inline);
        }
        let mut out = forms::prefix(forms::ENVELOPE);
        out.extend(self.id.0);
        out.extend(self.root.unwrap_or(0).to_le_bytes());
        out.extend(self.journal.unwrap_or(0).to_le_bytes());
        out.extend((self.chunks.len() as u32).to_le_bytes());
        for chunk in &self.chunks {
            out.extend(chunk.tid.to_le_bytes());
            out.extend(chunk.len.to_le_bytes());
            out.extend(chunk.crc.to_le_bytes());
        }
        out.extend(&self.inline);
        Ok(out)
    }

    /// Opens bytes whose form is that of an envelope.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::parse(bytes).ok_or_else(|| Error::Damaged("its envelope is cut short".into()))
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let rest = &mut bytes.get(forms::PREFIX_BYTES..)?;
        let id = ArrayId(take(rest)?);
        let root = Some(u64::from_le_bytes(take(rest)?)).filter(|&tid| tid != 0);
        let journal = Some(u64::from_le_bytes(take(rest)?)).filter(|&position| position != 0);
        let mut chunks = Vec::new();
        for _ in 0..u32::from_le_bytes(take(rest)?) {
            let tid = u64::from_le_bytes(take(rest)?);
            let len = u32::from_le_bytes(take(rest)?);
            chunks.push(BlobRef { tid, len, crc: u32::from_le_bytes(take(rest)?) });
        }
        Some(Self { id, root, journal, chunks, inline: rest.to_vec() })
    }

    /// As [`Envelope::header`], with no copy.
    pub fn into_header(self) -> Result<Vec<u8>> {
        if self.chunks.is_empty() { Ok(self.inline) } else { self.header() }
    }

    /// The plain header.
    pub fn header(&self) -> Result<Vec<u8>> {
        let tiles = TileTable::new();
        let mut header = memory::copy(&self.inline)?;
        for chunk in &self.chunks {
            let bytes = tiles.read(self.id, chunk.tid, chunk.len as usize, BlobKind::Node)?;
            chunk.check(&bytes)?;
            memory::append(&mut header, &bytes)?;
        }
        Ok(header)
    }

    /// The array for output. Its side table may have lost the tiles since.
    pub fn array(&self) -> Result<Array> {
        encoding::decode(Rc::new(self.header()?))
    }

    /// Moves a long header to the side table. It shares the chunks that `previous` has too.
    pub fn move_header_out(
        &mut self,
        writer: &mut TileWriter,
        previous: Option<&Self>,
    ) -> Result<()> {
        if self.inline.len() <= INLINE_BYTES {
            return Ok(());
        }
        let previous = previous.filter(|previous| previous.id == self.id);
        let old_header = previous.map(Self::header).transpose()?.unwrap_or_default();
        let mut known = HashMap::new();
        let mut rest = &old_header[..];
        for chunk in previous.iter().flat_map(|previous| &previous.chunks) {
            let (bytes, after) = rest.split_at(chunk.len as usize);
            known.insert(bytes, *chunk);
            rest = after;
        }
        let header = std::mem::take(&mut self.inline);
        let mut cut: Vec<&[u8]> = transfer::chunks(&header).collect();
        if cut.len() > MOST_CHUNKS {
            cut = header.chunks(header.len().div_ceil(MOST_CHUNKS)).collect();
        }
        for bytes in cut {
            let chunk = match known.get(bytes) {
                Some(&chunk) => chunk,
                None => BlobRef::new(writer.write_chunk(bytes)?, bytes),
            };
            self.chunks.push(chunk);
        }
        Ok(())
    }
}
