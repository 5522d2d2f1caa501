//! The sum in a summary.

use super::sum::Sum;
use super::wide::Wide;
use super::{floats, runs};
use crate::cell::{CellType, Lane, Scalar};
use crate::kernels::fold;
use crate::wire::{ByteReader, Put};
use crate::{Result, Simd};

/// The floats in an exact sum. They hold any of up to 212 bits, and also that of ordinary cells
/// with a huge fill value among them, since each of the two takes two floats.
const TERMS: usize = 4;

/// The sum of some cells. `==` compares representations, and takes all NaNs as one.
#[derive(Debug, Clone, Copy)]
pub enum Total {
    /// Of integers, and exact.
    Int(i128),
    /// Of floats: terms that add up to it exactly, each the nearest to what those before it leave.
    Exact([f64; TERMS]),
    /// Of floats, with rounding errors that depend on the tiling. No condenser uses it.
    Rough(f64),
}

impl Total {
    /// The sum as one float.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Int(sum) => sum as f64,
            Self::Exact([sum, ..]) | Self::Rough(sum) => sum,
        }
    }

    pub(crate) fn is_exact_float(&self) -> bool {
        matches!(self, Self::Exact(_))
    }

    /// The sum of the non-null cells of a lane, exact if it can be.
    pub(crate) fn of(simd: Simd, lane: Lane) -> Self {
        if !lane.ty.is_float() {
            return Self::by_plain_addition(simd, lane);
        }
        let mut sum = Sum::default();
        runs::terms(simd, lane, &mut |term| sum.add(term));
        sum.to_terms().map_or_else(|| Self::by_plain_addition(simd, lane), Self::Exact)
    }

    /// Stored summaries are checked against this, so the order of its additions must not change.
    pub(crate) fn by_plain_addition(simd: Simd, lane: Lane) -> Self {
        Self::from_scalar(fold::sum(simd, lane))
    }

    fn from_scalar(sum: Scalar) -> Self {
        match sum {
            Scalar::Int(sum) => Self::Int(sum),
            Scalar::Float(sum) => Self::Rough(sum),
        }
    }

    pub(crate) fn repeated(value: Scalar, count: u64) -> Self {
        let value = match value {
            Scalar::Int(value) => return Self::Int(value.wrapping_mul(count.into())),
            Scalar::Float(value) => value,
        };
        let mut sum = Sum::default();
        match floats::multiple(value, count) {
            Some(terms) => terms.into_iter().for_each(|term| sum.add(term)),
            None => sum.spill = Wide::multiple(value, count),
        }
        Self::from_sum(&sum)
    }

    /// Real arrays cannot overflow a sum of integers, and damaged ones wrap, not panic.
    pub(crate) fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Self::Int(a.wrapping_add(b)),
            (Self::Exact(a), Self::Exact(b)) => {
                let mut sum = Sum { high: a[0], ..Sum::default() };
                for &term in a[1..].iter().chain(&b).filter(|&&term| term != 0.0) {
                    sum.add(term);
                }
                Self::from_sum(&sum)
            }
            (a, b) => Self::Rough(a.to_f64() + b.to_f64()),
        }
    }

    fn from_sum(sum: &Sum) -> Self {
        sum.to_terms().map_or_else(|| Self::Rough(sum.rounded()), Self::Exact)
    }

    /// Writes the sum as one value. If it is `long`, a float goes on with its other terms.
    pub(crate) fn put(self, out: &mut Vec<u8>, long: bool) {
        let terms = match &self {
            Self::Int(sum) => return out.put_int(*sum),
            Self::Exact(terms) => &terms[..1 + terms[1..].partition_point(|&term| term != 0.0)],
            Self::Rough(_) => &[],
        };
        out.extend(self.to_f64().to_le_bytes());
        if long {
            out.put_len(terms.len());
            out.extend(terms.iter().skip(1).flat_map(|term| term.to_le_bytes()));
        }
    }

    pub(crate) fn get(reader: &mut ByteReader, ty: CellType, long: bool) -> Result<Self> {
        let first = Scalar::get_sum(reader, ty)?;
        let has_terms = long && ty.is_float();
        let count = if has_terms { reader.count("terms in a sum", TERMS)? } else { 0 };
        if count == 0 {
            return Ok(Self::from_scalar(first));
        }
        let mut terms = [0.0; TERMS];
        terms[0] = first.to_f64();
        for term in &mut terms[1..count] {
            *term = f64::from_le_bytes(reader.array()?);
        }
        Ok(Self::Exact(terms))
    }
}

impl PartialEq for Total {
    fn eq(&self, other: &Self) -> bool {
        let same = |a: &f64, b: &f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Exact(a), Self::Exact(b)) => a.iter().zip(b).all(|(a, b)| same(a, b)),
            (Self::Rough(a), Self::Rough(b)) => same(a, b),
            _ => false,
        }
    }
}
