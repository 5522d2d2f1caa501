//! Splits a text at its white space, however long its lines are.

use std::io::BufRead;

use marray::Result;

use crate::fault::invalid;
use crate::file_bytes::{FileBytes, FileStream};

/// The largest `float64` has 309 digits before its point.
const WORD_BYTES: usize = 500;

pub struct Words<'a> {
    stream: FileStream<'a>,
    line: u64,
    word: Vec<u8>,
    /// Whether the last word is to come again.
    is_held: bool,
}

pub struct Word<'w> {
    /// Bytes that are not UTF-8 make it a question mark.
    pub text: &'w str,
    pub line: u64,
}

/// DOS ends a file with 0x1a.
fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x1a
}

impl<'a> Words<'a> {
    pub fn new(file: &'a FileBytes) -> Self {
        Self { stream: file.stream(), line: 1, word: Vec::new(), is_held: false }
    }

    pub fn next(&mut self) -> Result<Option<Word<'_>>> {
        if !std::mem::take(&mut self.is_held) {
            self.read()?;
        }
        let text = str::from_utf8(&self.word).unwrap_or("?");
        Ok((!text.is_empty()).then_some(Word { text, line: self.line }))
    }

    pub fn put_back(&mut self) {
        self.is_held = true;
    }

    fn read(&mut self) -> Result<()> {
        self.word.clear();
        loop {
            let bytes = self.stream.peek()?;
            let spaces = match self.word.is_empty() {
                true => bytes.iter().take_while(|&&byte| is_space(byte)).count(),
                false => 0,
            };
            let (before, rest) = bytes.split_at(spaces);
            self.line += before.iter().filter(|&&byte| byte == b'\n').count() as u64;
            let len = rest.iter().take_while(|&&byte| !is_space(byte)).count();
            self.word.extend_from_slice(&rest[..len]);
            let is_complete = len < rest.len() || bytes.is_empty();
            self.stream.consume(spaces + len);
            if self.word.len() > WORD_BYTES {
                let line = self.line;
                return Err(invalid(format_args!(
                    "line {line} has a word of over {WORD_BYTES} bytes"
                )));
            }
            if is_complete {
                return Ok(());
            }
        }
    }
}
