//! The bytes of a packed value, which the host may hand over in slices.

use std::borrow::Cow;

use crate::{Error, Result};

/// The bytes of one value, of which only parts may be needed.
pub trait Bytes {
    /// The length of the whole value.
    fn size(&self) -> usize;
    /// Called only for ranges within the size.
    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>>;

    /// All the bytes, if they are in memory.
    fn in_memory(&self) -> Option<&[u8]> {
        None
    }

    /// A copy of some bytes, or an error if they lie past the end.
    fn read(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        self.check_range(start, len).and_then(|()| self.slice(start, len))
    }

    /// As [`Bytes::read`], but bytes that are in memory are not copied.
    fn view(&self, start: usize, len: usize) -> Result<Cow<'_, [u8]>> {
        self.check_range(start, len)?;
        match self.in_memory() {
            Some(bytes) => Ok(Cow::Borrowed(&bytes[start..][..len])),
            None => self.slice(start, len).map(Cow::Owned),
        }
    }

    /// Fails if a range lies past the end.
    fn check_range(&self, start: usize, len: usize) -> Result<()> {
        match self.size() {
            size if start > size || len > size - start => {
                Err(Error::Malformed(format!("{len} bytes at {start} lie past the end, {size}")))
            }
            _ => Ok(()),
        }
    }
}

impl Bytes for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn slice(&self, start: usize, len: usize) -> Result<Vec<u8>> {
        crate::memory::copy(&self[start..][..len])
    }

    fn in_memory(&self) -> Option<&[u8]> {
        Some(self)
    }
}
