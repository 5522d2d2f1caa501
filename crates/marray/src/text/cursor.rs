//! A position in text being parsed. White space between tokens means nothing.

use super::escape::{self, ESCAPED_NAME, JSON_GROWTH, NAME_ESCAPE_BYTES};
use crate::message::excerpt;
use crate::names::{continues_word, starts_word};
use crate::{Error, Result, interrupt, limits};

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    /// The SQL type being read, for errors.
    target: &'static str,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(target: &'static str, text: &'a str) -> Self {
        Self { target, text, rest: trim_start(text) }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = trim_start(rest);
        taken
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.rest.starts_with(token);
        if found {
            self.advance(token.len());
        }
        found
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.error(format!("expected \"{token}\""))) }
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.advance(find(self.rest, |c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    /// A word, or any text in double quotes. After `U&` that may have escapes.
    pub fn name(&mut self) -> Result<Option<String>> {
        let start = self.clone();
        if self.rest.strip_prefix(ESCAPED_NAME).is_some_and(|rest| rest.starts_with('"')) {
            self.advance(ESCAPED_NAME.len());
            let name = escape::unescape_name(&self.quoted(NAME_ESCAPE_BYTES)?);
            return name.map(Some).ok_or_else(|| start.error("a name has an invalid escape"));
        }
        if self.rest.starts_with('"') {
            // A quote inside it is doubled.
            return self.quoted(2).map(Some);
        }
        if !self.rest.starts_with(starts_word) {
            return Ok(None);
        }
        Ok(Some(limits::name(self.take_while(continues_word))?.to_owned()))
    }

    /// Text in double quotes, in which a byte of a name takes up to `growth` bytes. The exact
    /// check of its length comes later.
    fn quoted(&mut self, growth: usize) -> Result<String> {
        let mut end = 0;
        while self.rest[end..].starts_with('"') {
            let close = self.rest[end + 1..].find('"');
            end += close.ok_or_else(|| self.error("a quoted name does not end"))? + 2;
            if end > growth * limits::NAME_BYTES + 2 {
                limits::name(&self.rest[1..end - 1])?;
            }
        }
        Ok(self.advance(end)[1..end - 1].replace("\"\"", "\""))
    }

    /// Parses items between commas up to `close`, and at most `limit` of them.
    pub fn list<T>(
        &mut self,
        close: &str,
        (what, limit): (&'static str, usize),
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.error(format!("expected \",\" or \"{close}\"")));
            }
            items.push(item(self)?);
            limits::check(what, items.len() as u128, limit as u64)?;
        }
        Ok(items)
    }

    /// The JSON object that follows `label`, if the label is there.
    pub fn object_after(&mut self, label: &str, limit: usize) -> Result<Option<&'a str>> {
        if !self.eat(label) {
            return Ok(None);
        }
        // This only skips the JSON, and looks no further than one that is just too long.
        let longest = JSON_GROWTH * limit;
        let allowed = &self.rest.as_bytes()[..self.rest.len().min(longest + 1)];
        let mut values =
            serde_json::Deserializer::from_slice(allowed).into_iter::<serde::de::IgnoredAny>();
        let outcome = values.next();
        let len = values.byte_offset();
        let size = match outcome {
            Some(Ok(_)) => escape::unescaped_len(&self.rest[..len]),
            Some(Err(error)) if error.is_eof() && allowed.len() > limit => self.rest.len(),
            _ => return Err(self.error("expected a JSON object")),
        };
        limits::check("size of the JSON", size as u128, limit as u64)?;
        Ok(Some(self.advance(len)))
    }

    pub fn finish(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.error("expected the end of the text")) }
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        let position = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Error::Syntax {
            target: self.target,
            problem: problem.into(),
            position,
            near: excerpt(self.rest),
        }
    }
}

/// The offset of the first character that is `wanted`, in a text of any length.
pub(super) fn find(text: &str, wanted: impl FnMut(char) -> bool) -> Option<usize> {
    search(text.char_indices(), wanted).map(|(offset, _)| offset)
}

fn search(
    characters: impl Iterator<Item = (usize, char)>,
    mut wanted: impl FnMut(char) -> bool,
) -> Option<(usize, char)> {
    for (step, (offset, character)) in characters.enumerate() {
        interrupt::poll_at(step);
        if wanted(character) {
            return Some((offset, character));
        }
    }
    None
}

/// As `str::trim_start`, but a cancel is heard however long the space is.
pub fn trim_start(text: &str) -> &str {
    &text[find(text, |c| !c.is_whitespace()).unwrap_or(text.len())..]
}

pub(super) fn trim(text: &str) -> &str {
    let text = trim_start(text);
    let last = search(text.char_indices().rev(), |c| !c.is_whitespace());
    &text[..last.map_or(0, |(offset, character)| offset + character.len_utf8())]
}
