//! Gets the stored bytes of a part of a dataset, which the dependency gives only as values of a type.

use hdf5_reader::error::Error as Fault;
use hdf5_reader::{Dataset, Datatype, H5Type, SliceInfo, dtype_element_size};
use marray::Result;
use marray::cell::Block;

use super::fault;
use super::types::Number;
use crate::fault::{invalid, unsupported};

/// The most bytes of one element.
const ELEMENT_BYTES: usize = 4096;

/// An element of up to `N` bytes.
#[derive(Clone)]
#[repr(transparent)]
struct Element<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Element<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> Result<Self, Fault> {
        let mut element = [0; N];
        element.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        Ok(Self(element))
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }

    fn decode_vec(bytes: &[u8], _: &Datatype, count: usize) -> Option<Result<Vec<Self>, Fault>> {
        let whole = bytes.as_chunks().0.iter().copied().map(Self);
        (bytes.len() == count * N).then(|| Ok(whole.collect()))
    }

    fn native_copy_compatible(datatype: &Datatype) -> bool {
        dtype_element_size(datatype).is_ok_and(|size| size == N)
    }
}

/// Reads a selection, or with `None` the one element of a scalar, into a block for each lane.
pub type ReadLanes = fn(&Dataset, Option<&SliceInfo>, &Number, &mut [Block]) -> Result<()>;

/// The way to read elements of `size` bytes, and the bytes that it holds for each.
pub fn reader(size: usize) -> Result<(ReadLanes, usize)> {
    Ok(match size {
        1 => (read::<1>, 1),
        2 => (read::<2>, 2),
        3..=4 => (read::<4>, 4),
        5..=8 => (read::<8>, 8),
        9..=16 => (read::<16>, 16),
        17..=64 => (read::<64>, 64),
        65..=512 => (read::<512>, 512),
        513..=ELEMENT_BYTES => (read::<ELEMENT_BYTES>, ELEMENT_BYTES),
        _ => return Err(unsupported(format_args!("a compound type of {size} bytes"))),
    })
}

fn read<const N: usize>(
    dataset: &Dataset,
    selection: Option<&SliceInfo>,
    number: &Number,
    lanes: &mut [Block],
) -> Result<()> {
    let elements = match selection {
        None => dataset.read_array::<Element<N>>(),
        Some(selection) => dataset.read_slice::<Element<N>>(selection),
    };
    let elements = elements.map_err(fault)?;
    let elements = elements.as_slice().filter(|elements| elements.len() == lanes[0].cells());
    let elements = elements.ok_or_else(|| invalid("cells are missing"))?;
    let size = number.sample.size();
    for (lane, &offset) in lanes.iter_mut().zip(&number.offsets) {
        if size == N {
            let cells = lane.bytes_mut().as_chunks_mut::<N>().0;
            cells.iter_mut().zip(elements).for_each(|(cell, element)| *cell = element.0);
        } else {
            for (cell, element) in lane.bytes_mut().chunks_exact_mut(size).zip(elements) {
                cell.copy_from_slice(&element.0[offset..offset + size]);
            }
        }
    }
    Ok(())
}
