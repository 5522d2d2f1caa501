//! Whether a text looks like a table.

use super::dialect::DELIMITERS;
use super::stamp::Stamp;
use crate::plaintext::number::{self, TextCell};

/// Some line is nearly all cells, or has a number and as many fields as the line above it.
pub fn looks_like_table(text: &str) -> bool {
    DELIMITERS.into_iter().any(|delimiter| has_rows(text, delimiter.into()))
}

fn has_rows(text: &str, delimiter: char) -> bool {
    let mut above = 0;
    let lines = text.split(['\n', '\r']);
    for line in lines.filter(|line| !line.trim().is_empty() && !line.starts_with("# ")) {
        let row = Tally::of(line, delimiter);
        // Prose has spaces and the odd number, so only other delimiters show a table with words.
        let is_dense = if delimiter == ' ' { 2 * row.numbers >= row.fields } else { true };
        let is_aligned = row.fields > 1 && row.fields == above && row.numbers > 0 && is_dense;
        let cells = row.numbers + row.others;
        if is_aligned || (cells > 0 && cells >= 4 * row.words) {
            return true;
        }
        above = row.fields;
    }
    false
}

/// How many of each kind of field a line has.
#[derive(Default)]
struct Tally {
    fields: usize,
    /// With dates.
    numbers: usize,
    /// Nulls and truth values.
    others: usize,
    words: usize,
}

impl Tally {
    fn of(line: &str, delimiter: char) -> Self {
        let mut tally = Self::default();
        let mut is_quoted = false;
        let separates = |c: char| {
            is_quoted ^= c == '"';
            !is_quoted && (c == delimiter || (delimiter == ' ' && c == '\t'))
        };
        for field in line.split(separates) {
            let field = field.trim_matches(super::rows::is_padding);
            tally.fields += usize::from(delimiter != ' ' || !field.is_empty());
            match number::either(field) {
                _ if field.is_empty() => {}
                Some(TextCell::Number(_)) => tally.numbers += 1,
                Some(_) => tally.others += 1,
                None if Stamp::is_date(field) => tally.numbers += 1,
                None => tally.words += 1,
            }
        }
        tally
    }
}
