//! Exact quantiles, interpolated as NumPy's default is.
//!
//! Cells that fit `work_mem` are collected and selected from. More than that take several passes,
//! each of which narrows down the range in which the answer lies.

use super::binning::Binning;
use super::tally::Tally;
use crate::Result;
use crate::cell::Scalar;
use crate::domain::Region;
use crate::exec::Scanner;
use crate::op::{Condenser, Reducer};
use crate::plan::Id;

const BUCKETS: usize = 1 << 12;

/// The rank of the cell at or below a quantile, and the share of the next cell.
fn rank(quantile: f64, count: u64) -> (u64, f64) {
    let position = quantile * (count - 1) as f64;
    ((position as u64).min(count - 1), position.fract())
}

fn interpolate(below: f64, above: f64, share: f64) -> f64 {
    match above - below {
        _ if share == 0.0 || below == above => below,
        gap if !gap.is_finite() => below * (1.0 - share) + above * share,
        gap if share < 0.5 => below + gap * share,
        gap => above - gap * (1.0 - share),
    }
}

/// The value of a rank, and that of the next if there is one.
fn select(values: &mut [f64], rank: u64) -> (f64, Option<f64>) {
    let (_, value, above) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    (*value, above.iter().copied().reduce(f64::min))
}

/// An integer that sorts as the float does.
fn key(value: f64) -> u64 {
    if value.is_sign_negative() { !value.to_bits() } else { value.to_bits() | 1 << 63 }
}

fn value(key: u64) -> f64 {
    f64::from_bits(if key >> 63 == 0 { !key } else { key & !(1 << 63) })
}

/// Keeps the cells whose keys lie in a range.
#[derive(Clone)]
pub(crate) struct Collect {
    quantile: f64,
    keys: (u64, u64),
    values: Vec<f64>,
}

impl Collect {
    pub fn new(quantile: f64) -> Self {
        Self { quantile, keys: (0, u64::MAX), values: Vec::new() }
    }
}

impl Tally for Collect {
    fn add(&mut self, value: f64, count: u64) {
        if (self.keys.0..=self.keys.1).contains(&key(value)) {
            self.values.extend(std::iter::repeat_n(value, count as usize));
        }
    }

    fn merge(&mut self, other: &Self) {
        self.values.extend_from_slice(&other.values);
    }

    fn result(&self) -> (u64, f64) {
        let count = self.values.len() as u64;
        if count == 0 || self.values.iter().any(|value| value.is_nan()) {
            return (count, f64::NAN);
        }
        let (rank, share) = rank(self.quantile, count);
        let (below, above) = select(&mut self.values.clone(), rank);
        (count, interpolate(below, above.unwrap_or(below), share))
    }
}

#[derive(Clone, Copy)]
struct Bucket {
    count: u64,
    keys: (u64, u64),
}

/// Counts the cells whose keys lie in a range, in equal parts of it.
#[derive(Clone)]
struct Buckets {
    keys: (u64, u64),
    has_nan: bool,
    buckets: Vec<Bucket>,
}

impl Buckets {
    fn add_to(&mut self, index: usize, more: Bucket) {
        self.buckets.resize(BUCKETS, Bucket { count: 0, keys: (u64::MAX, 0) });
        let Bucket { count, keys } = &mut self.buckets[index];
        *count += more.count;
        *keys = (keys.0.min(more.keys.0), keys.1.max(more.keys.1));
    }
}

impl Tally for Buckets {
    fn add(&mut self, value: f64, count: u64) {
        let key = key(value);
        let (lo, hi) = self.keys;
        self.has_nan |= value.is_nan();
        if (lo..=hi).contains(&key) {
            let shift = (64 - (hi - lo).leading_zeros()).saturating_sub(BUCKETS.ilog2());
            self.add_to(((key - lo) >> shift) as usize, Bucket { count, keys: (key, key) });
        }
    }

    fn merge(&mut self, other: &Self) {
        self.has_nan |= other.has_nan;
        other.buckets.iter().enumerate().for_each(|(index, bucket)| self.add_to(index, *bucket));
    }
}

impl Scanner<'_> {
    /// How many cells may be collected. A growing list takes twice its size, and a selection a copy.
    /// Neither can be interrupted, so there is a limit however much memory there is.
    fn collectable(&self) -> u64 {
        (self.env.work_mem / 32).min(1 << 22) as u64
    }

    pub(crate) fn needs_passes(&self, reducer: Reducer, input: &Region) -> bool {
        reducer.condenser == Condenser::Median && input.cells() > self.collectable()
    }

    /// The quantile of the cells that go to the only slot of `binning`.
    pub(crate) fn quantile_in_passes(
        &mut self,
        reducer: Reducer,
        input: Id,
        region: &Region,
        binning: &Binning,
    ) -> Result<Option<Scalar>> {
        let mut keys = (0, u64::MAX);
        let mut wanted = None;
        let mut next = None;
        let (below, above, share) = loop {
            let found = self.tally(
                &Buckets { keys, has_nan: false, buckets: Vec::new() },
                input,
                region,
                binning,
            )?;
            let count = found.buckets.iter().map(|bucket| bucket.count).sum();
            if count == 0 || found.has_nan {
                return Ok(found.has_nan.then_some(Scalar::Float(f64::NAN)));
            }
            let (mut rank, share) =
                wanted.unwrap_or_else(|| rank(reducer.quantile.to_f64(), count));
            let mut buckets = found.buckets.into_iter().filter(|bucket| bucket.count > 0);
            // Find the bucket that has the wanted cell, and the cell's rank within it.
            let bucket = loop {
                let Some(bucket) = buckets.next() else { return Ok(None) };
                if rank < bucket.count {
                    break bucket;
                }
                rank -= bucket.count;
            };
            // The least cell above the bucket comes next if the wanted one is its last.
            next = buckets.next().map(|bucket| value(bucket.keys.0)).or(next);
            keys = bucket.keys;
            wanted = Some((rank, share));
            if rank + 1 == bucket.count {
                break (value(keys.1), next, share);
            } else if keys.0 == keys.1 {
                break (value(keys.0), None, share);
            } else if bucket.count <= self.collectable() {
                let mut found =
                    self.tally(&Collect { keys, ..Collect::new(0.0) }, input, region, binning)?;
                let (below, above) = select(&mut found.values, rank);
                break (below, above, share);
            }
        };
        Ok(Some(Scalar::Float(interpolate(below, above.unwrap_or(below), share))))
    }
}
