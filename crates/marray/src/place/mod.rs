//! What a schema says of place and time as a whole, and whether two arrays agree on it.

mod axes;
pub(crate) mod grid;
mod meaning;
mod pairing;
pub(crate) mod suggest;
mod surfaces;
mod system;
pub(crate) mod warp;

pub use marray_crs::{System, Transform, watch_cancels};
pub use meaning::different_meaning;
pub use pairing::{Fallback, Meeting, Pairing, Verdict};
pub use system::{CRS, different_systems, size_of_unit};
