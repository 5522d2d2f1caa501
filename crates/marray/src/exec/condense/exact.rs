//! Accumulators of float cells that do not round until they give a result.

use std::any::Any;

use super::accumulate::{Accumulator, States};
use crate::cell::{Block, CellType, Lane, Native, Scalar};
use crate::domain::rows::Row;
use crate::kernels::exact::Slots;
use crate::kernels::fold::{self, Folded, Nothing};
use crate::op::Condenser;
use crate::tile::Summary;
use crate::{Result, Simd, interrupt};

pub(super) struct Exact<S> {
    slots: S,
    counts: States<Nothing>,
    /// Whether the result is the square root of what a slot comes to.
    takes_root: bool,
}

impl<S: Slots> Exact<S> {
    pub fn boxed(slots: S, len: usize, condenser: Condenser) -> Box<dyn Accumulator> {
        let takes_root = matches!(condenser, Condenser::StddevPop | Condenser::StddevSamp);
        Box::new(Self { slots, counts: States::new(len), takes_root })
    }

    fn scatter<T: Native + Into<f64>>(&mut self, start: usize, to: &[Option<usize>], lane: Lane) {
        for (index, (offset, &cell)) in to.iter().zip(lane.values::<T>()).enumerate() {
            if let Some(offset) = offset.filter(|_| lane.is_valid(index)) {
                self.slots.add(start + offset, cell.into());
                self.counts.add(start + offset, (), 1);
            }
        }
    }
}

impl<S: Slots> Accumulator for Exact<S> {
    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane) {
        self.slots.add_across(simd, slot, lane);
        self.counts.add(slot, (), fold::count(simd, lane));
    }

    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane) {
        self.slots.add_along(simd, slot, lane);
        self.counts.count_along(simd, slot, lane);
    }

    fn add_scattered(&mut self, start: usize, offsets: &[Option<usize>], lane: Lane) {
        match lane.ty {
            CellType::Float32 => self.scatter::<f32>(start, offsets, lane),
            _ => self.scatter::<f64>(start, offsets, lane),
        }
    }

    fn add_repeated(&mut self, slot: usize, value: Scalar, count: u64) {
        self.slots.add_repeated(slot, value.to_f64(), count);
        self.counts.add(slot, (), count);
    }

    fn merge(&mut self, simd: Simd, other: &dyn Accumulator, row: Row) {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else { return };
        self.slots.merge_row(simd, &other.slots, row);
        self.counts.merge(simd, &other.counts, row);
    }

    #[inline(always)]
    fn get(&self, slot: usize) -> (u64, Folded) {
        let count = self.counts.count(slot);
        let value = self.slots.result(slot, count);
        let value = if self.takes_root { value.sqrt() } else { value };
        (count, Folded::Value(Scalar::Float(value)))
    }

    fn slots(&self) -> usize {
        self.counts.slots()
    }

    fn add_summary(&mut self, summary: &Summary) -> bool {
        self.slots.add_total(0, &summary.sum) && self.counts.add_summary(summary)
    }

    /// Every result is a `float64`, so none needs a checked cast.
    fn finish(&self, condenser: Condenser, ty: CellType) -> Result<Block> {
        let mut block = Block::zeros(ty, self.slots());
        let mut valid = vec![1; self.slots()];
        for (slot, cell) in block.values_mut::<f64>().iter_mut().enumerate() {
            interrupt::check_at(slot)?;
            match condenser.finish(self.get(slot)) {
                Some(Scalar::Float(value)) => *cell = value,
                _ => valid[slot] = 0,
            }
        }
        block.valid = valid.contains(&0).then_some(valid);
        Ok(block)
    }
}
