//! The text forms of arrays, domains and cell types.

pub mod base64;
mod cursor;
mod literal;
mod prefix;
mod print;

use std::fmt;

pub use cursor::trim_start;
pub use literal::{parse_array, parse_scalar};
pub use prefix::{parse_bands, parse_window};
pub use print::{print_array, print_with_tiling};

/// Introduces the packed bytes of a large value.
const PACKED: &str = "base64:";
/// Introduces the header of a stored value that is too large to print.
const REFERENCE: &str = "reference:";
/// Introduce the coordinates and the attributes, which follow the cells as JSON.
const COORDS: &str = "coords=";
const ATTRS: &str = "attrs=";

/// An axis or band name, in double quotes unless it is a plain word.
pub(crate) struct Name<'a>(pub &'a str);

impl Name<'_> {
    pub fn quoted(&self) -> String {
        format!("\"{}\"", self.0.replace('"', "\"\""))
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = self.0.starts_with(starts_word) && self.0.chars().all(continues_word);
        if plain { f.write_str(self.0) } else { f.write_str(&self.quoted()) }
    }
}

fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Text from a file or a user, without the characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
