//! Gives each run of a mask the label of its component.
//!
//! A *top* is a run that touches none in the row above. Only the tops are remembered from one pass
//! to the next, in four bytes each.

use marray::domain::Span;
use marray::{Array, Env, Error, Result, interrupt, memory};

use super::Connectivity;
use super::rows::MaskRows;
use crate::runs::Run;

pub(super) struct Labelled {
    rows: MaskRows,
    connectivity: Connectivity,
    /// The labels of the tops that are still to come.
    tops: std::vec::IntoIter<u32>,
    current: NumberedRow,
    /// The offset of `current`.
    row: i64,
}

impl Labelled {
    /// Makes the first pass.
    pub fn new(env: &Env, mask: &Array, connectivity: Connectivity) -> Result<Self> {
        let mut rows = MaskRows::new(env, mask);
        let mut above = NumberedRow::default();
        let mut sets = Sets(Vec::new());
        while let Some(spans) = rows.next(env)? {
            above = above.follow(spans, connectivity, |touched| match touched {
                [] => sets.add(),
                [first, others @ ..] => sets.join_all(*first, others),
            })?;
        }
        Ok(Self {
            rows: MaskRows::new(env, mask),
            connectivity,
            tops: sets.numbered()?.into_iter(),
            current: NumberedRow::default(),
            row: -1,
        })
    }

    /// Moves to the next row. If there is none, it returns false and has no more runs.
    pub fn advance(&mut self, env: &Env) -> Result<bool> {
        let above = std::mem::take(&mut self.current);
        self.row += 1;
        let Some(spans) = self.rows.next(env)? else { return Ok(false) };
        self.current = above.follow(spans, self.connectivity, |touched| {
            let label = touched.first().copied().or_else(|| self.tops.next());
            label.ok_or_else(|| Error::Internal("the mask changed between passes".into()))
        })?;
        Ok(true)
    }

    /// The offset of the current row.
    pub fn row(&self) -> i64 {
        self.row
    }

    /// The number of runs in the current row.
    pub fn count(&self) -> usize {
        self.current.spans.len()
    }

    /// A run of the current row, and its label.
    pub fn run(&self, index: usize) -> (Run, i32) {
        let run = Run { row: self.row, columns: self.current.spans[index] };
        (run, self.current.numbers[index] as i32)
    }
}

/// The runs of one row, and a number for each.
#[derive(Default)]
struct NumberedRow {
    spans: Vec<Span>,
    numbers: Vec<u32>,
}

impl NumberedRow {
    /// The row below this one. Each run gets what `number` makes of those that it touches here.
    fn follow(
        &self,
        spans: Vec<Span>,
        connectivity: Connectivity,
        mut number: impl FnMut(&[u32]) -> Result<u32>,
    ) -> Result<Self> {
        let reach = i64::from(connectivity == Connectivity::Eight);
        let mut first = 0;
        let numbers = memory::try_collect(spans.iter().map(|span| {
            let is_passed = |other: &&Span| other.hi + reach < span.lo;
            first += self.spans[first..].iter().take_while(is_passed).count();
            let is_touched = |other: &&Span| other.lo - reach <= span.hi;
            let touched = self.spans[first..].iter().take_while(is_touched).count();
            number(&self.numbers[first..first + touched])
        }))?;
        Ok(Self { spans, numbers })
    }
}

/// Disjoint sets of tops. Each points to an earlier one of its set, or the first to itself.
struct Sets(Vec<u32>);

impl Sets {
    /// The limit on a buffer keeps the numbers within `int32`.
    fn add(&mut self) -> Result<u32> {
        memory::reserve(&mut self.0, 1)?;
        let top = self.0.len() as u32;
        self.0.push(top);
        Ok(top)
    }

    fn first(&mut self, mut top: u32) -> Result<u32> {
        let mut steps = 0;
        while self.0[top as usize] != top {
            interrupt::check_at(steps)?;
            steps += 1;
            let further = self.0[self.0[top as usize] as usize];
            self.0[top as usize] = further;
            top = further;
        }
        Ok(top)
    }

    /// Makes one set of the sets of all these tops, and returns a top of it.
    fn join_all(&mut self, mut top: u32, others: &[u32]) -> Result<u32> {
        for (step, &other) in others.iter().enumerate() {
            interrupt::check_at(step)?;
            let own = self.first(top)?;
            let theirs = self.first(other)?;
            top = own.min(theirs);
            self.0[own.max(theirs) as usize] = top;
        }
        Ok(top)
    }

    /// The number of each top's set, counting from 1.
    fn numbered(mut self) -> Result<Vec<u32>> {
        let mut count = 0;
        for top in 0..self.0.len() {
            interrupt::check_at(top)?;
            let earlier = self.0[top] as usize;
            count += u32::from(earlier == top);
            self.0[top] = if earlier == top { count } else { self.0[earlier] };
        }
        Ok(self.0)
    }
}
