//! Positions of extremes, running sums, differences and histograms.

use marray::Array;
use marray::domain::AxisRef;
use marray::ops::{self, Condenser};

use crate::call::export;

export! {
    fn md_argmin(_, array: Array, axis: AxisRef) -> Array {
        ops::position_of(&array, Condenser::Min, &axis)
    }

    fn md_argmax(_, array: Array, axis: AxisRef) -> Array {
        ops::position_of(&array, Condenser::Max, &axis)
    }

    fn md_cumsum(_, array: Array, axis: AxisRef) -> Array {
        ops::cumsum(&array, &axis)
    }

    fn md_diff(_, array: Array, axis: AxisRef) -> Array {
        ops::diff(&array, &axis)
    }

    fn md_histogram(_, array: Array, bins: i64, lo: f64, hi: f64) -> Array {
        ops::histogram(&array, bins, lo, hi)
    }
}
