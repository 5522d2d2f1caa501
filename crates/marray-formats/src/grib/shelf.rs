//! Keeps decoded fields in a temporary file.
//!
//! A message is decoded whole. With many bands, or tiles that span many times, a window of the
//! array takes only a part of each of more fields than memory holds.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use marray::Result;

use crate::fault::zeroed;
use crate::file_bytes::ByteSource;
use crate::spool::{failure, unnamed_file};

/// The most that is kept before any of it is asked for. A load of a small area never asks.
const TRIAL_BYTES: u64 = 1 << 30;

/// The offset of a field on the shelf.
#[derive(Clone, Copy)]
pub struct ShelfSlot(u64);

pub struct Shelf {
    /// It is made when it is first needed.
    file: Option<File>,
    slot_bytes: u64,
    end: u64,
    vacant: Vec<ShelfSlot>,
    is_used: bool,
}

impl Shelf {
    /// For fields of so many points. What `float32` leaves of a slot is a hole in the file.
    pub fn new(points: u64) -> Self {
        Self { file: None, slot_bytes: 8 * points, end: 0, vacant: Vec::new(), is_used: false }
    }

    /// `None` if it is not kept.
    pub fn put(&mut self, field: &[u8]) -> Result<Option<ShelfSlot>> {
        if !self.is_used && self.vacant.is_empty() && self.end >= TRIAL_BYTES {
            return Ok(None);
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(unnamed_file().map_err(failure)?),
        };
        let slot = self.vacant.pop().unwrap_or(ShelfSlot(self.end));
        self.end = self.end.max(slot.0 + self.slot_bytes);
        file.write_all_at(field, slot.0).map_err(failure)?;
        Ok(Some(slot))
    }

    pub fn get(&mut self, slot: ShelfSlot, stretch: Range<usize>) -> Result<Vec<u8>> {
        self.is_used = true;
        let mut bytes = zeroed(stretch.len() as u64)?;
        if let Some(file) = &self.file {
            file.fill(slot.0 + stretch.start as u64, &mut bytes)?;
        }
        Ok(bytes)
    }

    pub fn free(&mut self, slot: ShelfSlot) {
        self.vacant.push(slot);
    }
}
