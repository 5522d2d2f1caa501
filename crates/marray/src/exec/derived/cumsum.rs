//! Running sums. Cells are added strictly in order, so the tiling changes no bit of a float sum.

use std::sync::Arc;

use crate::cell::{Block, Native};
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::Scanner;
use crate::plan::{Derived, Id};
use crate::{Error, Result, cell::CellType, interrupt};

impl Scanner<'_> {
    /// Goes on from the nearest sums that an earlier tile left, or else from the start of the axis.
    pub(super) fn cumsum(
        &mut self,
        source: Id,
        derived: &Derived,
        axis: usize,
        frame: &Region,
    ) -> Result<Block> {
        let grid = self.source_grid(source);
        let input = derived.inputs[0].0;
        let along = |lo, hi| {
            let mut region = frame.clone();
            region[axis] = Span { lo, hi };
            region
        };
        let first = derived.bounds[axis].lo;
        let mut start = frame[axis].lo;
        let mut carry = None;
        while start > first && carry.is_none() {
            interrupt::check()?;
            let before = along(start - 1, start - 1);
            carry = self.carries.get(&(source, before.clone()));
            if carry.is_none() {
                start = grid.hull(&before)[axis].lo.max(first);
            }
        }
        loop {
            let end = grid.hull(&along(start, start))[axis].hi;
            let part = along(
                start,
                if start < frame[axis].lo { end.min(frame[axis].lo - 1) } else { frame[axis].hi },
            );
            let mut block = self.read(&[input], &part)?.remove(0);
            add_up(&mut block, &part, axis, carry.as_deref())?;
            let last = along(part[axis].hi, part[axis].hi);
            let mut sums = Block::zeros(block.cell_type(), last.cells() as usize);
            sums.copy_from(&last, &block, &part, &last);
            let bytes = sums.cells() * 9;
            let sums = Arc::new(sums);
            self.carries.insert((source, last), Arc::clone(&sums), bytes);
            if part == *frame {
                return Ok(block);
            }
            (start, carry) = (part[axis].hi + 1, Some(sums));
        }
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
