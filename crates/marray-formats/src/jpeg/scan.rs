//! Reads one scan into the coefficients, as annexes F and G of ITU-T T.81 lay down.
//!
//! A progressive scan has a range of each block's coefficients, without their lowest bits. Later
//! scans refine them by one bit each. A sequential scan has all of them at once.

use marray::Result;

use super::bits::{BitReader, Huffman};
use super::frame::{Coefficients, Frame};
use super::segments::truncated;
use crate::fault::invalid;

/// What the segments so far have said about the coding.
#[derive(Default)]
pub struct Coding {
    pub is_progressive: bool,
    /// The units from one restart marker to the next, or 0.
    pub restart_interval: usize,
    /// Four for the first coefficient of a block, and four for the others.
    tables: [[Huffman; 4]; 2],
}

impl Coding {
    pub fn add_tables(&mut self, mut segment: &[u8]) -> Result<()> {
        while let Some(&slot) = segment.split_off_first() {
            let class = usize::from(slot >> 4 & 1);
            self.tables[class][usize::from(slot & 3)] = Huffman::take(&mut segment)?;
        }
        Ok(())
    }

    /// Reads the scan whose segment is `header` from `rest`. Returns its number of components.
    pub fn read_scan(&self, header: &[u8], rest: &mut &[u8], frame: &mut Frame) -> Result<usize> {
        let [1..=4, listed @ .., first, last, bits] = header else { return Err(truncated()) };
        let listed = listed.as_chunks::<2>().0;
        let position = |[id, _]: &[u8; 2]| frame.components.iter().position(|c| c.id == *id);
        let members: Option<Vec<_>> = listed.iter().map(position).collect();
        let members = members.filter(|members| (1..=4).contains(&members.len()));
        let members = members.ok_or_else(|| invalid("a scan has an unknown component"))?;
        let [first, last, bits] =
            if self.is_progressive { [*first, *last, *bits] } else { [0, 63, 0] };
        if last > 63 || bits & 15 > 13 {
            return Err(invalid("a scan has coefficients that do not exist"));
        }
        let mut scan = ScanDecoder {
            reader: BitReader::new(rest),
            first: usize::from(first.max(1)),
            last: usize::from(last),
            shift: bits & 15,
            ended_blocks: 0,
        };
        let refines = bits >> 4 != 0;
        let mut predictions = [0i16; 4];
        frame.each_block(&members, |at, block| {
            let is_due = at.unit > 0 && at.unit.is_multiple_of(self.restart_interval);
            if at.begins_unit && is_due && scan.reader.restart()? {
                predictions = [0; 4];
                scan.ended_blocks = 0;
            }
            let slots = usize::from(listed[at.member][1]);
            match (first, refines) {
                (0, false) => {
                    let size = scan.reader.symbol(&self.tables[0][slots >> 4 & 3])? & 15;
                    let prediction = &mut predictions[at.member];
                    *prediction = prediction.wrapping_add(scan.reader.number(size)?);
                    block[0] = *prediction << scan.shift;
                }
                (0, true) => block[0] |= (scan.reader.take(1)? as i16) << scan.shift,
                _ => {}
            }
            let table = &self.tables[1][slots & 3];
            match (last, refines) {
                (0, _) => Ok(()),
                (_, false) => scan.read(block, table, self.is_progressive),
                (_, true) => scan.refine(block, table),
            }
        })?;
        *rest = scan.reader.rest;
        Ok(members.len())
    }
}

/// Reads all but the first coefficient of each block. A symbol has a run of zeros in its high four
/// bits, and in the low four the size of the value after them.
struct ScanDecoder<'a> {
    reader: BitReader<'a>,
    first: usize,
    last: usize,
    /// The low bits that later scans give.
    shift: u8,
    /// The blocks to come that have no further coefficient.
    ended_blocks: u32,
}

impl ScanDecoder<'_> {
    fn read(&mut self, block: &mut Coefficients, table: &Huffman, has_runs: bool) -> Result<()> {
        let mut at = self.first;
        while at <= self.last && self.ended_blocks == 0 {
            let symbol = self.reader.symbol(table)?;
            match (symbol >> 4, symbol & 15) {
                (15, 0) => at += 16,
                (run, 0) if has_runs => self.end_blocks(run)?,
                (_, 0) => break,
                (run, size) => {
                    at += usize::from(run);
                    block[at.min(63)] = self.reader.number(size)? << self.shift;
                    at += 1;
                }
            }
        }
        self.ended_blocks = self.ended_blocks.saturating_sub(1);
        Ok(())
    }

    fn refine(&mut self, block: &mut Coefficients, table: &Huffman) -> Result<()> {
        let mut at = self.first;
        while at <= self.last && self.ended_blocks == 0 {
            let symbol = self.reader.symbol(table)?;
            let run = symbol >> 4;
            if symbol & 15 == 0 && run < 15 {
                self.end_blocks(run)?;
                break;
            }
            let value = self.reader.number((symbol & 15).min(1))? << self.shift;
            at = self.pass_zeros(block, at, run.into())?;
            if at <= self.last {
                block[at] = value;
            }
            at += 1;
        }
        if self.ended_blocks > 0 {
            self.pass_zeros(block, at, block.len())?;
            self.ended_blocks -= 1;
        }
        Ok(())
    }

    fn end_blocks(&mut self, size: u8) -> Result<()> {
        self.ended_blocks = (1 << size) + self.reader.take(size)?;
        Ok(())
    }

    /// Finds the zero after a run of them. Each other coefficient on the way gets its next bit.
    fn pass_zeros(
        &mut self,
        block: &mut Coefficients,
        mut at: usize,
        mut run: usize,
    ) -> Result<usize> {
        while at <= self.last {
            match block[at] {
                0 if run == 0 => break,
                0 => run -= 1,
                value => {
                    let bit = (self.reader.take(1)? as i16) << self.shift;
                    block[at] = value.wrapping_add(value.signum() * (bit & !value));
                }
            }
            at += 1;
        }
        Ok(at)
    }
}
