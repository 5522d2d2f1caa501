//! Finds the messages of a file, between the headers of bulletins and padding.

use marray::{Error, Result, interrupt};

use super::sections::{self, END, FieldBytes};
use crate::fault::invalid;
use crate::file_bytes::FileBytes;

const START: &[u8] = b"GRIB";
/// The start, and the bytes up to that of the edition.
const MARK_BYTES: usize = 8;
/// Fortran puts the length of a record before and after it.
const RECORD_MARK_BYTES: usize = 16;
const SEARCH_BYTES: u64 = 64 << 10;

/// Whether a message comes first, or after only what may stand between messages.
pub fn has_signature(head: &[u8]) -> bool {
    let Some(start) = head.windows(MARK_BYTES).position(is_mark) else { return false };
    let before = &head[..start];
    // The header of a tar archive is text and zeros too.
    let is_tar = before.get(257..262) == Some(b"ustar");
    !is_tar && (start <= RECORD_MARK_BYTES || before.iter().all(is_filling))
}

/// No text has the byte of an edition.
fn is_mark(bytes: &[u8]) -> bool {
    bytes.starts_with(START) && matches!(bytes[MARK_BYTES - 1], 1 | 2)
}

/// What padding and the header of a bulletin are made of.
fn is_filling(byte: &u8) -> bool {
    matches!(byte, 0 | 1 | 3 | b'\t' | b'\n' | b'\r' | b' '..=b'~')
}

/// Gives each field to `take`. Returns the number of bytes that are neither messages nor filling.
pub fn each_field(file: &FileBytes, mut take: impl FnMut(FieldBytes) -> Result<()>) -> Result<u64> {
    let mut offset = 0;
    let mut foreign = 0;
    for number in 1.. {
        let gap = Gap::from(file, offset)?;
        if gap.is_foreign() && gap.has_end && (number > 1 || gap.end < file.size()) {
            let problem =
                format!("the bytes from {offset} on are a message whose start is damaged");
            return Err(invalid(problem));
        }
        foreign += if gap.is_foreign() { gap.end - offset } else { 0 };
        if gap.end == file.size() {
            check_tail(file, offset, number).map_err(|error| in_message(number, error))?;
            if number == 1 {
                return Err(invalid("it has no message of GRIB 1 or 2"));
            }
            break;
        }
        let read = sections::read(file, gap.end, number, &mut take);
        offset = read.map_err(|error| in_message(number, error))?;
    }
    Ok(foreign)
}

/// Says which message a fault is in, counting from 1.
pub fn in_message(number: u64, error: Error) -> Error {
    match error {
        Error::Malformed(problem) => invalid(format_args!("message {number}: {problem}")),
        other => other,
    }
}

/// Fails if the file ends within the first bytes of a message.
fn check_tail(file: &FileBytes, offset: u64, number: u64) -> Result<()> {
    let start = offset.max(file.size().saturating_sub(MARK_BYTES as u64 - 1));
    let tail = file.read(start, file.size() - start)?;
    let has_start = tail.windows(START.len()).any(|bytes| bytes == START);
    let has_part = number > 1 && (1..START.len()).any(|len| tail.ends_with(&START[..len]));
    if has_start || has_part {
        return Err(invalid("truncated within its first bytes"));
    }
    Ok(())
}

/// What lies before the next message, or before the end of the file.
struct Gap {
    end: u64,
    /// Its bytes that are no filling.
    strange: u64,
    /// Whether it has the bytes that end a message.
    has_end: bool,
}

impl Gap {
    fn from(file: &FileBytes, offset: u64) -> Result<Self> {
        let mut gap = Self { end: offset, strange: 0, has_end: false };
        // Most gaps are empty or short.
        let mut step = 256;
        while gap.end < file.size() {
            interrupt::check()?;
            let len = (file.size() - gap.end).min(step + MARK_BYTES as u64);
            let bytes = file.read(gap.end, len)?;
            let start = bytes.windows(MARK_BYTES).position(is_mark);
            let skipped = start.unwrap_or(len.min(step) as usize);
            gap.strange += bytes[..skipped].iter().filter(|byte| !is_filling(byte)).count() as u64;
            gap.has_end |= bytes.windows(END.len()).take(skipped).any(|bytes| bytes == END);
            gap.end += skipped as u64;
            if start.is_some() {
                break;
            }
            step = SEARCH_BYTES.min(4 * step);
        }
        Ok(gap)
    }

    fn is_foreign(&self) -> bool {
        // The marks of two records have at most so many bytes that are not zero.
        self.strange > 8
    }
}
