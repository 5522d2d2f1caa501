//! Finds out which delimiter and which decimal mark a CSV file uses.

use marray::message::excerpt;
use marray::{Error, Result, memory};
use serde_json::Value;

use super::rows::{CsvRow, CsvRows};
use crate::fault::invalid;
use crate::file_bytes::FileBytes;
use crate::options::Options;
use crate::pace::Pace;
use crate::plaintext::collect::KindsSeen;
use crate::plaintext::number::{self, Decimal, TextCell};

/// On a tie the first wins: a comma or a space may be part of a number.
pub const DELIMITERS: [u8; 5] = *b"\t;|, ";
const SAMPLE_BYTES: u64 = 64 << 10;

pub fn given_delimiter(options: &Options) -> Result<Option<u8>> {
    let one_byte = |value: &Value| match *value.as_str()?.as_bytes() {
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n.-+".contains(&byte) => Some(byte),
        _ => None,
    };
    options.get("delimiter", "one character such as \";\" or \"\\t\"", one_byte)
}

/// The delimiters that the options and the file leave open.
pub fn candidates(file: &FileBytes, options: &Options) -> Result<Vec<u8>> {
    // Excel's own way to say it.
    let declared = match *file.head(6)? {
        [b's', b'e', b'p', b'=', byte, b'\r' | b'\n'] => Some(byte),
        _ => None,
    };
    if let Some(delimiter) = given_delimiter(options)?.or(declared) {
        return Ok(vec![delimiter]);
    }
    let comma_is_decimal = options.choice("decimal", &Decimal::NAMES)? == Some(Decimal::Comma);
    Ok(DELIMITERS.into_iter().filter(|&byte| byte != b',' || !comma_is_decimal).collect())
}

/// The delimiter that makes the most numbers of the first rows, and the least else.
pub fn delimiter(file: &FileBytes, options: &Options) -> Result<u8> {
    let candidates = candidates(file, options)?;
    if let [only] = candidates[..] {
        return Ok(only);
    }
    let skip = options.count("skip")?.unwrap_or(0);
    let mut best = DELIMITERS[0];
    let mut best_score = 0;
    for delimiter in candidates {
        let mut rows = CsvRows::new(file, delimiter);
        let mut score = 0;
        let mut start = 0;
        while rows.position() < start + SAMPLE_BYTES {
            let Some(row) = rows.next()? else { break };
            let points = points(&row)?;
            if row.line <= skip {
                start = rows.position();
            } else if points > 0 {
                // Empty cells are evidence only in a row that has others.
                let has_empty = row.fields.iter().any(|field| field.is_empty());
                score += points + i64::from(has_empty && delimiter != b'\t');
            }
        }
        if score > best_score {
            best_score = score;
            best = delimiter;
        }
    }
    Ok(best)
}

/// How much a row looks like one of numbers.
fn points(row: &CsvRow) -> Result<i64> {
    let mut pace = Pace::default();
    let mut points = 0;
    for field in row.fields.iter().filter(|field| !field.is_empty()) {
        pace.step(field.len())?;
        points += if number::either(field).is_some() { 2 } else { -1 };
    }
    Ok(points.max(0))
}

/// A cell that a message can point at.
#[derive(Clone)]
struct Example {
    line: u64,
    column: usize,
    text: String,
}

/// What the cells are with either decimal mark, until one of the two is ruled out.
pub struct Readings {
    /// With a point and with a comma: what each band has, or a cell that is no number.
    outcomes: [Result<Vec<KindsSeen>, Option<Example>>; 2],
    /// A cell that is a different number with each.
    differs: Option<Example>,
}

impl Readings {
    pub fn new(given: Option<Decimal>) -> Self {
        let outcome = |(_, decimal)| {
            if given.is_none_or(|given| given == decimal) { Ok(Vec::new()) } else { Err(None) }
        };
        Self { outcomes: Decimal::NAMES.map(outcome), differs: None }
    }

    pub fn add(&mut self, text: &str, band: usize, line: u64, column: usize) -> Result<()> {
        let example = || Some(Example { line, column, text: excerpt(text) });
        let mut cells: [Option<TextCell>; 2] = [None; 2];
        for (reading, (_, decimal)) in Decimal::NAMES.into_iter().enumerate() {
            let outcome = &mut self.outcomes[reading];
            let Ok(seen) = outcome else { continue };
            cells[reading] = number::parse(text, decimal);
            memory::reserve(seen, (band + 1).saturating_sub(seen.len()))?;
            seen.resize(seen.len().max(band + 1), KindsSeen::default());
            match cells[reading] {
                Some(cell) => seen[band].add(cell),
                None => *outcome = Err(example()),
            }
        }
        match cells {
            [Some(a), Some(b)] if a != b && self.differs.is_none() => self.differs = example(),
            [None, None] => return Err(self.unreadable(text, line, column)),
            _ => {}
        }
        Ok(())
    }

    fn unreadable(&self, text: &str, line: u64, column: usize) -> Error {
        let place = format!("\"{}\" on line {line}, column {}", excerpt(text), column + 1);
        let earlier = self.outcomes.iter().filter_map(|outcome| outcome.as_ref().err()?.as_ref());
        match (number::either(text), earlier.min_by_key(|example| (example.line, example.column))) {
            (Some(_), Some(Example { line: at, column: other, text }))
                if (*at, *other) != (line, column) =>
            {
                invalid(format_args!(
                    "{place} has another decimal mark than \"{text}\" on line {at}"
                ))
            }
            (Some(_), _) => invalid(format_args!("{place} does not fit option \"decimal\"")),
            (None, _) => invalid(format_args!(
                "{place} is not a number; option \"columns\" can leave out a column of text"
            )),
        }
    }

    /// The decimal mark, and what each band has.
    pub fn settle(self, delimiter: u8) -> Result<(Decimal, Vec<KindsSeen>)> {
        let [point, comma] = self.outcomes.map(Result::ok);
        let decimal = match self.differs.filter(|_| point.is_some() && comma.is_some()) {
            None if point.is_some() => Decimal::Point,
            None => Decimal::Comma,
            // Semicolons go with decimal commas, and the other delimiters mostly with points.
            Some(cell) if delimiter == b';' && !cell.text.contains('.') => Decimal::Comma,
            Some(cell) if delimiter != b';' && !cell.text.contains(',') => Decimal::Point,
            Some(Example { line, column, text }) => {
                return Err(Error::Argument(format!(
                    "\"{text}\" on line {line}, column {} of the csv file may have decimals or \
                     thousands: set option \"decimal\" to \".\" or \",\"",
                    column + 1
                )));
            }
        };
        let seen = if decimal == Decimal::Point { point } else { comma };
        Ok((decimal, seen.unwrap_or_default()))
    }
}
