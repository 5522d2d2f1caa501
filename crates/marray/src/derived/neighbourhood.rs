//! What filters and moving windows share. Each tile reads its input with a margin, across borders.

use crate::Result;
use crate::cell::Block;
use crate::domain::Region;
use crate::domain::rows::{Placement, Row, Rows, advance};
use crate::exec::{Scanner, Source};
use crate::tile::Deferred;

/// One job looks at this many cells at most, so that it is soon done and a cancel is heard.
pub(super) const MOST_WORK: u64 = 1 << 24;
const MOST_INPUT: u64 = 1 << 21;

/// Where the neighbours of a part's cells lie in its input.
pub(super) struct Neighbourhood {
    pub cells: usize,
    /// Runs of result cells, and of the input cells at their first neighbours.
    pub rows: Vec<Row>,
    /// How far each neighbour is from the first.
    pub offsets: Vec<usize>,
}

impl Neighbourhood {
    fn new(part: &Region, reach: &Region) -> Self {
        let input = part.widened(reach);
        let from = Placement::within(&input, &input);
        let mut offsets = vec![0];
        for (span, &stride) in reach.iter().zip(&from.strides) {
            let along = |start: usize| {
                (0..span.extent() as usize).map(move |i| start + i * stride as usize)
            };
            offsets = offsets.into_iter().flat_map(along).collect();
        }
        let mut rows = Vec::with_capacity(
            part.iter().rev().skip(1).map(|span| span.extent() as usize).product(),
        );
        for row in Rows::new(part, &Placement::within(part, part), &from) {
            if row.step == [1, 1] {
                rows.push(row);
            } else {
                let cell = |i| Row { start: advance(row.start, i, row.step), step: [1, 1], len: 1 };
                rows.extend((0..row.len as isize).map(cell));
            }
        }
        Self { cells: part.cells() as usize, rows, offsets }
    }
}

/// Runs `work` on the input around `frame`, in parts that look at no more than `most_work` cells.
pub(super) fn compute(
    scanner: &mut Scanner,
    source: Source,
    frame: &Region,
    reach: &Region,
    most_work: u64,
    work: impl Fn(&Neighbourhood, &Block) -> Result<Block> + Clone + Send + 'static,
) -> Result<Deferred> {
    let too_large = |part: &Region| {
        part.cells() * reach.cells() > most_work || part.widened(reach).cells() > MOST_INPUT
    };
    // The first axes are split first, which keeps the rows long.
    let split =
        |part: &Region| part.iter().position(|span| span.extent() > 1).filter(|_| too_large(part));
    scanner.in_parts(frame, source.ty, split, |scanner, part| {
        let input = part.widened(reach);
        let part = part.clone();
        let reach = reach.clone();
        let work = work.clone();
        let run = move |cells: Block| work(&Neighbourhood::new(&part, &reach), &cells);
        scanner.defer(source.input(), &input, run)
    })
}
