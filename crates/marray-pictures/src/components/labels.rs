//! Gives each run of a mask the label of its component.
//!
//! A *top* is a run that touches none in the row above. Only the tops are remembered from one pass
//! to the next, in four bytes each.

use marray::domain::Span;
use marray::{Array, Env, Result, memory};

use super::Connectivity;
use super::rows::Rows;
use crate::runs::Run;

pub(super) struct Labelled {
    rows: Rows,
    connectivity: Connectivity,
    /// The labels of the tops that are still to come.
    tops: std::vec::IntoIter<u32>,
    above: Vec<(Span, u32)>,
    row: i64,
}

impl Labelled {
    /// Makes the first pass.
    pub fn new(env: &Env, mask: &Array, connectivity: Connectivity) -> Result<Self> {
        let (mut rows, mut above, mut sets) = (Rows::new(env, mask), Vec::new(), Sets(Vec::new()));
        while let Some(spans) = rows.next(env)? {
            above = follow(&above, spans, connectivity, |touched| match touched {
                [] => sets.add(),
                [(_, first), others @ ..] => {
                    Ok(others.iter().fold(*first, |set, &(_, other)| sets.join(set, other)))
                }
            })?;
        }
        let tops = sets.numbered().into_iter();
        Ok(Self { rows: Rows::new(env, mask), connectivity, tops, above: Vec::new(), row: -1 })
    }

    /// The runs of the next row.
    pub fn next(&mut self, env: &Env) -> Result<Option<Vec<(Run, i32)>>> {
        let Some(spans) = self.rows.next(env)? else { return Ok(None) };
        self.row += 1;
        self.above = follow(&self.above, spans, self.connectivity, |touched| {
            let label = touched.first().map(|&(_, label)| label).or_else(|| self.tops.next());
            label.ok_or_else(|| marray::Error::Internal("the mask changed between passes".into()))
        })?;
        let run = |&(columns, label): &(Span, u32)| (Run { row: self.row, columns }, label as i32);
        Ok(Some(self.above.iter().map(run).collect()))
    }
}

/// Numbers each run of a row by what `number` makes of the runs that it touches above.
fn follow(
    mut above: &[(Span, u32)],
    spans: Vec<Span>,
    connectivity: Connectivity,
    mut number: impl FnMut(&[(Span, u32)]) -> Result<u32>,
) -> Result<Vec<(Span, u32)>> {
    let reach = i64::from(connectivity == Connectivity::Eight);
    let numbered = |span: Span| {
        above = &above[above.iter().take_while(|(other, _)| other.hi + reach < span.lo).count()..];
        let touched = above.iter().take_while(|(other, _)| other.lo - reach <= span.hi).count();
        Ok((span, number(&above[..touched])?))
    };
    spans.into_iter().map(numbered).collect()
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

    fn first(&mut self, mut top: u32) -> u32 {
        while self.0[top as usize] != top {
            let further = self.0[self.0[top as usize] as usize];
            self.0[top as usize] = further;
            top = further;
        }
        top
    }

    fn join(&mut self, a: u32, b: u32) -> u32 {
        let (a, b) = (self.first(a), self.first(b));
        self.0[a.max(b) as usize] = a.min(b);
        a.min(b)
    }

    /// The number of each top's set, counting from 1.
    fn numbered(mut self) -> Vec<u32> {
        let mut count = 0;
        for top in 0..self.0.len() {
            let earlier = self.0[top] as usize;
            count += u32::from(earlier == top);
            self.0[top] = if earlier == top { count } else { self.0[earlier] };
        }
        self.0
    }
}
