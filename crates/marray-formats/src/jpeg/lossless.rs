//! Lossless JPEG, as annex H of ITU-T T.81 lays down: each sample is coded as its difference from
//! what its neighbours predict.

use marray::{Result, interrupt, memory};

use super::bits::{BitReader, Huffman};
use super::outline::Outline;
use super::segments::{self, *};
use crate::fault::{invalid, unsupported};

/// The samples of each component, row by row.
pub fn decode(mut rest: &[u8], outline: &Outline) -> Result<Vec<Vec<u16>>> {
    if outline.is_subsampled {
        return Err(unsupported("lossless JPEG whose colours are subsampled"));
    }
    // No sample takes less than a bit.
    if outline.rows * outline.columns / 8 > rest.len() {
        return Err(truncated());
    }
    let mut tables: [Huffman; 4] = Default::default();
    let mut restart_interval = 0;
    let mut planes = vec![Vec::new(); outline.components.len()];
    while planes.iter().any(Vec::is_empty) {
        match segments::take(&mut rest)? {
            (HUFFMAN_TABLES, mut body) => {
                while let Some(&slot) = body.split_off_first() {
                    tables[usize::from(slot & 3)] = Huffman::take(&mut body)?;
                }
            }
            (RESTART_INTERVAL, &[high, low]) => {
                restart_interval = u16::from_be_bytes([high, low]).into();
            }
            (SCAN, header) => {
                let scan = Scan::new(header, outline, &tables, restart_interval)?;
                scan.read(&mut rest, &mut planes)?;
            }
            (END, _) => return Err(truncated()),
            _ => {}
        }
    }
    Ok(planes)
}

struct Scan<'a> {
    outline: &'a Outline,
    /// The position of each of its components, with that component's table.
    members: Vec<(usize, &'a Huffman)>,
    predictor: u8,
    /// The low bits that were dropped.
    shift: u8,
    /// The rows from one restart marker to the next, or 0.
    restart_rows: usize,
}

impl<'a> Scan<'a> {
    fn new(
        header: &[u8],
        outline: &'a Outline,
        tables: &'a [Huffman; 4],
        restart_interval: usize,
    ) -> Result<Self> {
        let &[_, ref listed @ .., predictor, _, shift] = header else { return Err(truncated()) };
        let mut members: Vec<(usize, &Huffman)> = Vec::new();
        for &[name, slots] in listed.as_chunks().0 {
            // Some writers give all components the same name.
            let is_meant = |&position: &usize| {
                outline.components[position] == name && members.iter().all(|m| m.0 != position)
            };
            let position = (0..outline.components.len()).find(is_meant);
            let position = position.ok_or_else(|| invalid("a scan has an unknown component"))?;
            members.push((position, &tables[usize::from(slots >> 4 & 3)]));
        }
        let shift = shift & 15;
        let is_sound = !members.is_empty()
            && (1..=7).contains(&predictor)
            && (shift + 1..=16).contains(&outline.bits)
            && restart_interval.is_multiple_of(outline.columns);
        if !is_sound {
            return Err(invalid("a scan of lossless JPEG has parameters that do not exist"));
        }
        let restart_rows = restart_interval / outline.columns;
        Ok(Self { outline, members, predictor, shift, restart_rows })
    }

    fn read(&self, rest: &mut &[u8], planes: &mut [Vec<u16>]) -> Result<()> {
        let Outline { rows, columns, .. } = *self.outline;
        for &(position, _) in &self.members {
            if !planes[position].is_empty() {
                return Err(invalid("a component is in two scans"));
            }
            planes[position] = memory::filled(0, rows * columns)?;
        }
        let mut reader = BitReader::new(rest);
        for row in 0..rows {
            interrupt::check()?;
            let starts_afresh = row.is_multiple_of(self.restart_rows);
            if starts_afresh && row > 0 && !reader.restart()? {
                return Err(invalid("a restart marker is missing"));
            }
            for column in 0..columns {
                let at = row * columns + column;
                for &(position, table) in &self.members {
                    let plane = &mut planes[position];
                    let prediction = match (starts_afresh, column) {
                        (true, 0) => 1 << (self.outline.bits - self.shift - 1),
                        (true, _) => plane[at - 1],
                        (false, 0) => plane[at - columns],
                        (false, _) => self.predict(plane, at),
                    };
                    plane[at] = prediction.wrapping_add_signed(difference(&mut reader, table)?);
                }
            }
        }
        for &(position, _) in &self.members {
            planes[position].iter_mut().for_each(|sample| *sample <<= self.shift);
        }
        *rest = reader.rest;
        Ok(())
    }

    #[inline]
    fn predict(&self, plane: &[u16], at: usize) -> u16 {
        let left = i32::from(plane[at - 1]);
        let above = i32::from(plane[at - self.outline.columns]);
        let corner = i32::from(plane[at - self.outline.columns - 1]);
        let prediction = match self.predictor {
            1 => left,
            2 => above,
            3 => corner,
            4 => left + above - corner,
            5 => left + ((above - corner) >> 1),
            6 => above + ((left - corner) >> 1),
            _ => (left + above) >> 1,
        };
        prediction as u16
    }
}

#[inline]
fn difference(reader: &mut BitReader, table: &Huffman) -> Result<i16> {
    match reader.symbol(table)? {
        size @ ..16 => reader.number(size),
        // There is only one difference of this size, so no bits follow.
        16 => Ok(i16::MIN),
        _ => Err(invalid("a difference has over 16 bits")),
    }
}
