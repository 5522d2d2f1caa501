//! The fax compressions of CCITT T.4 and T.6.
//!
//! A row is a list of the columns at which its colour changes, and begins white. The library has
//! the tables of codes. Its own decoders lack two of the schemes, and pad what is truncated.

use fax::BitReader;
use fax::maps::{Mode, black, mode, white};
use marray::{Error, Result, memory};
use tiff_reader::Ifd;

use super::chunk::Extent;
use crate::fault::{invalid, unsupported, zeroed};
use crate::pace::Pace;
use crate::tiff_tags;

const GROUP_3_OPTIONS: u16 = 292;
/// A code for a run of at least this many pixels is followed by another.
const LONG_RUN: u16 = 64;
/// The end of a line is at least so many zeros, and then a one.
const LINE_END_ZEROS: u8 = 11;

#[derive(Clone, Copy)]
pub enum Scheme {
    /// Runs, with each row starting on a multiple of so many bits.
    Runs { alignment: usize },
    /// An end of line comes before each row. If `is_mixed`, a bit after it tells how that is coded.
    Group3 { is_mixed: bool },
    /// Each row is coded by how it differs from the one above.
    Group4,
}

impl Scheme {
    pub fn of(directory: &Ifd) -> Self {
        let options = tiff_tags::integer(directory, GROUP_3_OPTIONS).unwrap_or(0);
        match directory.compression() {
            2 => Self::Runs { alignment: 8 },
            3 => Self::Group3 { is_mixed: options & 1 != 0 },
            4 => Self::Group4,
            _ => Self::Runs { alignment: 16 },
        }
    }
}

/// A byte for each pixel: 0 for what the codes call white, and 1 for black.
pub fn decode(scheme: Scheme, stored: &[u8], extent: Extent, chunk: &str) -> Result<Vec<u8>> {
    let width = extent.columns as usize;
    let mut pixels = zeroed(extent.rows * extent.columns)?;
    let bits = Bits { bytes: stored, position: 0, pace: Pace::default() };
    let mut rows = Rows { bits, width, above: Vec::new(), changes: Vec::new() };
    for (number, row) in pixels.chunks_exact_mut(width).enumerate() {
        rows.bits.pace.step(width)?;
        rows.advance(scheme).map_err(|error| match error {
            Error::Malformed(_) if rows.bits.is_near_end() => {
                invalid(format_args!("{chunk} is truncated: its fax codes end in row {number}"))
            }
            Error::Malformed(problem) => invalid(format_args!("row {number} of {chunk} {problem}")),
            other => other,
        })?;
        for black in rows.changes.chunks(2) {
            rows.bits.pace.step(0)?;
            row[black[0]..black.get(1).copied().unwrap_or(width)].fill(1);
        }
    }
    Ok(pixels)
}

struct Rows<'a> {
    bits: Bits<'a>,
    width: usize,
    /// The changes of the row before.
    above: Vec<usize>,
    /// They rise, and are all within the row.
    changes: Vec<usize>,
}

