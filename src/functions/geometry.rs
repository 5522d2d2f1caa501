//! Moving cells to other positions.

use marray::domain::{AxisRef, Domain};
use marray::{Array, ops};

use crate::call::{Axes, export};

export! {
    fn md_shift(_, array: Array, offsets: Vec<i64>) -> Array {
        ops::shift(&array, &offsets)
    }

    fn md_transpose(_, array: Array, axes: Option<Axes>) -> Array {
        ops::transpose(&array, axes.as_ref().map(|axes| &axes.0[..]))
    }

    fn md_flip(_, array: Array, axis: AxisRef) -> Array {
        ops::flip(&array, &axis)
    }

    fn md_reshape(_, array: Array, domain: Domain) -> Array {
        ops::reshape(&array, domain)
    }

    fn md_step(_, array: Array, steps: Vec<i64>) -> Array {
        ops::step(&array, &steps)
    }
}
