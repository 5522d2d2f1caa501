//! Reads blobs back from the write-ahead log.

use marray::{Error, Result, memory};

use crate::pg::wal::{Position, Reader};
use crate::side_tables::PART_BYTES;

fn missing(position: Position) -> Error {
    Error::Damaged(format!(
        "the log lacks its record at {:X}/{:X}",
        position >> 32,
        position as u32
    ))
}

/// The bytes of a note.
pub fn note(reader: &mut Reader, position: Position) -> Result<Vec<u8>> {
    let found = reader.seek(position);
    memory::copy(reader.note().filter(|_| found).ok_or_else(|| missing(position))?)
}

/// The `len` bytes of a tile, from a note or from the insertions of its rows into the side table.
pub fn tile(reader: &mut Reader, position: Position, len: usize) -> Result<Vec<u8>> {
    if !reader.seek(position) {
        return Err(missing(position));
    }
    if let Some(note) = reader.note() {
        return memory::copy(note);
    }
    // The writer inserts a tile's rows one after another, and nothing else in between.
    let writer = reader.inserter().ok_or_else(|| missing(position))?;
    let mut bytes = memory::with_capacity(len)?;
    loop {
        if reader.inserter() == Some(writer) {
            let part = reader.end_of_row(PART_BYTES.min(len - bytes.len()));
            bytes.extend_from_slice(part.ok_or_else(|| missing(position))?);
        }
        if bytes.len() == len {
            return Ok(bytes);
        }
        if !reader.advance() {
            return Err(missing(position));
        }
    }
}
