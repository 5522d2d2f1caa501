//! The filters of chunks, in a form that can be interrupted and can run out of memory.

use std::sync::Arc;

use hdf5_reader::FilterRegistry;
use hdf5_reader::filters::{
    FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_NBIT, FILTER_SCALEOFFSET, FILTER_SHUFFLE, FILTER_SZIP,
};
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use marray::{Result, interrupt, memory};

use super::fault;
use super::storage::Bytes;
use crate::expand;
use crate::fault::check_room;
use crate::pace::STEP_BYTES;

const FILTERS: [u16; 6] = [
    FILTER_DEFLATE,
    FILTER_SHUFFLE,
    FILTER_FLETCHER32,
    FILTER_SZIP,
    FILTER_NBIT,
    FILTER_SCALEOFFSET,
];

pub fn registry(storage: &Arc<Bytes>) -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    for id in FILTERS {
        let storage = storage.clone();
        let filter = move |filter: &FilterDescription, bytes: &[u8], size: usize| {
            let most = storage.most_expanded();
            undo(filter, bytes, size, most).map_err(|error| storage.relay(error))
        };
        registry.register(id, Box::new(filter));
    }
    registry
}

/// `size` is that of a cell.
fn undo(filter: &FilterDescription, bytes: &[u8], size: usize, most: usize) -> Result<Vec<u8>> {
    interrupt::check()?;
    match filter.id {
        FILTER_DEFLATE => expand::deflate(bytes, most),
        FILTER_SHUFFLE => unshuffle(bytes, size),
        _ => {
            check_room(2 * most.max(bytes.len()) as u64)?;
            FilterRegistry::new().apply_with_limit(filter, bytes, size, Some(most)).map_err(fault)
        }
    }
}

/// `bytes` has the first byte of every cell, then the second and so on, and last what is left over.
fn unshuffle(bytes: &[u8], size: usize) -> Result<Vec<u8>> {
    let mut cells = memory::copy(bytes)?;
    if size < 2 || bytes.len() < size {
        return Ok(cells);
    }
    for (byte, plane) in bytes.chunks_exact(bytes.len() / size).take(size).enumerate() {
        for (part, plane) in cells.chunks_mut(STEP_BYTES * size).zip(plane.chunks(STEP_BYTES)) {
            interrupt::check()?;
            for (cell, &value) in part.chunks_exact_mut(size).zip(plane) {
                cell[byte] = value;
            }
        }
    }
    Ok(cells)
}
