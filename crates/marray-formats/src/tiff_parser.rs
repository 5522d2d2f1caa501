//! Reads single directories of a TIFF file, within a budget for them all.

use std::collections::HashSet;

use marray::Result;
use tiff_reader::header::TiffHeader;
use tiff_reader::source::TiffSource;
use tiff_reader::{ByteOrder, Ifd, ParseBudgets, TiffError};

use crate::fault::{check_room, foreign, invalid};
use crate::file_bytes::{FileBytes, Metered};

pub const DIRECTORIES: u64 = 1 << 16;
pub const SUBFILE_TYPE: u16 = 254;
pub const SUB_DIRECTORIES: u16 = 330;
pub const OVERVIEW: u64 = 1;
const ENTRIES: u64 = 256;

pub struct Parser<'a> {
    pub header: TiffHeader,
    /// The offsets of the directories that have been outlined.
    pub seen: HashSet<u64>,
    source: Metered<'a>,
    /// What the values of further tags may take.
    value_bytes: usize,
}

/// What a directory's table tells without the values that it points to.
#[derive(Default)]
pub struct Outline {
    pub is_overview: bool,
    /// The entry that lists the directories below it, or nothing.
    children: Vec<u8>,
    /// The offset of the directory after it, or 0.
    pub next: u64,
}

impl<'a> Parser<'a> {
    pub fn new(file: &FileBytes<'a>) -> Result<Self> {
        file.require(0, 8)?;
        let header = TiffHeader::parse(&file.head(16)?).map_err(foreign)?;
        // Tags may point at the same bytes, so the size of the file alone bounds nothing.
        let value_bytes = (4 * file.size() + (1 << 20)).min(64 << 20);
        // An entry of 12 bytes takes about 64 in memory.
        check_room((16 * file.size()).min(256 << 20))?;
        // A table is read twice: to outline it, and to parse it.
        let source = Metered::new(file.clone(), 3 * value_bytes);
        Ok(Self { header, seen: HashSet::new(), source, value_bytes: value_bytes as usize })
    }

    /// It is an error to come to a directory twice.
    pub fn outline(&mut self, offset: u64) -> Result<Outline> {
        if !self.seen.insert(offset) {
            return Err(invalid(format_args!("its directories form a loop at offset {offset}")));
        }
        if self.seen.len() as u64 > DIRECTORIES {
            return Err(invalid(format_args!("it has more than {DIRECTORIES} directories")));
        }
        // The bytes of an offset, and of the number of entries.
        let word = if self.header.is_bigtiff() { 8 } else { 4 };
        let counter = if self.header.is_bigtiff() { 8 } else { 2 };
        let count = self.number(&self.source.read(offset, counter)?);
        if count > ENTRIES {
            return Err(invalid(format_args!(
                "a directory has {count} tags, of at most {ENTRIES}"
            )));
        }
        let entry = 4 + 2 * word;
        let table = self.source.read(offset + counter as u64, count as usize * entry + word)?;
        let (entries, link) = table.split_at(table.len() - word);
        let mut outline = Outline { next: self.number(link), ..Outline::default() };
        for entry in entries.chunks_exact(entry) {
            match self.number(&entry[..2]) as u16 {
                SUBFILE_TYPE => {
                    let kind = self.values(entry, 1)?.pop().unwrap_or(0);
                    outline.is_overview = kind & OVERVIEW != 0;
                }
                SUB_DIRECTORIES => outline.children = entry.to_vec(),
                _ => {}
            }
        }
        Ok(outline)
    }

    /// The offsets of the directories below the one at `offset`.
    pub fn children(&mut self, offset: u64) -> Result<Vec<u64>> {
        let entry = self.outline(offset)?.children;
        if entry.is_empty() { Ok(Vec::new()) } else { self.values(&entry, DIRECTORIES) }
    }

    pub fn parse(&mut self, offset: u64) -> Result<Ifd> {
        let budgets = ParseBudgets {
            max_ifds: 1,
            max_ifd_entries: ENTRIES as usize,
            max_tag_value_bytes: self.value_bytes,
            max_metadata_value_bytes: self.value_bytes,
        };
        let source = &self.source;
        let parsed =
            tiff_reader::ifd::parse_ifd_at_with_budgets(source, &self.header, offset, budgets);
        let directory = parsed.map_err(|error| match error {
            TiffError::Truncated { offset, needed: len, .. }
            | TiffError::OffsetOutOfBounds { offset, length: len, .. } => {
                source.file.require(offset, len).err().unwrap_or_else(|| foreign(error))
            }
            _ => source.cause(foreign(error)),
        })?;
        let sizes =
            directory.tags().iter().map(|tag| tag.count as usize * tag.tag_type.element_size());
        self.value_bytes = self.value_bytes.saturating_sub(sizes.sum());
        Ok(directory)
    }

    /// At most the `most` first values of an entry of unsigned integers or offsets.
    fn values(&self, entry: &[u8], most: u64) -> Result<Vec<u64>> {
        let size = match self.number(&entry[2..4]) {
            1 => 1,
            3 => 2,
            4 | 13 => 4,
            16 | 18 => 8,
            _ => return Ok(Vec::new()),
        };
        let (count, field) = entry[4..].split_at((entry.len() - 4) / 2);
        let count = self.number(count);
        let len = count.min(most) as usize * size;
        let bytes = match count <= (field.len() / size) as u64 {
            true => field[..len].to_vec(),
            false => self.source.read(self.number(field), len)?,
        };
        Ok(bytes.chunks_exact(size).map(|bytes| self.number(bytes)).collect())
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        match self.header.byte_order {
            ByteOrder::BigEndian => bytes.iter().fold(0, append),
            ByteOrder::LittleEndian => bytes.iter().rev().fold(0, append),
        }
    }
}

impl TiffSource for Metered<'_> {
    fn len(&self) -> u64 {
        self.file.size()
    }

    fn read_exact_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, TiffError> {
        self.read(offset, len).map_err(|error| TiffError::Other(self.relay(error)))
    }
}
