//! The large C libraries that the client lends to the formats.
//!
//! Each is loaded when a file first needs it, so the client runs on a machine that lacks some.

use marray_formats::{Libraries, Options};
use serde_json::{Map, Value};

/// The options of a format, with all the libraries.
pub fn options(given: Map<String, Value>) -> Options {
    Options::from(given).with_libraries(Libraries {})
}
