//! Splits delimited text into rows of fields.

use std::borrow::Cow;
use std::io::BufRead;

use csv_core::{ReadRecordResult, ReaderBuilder};
use marray::{Result, memory};

use super::formula::is_marked;
use crate::fault::size;
use crate::file_bytes::{FileBytes, FileStream};
use crate::pace::Pace;
use crate::plaintext::charset::lenient;

const ROW_BYTES: u64 = 64 << 20;
const ROW_FIELDS: u64 = 1 << 20;

pub struct CsvRows<'a> {
    stream: FileStream<'a>,
    reader: csv_core::Reader,
    /// A space stands for any run of spaces and tabs.
    delimiter: u8,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The line that the stream is on, from 1.
    line: u64,
    after_return: bool,
}

pub struct CsvRow<'a> {
    pub line: u64,
    /// Trimmed, and without quotes.
    pub fields: Vec<Cow<'a, str>>,
    /// Whether some bytes were not UTF-8.
    pub guessed: bool,
}

impl CsvRow<'_> {
    pub fn is_blank(&self) -> bool {
        self.fields.iter().all(|field| field.is_empty())
    }

    pub fn is_comment(&self) -> bool {
        self.fields.first().is_some_and(|first| first == "#" || first.starts_with("# "))
    }
}

impl<'a> CsvRows<'a> {
    pub fn new(file: &'a FileBytes, delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        let bytes = vec![0; 1024];
        let ends = vec![0; 64];
        Self { stream: file.stream(), reader, delimiter, bytes, ends, line: 1, after_return: false }
    }

    pub fn position(&self) -> u64 {
        self.stream.position()
    }

    /// The next row that is not an empty line.
    pub fn next(&mut self) -> Result<Option<CsvRow<'_>>> {
        let mut len = 0;
        let mut count = 0;
        let mut line = None;
        loop {
            let input = self.stream.peek()?;
            let (state, read, written, ended) =
                self.reader.read_record(input, &mut self.bytes[len..], &mut self.ends[count..]);
            for &byte in &input[..read] {
                match byte {
                    b'\n' if self.after_return => {}
                    b'\n' | b'\r' => self.line += 1,
                    _ => line = line.or(Some(self.line)),
                }
                self.after_return = byte == b'\r';
            }
            self.stream.consume(read);
            len += written;
            count += ended;
            match state {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => grow(&mut self.bytes, ROW_BYTES)?,
                ReadRecordResult::OutputEndsFull => grow(&mut self.ends, 8 * ROW_FIELDS)?,
                ReadRecordResult::Record => break,
                ReadRecordResult::End => return Ok(None),
            }
        }
        let mut fields = Vec::new();
        let mut start = 0;
        memory::reserve(&mut fields, count)?;
        let mut pace = Pace::default();
        for &end in &self.ends[..count] {
            let field = &self.bytes[start..end];
            start = end;
            if self.delimiter != b' ' {
                pace.step(field.len())?;
                fields.push(trimmed(field)?);
                continue;
            }
            for part in field.split(|&byte| byte == b'\t') {
                pace.step(part.len())?;
                let part = trimmed(part)?;
                if !part.is_empty() {
                    memory::push(&mut fields, part)?;
                    size([fields.len() as u64, 8], 8 * ROW_FIELDS)?;
                }
            }
        }
        let guessed = str::from_utf8(&self.bytes[..len]).is_err();
        Ok(Some(CsvRow { line: line.unwrap_or(self.line), fields, guessed }))
    }
}

fn grow<T: Default + Clone>(buffer: &mut Vec<T>, most_bytes: u64) -> Result<()> {
    size([2, size_of_val(&buffer[..]) as u64], most_bytes)?;
    memory::reserve(buffer, buffer.len())?;
    buffer.resize(2 * buffer.len(), T::default());
    Ok(())
}

/// Quotes are still there if a space came before them. DOS ends a file with 0x1a.
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\x1a' | '\u{feff}' | '\u{200b}')
}

fn trimmed(field: &[u8]) -> Result<Cow<'_, str>> {
    Ok(match lenient(field)? {
        // A name that was kept from being a formula comes back whole.
        text if is_marked(&text) => text,
        Cow::Borrowed(text) => text.trim_matches(is_padding).into(),
        Cow::Owned(mut text) => {
            text.truncate(text.trim_end_matches(is_padding).len());
            text.drain(..text.len() - text.trim_start_matches(is_padding).len());
            text.into()
        }
    })
}
