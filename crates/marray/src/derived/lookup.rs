//! Computes the operations in which each cell is one input cell, found from its position alone.

use std::cmp::Reverse;

use crate::cell::Block;
use crate::domain::Region;
use crate::exec::{Scanner, Source};
use crate::tile::Deferred;
use crate::{Error, Result};

/// A part reads a box around its input cells. One that is this small is never too wasteful.
const SMALL_INPUT: u64 = 1 << 16;

/// For each axis of a part, what each position adds to the index of the cell in the input's box.
/// The additions wrap, since a subscript may run backwards.
pub(super) type Offsets = Vec<Vec<usize>>;

/// How an operation finds its input cells.
pub(super) trait LookUp {
    /// Where the cells of `part` lie within `input`, the box that it needs.
    fn offsets(&self, source: Source, part: &Region, input: &Region) -> Offsets;

    /// How thinly the cells of `part` lie in `input` along an axis. The thinnest is cut first.
    fn spread(&self, _part: &Region, _input: &Region, _axis: usize) -> u64 {
        0
    }
}

pub(super) fn compute(
    operation: &impl LookUp,
    scanner: &mut Scanner,
    source: Source,
    frame: &Region,
) -> Result<Deferred> {
    let split = |part: &Region| axis_to_cut(operation, source, part);
    scanner.in_parts(frame, source.ty, split, |scanner, part| {
        let Some(input) = source.needs(0, part) else {
            return Err(Error::Internal("a subscript overflows".into()));
        };
        let offsets = operation.offsets(source, part, &input);
        scanner.defer(source.input(), &input, move |cells| Ok(take(&cells, &offsets)))
    })
}

/// If `part` reads far more cells than it has, the axis after whose cut the halves read least.
fn axis_to_cut(operation: &impl LookUp, source: Source, part: &Region) -> Option<usize> {
    let size = |part: &Region| source.needs(0, part).map_or(u64::MAX, |input| input.cells());
    if size(part) <= SMALL_INPUT.max(4 * part.cells()) {
        return None;
    }
    let input = source.needs(0, part);
    let cost = |&axis: &usize| {
        let spread = input.as_ref().map_or(0, |input| operation.spread(part, input, axis));
        let (low, high) = part.halves(axis);
        (Reverse(spread), size(&low).saturating_add(size(&high)))
    };
    (0..part.len()).filter(|&axis| part[axis].extent() > 1).min_by_key(cost)
}

/// The offsets of cells that lie an even step apart along each axis, from `start`.
pub(super) fn even_offsets(part: &Region, start: u64, step: impl Fn(usize) -> i64) -> Offsets {
    let mut offsets = vec![vec![start as usize]];
    for axis in 0..part.len() {
        let step = step(axis);
        let positions = 0..part[axis].extent() as i64;
        offsets.push(positions.map(|at| at.wrapping_mul(step) as usize).collect());
    }
    offsets
}

fn take(input: &Block, offsets: &Offsets) -> Block {
    let mut indexes = vec![0usize];
    for table in offsets {
        let mut longer = Vec::with_capacity(indexes.len() * table.len());
        indexes.iter().for_each(|start| {
            longer.extend(table.iter().map(|offset| start.wrapping_add(*offset)))
        });
        indexes = longer;
    }
    let mut block = Block::zeros(input.cell_type(), indexes.len());
    block.copy_cells(input, indexes.iter().copied().enumerate());
    block
}
