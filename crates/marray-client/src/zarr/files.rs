//! The files of a directory that is read. zarrs's own store allocates whatever length the index of
//! a shard claims, so a damaged one would end the program.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zarrs::filesystem::FilesystemStore;
use zarrs::storage::byte_range::{ByteRange, ByteRangeIterator};
use zarrs::storage::{MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey};

use super::store::{Store, within};
use crate::error::{ClientError, Result};

pub struct CheckedFiles {
    root: PathBuf,
    files: FilesystemStore,
}

impl CheckedFiles {
    pub fn new(root: &Path) -> Result<Self> {
        let files = FilesystemStore::new(root).map_err(ClientError::foreign)?;
        Ok(Self { root: root.into(), files })
    }
}

impl Store for CheckedFiles {
    fn document(&self, path: &str, most: u64) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        match File::open(self.root.join(path)) {
            Ok(file) => file.take(most + 1).read_to_end(&mut bytes)?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(error.into()),
        };
        Ok(Some(bytes))
    }

    fn folders(&self, group: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in self.root.join(group).read_dir()? {
            let entry = entry?;
            if entry.path().is_dir() {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }
}

impl ReadableStorageTraits for CheckedFiles {
    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        let Some(size) = self.size_key(key)? else { return Ok(None) };
        let ranges: Vec<_> = ranges.collect();
        let is_outside = |range: &ByteRange| within(range, size, key.as_str()).is_err();
        if ranges.iter().any(is_outside) {
            return Err(StorageError::Other(format!("it lies beyond the {size} bytes of {key}")));
        }
        self.files.get_partial_many(key, Box::new(ranges.into_iter()))
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        self.files.size_key(key)
    }

    fn supports_get_partial(&self) -> bool {
        true
    }
}
