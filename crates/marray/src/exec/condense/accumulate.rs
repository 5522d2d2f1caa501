//! The running state of a condenser, for each cell of its result.

use std::any::{Any, TypeId};

use super::exact::Exact;
use super::quantile::Collect;
use super::tally::Tallies;
use crate::cell::{Block, CellType, Lane, Native, Scalar};
use crate::domain::rows::{Row, advance};
use crate::kernels::exact::{Spreads, Sums, WideProduct};
use crate::kernels::fold::{self, Fold, Folded};
use crate::op::{Condenser, Reducer};
use crate::tile::Summary;
use crate::{Error, Result, Simd, with_native};

/// One for each root of a scan.
pub(crate) type Accumulators = Vec<Box<dyn Accumulator>>;

/// Has one slot per result cell.
pub(crate) trait Accumulator: Any + Send {
    /// Adds all cells of `lane` to one slot.
    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane);
    /// Adds the cells of `lane` to as many slots, from `slot` on.
    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane);
    /// Adds each cell of `lane` to the slot at its offset from `start`, if it has one.
    fn add_scattered(&mut self, start: usize, offsets: &[Option<usize>], lane: Lane);
    /// Adds `count` equal cells to one slot.
    fn add_repeated(&mut self, slot: usize, value: Scalar, count: u64);
    /// Adds a row of slots of `other`, which has the same type. Side 0 of the row is `self`.
    fn merge(&mut self, simd: Simd, other: &dyn Accumulator, row: Row);
    /// The number of cells that a slot has seen, and their fold.
    fn get(&self, slot: usize) -> (u64, Folded);
    fn slots(&self) -> usize;

    /// Adds what a summary describes to the first slot, and tells whether that was possible.
    fn add_summary(&mut self, _: &Summary) -> bool {
        false
    }

    /// The result of every slot.
    fn finish(&self, condenser: Condenser, ty: CellType) -> Result<Block> {
        let mut block = Block::zeros(ty, self.slots());
        for slot in 0..self.slots() {
            block.set(slot, condenser.finish_as(self.get(slot), ty)?);
        }
        Ok(block)
    }
}

/// An accumulator for input of the type that [`Condenser::input_type`] asked for. No slot will
/// see more than `cells` cells. They may come in any order and grouping.
pub(crate) fn new(
    reducer: Reducer,
    ty: CellType,
    slots: usize,
    cells: u64,
) -> Box<dyn Accumulator> {
    use Condenser::*;
    let condenser = reducer.condenser;
    match condenser {
        Sum | Avg if ty.is_float() => Exact::boxed(Sums::new(slots), slots, condenser),
        Product if ty.is_float() => of::<WideProduct>(slots),
        VarPop | StddevPop => Exact::boxed(Spreads::new(slots, false), slots, condenser),
        VarSamp | StddevSamp => Exact::boxed(Spreads::new(slots, true), slots, condenser),
        _ => in_fixed_order(reducer, ty, slots, cells),
    }
}

/// As [`new`], for a caller that gives each slot its cells one by one, in an order that no tiling
/// changes. Floats are then rounded at each step, which is faster.
pub(crate) fn in_fixed_order(
    reducer: Reducer,
    ty: CellType,
    slots: usize,
    cells: u64,
) -> Box<dyn Accumulator> {
    use Condenser::*;
    match (reducer.condenser, ty) {
        (Median, _) => Box::new(Tallies(vec![Collect::new(reducer.quantile.to_f64()); slots])),
        (Count, _) => of::<fold::Nothing>(slots),
        (All | Min, _) => with_native!(ty, T => of::<fold::Min<T>>(slots)),
        (Some | Max, _) => with_native!(ty, T => of::<fold::Max<T>>(slots)),
        (CountTrue | Sum | Avg, _) if cells.leading_zeros() as usize > 8 * ty.size() => {
            with_native!(ty, T => of::<fold::ShortSum<T>>(slots), of::<fold::FloatSum<T>>(slots))
        }
        (CountTrue | Sum | Avg, _) => {
            with_native!(ty, T => of::<fold::IntSum<T>>(slots), of::<fold::FloatSum<T>>(slots))
        }
        (Product, CellType::Int64) => of::<fold::IntProduct<i64>>(slots),
        (Product, CellType::Uint64) => of::<fold::IntProduct<u64>>(slots),
        (Product, _) => of::<fold::FloatProduct>(slots),
        (VarPop | VarSamp | StddevPop | StddevSamp, _) => of::<fold::Moments>(slots),
    }
}

fn of<F: Fold>(slots: usize) -> Box<dyn Accumulator> {
    Box::new(States::<F>::new(slots))
}

pub(super) struct States<F: Fold> {
    states: Vec<F::State>,
    counts: Vec<u64>,
    /// Counts for every slot, on top of its own.
    common: u64,
}

impl<F: Fold> States<F> {
    pub fn new(slots: usize) -> Self {
        Self { states: vec![F::START; slots], counts: vec![0; slots], common: 0 }
    }

    /// Counts the cells of `lane` in as many slots, from `slot` on.
    pub fn count_along(&mut self, simd: Simd, slot: usize, lane: Lane) {
        match lane.valid {
            None if lane.cells() == self.counts.len() => self.common += 1,
            _ => fold::count_along(simd, &mut self.counts[slot..][..lane.cells()], lane),
        }
    }

    pub fn count(&self, slot: usize) -> u64 {
        self.counts[slot].wrapping_add(self.common)
    }

