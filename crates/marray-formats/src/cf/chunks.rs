//! The chunks in which Zarr and NetCDF-4 store a band.

use marray::{Result, limits};
use serde_json::Value;

use crate::input::{InputArray, SLAB_BYTES};

/// The raw size aimed at for a chunk of one band.
pub const CHUNK_BYTES: u64 = 4 << 20;
/// The most for a chunk over all bands, since they are read together.
const MOST_CHUNK_BYTES: u64 = 64 << 20;

/// The option, or whole tiles of the array.
pub fn chunk_shape(input: &InputArray) -> Result<Vec<u64>> {
    let schema = input.schema;
    let shape = input.shape();
    let extents = |value: &Value| {
        let list = value.as_array().filter(|list| list.len() == shape.len())?;
        list.iter().map(|extent| extent.as_u64().filter(|&extent| extent > 0)).collect()
    };
    let expected = format!("a list of {} extents from 1 up", shape.len());
    let chosen: Option<Vec<u64>> = input.options.get("chunks", &expected, extents)?;
    let mut chunk = chosen.clone().unwrap_or_else(|| input.lattice.shape().to_vec());
    let cells =
        |chunk: &[u64]| -> u64 { chunk.iter().zip(&shape).map(|(a, b)| a.min(b)).product() };
    let widest = schema.bands().iter().map(|band| band.ty.size() as u64).max().unwrap_or(1);
    let target = (CHUNK_BYTES / widest).min(SLAB_BYTES / schema.cell_size() as u64);
    // The shortest side that can still grow is doubled, until the chunk is large enough.
    while chosen.is_none() && cells(&chunk) * 2 <= target {
        let short = (0..chunk.len()).rev().filter(|&axis| chunk[axis] < shape[axis]);
        let Some(axis) = short.min_by_key(|&axis| chunk[axis]) else { break };
        chunk[axis] *= 2;
    }
    let bytes = u128::from(cells(&chunk)) * schema.cell_size() as u128;
    limits::check("size in bytes of a chunk over all bands", bytes, MOST_CHUNK_BYTES)?;
    Ok(chunk.into_iter().zip(shape).map(|(side, extent)| side.min(extent)).collect())
}
