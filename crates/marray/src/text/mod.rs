//! The text forms of arrays, domains and cell types.

pub mod base64;
mod cursor;
mod escape;
mod literal;
mod prefix;
mod print;

pub use cursor::trim_start;
pub use escape::{escape, escape_char};
pub use literal::{parse_array, parse_scalar};
pub use prefix::{parse_bands, parse_window};
pub use print::{print_array, print_packed, print_with_tiling};

/// Introduces the packed bytes of a large value.
const PACKED: &str = "base64:";
/// Introduces the header of a stored value that is too large to print.
const REFERENCE: &str = "reference:";
/// Introduce the coordinates and the attributes, which follow the cells as JSON.
const COORDS: &str = "coords=";
const ATTRS: &str = "attrs=";
/// An array with longer coordinates prints its bytes.
const COORDS_BYTES: usize = 4 << 20;
