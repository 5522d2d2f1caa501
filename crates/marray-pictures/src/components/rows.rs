//! Reads the true cells of a mask as runs, a row of tiles at a time.

use marray::cell::Scalar;
use marray::domain::{Region, Span};
use marray::exec::Reader;
use marray::tiling::Tiling;
use marray::{Array, Env, Result, interrupt, write};

use crate::runs;

/// The most rows that are held, however tall the tiles are.
const MOST_ROWS: i64 = 4096;
/// About so many cells are read at a time.
const CELLS: i64 = 1 << 21;

pub(super) struct MaskRows {
    mask: Array,
    tiling: Tiling,
    /// The position of the first row that is not read yet.
    unread: i64,
    held: std::vec::IntoIter<Vec<Span>>,
}

impl MaskRows {
    pub fn new(env: &Env, mask: &Array) -> Self {
        Self {
            mask: mask.clone(),
            tiling: write::layout_for(env, mask).tiling,
            unread: mask.domain().bounds()[0].lo,
            held: Default::default(),
        }
    }

    /// The column offsets of the next row's runs.
    pub fn next(&mut self, env: &Env) -> Result<Option<Vec<Span>>> {
        interrupt::check()?;
        if self.held.len() == 0 && self.unread <= self.mask.domain().bounds()[0].hi {
            self.held = self.read(env)?.into_iter();
        }
        Ok(self.held.next())
    }

    fn read(&mut self, env: &Env) -> Result<Vec<Vec<Span>>> {
        let bounds = self.mask.domain().bounds();
        let top = self.unread;
        let tile = |column| self.tiling.hull(&[top, column].into_iter().map(Span::point).collect());
        let bottom = tile(bounds[1].lo)[0].hi.min(bounds[0].hi).min(top + MOST_ROWS - 1);
        let mut rows: Vec<Vec<Span>> = vec![Vec::new(); (bottom - top + 1) as usize];
        let mut reader = Reader::new(env, &self.mask);
        let mut left = bounds[1].lo;
        let mut count = 0;
        while left <= bounds[1].hi {
            interrupt::check()?;
            let right = (left + CELLS / rows.len() as i64 - 1).min(bounds[1].hi);
            let columns = Span { lo: left, hi: tile(right)[1].hi.min(bounds[1].hi) };
            let part: Region = [Span { lo: top, hi: bottom }, columns].into_iter().collect();
            let mut block = reader.read(&part)?.remove(0);
            block.fill_nulls(Scalar::FALSE);
            for (row, cells) in rows.iter_mut().zip(block.bytes().chunks(columns.extent() as usize))
            {
                count -= row.len();
                add_runs(row, cells, left - bounds[1].lo)?;
                count += row.len();
            }
            runs::check_count(count)?;
            left = columns.hi + 1;
        }
        self.unread = bottom + 1;
        Ok(rows)
    }
}

/// Adds the runs of `cells`, of which the first is at offset `at`.
fn add_runs(row: &mut Vec<Span>, cells: &[u8], mut at: i64) -> Result<()> {
    for alike in cells.chunk_by(|a, b| a == b) {
        let span = Span { lo: at, hi: at + alike.len() as i64 - 1 };
        at = span.hi + 1;
        match row.last_mut() {
            _ if alike[0] == 0 => {}
            Some(last) if last.hi + 1 == span.lo => last.hi = span.hi,
            _ => runs::push(row, span)?,
        }
    }
    Ok(())
}
