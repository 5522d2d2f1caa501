//! The arrays in a Zarr directory.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use marray::domain::Region;
use marray::{Error, limits};
use marray_formats::zarr::{Group, Member};
use serde_json::{Map, Value};
use zarrs::array::{Array, ArrayBytes, ArrayMetadata, ArrayShardedExt, CodecOptions};
use zarrs::filesystem::FilesystemStore;

use super::metadata::{self, Node};
use super::store::Store;
use super::{bounded, subset};
use crate::host;

/// The raw bytes of one chunk, or of the index of a shard.
pub const CHUNK_BYTES: u64 = 256 << 20;
/// The raw bytes of the chunks that are decoded at the same time.
const BUSY_BYTES: u64 = 64 << 20;
/// How deep groups nest. This also ends a loop of symbolic links.
const DEPTH: usize = 16;

pub struct Directory {
    attrs: Map<String, Value>,
    members: Vec<Member>,
    /// Why one cannot be read matters only if it is the one that is wanted.
    arrays: Vec<Result<Array<Store>, String>>,
}

impl Directory {
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(super::is_store(path), "it is a directory with no zarr.json, .zarray or .zgroup");
        bounded::register();
        let store = Arc::new(Store(FilesystemStore::new(path)?));
        let mut found = Self { attrs: Map::new(), members: Vec::new(), arrays: Vec::new() };
        let mut names = vec![String::new()];
        let mut ration = metadata::BYTES;
        while let Some(name) = names.pop() {
            host::check_interrupts()?;
            let children = found.add(&store, path, &name, &mut ration);
            let place = if name.is_empty() { String::new() } else { format!(" in \"{name}\"") };
            names.extend(children.with_context(|| format!("invalid zarr metadata{place}"))?);
        }
        Ok(found)
    }

    /// Takes in one node, and returns the names below it, in reverse order.
    fn add(
        &mut self,
        store: &Arc<Store>,
        root: &Path,
        name: &str,
        ration: &mut u64,
    ) -> Result<Vec<String>> {
        let Some(node) = Node::read(&root.join(name), ration)? else { return Ok(Vec::new()) };
        if node.is_array {
            let mut member = node.member(name.into())?;
            let opened = open_array(store, &member, node.json);
            member.chunk =
                opened.as_ref().map_or(vec![1; member.shape.len()], |opened| opened.1.clone());
            self.arrays.push(opened.map(|opened| opened.0).map_err(|error| format!("{error:#}")));
            self.members.push(member);
            return Ok(Vec::new());
        }
        if name.is_empty() {
            self.attrs = node.attrs;
        }
        ensure!(name.matches('/').count() < DEPTH, "groups nest deeper than {DEPTH}");
        let mut children = Vec::new();
        for entry in root.join(name).read_dir()? {
            let entry = entry?;
            if let Some(child) = entry.file_name().to_str().filter(|_| entry.path().is_dir()) {
                children.push(if name.is_empty() {
                    child.into()
                } else {
                    format!("{name}/{child}")
                });
            }
        }
        children.sort_by(|a, b| b.cmp(a));
        Ok(children)
    }

    fn array(&self, position: usize) -> marray::Result<&Array<Store>> {
        self.arrays[position].as_ref().map_err(|problem| fault(&self.members[position], problem))
    }
}

fn fault(member: &Member, problem: impl Display) -> Error {
    match member.name.as_str() {
        "" => Error::Malformed(problem.to_string()),
        name => Error::Malformed(format!("array \"{name}\": {problem}")),
    }
}

/// Also returns the shape of what is decoded at once.
fn open_array(
    store: &Arc<Store>,
    member: &Member,
    mut json: Value,
) -> Result<(Array<Store>, Vec<u64>)> {
    let cells = |shape: &[u64]| limits::product(shape.iter().copied());
    limits::check("number of cells", cells(&member.shape), limits::COORDINATE as u64)?;
    let outer = json.get("chunks").unwrap_or(&json["chunk_grid"]["configuration"]["chunk_shape"]);
    let outer: Vec<u64> =
        serde_json::from_value(outer.clone()).context("its chunks are not of one shape")?;
    limits::check("number of cells in a chunk", cells(&outer), limits::COORDINATE as u64)?;
    // By its plain name, zarrs would take its own Blosc and not the one of `bounded`.
    if let Some(name) = json.pointer_mut("/compressor/id").filter(|name| *name == "blosc") {
        *name = "numcodecs.blosc".into();
    }
    let metadata = match json["zarr_format"].as_u64() {
        Some(2) => ArrayMetadata::V2(serde_json::from_value(json)?),
        Some(3) => ArrayMetadata::V3(serde_json::from_value(json)?),
        _ => bail!("its zarr_format is {}, not 2 or 3", json["zarr_format"]),
    };
    let array =
        Array::new_with_metadata(Arc::clone(store), &format!("/{}", member.name), metadata)?;
    let inner = array.effective_subchunk_shape().filter(|_| array.is_exclusively_sharded());
    let chunk = inner.map_or(outer.clone(), |shape| shape.iter().map(|side| side.get()).collect());
    let size = array.data_type().fixed_size().context("its cells are not numbers")? as u128;
    limits::check("size in bytes of a chunk", cells(&chunk).saturating_mul(size), CHUNK_BYTES)?;
    limits::check(
        "size in bytes of a shard's index",
        cells(&outer) / cells(&chunk).max(1) * 16,
        CHUNK_BYTES,
    )?;
    Ok((array, chunk))
}

impl Group for Directory {
    fn attrs(&self) -> &Map<String, Value> {
        &self.attrs
    }

    fn members(&self) -> &[Member] {
        &self.members
    }

    fn check(&self, position: usize) -> marray::Result<()> {
        self.array(position).map(drop)
    }

    fn read(&self, position: usize, region: &Region) -> marray::Result<Vec<u8>> {
        let member = &self.members[position];
        let array = self.array(position)?;
        let bytes = member.chunk.iter().product::<u64>()
            * array.data_type().fixed_size().unwrap_or(1) as u64;
        let options = CodecOptions::default().with_chunk_concurrent_minimum(1);
        let threads = options.concurrent_target().min((BUSY_BYTES / bytes.max(1)).max(1) as usize);
        let cells: ArrayBytes = array
            .retrieve_array_subset_opt(&subset(region), &options.with_concurrent_target(threads))
            .map_err(|error| {
                fault(member, format_args!("a chunk within {region} is damaged: {error}"))
            })?;
        Ok(cells.into_fixed().map_err(|error| fault(member, error))?.into_owned())
    }
}
