//! A Zarr directory inside a zip archive, as zarr's `ZipStore` writes it or `zip -r` packs it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use marray::cache::Cache;
use marray::message::excerpt;
use marray::{Error, limits};
use marray_formats::{Archive, FileBytes};
use parking_lot::Mutex;
use zarrs::storage::byte_range::{ByteRange, ByteRangeIterator};
use zarrs::storage::{Bytes, MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey};

use super::store::{Store, path_in, within};
use super::{CHUNK_BYTES, NODES};
use crate::error::{Result, ensure};
use crate::remote::{Crew, Network};

/// So many shards that the archive has compressed stay expanded, each in a temporary file.
const EXPANDED: usize = 16;
/// What the cache is told that each of them weighs.
const WEIGHT: usize = 1 << 20;

pub struct ZippedStore {
    archive: Archive<'static>,
    /// The path of the directory in the archive.
    root: String,
    /// The names of the nodes in each group.
    children: BTreeMap<String, Vec<String>>,
    expanded: Mutex<Cache<String, FileBytes<'static>>>,
    /// Present if the archive is at a URL.
    network: Option<Arc<Network>>,
}

/// The folder of a path, and the name in it.
fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

fn is_below(path: &str, folder: &str) -> bool {
    path.starts_with(&path_in(folder, ""))
}

impl ZippedStore {
    /// The directory that is `wanted`, or else the only one. `None` if the file has no such.
    pub fn find(
        file: &FileBytes<'static>,
        wanted: Option<&str>,
        network: Option<&Arc<Network>>,
    ) -> Result<Option<Self>> {
        if !Archive::has_signature(&file.read(0, file.size().min(4))?) {
            return Ok(None);
        }
        // What is wrong with it comes to light when it is read as any other file.
        let Ok(archive) = Archive::open(file.clone()) else { return Ok(None) };
        let paths = archive.members().map(|member| split(member.name()));
        let nodes: BTreeSet<_> =
            paths.filter(|(_, name)| NODES.contains(name)).map(|(folder, _)| folder).collect();
        let root = match wanted {
            Some(wanted) => nodes.get(wanted.trim_end_matches('/')),
            None => nodes.first(),
        };
        let Some(&root) = root else { return Ok(None) };

        let mut children: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &node in nodes.iter().filter(|&&node| node != root) {
            let Some(below) = node.strip_prefix(&path_in(root, "")) else {
                let [one, other] = [root, node].map(excerpt);
                ensure!(
                    wanted.is_some(),
                    "the zip file has \"{one}\" and \"{other}\": choose with option \"member\""
                );
                continue;
            };
            let (group, name) = split(below);
            children.entry(group.into()).or_default().push(name.into());
        }
        let root = root.into();
        let expanded = Mutex::new(Cache::new(EXPANDED * WEIGHT));
        Ok(Some(Self { archive, root, children, expanded, network: network.cloned() }))
    }

    /// A message, if the archive has more than this directory.
    pub fn left_out(&self) -> Option<String> {
        let other = self.archive.members().find(|member| !is_below(member.name(), &self.root))?;
        Some(format!(
            "the zip file's other members, such as \"{}\", are left out: option \"member\" chooses one",
            excerpt(other.name())
        ))
    }

    fn parts(&self, key: &str, ranges: &[ByteRange]) -> marray::Result<Option<Vec<Bytes>>> {
        let Some(member) = self.archive.find(&path_in(&self.root, key)) else { return Ok(None) };
        // A checksum needs all of a member, of which a shard's reader wants little.
        let file = if let [ByteRange::FromStart(0, None)] = ranges {
            limits::check("size in bytes of a chunk", member.size().into(), 2 * CHUNK_BYTES)?;
            self.archive.read(member)?
        } else if let Some(file) = self.archive.in_place(member)? {
            file
        } else {
            let mut expanded = self.expanded.lock();
            let file = expanded.get(&key.into()).map_or_else(|| self.archive.read(member), Ok)?;
            expanded.insert(key.into(), file.clone(), WEIGHT);
            file
        };
        let part = |range: &ByteRange| {
            let range = within(range, file.size(), key)?;
            Ok(file.read(range.start, range.end - range.start)?.into_owned().into())
        };
        ranges.iter().map(part).collect::<marray::Result<_>>().map(Some)
    }

    /// A failure of the network is reported as that, and not as a damaged chunk.
    fn give_up(&self, error: Error) -> StorageError {
        if let Ok(Some(crew)) = self.crew() {
            crew.stop(error.clone());
        }
        StorageError::Other(error.to_string())
    }
}

impl ReadableStorageTraits for ZippedStore {
    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        let ranges: Vec<_> = ranges.collect();
        let parts = self.parts(key.as_str(), &ranges).map_err(|error| self.give_up(error))?;
        Ok(parts.map(|parts| Box::new(parts.into_iter().map(Ok)) as _))
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        Ok(self.archive.find(&path_in(&self.root, key.as_str())).map(|member| member.size()))
    }

    fn supports_get_partial(&self) -> bool {
        true
    }
}

impl Store for ZippedStore {
    fn document(&self, path: &str, most: u64) -> Result<Option<Vec<u8>>> {
        let Some(member) = self.archive.find(&path_in(&self.root, path)) else { return Ok(None) };
        if member.size() > most {
            return Ok(Some(self.archive.head(member, most + 1)?));
        }
        let file = self.archive.read(member)?;
        Ok(Some(file.read(0, file.size())?.into_owned()))
    }

    fn folders(&self, group: &str) -> Result<Vec<String>> {
        Ok(self.children.get(group).cloned().unwrap_or_default())
    }

    fn crew(&self) -> marray::Result<Option<&Crew>> {
        self.network.as_deref().map(Network::crew).transpose()
    }
}
