//! Sorting, thinning and interleaving the slices along an axis.

use marray::Array;
use marray::domain::AxisRef;
use marray::ops::{self, Operand, Pattern};

use crate::call::{ValueArg, export};

export! {
    fn md_sort(call, array: Array, axis: AxisRef, keys: ValueArg, descending: bool) -> Array {
        ops::sort(call.env, &array, &axis, &keys.0, descending)
    }

    fn md_subsample(_, array: Array, axis: AxisRef, pattern: Pattern) -> Array {
        ops::subsample(&array, &axis, &pattern)
    }

    fn md_merge(
        _,
        first: Option<Array>,
        second: Option<Array>,
        axis: AxisRef,
        pattern: Pattern,
        fill: Operand,
    ) -> Option<Array> {
        let Some(first) = first else { return Ok(None) };
        let Some(second) = second else { return Ok(None) };
        ops::merge(&first, &second, &axis, &pattern, &fill).map(Some)
    }
}
