//! Matrix products.

use marray::{Array, ops};

use crate::call::export;

export! {
    fn md_matmul(_, left: Array, right: Array) -> Array {
        ops::matmul(&left, &right)
    }
}
