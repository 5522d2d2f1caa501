//! Boxes of cells, without names.

use std::fmt;
use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::wire::{ByteReader, Put};
use crate::{Error, Result};

/// One value per axis, on the stack for the usual numbers of axes.
pub type PerAxis<T> = SmallVec<[T; 4]>;

/// The positions from `lo` to `hi`, inclusive. Never empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Span {
    /// The first position.
    pub lo: i64,
    /// The last position.
    pub hi: i64,
}

impl Span {
    /// Open at both ends. No array has a cell at either extreme, so they stand for `*`.
    pub const ALL: Self = Self { lo: i64::MIN, hi: i64::MAX };

    /// Fails if `lo` is above `hi`.
    pub fn new(lo: i64, hi: i64) -> Result<Self> {
        if lo > hi {
            return Err(Error::EmptySpan { lo, hi });
        }
        Ok(Self { lo, hi })
    }

    /// The span of one position.
    pub fn point(at: i64) -> Self {
        Self { lo: at, hi: at }
    }

    /// The number of positions.
    pub fn extent(self) -> u64 {
        self.hi.abs_diff(self.lo).saturating_add(1)
    }

    /// Whether neither bound is open.
    pub fn is_closed(self) -> bool {
        self.lo != i64::MIN && self.hi != i64::MAX
    }

    /// This span, with the bounds of `whole` where its own are open. The result may be empty.
    pub(crate) fn closed_by(self, whole: Self) -> Self {
        Self {
            lo: if self.lo == i64::MIN { whole.lo } else { self.lo },
            hi: if self.hi == i64::MAX { whole.hi } else { self.hi },
        }
    }

    /// Whether every position of `other` lies in it.
    pub fn contains(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    /// The common positions, if there are any.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let lo = self.lo.max(other.lo);
        let hi = self.hi.min(other.hi);
        (lo <= hi).then_some(Self { lo, hi })
    }

    /// The smallest span around both.
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// Moves the span. Ends that would leave 64 bits become open.
    pub fn shifted(self, by: i128) -> Self {
        let shift = |at: i64| (i128::from(at) + by).clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Self { lo: shift(self.lo), hi: shift(self.hi) }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.lo {
            i64::MIN => f.write_str("*:")?,
            lo => write!(f, "{lo}:")?,
        }
        match self.hi {
            i64::MAX => f.write_str("*"),
            hi => write!(f, "{hi}"),
        }
    }
}

/// One span per axis. With no axes it is the single cell of a 0-D array.
#[derive(Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Region(PerAxis<Span>);

impl Clone for Region {
    fn clone(&self) -> Self {
        self.first_axes(self.len())
    }
}

impl Region {
    /// The number of cells, or `u64::MAX` if there are more.
    pub fn cells(&self) -> u64 {
        self.iter().fold(1, |cells, span| cells.saturating_mul(span.extent()))
    }

    /// The extent along each axis.
    pub fn shape(&self) -> PerAxis<u64> {
        self.iter().map(|span| span.extent()).collect()
    }

    /// The same cells, counted from the first corner of `frame`.
    pub fn relative_to(&self, frame: &Self) -> Self {
        self.iter().zip(frame.iter()).map(|(span, all)| span.shifted(-i128::from(all.lo))).collect()
    }

    /// Whether every cell of `other` lies in it.
    pub fn contains(&self, other: &Self) -> bool {
        self.iter().zip(other.iter()).all(|(a, b)| a.contains(*b))
    }

    /// Whether they have a cell in common.
    pub fn intersects(&self, other: &Self) -> bool {
        self.iter().zip(other.iter()).all(|(a, b)| a.lo <= b.hi && b.lo <= a.hi)
    }

