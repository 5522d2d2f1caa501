//! The filters of chunks, in a form that can be interrupted and can run out of memory.

use std::sync::Arc;

use hdf5_reader::FilterRegistry;
use hdf5_reader::filters::{
    FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_NBIT, FILTER_SCALEOFFSET, FILTER_SHUFFLE, FILTER_SZIP,
};
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use marray::{Result, interrupt, memory};

use super::shuffle::unshuffle;
use super::storage::MeteredStorage;
use super::{fault, plugins};
use crate::expand::{self, Expanded};
use crate::fault::check_room;

const FILTERS: [u16; 6] = [
    FILTER_DEFLATE,
    FILTER_SHUFFLE,
    FILTER_FLETCHER32,
    FILTER_SZIP,
    FILTER_NBIT,
    FILTER_SCALEOFFSET,
];

pub fn registry(storage: &Arc<MeteredStorage>) -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    for id in FILTERS.into_iter().chain(plugins::FILTERS) {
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
        id if plugins::FILTERS.contains(&id) => plugins::undo(filter, bytes, most),
        _ => match Packed::of(filter, bytes) {
            Some(packed) => packed.unpack(filter, size, most),
            None => at_once(filter, bytes, size, most),
        },
    }
}

fn at_once(filter: &FilterDescription, bytes: &[u8], size: usize, most: usize) -> Result<Vec<u8>> {
    check_room(2 * most.max(bytes.len()) as u64)?;
    FilterRegistry::new().apply_with_limit(filter, bytes, size, Some(most)).map_err(fault)
}

/// A chunk that has the same number of bits for each cell, so that it can be undone in parts.
struct Packed<'a> {
    header: &'a [u8],
    cells: &'a [u8],
    bits: usize,
}

impl<'a> Packed<'a> {
    /// The position of the number of cells among the parameters of both filters.
    const COUNT: usize = 2;
    /// A multiple of 8, so that each part begins on a byte.
    const PART_CELLS: usize = 1 << 16;

    fn of(filter: &FilterDescription, bytes: &'a [u8]) -> Option<Self> {
        match (filter.id, &filter.client_data[..]) {
            // The cells are really packed (0), and are plain numbers (1).
            (FILTER_NBIT, &[_, 0, _, 1, _, _, bits, ..]) => {
                Some(Self { header: &[], cells: bytes, bits: bits as usize })
            }
            // Integers that are to keep all their bits are stored as they are.
            (FILTER_SCALEOFFSET, &[kind, kept, _, _, size, ..])
                if kind == 0 || kept != size.wrapping_mul(8) =>
            {
                let (header, cells) = bytes.split_at_checked(21)?;
                let bits = u32::from_le_bytes(*header.first_chunk()?);
                Some(Self { header, cells, bits: bits as usize })
            }
            _ => None,
        }
    }

    fn unpack(mut self, filter: &FilterDescription, size: usize, most: usize) -> Result<Vec<u8>> {
        let count = filter.client_data[Self::COUNT] as usize;
        let mut filter = filter.clone();
        let mut expanded = Expanded::at_most(most);
        for first in (0..count).step_by(Self::PART_CELLS) {
            interrupt::check()?;
            filter.client_data[Self::COUNT] = Self::PART_CELLS.min(count - first) as u32;
            let len = self.cells.len().min(Self::PART_CELLS / 8 * self.bits);
            let mut part = self.header.to_vec();
            memory::append(&mut part, &self.cells[..len])?;
            self.cells = &self.cells[len..];
            expanded.put(&at_once(&filter, &part, size, most.min(8 * Self::PART_CELLS))?)?;
        }
        Ok(expanded.finish())
    }
}
