//! Count, minimum, maximum and sum, kept in the index so that condensers can skip tiles.

use std::cmp::Ordering;

use super::{Total, fold};
use crate::cell::{Block, CellType, Lane, Scalar};
use crate::wire::{ByteReader, Put};
use crate::{Result, Simd, with_native};

/// Describes the non-null cells of one lane in some region. One NaN makes all three values NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    /// The cells that are not null.
    pub count: u64,
    /// The least of them.
    pub min: Scalar,
    /// The greatest of them.
    pub max: Scalar,
    /// Their sum.
    pub sum: Total,
}

impl Summary {
    /// No cells. The three values mean nothing then.
    pub const EMPTY: Self =
        Self { count: 0, min: Scalar::FALSE, max: Scalar::FALSE, sum: Total::Int(0) };

    pub(crate) fn of(simd: Simd, block: &Block) -> Self {
        Self::summed_by(simd, block.lane(), Total::of)
    }

    fn summed_by(simd: Simd, lane: Lane, sum: fn(Simd, Lane) -> Total) -> Self {
        match fold::count(simd, lane) {
            0 => Self::EMPTY,
            count => with_native!(lane.ty, T => Self {
                count,
                min: fold::all::<fold::Min<T>>(simd, lane),
                max: fold::all::<fold::Max<T>>(simd, lane),
                sum: sum(simd, lane),
            }),
        }
    }

    pub(crate) fn repeated(value: Option<Scalar>, count: u64) -> Self {
        let Some(value) = value else { return Self::EMPTY };
        Self { count, min: value, max: value, sum: Total::repeated(value, count) }
    }

    /// Adds other cells. Real arrays cannot overflow it, and damaged ones wrap, not panic.
    pub(crate) fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            *self = *other;
        } else if other.count > 0 {
            let pick = |own: Scalar, other: Scalar, side| match other.compare(own) == Some(side) {
                true => other,
                false if other.is_nan() => other,
                false => own,
            };
            self.count = self.count.wrapping_add(other.count);
            self.min = pick(self.min, other.min, Ordering::Less);
            self.max = pick(self.max, other.max, Ordering::Greater);
            self.sum = self.sum.plus(other.sum);
        }
    }

    /// Whether it is true of these cells.
    pub(crate) fn describes(&self, simd: Simd, block: &Block) -> bool {
        let sum = if self.sum.is_exact_float() { Total::of } else { Total::by_plain_addition };
        let other = Self::summed_by(simd, block.lane(), sum);
        self.agrees_with(&other) && self.sum == other.sum
    }

    /// Whether all that is used of it is as in `other`. That leaves out a rough sum, and the bits
    /// of a NaN, which differ between processors.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let same = |a: Scalar, b: Scalar| a == b || (a.is_nan() && b.is_nan());
        self.count == other.count
            && same(self.min, other.min)
            && same(self.max, other.max)
            && (matches!(self.sum, Total::Rough(_)) || self.sum == other.sum)
    }

    /// Only the `long` form keeps a float sum exact.
    pub(crate) fn put(&self, out: &mut Vec<u8>, long: bool) {
        out.put_uint(self.count);
        if self.count > 0 {
            self.min.put(out);
            self.max.put(out);
            self.sum.put(out, long);
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, ty: CellType, long: bool) -> Result<Self> {
        Ok(match reader.uint()? {
            0 => Self::EMPTY,
            count => Self {
                count,
                min: Scalar::get(reader, ty)?,
                max: Scalar::get(reader, ty)?,
                sum: Total::get(reader, ty, long)?,
            },
        })
    }
}