    /// The common cells, if there are any.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let mut part = self.first_axes(other.len());
        for (own, other) in part.iter_mut().zip(other.iter()) {
            *own = own.intersection(*other)?;
        }
        Some(part)
    }

    /// The smallest box around both.
    pub fn hull(&self, other: &Self) -> Self {
        let mut hull = self.first_axes(other.len());
        hull.iter_mut().zip(other.iter()).for_each(|(own, other)| *own = own.hull(*other));
        hull
    }

    /// A plain copy. To clone or collect a `SmallVec` goes span by span.
    fn first_axes(&self, most: usize) -> Self {
        Self(PerAxis::from_slice(&self[..most.min(self.len())]))
    }

    /// The parts below `at` and from `at` on. `at` must leave both with cells.
    pub fn split(&self, axis: usize, at: i64) -> (Self, Self) {
        let mut low = self.clone();
        let mut high = self.clone();
        low[axis].hi = at - 1;
        high[axis].lo = at;
        (low, high)
    }

    /// Two parts of about equal size. `axis` has more than one cell.
    pub fn halves(&self, axis: usize) -> (Self, Self) {
        self.split(axis, self[axis].lo + (self[axis].extent() / 2) as i64)
    }

    /// The first of the axes with the most cells, unless there is only one cell.
    pub fn longest_axis(&self) -> Option<usize> {
        (0..self.len()).rev().max_by_key(|&axis| self[axis].extent()).filter(|_| self.cells() > 1)
    }

    /// The cells at any of the offsets in `reach` from a cell of this region.
    pub fn widened(&self, reach: &Self) -> Self {
        let widen =
            |(span, reach): (&Span, &Span)| Span { lo: span.lo + reach.lo, hi: span.hi + reach.hi };
        self.iter().zip(reach.iter()).map(widen).collect()
    }

    /// The first and the last cell.
    pub fn corners(&self) -> [PerAxis<i64>; 2] {
        [self.iter().map(|span| span.lo).collect(), self.iter().map(|span| span.hi).collect()]
    }

    /// The reverse of [`Region::point_at`].
    pub fn index_of(&self, point: &[i64]) -> u64 {
        self.iter()
            .zip(point)
            .fold(0, |index, (span, at)| index * span.extent() + at.abs_diff(span.lo))
    }

    /// Disjoint regions that together are `self` without `hole`.
    pub fn without(&self, hole: &Self) -> Vec<Self> {
        let Some(hole) = self.intersection(hole) else { return vec![self.clone()] };
        let mut parts = Vec::new();
        let mut rest = self.clone();
        for (axis, span) in hole.iter().enumerate() {
            if rest[axis].lo < span.lo {
                let (low, high) = rest.split(axis, span.lo);
                parts.push(low);
                rest = high;
            }
            if span.hi < rest[axis].hi {
                let (low, high) = rest.split(axis, span.hi + 1);
                parts.push(high);
                rest = low;
            }
        }
        parts
    }

    /// The positions of the cell at `index`, counting with the last axis fastest.
    pub fn point_at(&self, mut index: u64) -> PerAxis<i64> {
        let mut point: PerAxis<i64> = self.iter().map(|span| span.lo).collect();
        for (at, span) in point.iter_mut().zip(self.iter()).rev() {
            *at += (index % span.extent()) as i64;
            index /= span.extent();
        }
        point
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        if self.0.spilled() { self.0.capacity() * size_of::<Span>() } else { 0 }
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        for span in self.iter() {
            out.put_int(span.lo.into());
            out.put_uint(span.hi.abs_diff(span.lo));
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, axes: usize) -> Result<Self> {
        (0..axes)
            .map(|_| {
                let lo: i64 = reader.int()?;
                let hi = lo.checked_add_unsigned(reader.uint()?);
                Ok(Span { lo, hi: hi.ok_or_else(|| Error::malformed("bound exceeds 64 bits"))? })
            })
            .collect()
    }
}

impl Deref for Region {
    type Target = [Span];

    fn deref(&self) -> &[Span] {
        &self.0
    }
}

impl DerefMut for Region {
    fn deref_mut(&mut self) -> &mut [Span] {
        &mut self.0
    }
}

impl FromIterator<Span> for Region {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        Self(spans.into_iter().collect())
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spans: Vec<String> = self.iter().map(Span::to_string).collect();
        write!(f, "[{}]", spans.join(","))
    }
}
