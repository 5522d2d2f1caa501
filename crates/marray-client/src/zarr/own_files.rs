//! The files of one array as a store of their own. zarrs refuses a path with a name that starts
//! with two underscores, as xarray's default name does.

use std::sync::Arc;

use zarrs::storage::byte_range::ByteRangeIterator;
use zarrs::storage::{
    MaybeBytes, MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey,
};

use super::store::{Store, path_in};

pub struct OwnFiles {
    pub store: Arc<dyn Store>,
    /// The array's path in it.
    pub path: String,
}

impl OwnFiles {
    fn key(&self, key: &StoreKey) -> Result<StoreKey, StorageError> {
        Ok(StoreKey::new(path_in(&self.path, key.as_str()))?)
    }
}

impl ReadableStorageTraits for OwnFiles {
    fn get(&self, key: &StoreKey) -> Result<MaybeBytes, StorageError> {
        self.store.get(&self.key(key)?)
    }

    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        self.store.get_partial_many(&self.key(key)?, ranges)
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        self.store.size_key(&self.key(key)?)
    }

    fn supports_get_partial(&self) -> bool {
        self.store.supports_get_partial()
    }
}
