//! A Zarr directory at a URL.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use marray::Error;
use parking_lot::Mutex;
use zarrs::storage::byte_range::{ByteRange, ByteRangeIterator};
use zarrs::storage::{Bytes, MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey};

use super::consolidated::{self, Documents};
use super::store::{Store, within};
use super::{ARRAY, CHUNK_BYTES, CONSOLIDATED, GROUP, NODE, metadata};
use crate::error::{Result, Within, ensure};
use crate::remote::{self, Address, Crew, Fault, Fetched, Network, Object};

/// Ranges that are no further apart are fetched as one.
const GAP_BYTES: u64 = 64 << 10;

pub struct RemoteStore {
    network: Arc<Network>,
    root: Address,
    /// Its number in the cache.
    owner: u64,
    /// The file of metadata that was found at the root, and all that it has copies of.
    documents: Documents,
    is_consolidated: bool,
    /// The files that are read by ranges. All ranges of one must be of the same version.
    shards: Mutex<HashMap<String, Option<Arc<Object>>>>,
}

impl RemoteStore {
    /// Fails as for an absent object if there is no Zarr directory.
    pub fn find(network: &Arc<Network>, root: &Address) -> Result<Self, Fault> {
        let mut absence = Fault::of_answer(404, &[], None);
        for name in [NODE, CONSOLIDATED, GROUP, ARRAY] {
            match remote::get(network, &root.child(name), metadata::BYTES) {
                // Some servers have a page for every path.
                Ok(bytes) if bytes.trim_ascii_start().starts_with(b"<") => {}
                Ok(bytes) => return Ok(Self::new(network, root, name, bytes)),
                Err(fault) if fault.may_be_absence() => absence = fault,
                Err(fault) => return Err(fault),
            }
        }
        Err(absence)
    }

    fn new(network: &Arc<Network>, root: &Address, name: &str, document: Vec<u8>) -> Self {
        let copies = consolidated::documents(name, &document);
        let is_consolidated = copies.is_some();
        let mut documents = copies.unwrap_or_default();
        documents.insert(name.into(), document);
        Self {
            network: Arc::clone(network),
            root: root.clone(),
            owner: network.new_owner(),
            documents,
            is_consolidated,
            shards: Mutex::default(),
        }
    }

    fn whole(&self, key: &str) -> Result<Option<Bytes>, Fault> {
        let fetched = Fetched::Whole { owner: self.owner, key: key.into() };
        if let Some(bytes) = self.network.cached(&fetched) {
            return Ok(Some(Bytes::from_owner(bytes)));
        }
        let bytes = if_present(remote::get(&self.network, &self.root.child(key), 2 * CHUNK_BYTES))?;
        // A chunk that two batches share is wanted again soon.
        Ok(bytes.inspect(|bytes| self.network.keep(fetched, bytes)).map(Bytes::from))
    }

    fn shard(&self, key: &str) -> Result<Option<Arc<Object>>, Fault> {
        if let Some(known) = self.shards.lock().get(key) {
            return Ok(known.clone());
        }
        let opened = if_present(Object::open(&self.network, &self.root.child(key), 1))?;
        let object = opened.map(|(object, _)| Arc::new(object));
        Ok(self.shards.lock().entry(key.into()).or_insert(object).clone())
    }

    fn parts(&self, key: &str, ranges: &[ByteRange]) -> Result<Option<Vec<Bytes>>, Fault> {
        if let [ByteRange::FromStart(0, None)] = ranges {
            return Ok(self.whole(key)?.map(|bytes| vec![bytes]));
        }
        let Some(object) = self.shard(key)? else { return Ok(None) };
        let ranges = ranges.iter().map(|range| within(range, object.size, key));
        let ranges = ranges.collect::<marray::Result<Vec<_>>>()?;
        let mut parts = Vec::new();
        for close in ranges.chunk_by(|a, b| a.end <= b.start && b.start - a.end <= GAP_BYTES) {
            let start = close[0].start;
            let bytes = Bytes::from(object.fetch(start..close[close.len() - 1].end)?);
            let part = |own: &Range<u64>| (own.start - start) as usize..(own.end - start) as usize;
            parts.extend(close.iter().map(|own| bytes.slice(part(own))));
        }
        Ok(Some(parts))
    }

    /// Stops the other requests. The reader then reports this, and not a damaged chunk.
    fn give_up(&self, key: &StoreKey, fault: Fault) -> StorageError {
        let error = match fault.into() {
            Error::Io(problem) => Error::Io(format!("{key}: {problem}")),
            other => other,
        };
        if let Ok(crew) = self.network.crew() {
            crew.stop(error.clone());
        }
        StorageError::Other(error.to_string())
    }

    /// The directories that a web server's index page links to.
    fn linked_folders(&self, group: &str) -> Result<Vec<String>> {
        let index = self.root.child(group).child("");
        let page = match remote::get(&self.network, &index, metadata::BYTES) {
            Err(fault) if fault.may_be_absence() => Vec::new(),
            page => page?,
        };
        let page = String::from_utf8_lossy(&page);
        let links = page.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next());
        let names = links.filter_map(|link| link.trim_start_matches("./").strip_suffix('/'));
        let names =
            names.filter(|name| !["", ".."].contains(name) && !name.contains(['/', ':', '?']));
        let names: BTreeSet<_> = names.map(remote::unescape).collect();
        ensure!(
            !names.is_empty() || !group.is_empty(),
            "it is not consolidated, and the server does not list its arrays: give the URL of one, \
             or run zarr.consolidate_metadata"
        );
        Ok(names.into_iter().collect())
    }
}

/// Only a server's word that a file does not exist counts. A refusal may hide one that does.
fn if_present<T>(outcome: Result<T, Fault>) -> Result<Option<T>, Fault> {
    match outcome {
        Ok(found) => Ok(Some(found)),
        Err(fault) if fault.is_absence() => Ok(None),
        Err(fault) => Err(fault),
    }
}

impl ReadableStorageTraits for RemoteStore {
    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        let ranges: Vec<_> = ranges.collect();
        let parts = self.parts(key.as_str(), &ranges).map_err(|fault| self.give_up(key, fault))?;
        Ok(parts.map(|parts| Box::new(parts.into_iter().map(Ok)) as _))
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        let object = self.shard(key.as_str()).map_err(|fault| self.give_up(key, fault))?;
        Ok(object.map(|object| object.size))
    }

    fn supports_get_partial(&self) -> bool {
        true
    }
}

impl Store for RemoteStore {
    fn document(&self, path: &str, most: u64) -> Result<Option<Vec<u8>>> {
        let known = self.documents.get(path);
        let is_of_v3 = path.ends_with(NODE);
        let is_other_version = is_of_v3 != self.documents.contains_key(NODE);
        let is_ruled_out = path == ARRAY && self.documents.contains_key(GROUP);
        if known.is_some() || self.is_consolidated || is_other_version || is_ruled_out {
            return Ok(known.cloned());
        }
        Ok(if_present(remote::get(&self.network, &self.root.child(path), most))?)
    }

    fn folders(&self, group: &str) -> Result<Vec<String>> {
        if self.is_consolidated {
            return Ok(consolidated::folders(&self.documents, group));
        }
        if !self.root.is_s3() {
            return self.linked_folders(group);
        }
        let listing = remote::list(&self.network, &self.root.child(group), false);
        Ok(listing.within("it is not consolidated, and could not be listed")?.folders)
    }

    fn crew(&self) -> marray::Result<Option<&Crew>> {
        self.network.crew().map(Some)
    }
}
