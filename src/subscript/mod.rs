//! `a[lo:hi][pos]['band']`, to read and to assign.
//!
//! PostgreSQL's parse node has a list of upper subscripts and a list of lower ones, and prints a
//! colon for each entry of the second. Views are dumped through that text, so the lower list ends
//! at the last range, and a position or band before it has a marker as its lower subscript:
//! `a[3][0:9]` prints as `a['at'::text:3][0:9]`, which reads back the same.

#![allow(unsafe_code)]

mod execute;
mod parse;

use pgrx::pg_sys::SubscriptRoutines;

/// What PostgreSQL calls to parse subscripts, and to prepare their evaluation.
pub static ROUTINES: SubscriptRoutines = SubscriptRoutines {
    transform: Some(parse::transform),
    exec_setup: Some(execute::setup),
    fetch_strict: true,
    fetch_leakproof: false,
    store_leakproof: false,
};
