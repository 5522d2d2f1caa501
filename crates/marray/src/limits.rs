//! The limits that keep memory and recursion bounded. docs/reference/limits.md lists them for users.

use serde_json::{Map, Value};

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
/// The labels of one axis.
pub const LABELS: u64 = 1 << 20;
/// The attributes of one axis, as JSON.
pub const AXIS_ATTRS_BYTES: u64 = 16 << 10;
/// The auxiliary and scalar coordinates of one array.
pub const AUXILIARY: usize = 64;
/// The control points of one array.
pub const CONTROL_POINTS: u64 = 1 << 16;
/// The rows, or the columns, of a grid that is regridded. Offsets are floats there.
pub const GRID_SIDE: u64 = 1 << 32;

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

/// Fails if attributes nest too deeply.
pub(crate) fn check_depth(attrs: &Map<String, Value>) -> Result<()> {
    let mut stack: Vec<(&Value, u128)> = attrs.values().map(|value| (value, 1)).collect();
    while let Some((value, depth)) = stack.pop() {
        check("nesting of the attributes", depth, ATTRS_DEPTH as u64)?;
        match value {
            Value::Array(items) => stack.extend(items.iter().map(|item| (item, depth + 1))),
            Value::Object(items) => stack.extend(items.values().map(|item| (item, depth + 1))),
            _ => {}
        }
    }
    Ok(())
}
