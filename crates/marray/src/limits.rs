//! The limits that keep memory and recursion bounded. docs/reference/limits.md lists them for users.

use crate::{Error, Result};

/// The axes of one array.
pub const AXES: usize = 16;
/// The bands of one array.
pub const BANDS: usize = 4096;
/// The name of an axis or a band.
pub const NAME_BYTES: usize = 255;
/// The attributes of one array, as JSON.
pub const ATTRS_BYTES: usize = 1 << 20;
/// How deep attributes nest. The JSON parser reads no more than 128 levels back.
pub const ATTRS_DEPTH: usize = 64;

/// The coordinates that one axis can list. They are part of every header.
pub const LISTED: u64 = 1 << 24;

/// Positions lie within plus or minus this, so a difference of two fits 64 bits.
pub const POSITION: i64 = (1 << 62) - 1;
/// With this many cells a count fits `bigint`, and an integer sum fits 128 bits.
pub const CELLS: u64 = i64::MAX as u64;

/// The cells of one tile.
pub const TILE_CELLS: u64 = 1 << 21;
/// The raw bytes of one tile, over all its bands.
pub const TILE_BYTES: u64 = 16 << 20;

/// The operations in one expression, over all its bands.
pub const PLAN_NODES: usize = 1 << 16;
/// The cells of a filter's kernel, of a moving window, and the bins of a histogram.
pub const NEIGHBOURS: u64 = 1 << 20;
/// How deep axis condensers, neighbourhoods and the like nest. Each level is a level of recursion.
pub const PLAN_DEPTH: usize = 32;

/// The bytes of one value or file: just under PostgreSQL's 1 GiB.
pub const VALUE_BYTES: u64 = (1 << 30) - (1 << 16);
/// Stored arrays above this packed size print as a reference.
pub const BY_VALUE_BYTES: u64 = 128 << 20;

/// Fails if `value` is above `limit`.
pub fn check(what: &'static str, value: u128, limit: u64) -> Result<()> {
    if value > u128::from(limit) {
        return Err(Error::Limit { what, value, limit });
    }
    Ok(())
}

/// A product of sizes to be checked, which stops growing when it is above every limit.
pub fn product(factors: impl IntoIterator<Item = u64>) -> u128 {
    factors.into_iter().map(u128::from).fold(1, u128::saturating_mul)
}

/// Fails if `text` is too long for the name of an axis or a band.
pub fn name(text: &str) -> Result<&str> {
    check("length of a name", text.len() as u128, NAME_BYTES as u64)?;
    Ok(text)
}