impl Rows<'_> {
    fn advance(&mut self, scheme: Scheme) -> Result<()> {
        std::mem::swap(&mut self.above, &mut self.changes);
        self.changes.clear();
        match scheme {
            Scheme::Runs { alignment } => {
                self.bits.position = self.bits.position.next_multiple_of(alignment);
                self.by_runs()
            }
            Scheme::Group3 { is_mixed } => {
                self.bits.skip_line_end()?;
                let has_runs = !is_mixed || self.bits.take_bit()?;
                if has_runs { self.by_runs() } else { self.by_differences() }
            }
            Scheme::Group4 => self.by_differences(),
        }
    }

    fn by_runs(&mut self) -> Result<()> {
        let mut column = 0;
        while column < self.width {
            column += self.run(self.is_black())?;
            self.change_at(column)?;
        }
        Ok(())
    }

    fn by_differences(&mut self) -> Result<()> {
        // It is `None` before the first pixel, so that a change at that pixel comes after it.
        let mut column: Option<usize> = None;
        // The first change above that comes after `column`.
        let mut ahead = 0;
        while column < Some(self.width) {
            self.bits.pace.step(0)?;
            while self.above.get(ahead).is_some_and(|&change| Some(change) <= column) {
                ahead += 1;
            }
            // The changes to black have even positions.
            let is_black = self.is_black();
            let partner = ahead + usize::from(ahead.is_multiple_of(2) == is_black);
            let above = |index: usize| self.above.get(index).copied().unwrap_or(self.width);
            let start = column.unwrap_or(0);
            column = Some(match mode::decode(&mut self.bits).ok_or_else(bad_code)? {
                Mode::Pass => above(partner + 1),
                Mode::Vertical(shift) => {
                    let change = above(partner).checked_add_signed(shift.into());
                    self.change_at(change.filter(|&change| change >= start).ok_or_else(bad_code)?)?
                }
                Mode::Horizontal => {
                    let middle = start + self.run(is_black)?;
                    let end = middle + self.run(!is_black)?;
                    self.change_at(middle)?;
                    self.change_at(end)?
                }
                Mode::Extension => return Err(unsupported("the uncompressed mode of fax codes")),
                Mode::EOF => return Err(bad_code()),
            });
        }
        Ok(())
    }

    fn is_black(&self) -> bool {
        !self.changes.len().is_multiple_of(2)
    }

    /// Notes a change of colour, and gives its column back.
    fn change_at(&mut self, column: usize) -> Result<usize> {
        if column > self.width {
            return Err(invalid(format_args!("has more than {} pixels", self.width)));
        }
        if self.changes.last() == Some(&column) {
            // A run of no pixels changes nothing.
            self.changes.pop();
        } else if column < self.width {
            memory::push(&mut self.changes, column)?;
        }
        Ok(column)
    }

    fn run(&mut self, is_black: bool) -> Result<usize> {
        let mut len = 0;
        loop {
            self.bits.pace.step(0)?;
            let bits = &mut self.bits;
            let part = if is_black { black::decode(bits) } else { white::decode(bits) };
            let part = part.ok_or_else(bad_code)?;
            len += usize::from(part);
            if part < LONG_RUN {
                return Ok(len);
            }
        }
    }
}

fn bad_code() -> Error {
    invalid("has a bad fax code")
}

/// Bits from the highest of each byte down.
struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
    pace: Pace,
}

impl Bits<'_> {
    /// Whether there may be no room for another code.
    fn is_near_end(&self) -> bool {
        self.position + 16 > 8 * self.bytes.len()
    }

    fn take_bit(&mut self) -> Result<bool> {
        let is_set = self.peek(1) == Some(1);
        self.consume(1).map(|()| is_set)
    }

    /// Some writers have none before the first row.
    fn skip_line_end(&mut self) -> Result<()> {
        if self.peek(LINE_END_ZEROS) == Some(0) {
            while !self.take_bit()? {
                self.pace.step(0)?;
            }
        }
        Ok(())
    }
}

impl BitReader for Bits<'_> {
    type Error = Error;

    /// Beyond the end there are zeros, since a short code is looked up by more bits than it has.
    fn peek(&self, bits: u8) -> Option<u16> {
        let byte = |index: usize| self.bytes.get(self.position / 8 + index).copied().unwrap_or(0);
        let window = u32::from_be_bytes([byte(0), byte(1), byte(2), 0]) << (self.position % 8);
        Some(window.unbounded_shr(32 - u32::from(bits)) as u16)
    }

    fn consume(&mut self, bits: u8) -> Result<()> {
        self.position += usize::from(bits);
        if self.position > 8 * self.bytes.len() { Err(bad_code()) } else { Ok(()) }
    }

    fn bits_to_byte_boundary(&self) -> u8 {
        (self.position.next_multiple_of(8) - self.position) as u8
    }
}
