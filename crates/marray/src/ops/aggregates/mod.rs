//! The states of aggregates over rows.
//!
//! A state is a string of bytes that the host keeps, and may send to another process or server to
//! be merged there. A step changes it in place, or returns a longer one to take its place.

mod cellwise;
mod list;
mod points;

pub use cellwise::{add_alike, add_cellwise, finish_cellwise};
pub use list::{add_array, arrays};
pub use points::{add_point, finish_points};

use crate::{Env, Error, Result};

/// The first byte of a state.
const CELLWISE: u8 = 1;
const ARRAYS: u8 = 2;
const POINTS: u8 = 3;

/// The state after a step, if it is not the old one changed in place.
pub type Replacement = Option<Vec<u8>>;

/// Adds what `other` has seen to `state`.
pub fn merge(env: &Env, state: &mut [u8], other: &[u8]) -> Result<Replacement> {
    match (state.first(), other.first()) {
        (Some(&CELLWISE), Some(&CELLWISE)) => cellwise::merge(env, state, other),
        (Some(&CELLWISE), Some(&ARRAYS)) => cellwise::merge_arrays(env, state, other),
        (Some(&ARRAYS), Some(&CELLWISE)) => {
            let mut merged = crate::memory::copy(other)?;
            Ok(cellwise::merge_arrays(env, &mut merged, state)?.or(Some(merged)))
        }
        (Some(&own), Some(&theirs)) if own == theirs => {
            list::append(own, Some(state), list::content(own, other)?)
        }
        _ => Err(damaged()),
    }
}

/// Whether a state may come from outside. One that holds whole values may not, since the header
/// of a stored array is the right to read it.
pub fn is_portable(state: &[u8]) -> bool {
    matches!(state.first(), Some(&CELLWISE | &POINTS))
}

fn damaged() -> Error {
    Error::malformed("not the state of this aggregate")
}
