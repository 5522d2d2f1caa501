//! HDF5, and NetCDF-4, which is HDF5 with conventions. Nothing in another file is ever read.

mod attributes;
mod cells;
mod dimensions;
mod elements;
mod filters;
mod links;
mod matlab;
mod plugins;
mod shuffle;
mod storage;
mod text;
mod types;
mod walk;

use std::sync::Arc;

use hdf5_reader::error::Error as Fault;
use hdf5_reader::{Hdf5File, OpenOptions};
use marray::{Error, Result};

use self::storage::MeteredStorage;
use crate::cf::{CfFile, HEADER_BYTES};
use crate::fault::{foreign, unsupported};
use crate::file_bytes::FileBytes;

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// The least size of the block of its own that a user can put first. Others are twice the last.
const USER_BLOCK: u64 = 512;
const CACHE_BYTES: usize = 128 << 20;
const CHUNK_BYTES: u64 = 256 << 20;
/// The bytes that may be read for the description of one group or dataset.
const OBJECT_BYTES: u64 = 256 << 20;
const ELSEWHERE: &str = "cells in other files";

/// Whether a file is HDF5 behind a user block.
pub fn has_user_block(file: &FileBytes) -> Result<bool> {
    // The first member of a tar archive is also 512 bytes in.
    if file.head(262)?.get(257..) == Some(b"ustar") {
        return Ok(false);
    }
    let len = SIGNATURE.len() as u64;
    let offsets = std::iter::successors(Some(USER_BLOCK), |offset| offset.checked_mul(2));
    for offset in offsets.take_while(|offset| offset + len <= file.size()) {
        if *file.read(offset, len)? == *SIGNATURE {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn open<'a>(file: FileBytes) -> Result<CfFile<'a>> {
    let storage = Arc::new(MeteredStorage::new(file.into_owned()?));
    read_header(&storage).map_err(|error| storage.metered.cause(error))
}

fn read_header<'a>(storage: &Arc<MeteredStorage>) -> Result<CfFile<'a>> {
    let options = OpenOptions::default()
        .with_filter_registry(filters::registry(storage))
        .with_chunk_cache_bytes(CACHE_BYTES)
        .with_chunk_cache_slots(1 << 14)
        .with_max_chunk_bytes(CHUNK_BYTES as usize)
        .with_max_object_header_bytes(HEADER_BYTES as usize);
    let file = Hdf5File::from_storage_with_options(storage.clone(), options).map_err(fault)?;
    storage.metered.file.require(0, file.superblock().eof_address)?;
    walk::variables(storage.clone(), file)
}

fn fault(error: Fault) -> Error {
    match error {
        Fault::Context { source, .. } => fault(*source),
        Fault::UnsupportedFilter(filter) => {
            let id = filter.strip_prefix("filter id ").and_then(|id| id.parse().ok());
            unsupported(format_args!("HDF5 filter {}", id.map_or(filter, plugins::label)))
        }
        Fault::UnsupportedLayoutClass(3) => unsupported("a virtual dataset"),
        Fault::UnsupportedDatatypeClass(11) => unsupported("the complex type of HDF5 2"),
        _ if error.to_string().contains("external raw data file") => unsupported(ELSEWHERE),
        _ => foreign(error),
    }
}
