//! Lookup tables: the three of a palette, and that from stored numbers to a modality's values.

use marray::Result;
use marray::cell::CellType;

use super::data_set::DataSet;
use super::pixel_format::PixelFormat;
use super::tags::{self, Tag};
use crate::fault::{invalid, unsupported};

const MOST_ENTRIES: usize = 1 << 16;

pub struct Table {
    /// The stored number of the first entry.
    first: i32,
    entries: Vec<u16>,
    pub ty: CellType,
}

impl Table {
    pub fn of_modality(data: &DataSet, format: &PixelFormat) -> Result<Option<Self>> {
        let Some(item) = data.first_item(tags::MODALITY_TABLES)? else { return Ok(None) };
        Self::read(&item, format, tags::TABLE_DESCRIPTOR, item.words(tags::TABLE_DATA)?).map(Some)
    }

    /// Those of red, green and blue.
    pub fn of_palette(data: &DataSet, format: &PixelFormat) -> Result<Vec<Self>> {
        let table = |color: Tag| {
            let descriptor = tags::RED_DESCRIPTOR + color;
            let mut words = data.words(tags::RED_TABLE + color)?;
            if words.is_empty() {
                let mut segments = data.words(tags::RED_SEGMENTS + color)?;
                if data.words(descriptor)?.get(2) == Some(&8) {
                    segments = as_bytes(&segments);
                }
                words = expand(&segments)?;
            }
            Self::read(data, format, descriptor, words)
        };
        (0..3).map(table).collect()
    }

    fn read(
        data: &DataSet,
        format: &PixelFormat,
        descriptor: Tag,
        words: Vec<u16>,
    ) -> Result<Self> {
        let [len, first, bits] = data.words(descriptor)?[..] else {
            return Err(invalid("a lookup table has no descriptor"));
        };
        let len = if len == 0 { MOST_ENTRIES } else { len.into() };
        // Entries of 8 bits should be packed in pairs, but some writers give each a word.
        let mut entries = if bits <= 8 && words.len() < len { as_bytes(&words) } else { words };
        if entries.len() < len {
            let found = entries.len();
            return Err(invalid(format_args!("a lookup table has {found} of its {len} entries")));
        }
        entries.truncate(len);
        let is_small = bits <= 8 && entries.iter().all(|&entry| entry <= 255);
        let ty = if is_small { CellType::Uint8 } else { CellType::Uint16 };
        Ok(Self { first: format.as_sample(first), entries, ty })
    }

    /// Numbers beyond either end take the entry at that end.
    pub fn get(&self, stored: f64) -> f64 {
        let index = (stored - f64::from(self.first)) as usize;
        self.entries[index.min(self.entries.len() - 1)].into()
    }
}

fn as_bytes(words: &[u16]) -> Vec<u16> {
    words.iter().take(4 * MOST_ENTRIES).flat_map(|word| [word & 255, word >> 8]).collect()
}

/// The entries of a table that is given as segments: lists, and lines from the entry before.
fn expand(mut segments: &[u16]) -> Result<Vec<u16>> {
    let mut entries: Vec<u16> = Vec::new();
    while entries.len() < MOST_ENTRIES {
        match (segments, entries.last()) {
            ([] | [_], _) => break,
            (&[0, len, ref rest @ ..], _) if rest.len() >= len.into() => {
                entries.extend(&rest[..len.into()]);
                segments = &rest[len.into()..];
            }
            (&[1, len, end, ref rest @ ..], Some(&start)) => {
                let step = (f64::from(end) - f64::from(start)) / f64::from(len);
                let entry = |index: u16| f64::from(start) + step * f64::from(index);
                entries.extend((1..=len).map(|index| entry(index).round_ties_even() as u16));
                segments = rest;
            }
            ([2, ..], _) => return Err(unsupported("indirect segments in a palette")),
            _ => return Err(invalid("a palette has a broken segment")),
        }
    }
    Ok(entries)
}
