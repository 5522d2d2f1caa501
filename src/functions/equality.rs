//! Equality, order and hashes of whole values, for `DISTINCT`, `GROUP BY` and joins.

use std::cmp::Ordering;
use std::rc::Rc;

use marray::domain::Window;
use marray::{Array, Result, ops};

use crate::call::{AsHeld, Call, export};
use crate::transit::incoming;
use crate::{datum, pg};

/// What the calling function, whose name ends in `_lt` or the like, asks of an ordering.
fn test(call: &Call) -> Result<fn(Ordering) -> bool> {
    call.by_name(|name| -> Option<fn(Ordering) -> bool> {
        Some(match name.rsplit('_').next()? {
            "lt" => Ordering::is_lt,
            "le" => Ordering::is_le,
            "eq" => Ordering::is_eq,
            "ne" => Ordering::is_ne,
            "ge" => Ordering::is_ge,
            "gt" => Ordering::is_gt,
            _ => return None,
        })
    })
}

/// Hash partitions depend on this, so it must never change. With a seed of zero, PostgreSQL
/// requires the low bits to be the plain hash.
fn with_seed(hash: u32, seed: i64) -> i64 {
    match seed {
        0 => hash.into(),
        _ => pg::hash_with_seed(hash, seed as u64) as i64,
    }
}

fn open(value: &AsHeld) -> Result<Array> {
    datum::decode(datum::unwrap(Rc::clone(&value.0))?)
}

export! {
    /// The operator `=` between arrays.
    fn marray_eq(call, first: AsHeld, second: AsHeld) -> bool {
        if call.is_finding_replicated_row() {
            for (value, other) in [(&first, &second), (&second, &first)] {
                let bytes = value.0.in_memory().unwrap_or_default();
                if let Some(is_equal) = incoming::stands_for(call.env, bytes, || open(other))? {
                    return Ok(is_equal);
                }
            }
        }
        let a = open(&first)?;
        let b = open(&second)?;
        // Of two rows with equal cells, a subscriber must change the one that the publisher did.
        if call.is_finding_replicated_row() && a.schema() != b.schema() {
            return Ok(false);
        }
        ops::equal(call.env, &a, &b)
    }

    /// The operator `<>` between arrays.
    fn marray_ne(call, a: Array, b: Array) -> bool {
        Ok(!ops::equal(call.env, &a, &b)?)
    }

    /// The operators `~<~`, `~<=~`, `~>=~` and `~>~`.
    fn marray_order(call, a: Array, b: Array) -> bool {
        let holds = test(call)?;
        Ok(holds(ops::compare(call.env, &a, &b)?))
    }

    fn marray_cmp(call, a: Array, b: Array) -> i32 {
        Ok(ops::compare(call.env, &a, &b)? as i32)
    }

    fn marray_hash(call, array: Array) -> i32 {
        Ok(ops::hash(call.env, &array)? as i32)
    }

    fn marray_hash_extended(call, array: Array, seed: i64) -> i64 {
        Ok(with_seed(ops::hash(call.env, &array)?, seed))
    }

    /// The operators `=`, `<>`, `<`, `<=`, `>=` and `>` between domains.
    fn mdomain_order(call, a: Window, b: Window) -> bool {
        // As for arrays: here the names of the axes count too.
        if call.is_finding_replicated_row() {
            return Ok(a == b);
        }
        let holds = test(call)?;
        Ok(holds(a.bounds().cmp(b.bounds())))
    }

    fn mdomain_cmp(_, a: Window, b: Window) -> i32 {
        Ok(a.bounds().cmp(b.bounds()) as i32)
    }

    fn mdomain_hash(_, window: Window) -> i32 {
        Ok(ops::hash_bounds(window.bounds()) as i32)
    }

    fn mdomain_hash_extended(_, window: Window, seed: i64) -> i64 {
        Ok(with_seed(ops::hash_bounds(window.bounds()), seed))
    }
}
