//! Safe handles on PROJ. All of the crate's unsafe code is here.

mod api;
mod context;
mod files;
mod object;

pub use context::Context;
pub use object::{Category, Direction, Object, Wkt};
