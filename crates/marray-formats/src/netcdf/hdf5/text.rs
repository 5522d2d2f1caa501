//! Reads a dataset of characters or strings.

use std::sync::Arc;

use hdf5_reader::messages::datatype::{StringSize, VarLenKind};
use hdf5_reader::{Dataset, Datatype};
use marray::{Result, interrupt, limits, memory};

use super::fault;
use super::storage::MeteredStorage;
use crate::cf::{HEADER_BYTES, TextReader, until_nul};
use crate::fault::{check_room, size};

/// The reader for cells of this type, if they are text. `find` opens their dataset.
pub fn reader<'a>(
    datatype: &Datatype,
    storage: Arc<MeteredStorage>,
    find: impl Fn() -> Result<Dataset> + 'a,
) -> Option<TextReader<'a>> {
    Some(match datatype {
        Datatype::String { size: StringSize::Fixed(1), .. } => {
            TextReader::Chars(Box::new(move |_| stored_bytes(&storage, &find()?)))
        }
        Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. } => {
            TextReader::Strings(Box::new(move |_| strings(&storage, &find()?)))
        }
        _ => return None,
    })
}

fn stored_bytes(storage: &MeteredStorage, dataset: &Dataset) -> Result<Vec<u8>> {
    let cell = dataset.raw_element_size().map_err(fault)? as u64;
    let bytes = size(dataset.shape().iter().copied().chain([cell]), HEADER_BYTES)?;
    let chunk = dataset.chunks().unwrap_or_default().into_iter().map(u64::from);
    let chunk_bytes = size(chunk.chain([cell]), HEADER_BYTES)?;
    // The dependency copies both, and cannot fail to.
    check_room(2 * (bytes + chunk_bytes))?;
    storage.expect_cells(chunk_bytes);
    dataset.read_raw_bytes().map_err(fault)
}

/// They are fetched one at a time, since many can refer to the same long one.
fn strings(storage: &MeteredStorage, dataset: &Dataset) -> Result<Vec<String>> {
    let bytes = stored_bytes(storage, dataset)?;
    let cell = dataset.raw_element_size().map_err(fault)?.max(1);
    limits::check("number of labels", (bytes.len() / cell) as u128, limits::LABELS)?;
    let is_fixed = matches!(dataset.dtype(), Datatype::String { size: StringSize::Fixed(_), .. });
    let string = |entry: &[u8]| {
        interrupt::check()?;
        let text = match is_fixed {
            true => until_nul(entry),
            // One that was never written refers to nothing.
            false if entry.starts_with(&[0; 4]) => String::new(),
            false => until_nul(&dataset.resolve_vlen_reference_bytes(entry, 1).map_err(fault)?),
        };
        limits::name(text.trim_end_matches(' ')).map(String::from)
    };
    memory::try_collect(bytes.chunks_exact(cell).map(string))
}
