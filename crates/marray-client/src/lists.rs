//! Auxiliary coordinates that are too long to travel with every window of an array.

use marray::coords::Auxiliary;

/// A list of more numbers takes over half a megabyte.
const LONG: u64 = 1 << 16;

/// Whether it is worth a statement of its own to leave this one out.
pub fn is_long(auxiliary: &Auxiliary) -> bool {
    auxiliary.coords.values.listed_len().is_some_and(|len| len > LONG)
}