    pub fn add(&mut self, slot: usize, state: F::State, count: u64) {
        self.states[slot] = F::merge(self.states[slot], state);
        self.counts[slot] = self.counts[slot].wrapping_add(count);
    }
}

impl<F: Fold> Accumulator for States<F> {
    fn add_across(&mut self, simd: Simd, slot: usize, lane: Lane) {
        self.add(slot, fold::across::<F>(simd, lane), fold::count(simd, lane));
    }

    fn add_along(&mut self, simd: Simd, slot: usize, lane: Lane) {
        fold::along::<F>(simd, &mut self.states[slot..][..lane.cells()], lane);
        self.count_along(simd, slot, lane);
    }

    fn add_scattered(&mut self, start: usize, offsets: &[Option<usize>], lane: Lane) {
        // A count looks at no value, so its lane may have any type.
        let cells = lane.values::<F::Cell>();
        for (index, offset) in offsets.iter().enumerate() {
            if let Some(offset) = offset.filter(|_| lane.is_valid(index)) {
                self.add(start + offset, F::lift(cells[index]), 1);
            }
        }
    }

    fn add_repeated(&mut self, slot: usize, value: Scalar, count: u64) {
        self.add(slot, F::repeat(F::Cell::from_scalar(value), count), count);
    }

    fn slots(&self) -> usize {
        self.states.len()
    }

    fn add_summary(&mut self, summary: &Summary) -> bool {
        F::from_summary(summary).map(|state| self.add(0, state, summary.count)).is_some()
    }

    fn merge(&mut self, _: Simd, other: &dyn Accumulator, row: Row) {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else { return };
        if row.step == [1, 1] {
            let [own, theirs] = row.start.map(|start| start..start + row.len);
            for (state, &more) in
                self.states[own.clone()].iter_mut().zip(&other.states[theirs.clone()])
            {
                *state = F::merge(*state, more);
            }
            for (count, &more) in self.counts[own].iter_mut().zip(&other.counts[theirs]) {
                *count = count.wrapping_add(more).wrapping_add(other.common);
            }
            return;
        }
        for i in 0..row.len {
            let [own, theirs] = advance(row.start, i as isize, row.step);
            self.add(own, other.states[theirs], other.count(theirs));
        }
    }

    #[inline]
    fn get(&self, slot: usize) -> (u64, Folded) {
        (self.count(slot), F::finish(self.states[slot]))
    }

    /// The commonest results need no checked cast, which takes longer than all the folding.
    fn finish(&self, condenser: Condenser, ty: CellType) -> Result<Block> {
        use Condenser::{Avg, Max, Min, Sum};
        let mut block = Block::zeros(ty, self.slots());
        let is_cell = with_native!(ty, T => TypeId::of::<T>() == TypeId::of::<F::Cell>());
        for slot in 0..self.slots() {
            match (condenser, self.get(slot)) {
                (Min | Max, (1.., Folded::Value(value))) if is_cell => {
                    block.values_mut()[slot] = F::Cell::from_scalar(value);
                }
                (Avg, (count @ 1.., Folded::Value(sum))) if ty == CellType::Float64 => {
                    block.values_mut()[slot] = sum.to_f64() / count as f64;
                }
                (Sum, (1.., Folded::Value(Scalar::Float(sum)))) if ty == CellType::Float64 => {
                    block.values_mut()[slot] = sum;
                }
                (Sum, (1.., Folded::Value(Scalar::Int(sum @ 0..=0x7fff_ffff_ffff_ffff))))
                    if matches!(ty, CellType::Int64 | CellType::Uint64) =>
                {
                    block.values_mut()[slot] = sum as i64;
                }
                (_, state) => block.set(slot, condenser.finish_as(state, ty)?),
            }
        }
        Ok(block)
    }
}

impl Condenser {
    /// The result for one slot. Over no cells it is what SQL's aggregate gives.
    #[inline(always)]
    pub(crate) fn finish(self, (count, folded): (u64, Folded)) -> Option<Scalar> {
        use Condenser::*;
        let sample = u64::from(matches!(self, VarSamp | StddevSamp));
        Option::Some(match (self, folded) {
            (Count, _) => Scalar::Int(count.into()),
            (CountTrue, Folded::Value(sum)) => sum,
            _ if count <= sample => return None,
            (Avg, Folded::Value(sum)) => Scalar::Float(sum.to_f64() / count as f64),
            (_, Folded::Value(value)) => value,
            (_, Folded::Moments(moments)) => {
                let variance = moments.squares / (count - sample) as f64;
                Scalar::Float(if matches!(self, VarPop | VarSamp) {
                    variance
                } else {
                    variance.sqrt()
                })
            }
        })
    }

    /// As [`Condenser::finish`], as a cell of type `ty`.
    pub(crate) fn finish_as(self, state: (u64, Folded), ty: CellType) -> Result<Option<Scalar>> {
        let out_of_range = |value: Scalar| Error::OutOfRange {
            value: match self {
                Self::Sum => format!("sum {value}"),
                _ => format!("result of {}", self.name()),
            },
            target: ty,
        };
        self.finish(state).map(|value| value.cast(ty).map_err(|_| out_of_range(value))).transpose()
    }

    /// Whether more cells can no longer change the result.
    pub(crate) fn is_settled(self, state: &dyn Accumulator) -> bool {
        let decisive = if self == Self::All { Scalar::FALSE } else { Scalar::TRUE };
        matches!(self, Self::All | Self::Some) && self.finish(state.get(0)) == Some(decisive)
    }
}
