//! Steps through data elements, as part 5 of DICOM lays them out. It reads no value.

use std::io::BufRead;

use marray::{Result, interrupt};

use super::tags::{ITEM, ITEM_END, SEQUENCE_END, Tag};
use crate::fault::invalid;
use crate::file_bytes::{FileBytes, FileStream};

/// The types of value whose length has 16 bits. That of all others has 32.
const SHORT_TYPES: &[u8] = b"AEASATCSDADSDTFLFDISLOLTPNSHSLSSSTTMUIULUS";
const LONG_TYPES: &[u8] = b"OBODOFOLOVOWSQSVUCUNURUTUV";
/// Most headers are read at once.
const STEP_BYTES: u64 = 8 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// Little-endian, and the elements do not name their types.
    Implicit,
    Little,
    Big,
}

impl Encoding {
    /// That of a data set which begins with these bytes. Files often declare the wrong one.
    pub fn of(first: [u8; 6]) -> Self {
        let is_type = |types: &[u8]| types.chunks(2).any(|known| *known == first[4..]);
        match first {
            _ if !is_type(SHORT_TYPES) && !is_type(LONG_TYPES) => Self::Implicit,
            // The first group has a small number.
            [0, 1..=255, ..] => Self::Big,
            _ => Self::Little,
        }
    }

    /// The bytes of a number, with the lowest first.
    pub fn little<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Big {
            bytes.reverse();
        }
        bytes
    }
}

/// What comes before a value.
#[derive(Debug, Clone, Copy)]
pub struct ElementHead {
    pub tag: Tag,
    /// The two letters of its type, if it names one.
    pub kind: Option<[u8; 2]>,
    /// `None` if the value ends at a delimiter.
    pub len: Option<u32>,
    /// That of the value.
    pub encoding: Encoding,
}

pub struct Walker<'a> {
    file: &'a FileBytes<'a>,
    stream: FileStream<'a>,
    steps: usize,
}

impl<'a> Walker<'a> {
    pub fn new(file: &'a FileBytes<'a>, start: u64) -> Self {
        let mut stream = file.stream_by(STEP_BYTES);
        stream.consume(start as usize);
        Self { file, stream, steps: 0 }
    }

    pub fn position(&self) -> u64 {
        self.stream.position()
    }

    pub fn is_done(&self) -> bool {
        self.position() >= self.file.size()
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = match self.stream.peek()?.first_chunk() {
            Some(&bytes) => bytes,
            None => self.file.array(self.position())?,
        };
        self.stream.consume(N);
        Ok(bytes)
    }

    pub fn head(&mut self, encoding: Encoding) -> Result<ElementHead> {
        self.steps += 1;
        interrupt::check_at(self.steps)?;
        let group = u16::from_le_bytes(encoding.little(self.take()?));
        let element = u16::from_le_bytes(encoding.little(self.take()?));
        let tag = u32::from(group) << 16 | u32::from(element);
        let next: [u8; 4] = self.take()?;
        let letters = [next[0], next[1]];
        // Some writers put elements without a type among those with one.
        let has_type = encoding != Encoding::Implicit
            && group != 0xfffe
            && letters.iter().all(u8::is_ascii_uppercase);
        let len = if !has_type {
            u32::from_le_bytes(encoding.little(next))
        } else if SHORT_TYPES.chunks(2).any(|short| *short == letters) {
            u16::from_le_bytes(encoding.little([next[2], next[3]])).into()
        } else {
            u32::from_le_bytes(encoding.little(self.take()?))
        };
        let kind = has_type.then_some(letters);
        // A value of unknown type was copied as it was from a file without types.
        let encoding = if kind == Some(*b"UN") { Encoding::Implicit } else { encoding };
        Ok(ElementHead { tag, kind, len: (len != u32::MAX).then_some(len), encoding })
    }

    /// Goes past the value that follows `head`, and gives its length without any delimiter.
    pub fn skip(&mut self, head: &ElementHead) -> Result<u64> {
        let Some(len) = head.len else { return self.skip_nested(head.encoding) };
        self.file.require(self.position(), len.into())?;
        self.stream.consume(len as usize);
        Ok(len.into())
    }

    /// It counts the levels and does not recurse, so no depth takes memory.
    fn skip_nested(&mut self, outer: Encoding) -> Result<u64> {
        let start = self.position();
        let mut depth = 1u64;
        // From this depth on the elements are those of a value of unknown type.
        let mut implicit_from = u64::MAX;
        loop {
            let end = self.position();
            let encoding = if depth >= implicit_from { Encoding::Implicit } else { outer };
            let head = self.head(encoding)?;
            if matches!(head.tag, ITEM_END | SEQUENCE_END) {
                if depth == implicit_from {
                    implicit_from = u64::MAX;
                }
                depth -= 1;
            } else if head.len.is_some() {
                self.skip(&head)?;
            } else {
                depth += 1;
                if head.encoding != encoding {
                    implicit_from = depth;
                }
            }
            if depth == 0 {
                return Ok(end - start);
            }
        }
    }

    /// The offset and length of the next item of a sequence, unless that has ended.
    pub fn item(&mut self, encoding: Encoding) -> Result<Option<[u64; 2]>> {
        let head = self.head(encoding)?;
        match head.tag {
            ITEM => Ok(Some([self.position(), self.skip(&head)?])),
            SEQUENCE_END => Ok(None),
            _ => Err(invalid("a sequence holds something other than items")),
        }
    }
}
