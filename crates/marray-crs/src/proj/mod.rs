//! Safe handles on PROJ. Only this and the trial's child process have unsafe code.

mod api;
mod context;
mod files;
mod object;

pub use api::pause;
pub use context::Context;
pub use object::{Category, Direction, Object, Wkt};
