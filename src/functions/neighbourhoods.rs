//! Cells computed from their neighbours: convolution and moving windows.

use marray::domain::Domain;
use marray::{Array, ops};

use crate::call::{ValueArg, export};

export! {
    fn md_filter(call, array: Array, kernel: ValueArg, edge: &str, centered: bool) -> Array {
        ops::filter(call.env, &array, &kernel.0, edge.parse()?, centered)
    }

    fn md_focal(_, array: Array, window: Domain, op: &str) -> Array {
        ops::focal(&array, &window, op.parse()?)
    }
}
