//! The messages in which PostgreSQL sends a row, taken apart and put together again.

use std::borrow::Cow;

use marray::{Error, Result, limits, memory};

use crate::forms::take;

/// One column of a row.
#[derive(Clone)]
pub enum Field<'a> {
    Null,
    /// In an update for a subscriber, a value that it has already.
    Unchanged,
    Value {
        is_binary: bool,
        bytes: Cow<'a, [u8]>,
    },
}

impl Field<'_> {
    /// Its bytes, if it has a value.
    pub fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Value { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// Changes the value of a field that has one.
    pub fn set(&mut self, value: Vec<u8>) {
        if let Self::Value { bytes, .. } = self {
            *bytes = value.into();
        }
    }
}

fn text(bytes: &[u8]) -> Field<'_> {
    Field::Value { is_binary: false, bytes: bytes.into() }
}

fn unknown() -> Error {
    Error::Unsupported("a row with a large array is in a form that is not known".into())
}

fn counted<'a>(rest: &mut &'a [u8]) -> Option<Option<&'a [u8]>> {
    // A negative length stands for null.
    let Ok(len) = usize::try_from(i32::from_be_bytes(take(rest)?)) else { return Some(None) };
    let (bytes, after) = rest.split_at_checked(len)?;
    *rest = after;
    Some(Some(bytes))
}

fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    limits::check("size of a row", (out.len() + bytes.len()) as u128, limits::VALUE_BYTES)?;
    out.extend((bytes.len() as i32).to_be_bytes());
    memory::append(out, bytes)
}

/// A row for a client.
pub struct Row<'a> {
    is_line: bool,
    /// What a binary COPY has before its first row, until that has been sent.
    preamble: &'a [u8],
    pub fields: Vec<Field<'a>>,
}

impl<'a> Row<'a> {
    /// A line of COPY's text. The fields keep their escapes.
    pub fn from_line(message: &'a [u8]) -> Result<Self> {
        let line = message.strip_suffix(b"\n").ok_or_else(unknown)?;
        let fields = line.split(|&byte| byte == b'\t').map(text).collect();
        Ok(Self { is_line: true, preamble: &[], fields })
    }

    /// A row of a result, or of a binary COPY.
    pub fn from_counted(message: &'a [u8]) -> Result<Self> {
        /// The signature, the flags and the length of an empty extension.
        const PREAMBLE_BYTES: usize = 19;
        let start = if message.starts_with(b"PGCOPY\n") { PREAMBLE_BYTES } else { 0 };
        let (preamble, mut rest) = message.split_at_checked(start).ok_or_else(unknown)?;
        let mut fields = Vec::new();
        for _ in 0..u16::from_be_bytes(take(&mut rest).ok_or_else(unknown)?) {
            fields.push(counted(&mut rest).ok_or_else(unknown)?.map_or(Field::Null, text));
        }
        Ok(Self { is_line: false, preamble, fields })
    }

    /// The next message, with the fields as they are now.
    pub fn next_message(&mut self) -> Result<Vec<u8>> {
        let mut out = std::mem::take(&mut self.preamble).to_vec();
        if !self.is_line {
            out.extend((self.fields.len() as u16).to_be_bytes());
        }
        for (index, field) in self.fields.iter().enumerate() {
            match field.bytes() {
                None => out.extend((-1_i32).to_be_bytes()),
                Some(bytes) if !self.is_line => put_counted(&mut out, bytes)?,
                Some(bytes) => {
                    memory::append(&mut out, bytes)?;
                    let is_last = index + 1 == self.fields.len();
                    memory::push(&mut out, if is_last { b'\n' } else { b'\t' })?;
                }
            }
        }
        Ok(out)
    }
}

const INSERT: u8 = b'I';
const NEW: u8 = b'N';

/// An insertion, update or deletion in the protocol of logical replication.
pub struct Change<'a> {
    kind: u8,
    /// The table, and before it the transaction if that is sent before its end.
    subject: &'a [u8],
    /// The old row or its key, with the byte that says which.
    old_kind: Option<u8>,
    pub old: Vec<Field<'a>>,
    /// Empty in a deletion.
    pub new: Vec<Field<'a>>,
}

impl<'a> Change<'a> {
    /// Nothing in a message says whether it names its transaction, so both ways are tried.
    pub fn parse(message: &'a [u8]) -> Result<Self> {
        Self::with_subject(message, 4)
            .or_else(|| Self::with_subject(message, 8))
            .ok_or_else(unknown)
    }

    fn with_subject(mut rest: &'a [u8], subject_bytes: usize) -> Option<Self> {
        let [kind] = take(&mut rest)?;
        let (subject, mut rest) = rest.split_at_checked(subject_bytes)?;
        let mut change = Self { kind, subject, old_kind: None, old: Vec::new(), new: Vec::new() };
        if let [kind @ (b'K' | b'O'), after @ ..] = rest {
            rest = after;
            change.old_kind = Some(*kind);
            change.old = Self::tuple(&mut rest)?;
        }
        if let [NEW, after @ ..] = rest {
            rest = after;
            change.new = Self::tuple(&mut rest)?;
        }
        (rest.is_empty() && change.old.len() + change.new.len() > 0).then_some(change)
    }

    fn tuple(rest: &mut &'a [u8]) -> Option<Vec<Field<'a>>> {
        let count = u16::from_be_bytes(take(rest)?);
        let field = |_| match take(rest)? {
            [b'n'] => Some(Field::Null),
            [b'u'] => Some(Field::Unchanged),
            [kind @ (b't' | b'b')] => {
                Some(Field::Value { is_binary: kind == b'b', bytes: counted(rest)??.into() })
            }
            _ => None,
        };
        (0..count).map(field).collect()
    }

    /// Whether the subscriber has no version of the row yet.
    pub fn is_insertion(&self) -> bool {
        self.kind == INSERT
    }

    /// The message, with the fields as they are now.
    pub fn to_message(&self) -> Result<Vec<u8>> {
        let mut out = [&[self.kind], self.subject].concat();
        if let Some(kind) = self.old_kind {
            put_tuple(&mut out, kind, &self.old)?;
        }
        if !self.new.is_empty() {
            put_tuple(&mut out, NEW, &self.new)?;
        }
        Ok(out)
    }

    /// The insertion of another row into the same table.
    pub fn insertion_of(&self, fields: &[Field]) -> Result<Vec<u8>> {
        let mut out = [&[INSERT], self.subject].concat();
        put_tuple(&mut out, NEW, fields)?;
        Ok(out)
    }
}

fn put_tuple(out: &mut Vec<u8>, kind: u8, fields: &[Field]) -> Result<()> {
    out.push(kind);
    out.extend((fields.len() as u16).to_be_bytes());
    for field in fields {
        match field {
            Field::Null => out.push(b'n'),
            Field::Unchanged => out.push(b'u'),
            Field::Value { is_binary, bytes } => {
                out.push(if *is_binary { b'b' } else { b't' });
                put_counted(out, bytes)?;
            }
        }
    }
    Ok(())
}
