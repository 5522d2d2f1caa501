//! A user's function, applied to cells or to blocks.

use marray::ops::{self, Pattern};
use marray::{Array, Result};

use crate::call::{Arrays, Routine, export};

/// Patterns that pick every offset along each axis.
fn everywhere(axes: usize) -> Result<Vec<Pattern>> {
    (0..axes).map(|_| Pattern::new([true].into_iter())).collect()
}

export! {
    fn md_map(call, routine: Routine, arrays: Arrays) -> Option<Array> {
        let Some(arrays) = arrays.0 else { return Ok(None) };
        let (ty, function) = routine.on_cells(call, arrays.len());
        ops::map(call.env, &arrays, ty, function).map(Some)
    }

    fn md_apply(
        call,
        array: Array,
        routine: Routine,
        shape: Vec<i64>,
        patterns: Option<Vec<Pattern>>,
    ) -> Array {
        let patterns = match patterns {
            Some(patterns) => patterns,
            None => everywhere(shape.len())?,
        };
        let shape: Vec<u64> = shape.iter().map(|&extent| extent.max(0) as u64).collect();
        ops::apply(call.env, &array, &shape, &patterns, routine.on_arrays(call))
    }
}
