//! The files of a directory that is read. zarrs's own store allocates whatever length the index of
//! a shard claims, so a damaged one would end the program.

use zarrs::filesystem::FilesystemStore;
use zarrs::storage::byte_range::{ByteRange, ByteRangeIterator};
use zarrs::storage::{MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey};

pub struct CheckedFiles(pub FilesystemStore);

impl ReadableStorageTraits for CheckedFiles {
    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        let Some(size) = self.size_key(key)? else { return Ok(None) };
        let ranges: Vec<_> = ranges.collect();
        let is_outside = |range: &ByteRange| match *range {
            ByteRange::FromStart(start, len) => start.saturating_add(len.unwrap_or(0)) > size,
            ByteRange::Suffix(len) => len > size,
        };
        if ranges.iter().any(is_outside) {
            return Err(StorageError::Other(format!("it lies beyond the {size} bytes of {key}")));
        }
        self.0.get_partial_many(key, Box::new(ranges.into_iter()))
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        self.0.size_key(key)
    }

    fn supports_get_partial(&self) -> bool {
        true
    }
}
