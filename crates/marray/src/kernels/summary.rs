//! Count, minimum, maximum and sum, kept in the index so that condensers can skip tiles.

use std::cmp::Ordering;

use super::fold;
use crate::cell::{Block, CellType, Scalar};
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
    /// Exact for integers.
    pub sum: Scalar,
}

impl Summary {
    /// No cells. The three values mean nothing then.
    pub const EMPTY: Self =
        Self { count: 0, min: Scalar::FALSE, max: Scalar::FALSE, sum: Scalar::FALSE };

    pub(crate) fn of(simd: Simd, block: &Block) -> Self {
        let lane = block.lane();
        match fold::count(simd, lane) {
            0 => Self::EMPTY,
            count => with_native!(lane.ty, T => Self {
                count,
                min: fold::all::<fold::Min<T>>(simd, lane),
                max: fold::all::<fold::Max<T>>(simd, lane),
                sum: fold::sum(simd, lane),
            }),
        }
    }

    pub(crate) fn repeated(value: Option<Scalar>, count: u64) -> Self {
        let Some(value) = value else { return Self::EMPTY };
        let sum = match value {
            Scalar::Int(value) => Scalar::Int(value.wrapping_mul(count.into())),
            Scalar::Float(value) => Scalar::Float(value * count as f64),
        };
        Self { count, min: value, max: value, sum }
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
            self.sum = match (self.sum, other.sum) {
                (Scalar::Int(a), Scalar::Int(b)) => Scalar::Int(a.wrapping_add(b)),
                (a, b) => Scalar::Float(a.to_f64() + b.to_f64()),
            };
        }
    }

    /// Whether both describe the same cells. The bits of a NaN differ between processors.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let same = |a: Scalar, b: Scalar| a == b || (a.is_nan() && b.is_nan());
        self.count == other.count
            && same(self.min, other.min)
            && same(self.max, other.max)
            && same(self.sum, other.sum)
    }

    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        out.put_uint(self.count);
        if self.count > 0 {
            for value in [self.min, self.max, self.sum] {
                value.put(out);
            }
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, ty: CellType) -> Result<Self> {
        Ok(match reader.uint()? {
            0 => Self::EMPTY,
            count => Self {
                count,
                min: Scalar::get(reader, ty)?,
                max: Scalar::get(reader, ty)?,
                sum: Scalar::get_sum(reader, ty)?,
            },
        })
    }
}
