//! Stored arrays on their way through dumps and logical replication, whatever their size.
//!
//! One value holds under 1 GiB. So a large array is sent as a stream, in parts. Each part is in a
//! *carrier*, a copy of its row that comes before the row itself, and that a trigger drops on
//! arrival. docs/ownership.md explains how the modules fit.

mod by_value;
mod decoding;
pub mod domains;
mod dump;
pub mod incoming;
pub mod journal;
mod log;
mod messages;
mod parts;
mod tokens;

use std::rc::Rc;

use marray::store::Bytes;
use marray::{Env, Result};
use pgrx::pg_sys::SubTransactionId;

pub use parts::Format;

use crate::pg::{outgoing, state};
use crate::{datum, forms};

/// What an output function gives for a value as its row holds it. Text is UTF-8.
pub fn output(env: &Env, value: Rc<dyn Bytes>, format: Format) -> Result<Vec<u8>> {
    // From PostgreSQL 18 on, a subscriber logs the values of a change that finds no row.
    let form = value.in_memory().and_then(forms::of);
    if form.is_some_and(|form| form != forms::ENVELOPE) && state::is_replication_worker() {
        return Ok(b"(array in transit)".to_vec());
    }
    if state::is_decoding()
        && let Some(stored) = datum::envelope(&value)?
    {
        return decoding::output(env, stored, format);
    }
    dump::output(env, &marray::encoding::decode(datum::unwrap(value)?)?, format)
}

/// Forgets the row that was on its way out, if the error that has rolled something back ends it.
pub fn undone(subtransaction: SubTransactionId) {
    tokens::forget(subtransaction);
    if !tokens::are_waiting() {
        outgoing::stop_diverting();
    }
}
