//! The arrays in a Zarr directory.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use marray::domain::Region;
use marray::{Error, interrupt, limits};
use marray_formats::zarr::{Group, Member};
use serde_json::{Map, Value};
use zarrs::array::{Array, ArrayBytes, ArrayMetadata, ArrayShardedExt, CodecOptions};

use super::files::CheckedFiles;
use super::metadata::{self, ZarrNode};
use super::own_files::OwnFiles;
use super::store::{Store, path_in};
use super::texts::TextKind;
use super::{CHUNK_BYTES, codecs, subset};
use crate::error::{ClientError, Result, Within, bail, ensure};
use crate::remote;

/// The raw bytes of the chunks that are decoded at the same time.
const BUSY_BYTES: u64 = 64 << 20;
/// How deep groups nest. This also ends a loop of symbolic links.
const DEPTH: usize = 16;

/// A directory whose metadata has been read.
pub struct ZarrReader {
    store: Arc<dyn Store>,
    attrs: Map<String, Value>,
    members: Vec<Member>,
    /// One for each member. Why one cannot be read matters only if it is the one that is wanted.
    arrays: Vec<Result<Array<OwnFiles>>>,
    /// For each member, how it stores text if it does.
    texts: Vec<Option<TextKind>>,
}

impl ZarrReader {
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(super::is_node(path), "it is a directory with no zarr.json, .zarray or .zgroup");
        Self::of(Arc::new(CheckedFiles::new(path)?))
    }

    pub fn of(store: Arc<dyn Store>) -> Result<Self> {
        codecs::register();
        let mut reader = Self {
            store,
            attrs: Map::new(),
            members: Vec::new(),
            arrays: Vec::new(),
            texts: Vec::new(),
        };
        let mut pending = vec![String::new()];
        let mut ration = metadata::BYTES;
        while let Some(name) = pending.pop() {
            interrupt::check()?;
            let place = if name.is_empty() { String::new() } else { format!(" in \"{name}\"") };
            let children = reader
                .add(&name, &mut ration)
                .within(format_args!("invalid zarr metadata{place}"))?;
            // The first by name is taken next.
            pending.extend(children.into_iter().rev());
        }
        Ok(reader)
    }

    /// Takes in one node, and returns the names below it.
    fn add(&mut self, name: &str, ration: &mut u64) -> Result<Vec<String>> {
        let Some(node) = ZarrNode::read(&*self.store, name, ration)? else { return Ok(Vec::new()) };
        if node.is_array {
            let mut member = node.member(name.into())?;
            self.texts.push(TextKind::of(&node.json));
            match open_array(&self.store, &member, node.json) {
                Ok((array, chunk)) => {
                    member.chunk = chunk;
                    self.arrays.push(Ok(array));
                }
                Err(error) => {
                    member.chunk = vec![1; member.shape.len()];
                    self.arrays.push(Err(error));
                }
            }
            self.members.push(member);
            return Ok(Vec::new());
        }
        if name.is_empty() {
            self.attrs = node.attrs;
        }
        ensure!(name.matches('/').count() < DEPTH, "groups nest deeper than {DEPTH}");
        let mut folders = self.store.folders(name)?;
        folders.sort();
        Ok(folders.iter().map(|folder| path_in(name, folder)).collect())
    }

    /// Runs what reads chunks, and tells it how many it may take at once.
    fn retrieve<T: Send>(&self, work: impl FnOnce(usize) -> T + Send) -> marray::Result<T> {
        match self.store.crew()? {
            Some(crew) => crew.run(|| work(remote::THREADS)),
            None => Ok(work(CodecOptions::default().concurrent_target())),
        }
    }

    fn array(&self, index: usize) -> marray::Result<&Array<OwnFiles>> {
        self.arrays[index].as_ref().map_err(|problem| fault(&self.members[index], problem))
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
    files: &Arc<dyn Store>,
    member: &Member,
    mut json: Value,
) -> Result<(Array<OwnFiles>, Vec<u64>)> {
    let cells = |shape: &[u64]| limits::product(shape.iter().copied());
    limits::check("number of cells", cells(&member.shape), limits::POSITION as u64)?;
    let outer = json.get("chunks").unwrap_or(&json["chunk_grid"]["configuration"]["chunk_shape"]);
    let outer: Vec<u64> = serde_json::from_value(outer.clone())
        .map_err(ClientError::foreign)
        .within("its chunks are not of one shape")?;
    limits::check("number of cells in a chunk", cells(&outer), limits::POSITION as u64)?;
    // By its plain name, zarrs would take its own Blosc and not the one of `codecs`.
    if let Some(name) = json.pointer_mut("/compressor/id").filter(|name| *name == "blosc") {
        *name = "numcodecs.blosc".into();
    }
    let text = TextKind::of(&json);
    if let Some(text) = text {
        text.make_plain(&mut json);
    }
    let metadata = match json["zarr_format"].as_u64() {
        Some(2) => serde_json::from_value(json).map(ArrayMetadata::V2),
        Some(3) => serde_json::from_value(json).map(ArrayMetadata::V3),
        _ => bail!("its zarr_format is {}, not 2 or 3", json["zarr_format"]),
    };
    let metadata = metadata.map_err(ClientError::foreign)?;
    let files = OwnFiles { store: Arc::clone(files), path: member.name.clone() };
    let array =
        Array::new_with_metadata(Arc::new(files), "/", metadata).map_err(ClientError::foreign)?;

    // A shard holds chunks that can be decoded one by one.
    let chunk = match array.effective_subchunk_shape() {
        Some(inner) if array.is_exclusively_sharded() => {
            inner.iter().map(|side| side.get()).collect()
        }
        _ => outer.clone(),
    };
    let Some(cell_size) = array.data_type().fixed_size().or(text.map(|_| limits::NAME_BYTES))
    else {
        bail!("its cells are not numbers");
    };
    let chunk_bytes = cells(&chunk).saturating_mul(cell_size as u128);
    limits::check("size in bytes of a chunk", chunk_bytes, CHUNK_BYTES)?;
    // The index has an offset and a length for each chunk.
    let index_bytes = cells(&outer) / cells(&chunk).max(1) * 16;
    limits::check("size in bytes of a shard's index", index_bytes, CHUNK_BYTES)?;
    Ok((array, chunk))
}

