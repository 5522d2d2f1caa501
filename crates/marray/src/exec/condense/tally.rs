//! Accumulators whose state grows or is large, and which take float cells one at a time.

use std::any::Any;

use super::accumulate::Accumulator;
use super::binning::Binning;
use crate::cell::{Lane, Scalar};
use crate::domain::Region;
use crate::domain::rows::{Row, advance};
use crate::exec::Scanner;
use crate::kernels::fold::Folded;
use crate::plan::Id;
use crate::{Error, Result, Simd};

pub(crate) trait Tally: Clone + Send + Sync + 'static {
    fn add(&mut self, value: f64, count: u64);
    fn merge(&mut self, other: &Self);

    /// The number of cells, and the result if the tally is a condenser's.
    fn result(&self) -> (u64, f64) {
        (0, 0.0)
    }
}

pub(crate) struct Tallies<T>(pub Vec<T>);

fn values(lane: Lane<'_>) -> impl Iterator<Item = (usize, f64)> {
    lane.values::<f64>().iter().copied().enumerate().filter(move |&(index, _)| lane.is_valid(index))
}

impl<T: Tally> Accumulator for Tallies<T> {
    fn add_across(&mut self, _: Simd, slot: usize, lane: Lane) {
        let tally = &mut self.0[slot];
        values(lane).for_each(|(_, value)| tally.add(value, 1));
    }

    fn add_along(&mut self, _: Simd, slot: usize, lane: Lane) {
        values(lane).for_each(|(index, value)| self.0[slot + index].add(value, 1));
    }

    fn add_scattered(&mut self, start: usize, offsets: &[Option<usize>], lane: Lane) {
        for (index, value) in values(lane) {
            if let Some(offset) = offsets[index] {
                self.0[start + offset].add(value, 1);
            }
        }
    }

    fn add_repeated(&mut self, slot: usize, value: Scalar, count: u64) {
        self.0[slot].add(value.to_f64(), count);
    }

    fn merge(&mut self, _: Simd, other: &dyn Accumulator, row: Row) {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else { return };
        for [own, theirs] in (0..row.len as isize).map(|i| advance(row.start, i, row.step)) {
            self.0[own].merge(&other.0[theirs]);
        }
    }

    fn slots(&self) -> usize {
        self.0.len()
    }

    fn get(&self, slot: usize) -> (u64, Folded) {
        let (count, value) = self.0[slot].result();
        (count, Folded::Value(Scalar::Float(value)))
    }
}

impl Scanner<'_> {
    /// Adds the cells of `input` that go to the only slot of `binning` to an `empty` tally.
    pub(crate) fn tally<T: Tally>(
        &mut self,
        empty: &T,
        input: Id,
        region: &Region,
        binning: &Binning,
    ) -> Result<T> {
        let start =
            |slots| vec![Box::new(Tallies(vec![empty.clone(); slots])) as Box<dyn Accumulator>];
        let total: Box<dyn Any> =
            self.accumulate(&[input], region, binning, start, |_| false)?.remove(0);
        let total = total.downcast::<Tallies<T>>().ok().and_then(|mut total| total.0.pop());
        total.ok_or_else(|| Error::Internal("a tally changed its type".into()))
    }
}
