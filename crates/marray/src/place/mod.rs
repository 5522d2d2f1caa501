//! What a schema says of place and time as a whole, and whether two arrays agree on it.

mod axes;
mod meaning;
mod pairing;
mod surfaces;
mod system;

pub use marray_crs::{System, Transform};
pub use meaning::different_meaning;
pub use pairing::{Fallback, Meeting, Pairing, Verdict};
pub use system::{CRS, different_systems};
