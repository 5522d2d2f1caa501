//! The lines above a table that have numbers, which may be data. The user is told of those.

use marray::message::excerpt;

use crate::plaintext::number::{self, TextCell};

/// The fields of a line that are looked at.
const FIELDS: usize = 64;

#[derive(Default)]
pub struct Titles {
    /// The first such line, and how it starts.
    first: Option<(u64, String)>,
    count: u64,
}

impl Titles {
    pub fn add(&mut self, line: u64, fields: &[impl AsRef<str>]) {
        let fields = fields.iter().map(AsRef::as_ref).filter(|field| !field.is_empty());
        let text = fields.take(FIELDS).map(excerpt).collect::<Vec<_>>().join(" ");
        let is_number = |word: &str| matches!(number::either(word), Some(TextCell::Number(_)));
        if text.split([' ', '\t', '=', ':', ';']).any(is_number) {
            self.first.get_or_insert_with(|| (line, excerpt(&text)));
            self.count += 1;
        }
    }

    pub fn left_out(&self) -> Option<String> {
        let (line, text) = self.first.as_ref()?;
        Some(match self.count {
            1 => format!("line {line} is taken for a title, and left out: \"{text}\""),
            count => format!(
                "{count} lines with numbers are taken for titles, and left out, from line {line}: \
                 \"{text}\""
            ),
        })
    }
}
