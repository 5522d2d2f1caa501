//! Nested JSON lists.

mod read;
mod write;

use crate::descriptor::{Descriptor, Recognition};
use crate::fault::{FormatName, format_name};

const NAME: FormatName = format_name!("json");

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: NAME,
    extensions: &[],
    recognition: Recognition::Text(looks_like_json),
    read_options: &["type"],
    open: read::open,
    describe: None,
    write_options: &[],
    write: Some(write::write),
    fits_larger_arrays: false,
};

/// The title of a CSV file may be in brackets too, so a word after them must be one of JSON's.
fn looks_like_json(text: &str) -> bool {
    const WORDS: [&str; 5] = ["null", "true", "false", "NaN", "Infinity"];
    let text = text.trim_start();
    let inside = text.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    let is_value = !inside.starts_with(char::is_alphabetic)
        || WORDS.iter().any(|word| inside.starts_with(word));
    text.starts_with(['[', '{']) && is_value
}
