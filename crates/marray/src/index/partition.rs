//! Divides boxes by axis-parallel cuts, which is what keeps sibling nodes from overlapping.

use super::{Entry, Link};
use crate::domain::Region;
use crate::{Error, Result, interrupt};

/// The plane between positions `at - 1` and `at` of `axis`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub axis: usize,
    pub at: i64,
}

pub(super) trait Keyed: Sized {
    fn key(&self) -> &Region;
    fn clip(&self, key: Region) -> Result<Self>;
}

impl Keyed for Entry {
    fn key(&self) -> &Region {
        &self.key
    }

    fn clip(&self, key: Region) -> Result<Self> {
        self.clipped(key)
    }
}

impl Keyed for Link {
    fn key(&self) -> &Region {
        &self.key
    }

    /// Siblings came from cuts, so some cut always misses them all.
    fn clip(&self, _: Region) -> Result<Self> {
        Err(Error::Malformed(format!("index node {} cannot be separated", self.key)))
    }
}

/// A cut with about `wanted` of two or more disjoint items below it, through none if possible.
pub(super) fn choose<T: Keyed>(items: &[T], wanted: usize) -> Result<Cut> {
    let mut best: Option<((usize, usize), Cut)> = None;
    for axis in 0..items[0].key().len() {
        let mut spans: Vec<_> = items.iter().map(|item| item.key()[axis]).collect();
        spans.sort_unstable();
        let mut reach = spans[0].hi;
        let mut clean = Vec::new();
        for (below, span) in spans.iter().enumerate().skip(1) {
            if reach < span.lo {
                clean.push((below.abs_diff(wanted), span.lo));
            }
            reach = reach.max(span.hi);
        }
        // Among cuts that are balanced enough, the axis with the most of them gives the
        // squarest nodes.
        if let Some(&(miss, at)) = clean.iter().min() {
            let score = (miss / (items.len() / 4 + 1), usize::MAX - clean.len());
            if best.is_none_or(|(best, _)| score < best) {
                best = Some((score, Cut { axis, at }));
            }
        }
    }
    match best {
        Some((_, cut)) => Ok(cut),
        None => between(items[0].key(), items[1].key()),
    }
}

/// A cut that parts two boxes, so that each side loses at least one item.
fn between(a: &Region, b: &Region) -> Result<Cut> {
    let apart = (0..a.len()).find(|&axis| a[axis].intersection(b[axis]).is_none());
    let axis = apart.ok_or_else(|| Error::Malformed(format!("tiles {a} and {b} overlap")))?;
    Ok(Cut { axis, at: a[axis].lo.max(b[axis].lo) })
}

/// The items below and above a cut. One that it passes through is clipped into both.
pub(super) fn divide<T: Keyed>(items: Vec<T>, Cut { axis, at }: Cut) -> Result<(Vec<T>, Vec<T>)> {
    let mut below = Vec::new();
    let mut above = Vec::new();
    for item in items {
        let span = item.key()[axis];
        if span.hi < at {
            below.push(item);
        } else if at <= span.lo {
            above.push(item);
        } else {
            let (low, high) = item.key().split(axis, at);
            below.push(item.clip(low)?);
            above.push(item.clip(high)?);
        }
    }
    Ok((below, above))
}

/// Packs disjoint items into groups of at most `fanout` whose bounding boxes are disjoint too.
pub(super) fn group<T: Keyed>(items: Vec<T>, fanout: usize) -> Result<Vec<Vec<T>>> {
    let mut groups = Vec::new();
    let mut stack = vec![items];
    while let Some(items) = stack.pop() {
        if items.len() > fanout {
            // Entries that wind in a spiral take one cut each.
            interrupt::check()?;
            // Aim at a whole number of equally full groups on each side.
            let needed = items.len().div_ceil(fanout);
            let cut = choose(&items, items.len() * (needed / 2) / needed)?;
            let (below, above) = divide(items, cut)?;
            stack.extend([above, below]);
        } else if !items.is_empty() {
            groups.push(items);
        }
    }
    Ok(groups)
}
