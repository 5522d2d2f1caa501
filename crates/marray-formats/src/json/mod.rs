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

/// The title of a CSV file may be in brackets too, so what follows them must start a value.
fn looks_like_json(text: &str) -> bool {
    const WORDS: [&str; 5] = ["null", "true", "false", "NaN", "Infinity"];
    let text = after_comments(text);
    let mut inside = text;
    while let Some(rest) = inside.strip_prefix('[') {
        inside = after_comments(rest);
    }
    let is_value = inside.is_empty()
        || inside.starts_with(|c: char| c.is_ascii_digit() || "+-.\"{]".contains(c))
        || WORDS.iter().any(|word| inside.starts_with(word));
    text.starts_with(['[', '{']) && is_value && !is_units(text)
}

/// Whether the first line is a row such as `[-],[1/s]`, with a bracket for each column.
fn is_units(text: &str) -> bool {
    let line = text.lines().next().unwrap_or_default();
    let Some((first, rest)) = line.split_once(']') else { return false };
    first.matches('[').count() == 1 && rest.contains('[') && first.contains(['-', '/'])
}

fn after_comments(text: &str) -> &str {
    let mut text = text.trim_start();
    loop {
        let end = if text.starts_with("/*") {
            "*/"
        } else if text.starts_with("//") || text.starts_with('#') {
            "\n"
        } else {
            return text;
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest.trim_start());
    }
}
