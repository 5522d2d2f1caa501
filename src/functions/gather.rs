//! Looking cells up by arrays of positions.

use marray::{Array, ops};

use crate::call::{Arrays, export};

export! {
    fn md_gather(_, array: Array, indexes: Arrays) -> Option<Array> {
        let Some(indexes) = indexes.0 else { return Ok(None) };
        ops::gather(&array, &indexes).map(Some)
    }
}
