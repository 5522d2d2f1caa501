//! Joining arrays into a larger one.

use marray::Array;
use marray::domain::{AxisRef, Window};
use marray::ops::{self, Operand, aggregates};

use crate::call::export;

export! {
    fn md_extend(_, array: Option<Array>, window: Option<Window>, value: Operand) -> Option<Array> {
        let Some(array) = array else { return Ok(None) };
        let Some(window) = window else { return Ok(None) };
        ops::extend(&array, &window, value).map(Some)
    }

    fn md_concat(_, first: Array, second: Array, axis: AxisRef) -> Array {
        ops::concat(&first, &second, &axis)
    }

    /// The result of the aggregate `md_stack`, from the arrays that `list_step` has listed.
    fn stack_final(call, state: &[u8]) -> Option<Array> {
        ops::stack(call.env, aggregates::arrays(state)?)
    }

    /// The result of the aggregate `md_mosaic`, likewise.
    fn mosaic_final(call, state: &[u8]) -> Option<Array> {
        ops::mosaic(call.env, aggregates::arrays(state)?)
    }

    /// The result of the aggregate `md_combine`, likewise.
    fn combine_final(call, state: &[u8]) -> Option<Array> {
        ops::combine(call.env, aggregates::arrays(state)?)
    }
}