impl Group for ZarrReader {
    fn attrs(&self) -> &Map<String, Value> {
        &self.attrs
    }

    fn members(&self) -> &[Member] {
        &self.members
    }

    fn check(&self, index: usize) -> marray::Result<()> {
        self.array(index).map(drop)
    }

    fn read(&self, index: usize, region: &Region) -> marray::Result<Vec<u8>> {
        let member = &self.members[index];
        let array = self.array(index)?;
        let cell_size = array.data_type().fixed_size().unwrap_or(1) as u64;
        let chunk_bytes = member.chunk.iter().product::<u64>() * cell_size;
        let chunks_at_once = (BUSY_BYTES / chunk_bytes.max(1)).max(1) as usize;
        let wanted = subset(region);
        let read = |threads: usize| {
            let options = CodecOptions::default()
                .with_chunk_concurrent_minimum(1)
                .with_concurrent_target(threads.min(chunks_at_once));
            array.retrieve_array_subset_opt(&wanted, &options)
        };
        let cells: ArrayBytes = self.retrieve(read)?.map_err(|error| {
            fault(member, format_args!("a chunk within {region} is damaged: {error}"))
        })?;
        Ok(cells.into_fixed().map_err(|error| fault(member, error))?.into_owned())
    }

    fn read_texts(&self, index: usize) -> marray::Result<Vec<String>> {
        let member = &self.members[index];
        let array = self.array(index)?;
        let kind = self.texts[index].ok_or_else(|| fault(member, "its cells are not text"))?;
        let cell_size = array.data_type().fixed_size().unwrap_or(1) as u64;
        let bytes = limits::product(member.shape.iter().copied().chain([cell_size]));
        limits::check("size in bytes of labels", bytes, CHUNK_BYTES)?;
        // zarrs trusts the lengths in a chunk of strings.
        let read = AssertUnwindSafe(|| array.retrieve_array_subset(&array.subset_all()));
        let cells = self
            .retrieve(|_| catch_unwind(read))?
            .map_err(|_| fault(member, "a chunk is damaged"))?;
        let cells: ArrayBytes = cells.map_err(|error| fault(member, error))?;
        kind.decode(cells).ok_or_else(|| fault(member, "its cells are not text"))
    }
}
