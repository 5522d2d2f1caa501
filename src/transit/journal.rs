//! What a write leaves in the log for logical decoding.
//!
//! By the time that a change is decoded, its tiles may have been vacuumed, or dropped with their
//! table. But a slot keeps the log, which has the insertion of every new tile. A *journal* is a
//! stream without its tiles, which says where in the log they are.

use std::cell::Cell;

use marray::store::BlobKind;
use marray::tile_set::Stored;
use marray::transfer::{self, Digest, Stream};
use marray::{Array, Env, Result, memory};

use super::{by_value, log};
use crate::forms::take;
use crate::pg::wal::{self, Position, Reader};
use crate::side_tables::TileWriter;
use crate::side_tables::envelope::Envelope;

const JOURNAL: [u8; 8] = *b"marray:j";
const TRACE: [u8; 8] = *b"marray:t";
/// A long head takes several notes.
const NOTE_BYTES: usize = 1 << 20;

thread_local! {
    /// The first journal of this transaction.
    static FIRST: Cell<Option<Position>> = const { Cell::new(None) };
}

/// Whether this transaction has written any journal.
pub fn has_written() -> bool {
    FIRST.get().is_some()
}

/// Whether a journal may be of this transaction.
pub fn is_recent(journal: Position) -> bool {
    FIRST.get().is_some_and(|first| journal >= first)
}

/// Forgets that, as the transaction is over.
pub fn forget() {
    FIRST.set(None);
}

/// Whether a whole array is to be sent in parts, if its column `takes_parts` or else if it must.
pub fn is_large(stored: Stored, takes_parts: bool) -> bool {
    stored.travels_by_reference()
        && (takes_parts || stored.packed_size() > by_value::MOST_TEXT_BYTES)
}

/// Logs what makes `new`: all of it, or its changes to `old`. Those of its tiles that `writer` has
/// not just written are copied to the log.
pub fn write(
    env: &Env,
    new: &Array,
    stored: Stored,
    old: Option<&Array>,
    writer: Option<&TileWriter>,
    takes_parts: bool,
) -> Result<Position> {
    let head = transfer::head(new, old)?;
    let mut notes: Vec<Position> = head.chunks(NOTE_BYTES).map(wal::write_note).collect();
    let mut index = JOURNAL.to_vec();
    index.extend(wal::transaction().to_le_bytes());
    index.extend([u8::from(old.is_some()), u8::from(is_large(stored, takes_parts))]);
    index.extend((notes.len() as u32).to_le_bytes());

    let mut locate = |blob: marray::tile::BlobRef, codec| {
        if let Some(position) = writer.and_then(|writer| writer.position_of(blob.tid)) {
            return Ok(position);
        }
        let bytes =
            env.store.read(stored.id, blob.tid, blob.len as usize, BlobKind::Tile(codec))?;
        Ok(wal::write_note(&bytes))
    };
    let mut emit = |directory: &[u8]| memory::push(&mut notes, wal::write_note(directory));
    transfer::directories(env, new, old, &mut locate, &mut emit)?;

    index.extend(notes.iter().flat_map(|position| position.to_le_bytes()));
    let position = wal::write_note(&index);
    FIRST.set(FIRST.get().or(Some(position)));
    Ok(position)
}

/// A journal that has been found in the log.
pub struct Journal {
    pub transaction: u32,
    pub is_patch: bool,
    /// The whole array is not to be sent as one value.
    pub is_large: bool,
    head: Vec<Position>,
    directories: Vec<Position>,
}

impl Journal {
    /// `None` if the slot no longer keeps that part of the log.
    pub fn read(reader: &mut Reader, position: Position) -> Option<Self> {
        let found = reader.seek(position);
        let rest = &mut reader.note().filter(|_| found)?.strip_prefix(&JOURNAL)?;
        let transaction = u32::from_le_bytes(take(rest)?);
        let [is_patch, is_large] = take(rest)?.map(|flag: u8| flag != 0);
        let head_notes = u32::from_le_bytes(take(rest)?) as usize;
        let notes: Vec<_> = std::iter::from_fn(|| take(rest).map(u64::from_le_bytes)).collect();
        let (head, directories) = notes.split_at_checked(head_notes)?;
        Some(Self {
            transaction,
            is_patch,
            is_large,
            head: head.into(),
            directories: directories.into(),
        })
    }

    /// Makes its stream.
    pub fn stream(
        &self,
        reader: &mut Reader,
        out: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut head = Vec::new();
        for &position in &self.head {
            memory::append(&mut head, &log::note(reader, position)?)?;
        }
        let mut stream = Stream::new(&head, out)?;
        for &position in &self.directories {
            let directory = log::note(reader, position)?;
            stream
                .add(&directory, &mut |blob, _| log::tile(reader, blob.tid, blob.len as usize))?;
        }
        stream.finish()
    }
}

/// What the log keeps of an array whose row is about to change, under `REPLICA IDENTITY FULL`.
pub enum Trace {
    /// Enough for a subscriber to find the row.
    Digest(Digest),
    /// A journal of the whole array.
    Whole(Position),
}

impl Trace {
    fn key(stored: &Envelope) -> Vec<u8> {
        [&TRACE[..], &stored.id.0, &stored.root.unwrap_or(0).to_le_bytes()].concat()
    }

    /// Logs it. The change to the row must be the next thing that the transaction does.
    pub fn write(&self, stored: &Envelope) {
        let mut note = Self::key(stored);
        match self {
            Self::Digest(digest) => note.extend(digest.to_bytes()),
            Self::Whole(journal) => note.extend(journal.to_le_bytes()),
        }
        wal::write_note(&note);
    }

    /// The last one of an array before a change. An old row cannot say where that is.
    pub fn find(reader: &mut Reader, change: Position, stored: &Envelope) -> Option<Self> {
        let key = Self::key(stored);
        let mut goes_on = reader.seek(change);
        while goes_on {
            if let Some(rest) = reader.note().and_then(|note| note.strip_prefix(&key[..])) {
                let whole = rest.try_into().map(|bytes| Self::Whole(u64::from_le_bytes(bytes)));
                return whole.ok().or_else(|| Digest::from_bytes(rest).map(Self::Digest));
            }
            goes_on = reader.go_back();
        }
        None
    }
}
