//! Aggregates over rows. Those that join arrays into a larger one end in [`super::mosaic`].

use std::rc::Rc;

use marray::ops::{Condenser, aggregates};
use marray::store::Bytes;
use marray::{Array, Error, Result, text};

use crate::call::{CText, Call, CellArg, Returned, export};
use crate::datum;

/// The condenser of `sum_step`, `avg_final` and the like.
fn condenser(call: &Call) -> Result<Condenser> {
    call.by_name(|name| name.split('_').next()?.parse().ok())
}

export! {
    /// Adds a row to `md_sum_agg`, `md_avg_agg`, `md_min_agg` or `md_max_agg`.
    fn cellwise_step(call) -> Returned {
        let value = call.arg::<Option<Rc<dyn Bytes>>>(1)?;
        call.step(|mut state| {
            let Some(value) = value else { return Ok(None) };
            // A row that is like those before it is added without being decoded.
            if let Some(bytes) = value.in_memory()
                && let Some(state) = state.as_deref_mut()
                && aggregates::add_alike(call.env, state, bytes)
            {
                return Ok(None);
            }
            aggregates::add_cellwise(call.env, state, condenser(call)?, &datum::decode(value)?)
        })
    }

    /// The result of `md_sum_agg`, `md_avg_agg`, `md_min_agg` or `md_max_agg`.
    fn cellwise_final(call, state: &[u8]) -> Option<Array> {
        aggregates::finish_cellwise(call.env, state, condenser(call)?)
    }

    /// Adds a row to `md_stack` or `md_mosaic`, whose state lists the arrays.
    fn list_step(call) -> Returned {
        let array = call.arg::<Option<Array>>(1)?;
        call.step(|state| match array {
            Some(array) => aggregates::add_array(call.env, state, &array),
            None => Ok(None),
        })
    }

    /// Adds a row to `md_from_cells`.
    fn cells_step(call) -> Returned {
        let point = call.arg::<Vec<i64>>(1)?;
        let CellArg(ty, value) = call.arg(2)?;
        call.step(|state| aggregates::add_point(state, &point, ty, value))
    }

    /// The result of `md_from_cells`.
    fn cells_final(call, state: &[u8]) -> Array {
        aggregates::finish_points(call.env, state)
    }

    /// Combines the states of two workers or servers.
    fn merge_states(call) -> Returned {
        let other: &[u8] = call.arg(1)?;
        call.step(|state| aggregates::merge(call.env, state.unwrap_or_default(), other))
    }

    fn state_input(_, text: CText<&str>) -> Box<[u8]> {
        match text::base64::decode(text.0)? {
            Some(state) if aggregates::is_portable(&state) => Ok(state.into()),
            _ => {
                let problem = "this is not the state of an aggregate that can be input";
                Err(Error::Argument(problem.into()))
            }
        }
    }

    fn state_output(_, state: &[u8]) -> CText<String> {
        if !aggregates::is_portable(state) {
            let problem = "the state of an aggregate that lists whole arrays cannot be output";
            return Err(Error::Unsupported(problem.into()));
        }
        let mut encoded = String::new();
        text::base64::encode(state, &mut encoded)?;
        Ok(CText(encoded))
    }
}
