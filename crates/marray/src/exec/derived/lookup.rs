//! Sources in which each cell is one input cell, found from its coordinates alone.

use super::Deferred;
use crate::cell::{Block, CellType};
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::Scanner;
use crate::plan::{Derived, Kind};
use crate::{Error, Result};

/// A part reads a box around its input cells. One that is this small is never too wasteful.
const SMALL_INPUT: u64 = 1 << 16;

impl Scanner<'_> {
    pub(super) fn look_up(
        &mut self,
        derived: &Derived,
        ty: CellType,
        frame: &Region,
    ) -> Result<Deferred> {
        let input_for = |part: &Region| {
            derived.needs(0, part).ok_or_else(|| Error::Internal("a subscript overflows".into()))
        };
        let size = |part: &Region| input_for(part).map_or(u64::MAX, |input| input.cells());
        // Of the possible cuts, the one after which the halves read least.
        let split = |part: &Region| {
            let after = |&axis: &usize| {
                <[Region; 2]>::from(part.halves(axis)).iter().map(size).fold(0, u64::saturating_add)
            };
            let spread = |axis: usize| {
                input_for(part).map_or(0, |input| match derived.kind {
                    Kind::Pick(_) => input[axis].extent() / part[axis].extent(),
                    _ => 0,
                })
            };
            let axes = (0..part.len()).filter(|&axis| part[axis].extent() > 1);
            (size(part) > SMALL_INPUT.max(4 * part.cells()))
                .then(|| axes.min_by_key(|axis| (std::cmp::Reverse(spread(*axis)), after(axis))))?
        };
        self.in_parts(frame, ty, split, |scanner, part| {
            let input = input_for(part)?;
            let tables = tables(derived, part, &input);
            scanner.defer(derived.inputs[0].0, &input, move |cells| Ok(take(&cells, &tables)))
        })
    }
}

/// For each axis of `part`, what each position adds to the index of the cell in `input`.
/// The additions wrap, since a subscript may run backwards.
fn tables(derived: &Derived, part: &Region, input: &Region) -> Vec<Vec<usize>> {
    let whole = &derived.inputs[0].1;
    let strides = Placement::within(input, input).strides;
    let [corner, _] = part.corners();
    let even = |start: u64, steps: &dyn Fn(usize) -> i64| {
        let table = |axis: usize| {
            (0..part[axis].extent() as i64).map(|i| i.wrapping_mul(steps(axis)) as usize).collect()
        };
        std::iter::once(vec![start as usize]).chain((0..part.len()).map(table)).collect()
    };
    match &derived.kind {
        Kind::Pick(picks) => {
            let table = |axis: usize| {
                let pick =
                    |at| picks[axis].at(at, derived.bounds[axis], whole[axis]) - input[axis].lo;
                (part[axis].lo..=part[axis].hi)
                    .map(|at| pick(at) as usize * strides[axis] as usize)
                    .collect()
            };
            (0..part.len()).map(table).collect()
        }
        Kind::Strided(rows) => {
            let at_corner = corner.iter().map(|&at| Span::point(at)).collect();
            let first: Vec<i64> =
                rows.iter().filter_map(|row| row.image(&at_corner)).map(|span| span.lo).collect();
            let step = |axis: usize| {
                let steps = rows
                    .iter()
                    .zip(&strides)
                    .map(|(row, &stride)| row.factors[axis].wrapping_mul(stride as i64));
                steps.fold(0, i64::wrapping_add)
            };
            even(input.index_of(&first), &step)
        }
        // The box around a run of cells is a run too, so the order within it is the same.
        _ => {
            let start = derived.bounds.index_of(&corner) - whole.index_of(&input.corners()[0]);
            let own = Placement::within(&derived.bounds, &derived.bounds).strides;
            even(start, &|axis| own[axis] as i64)
        }
    }
}

fn take(input: &Block, tables: &[Vec<usize>]) -> Block {
    let mut indexes = vec![0usize];
    for table in tables {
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
