//! Running sums. Cells are added strictly in order, so the tiling changes no bit of a float sum.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::cell::{Block, CellType, Native};
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::op::Condenser;
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::{Error, Result, interrupt};

/// The running sum along an axis.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Cumsum {
    pub axis: usize,
}

impl Operation for Cumsum {
    fn name(&self) -> &'static str {
        "md_cumsum"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(Condenser::Sum.result_type(cells)))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let mut before = part.clone();
        before[self.axis].lo = source.input_bounds()[self.axis].lo;
        Some(before)
    }

    /// Goes on from the nearest sums that an earlier tile left, or else from the start of the axis.
    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let axis = self.axis;
        let tiling = scanner.source_tiling(source.id);
        let along = |lo, hi| {
            let mut region = frame.clone();
            region[axis] = Span { lo, hi };
            region
        };

        // Go back a tile at a time, until one has left its last sums.
        let first = source.bounds[axis].lo;
        let mut start = frame[axis].lo;
        let mut carry = None;
        while start > first && carry.is_none() {
            interrupt::check()?;
            let before = along(start - 1, start - 1);
            carry = scanner.carries.get(&(source.id, before.clone()));
            if carry.is_none() {
                start = tiling.hull(&before)[axis].lo.max(first);
            }
        }

        // Add up the tiles from there, and last the frame itself.
        loop {
            let end = if start < frame[axis].lo {
                tiling.hull(&along(start, start))[axis].hi.min(frame[axis].lo - 1)
            } else {
                frame[axis].hi
            };
            let part = along(start, end);
            let mut block = scanner.read(&[source.input()], &part)?.remove(0);
            add_up(&mut block, &part, axis, carry.as_deref())?;

            let last = along(end, end);
            let mut sums = Block::zeros(block.cell_type(), last.cells() as usize);
            sums.copy_from(&last, &block, &part, &last);
            let bytes = sums.cells() * 9;
            let sums = Arc::new(sums);
            scanner.carries.insert((source.id, last), Arc::clone(&sums), bytes);
            if part == *frame {
                return Ok(Deferred::done(block));
            }
            start = end + 1;
            carry = Some(sums);
        }
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.null_if_input_is(source, region)
    }
}

fn add_up(block: &mut Block, region: &Region, axis: usize, carry: Option<&Block>) -> Result<()> {
    let shape =
        (region[axis].extent() as usize, Placement::within(region, region).strides[axis] as usize);
    let target = block.cell_type();
    match target {
        CellType::Int64 => add_up_as(block, shape, carry, i64::checked_add),
        CellType::Uint64 => add_up_as(block, shape, carry, u64::checked_add),
        _ => add_up_as(block, shape, carry, |a: f64, b| Some(a + b)),
    }
    .ok_or_else(|| Error::OutOfRange { value: "a running sum".into(), target })
}

/// A sum is null until its first value, and a null cell leaves it as it is.
fn add_up_as<T: Native>(
    block: &mut Block,
    (extent, stride): (usize, usize),
    carry: Option<&Block>,
    add: impl Fn(T, T) -> Option<T>,
) -> Option<()> {
    let mut valid = block.valid.take().unwrap_or_else(|| vec![1; block.cells()]);
    let values = block.values_mut::<T>();
    for sheet in 0..values.len() / (extent * stride) {
        for (offset, index) in (sheet * extent * stride..).take(extent * stride).enumerate() {
            let before = match offset.checked_sub(stride) {
                Some(_) => (valid[index - stride] != 0).then(|| values[index - stride]),
                None => {
                    carry.and_then(|carry| carry.get(sheet * stride + offset)).map(T::from_scalar)
                }
            };
            if let Some(before) = before {
                values[index] =
                    if valid[index] != 0 { add(before, values[index])? } else { before };
                valid[index] = 1;
            }
        }
    }
    block.valid = valid.contains(&0).then_some(valid);
    Some(())
}
