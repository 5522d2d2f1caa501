//! Aggregates over rows.

use std::rc::Rc;

use marray::ops::{self, Condenser};
use marray::storage::Bytes;
use marray::{Array, Error, Result, aggregate, text};

use crate::call::{CText, Call, CellArg, Returned, export};
use crate::datum;

/// The condenser of `sum_step`, `avg_final` and the like.
fn condenser(call: &Call) -> Result<Condenser> {
    call.by_name(|name| name.split('_').next()?.parse().ok())
}

export! {
    fn cellwise_step(call) -> Returned {
        let value = call.arg::<Option<Rc<dyn Bytes>>>(1)?;
        call.step(|mut state| {
            let Some(value) = value else { return Ok(None) };
            let in_place = state.as_deref_mut().zip(value.in_memory());
            if in_place.is_some_and(|(state, value)| aggregate::add_alike(call.env, state, value)) {
                return Ok(None);
            }
            aggregate::add_cellwise(call.env, state, condenser(call)?, &datum::decode(value)?)
        })
    }

    fn cellwise_final(call, state: &[u8]) -> Option<Array> {
        aggregate::finish_cellwise(call.env, state, condenser(call)?)
    }

    fn list_step(call) -> Returned {
        let array = call.arg::<Option<Array>>(1)?;
        call.step(|state| array.map_or(Ok(None), |array| aggregate::add_array(call.env, state, &array)))
    }

    fn stack_final(call, state: &[u8]) -> Option<Array> {
        ops::stack(call.env, aggregate::arrays(state)?)
    }

    fn mosaic_final(call, state: &[u8]) -> Option<Array> {
        ops::mosaic(call.env, aggregate::arrays(state)?)
    }

    fn cells_step(call) -> Returned {
        let point = call.arg::<Vec<i64>>(1)?;
        let CellArg(ty, value) = call.arg(2)?;
        call.step(|state| aggregate::add_point(state, &point, ty, value))
    }

    fn cells_final(call, state: &[u8]) -> Array {
        aggregate::finish_points(call.env, state)
    }

    fn merge_states(call) -> Returned {
        let other: &[u8] = call.arg(1)?;
        call.step(|state| aggregate::merge(call.env, state.unwrap_or_default(), other))
    }

    fn state_input(_, text: CText<&str>) -> Box<[u8]> {
        match text::base64::decode(text.0)? {
            Some(state) if aggregate::is_portable(&state) => Ok(state.into()),
            _ => Err(Error::Argument("this is not the state of an aggregate that can be input".into())),
        }
    }

    fn state_output(_, state: &[u8]) -> CText<String> {
        if !aggregate::is_portable(state) {
            return Err(Error::Unsupported("the state of an aggregate that lists whole arrays cannot be output".into()));
        }
        let mut encoded = String::new();
        text::base64::encode(state, &mut encoded)?;
        Ok(CText(encoded))
    }
}
