//! Choosing a tiling and a codec, for an array or for a column.

use marray::Array;
use serde_json::{Map, Value as Json};

use crate::call::export;
use crate::layout;

export! {
    fn md_retile(_, array: Array, options: Map<String, Json>) -> Array {
        layout::retile(&array, options)
    }

    fn check_layout(_, options: Map<String, Json>) -> () {
        layout::check(options)
    }

    /// The constraint that holds a column's options.
    fn layout(_) -> bool {
        Ok(true)
    }
}
