//! One fold for each kind of condenser.

use std::marker::PhantomData;

use super::{Fold, Folded, fold};
use crate::cell::{Native, Scalar};
use crate::kernels::{Summary, Total};

/// Gives every NaN the same bits.
#[inline(always)]
fn float(value: f64) -> Scalar {
    Scalar::Float(if value.is_nan() { f64::NAN } else { value })
}

macro_rules! extreme {
    ($name:ident, $start:ident, $pick:ident, $field:ident) => {
        pub(crate) struct $name<T>(PhantomData<T>);

        impl<T: Native> Fold for $name<T> {
            type Cell = T;
            type State = T;
            const START: T = T::$start;

            #[inline(always)]
            fn lift(cell: T) -> T {
                cell
            }

            #[inline(always)]
            fn merge(a: T, b: T) -> T {
                a.$pick(b)
            }

            fn repeat(cell: T, _: u64) -> T {
                cell
            }

            fn finish(state: T) -> Folded {
                // Which of 0 and -0 comes first depends on the tiling, so both give 0.
                Folded::Value(match state.to_scalar() {
                    Scalar::Float(value) => float(value + 0.0),
                    integer => integer,
                })
            }

            fn from_summary(summary: &Summary) -> Option<T> {
                Some(T::from_scalar(summary.$field))
            }
        }
    };
}

extreme!(Min, GREATEST, least, min);
extreme!(Max, LEAST, greatest, max);

/// Exact: the limit on cells keeps every sum within 128 bits.
pub(crate) struct IntSum<T>(PhantomData<T>);

impl<T: Native + Into<i128>> Fold for IntSum<T> {
    type Cell = T;
    type State = i128;
    const START: i128 = 0;

    #[inline(always)]
    fn lift(cell: T) -> i128 {
        cell.into()
    }

    #[inline(always)]
    fn merge(a: i128, b: i128) -> i128 {
        a.wrapping_add(b)
    }

    fn repeat(cell: T, count: u64) -> i128 {
        cell.into() * i128::from(count)
    }

    fn finish(state: i128) -> Folded {
        Folded::Value(Scalar::Int(state))
    }

    fn from_summary(summary: &Summary) -> Option<i128> {
        if let Total::Int(sum) = summary.sum { Some(sum) } else { None }
    }

    /// Sums pieces short enough for the narrowest accumulator that vectorises.
    #[inline(always)]
    fn run(cells: &[T], valid: Option<&[u8]>) -> i128 {
        const PIECE: usize = 1 << 15;
        let mut total = 0;
        for (index, cells) in cells.chunks(PIECE).enumerate() {
            let valid = valid.map(|valid| &valid[index * PIECE..]);
            total += match size_of::<T>() {
                1 | 2 => {
                    fold(cells, valid, false, 0, |a| a.into() as i32, i32::wrapping_add).into()
                }
                4 => fold(cells, valid, false, 0, |a| a.into() as i64, i64::wrapping_add).into(),
                _ => fold(cells, valid, false, 0, Self::lift, Self::merge),
            };
        }
        total
    }
}

/// As [`IntSum`], for so few cells that 64 bits hold their sum. Unlike 128, those vectorise.
pub(crate) struct ShortSum<T>(PhantomData<T>);

impl<T: Native + Into<i128>> Fold for ShortSum<T> {
    type Cell = T;
    type State = i64;
    const START: i64 = 0;

    #[inline(always)]
    fn lift(cell: T) -> i64 {
        cell.into() as i64
    }

    #[inline(always)]
    fn merge(a: i64, b: i64) -> i64 {
        a.wrapping_add(b)
    }

    fn repeat(cell: T, count: u64) -> i64 {
        IntSum::repeat(cell, count) as i64
    }

    fn finish(state: i64) -> Folded {
        Folded::Value(Scalar::Int(state.into()))
    }

    fn from_summary(summary: &Summary) -> Option<i64> {
        IntSum::<T>::from_summary(summary).map(|sum| sum as i64)
    }

    #[inline(always)]
    fn run(cells: &[T], valid: Option<&[u8]>) -> i64 {
        IntSum::run(cells, valid) as i64
    }
}

/// Rounds at each step, so the result depends on the order of the cells.
pub(crate) struct FloatSum<T>(PhantomData<T>);

impl<T: Native + Into<f64>> Fold for FloatSum<T> {
    type Cell = T;
    type State = f64;
    const START: f64 = 0.0;

    #[inline(always)]
    fn lift(cell: T) -> f64 {
        cell.into()
    }

    #[inline(always)]
    fn merge(a: f64, b: f64) -> f64 {
        a + b
    }

    fn repeat(cell: T, count: u64) -> f64 {
        cell.into() * count as f64
    }

    fn finish(state: f64) -> Folded {
        Folded::Value(float(state))
    }
}

/// Saturates, so that a product out of range stays so unless a zero turns up.
pub(crate) struct IntProduct<T>(PhantomData<T>);

impl<T: Native + Into<i128>> Fold for IntProduct<T> {
    type Cell = T;
    type State = i128;
    const START: i128 = 1;

    #[inline(always)]
    fn lift(cell: T) -> i128 {
        cell.into()
    }

    #[inline(always)]
    fn merge(a: i128, b: i128) -> i128 {
        a.saturating_mul(b)
    }

    fn repeat(cell: T, count: u64) -> i128 {
        cell.into().saturating_pow(count.min(128 + count % 2) as u32)
    }

    fn finish(state: i128) -> Folded {
        Folded::Value(Scalar::Int(state))
    }
}

/// Rounds at each step, so the result depends on the order of the cells.
pub(crate) struct FloatProduct;

impl Fold for FloatProduct {
    type Cell = f64;
    type State = f64;
    const START: f64 = 1.0;

    #[inline(always)]
    fn lift(cell: f64) -> f64 {
        cell
    }

    #[inline(always)]
    fn merge(a: f64, b: f64) -> f64 {
        a * b
    }

    fn repeat(cell: f64, count: u64) -> f64 {
        // A count above 2^53 loses its parity as a float.
        cell.abs().powf(count as f64).copysign(if count % 2 == 1 { cell } else { 1.0 })
    }

    fn finish(state: f64) -> Folded {
        Folded::Value(float(state))
    }
}

/// The mean and the sum of squared distances from it, which stays accurate where a sum of
/// squares would cancel. It rounds at each step, so the result depends on the order of the cells.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moments {
    count: f64,
    mean: f64,
    pub squares: f64,
}

impl Fold for Moments {
    type Cell = f64;
    type State = Self;
    const START: Self = Self { count: 0.0, mean: 0.0, squares: 0.0 };

    #[inline(always)]
    fn lift(cell: f64) -> Self {
        // An infinite cell has no distance from the mean, so its variance is NaN.
        Self { count: 1.0, mean: cell, squares: if cell.is_finite() { 0.0 } else { f64::NAN } }
    }

    /// The pairwise update of Chan, Golub and LeVeque.
    #[inline(always)]
    fn merge(a: Self, b: Self) -> Self {
        if a.count == 0.0 || b.count == 0.0 {
            return if a.count == 0.0 { b } else { a };
        }
        let count = a.count + b.count;
        let gap = b.mean - a.mean;
        let step = gap * (b.count / count);
        Self { count, mean: a.mean + step, squares: a.squares + b.squares + gap * step * a.count }
    }

    fn repeat(cell: f64, count: u64) -> Self {
        Self { count: count as f64, ..Self::lift(cell) }
    }

    fn finish(state: Self) -> Folded {
        Folded::Moments(state)
    }
}

/// For a condenser that only counts.
pub(crate) struct Nothing;

impl Fold for Nothing {
    type Cell = u8;
    type State = ();
    const START: () = ();

    fn lift(_: u8) {}

    fn merge((): (), (): ()) {}

    fn repeat(_: u8, _: u64) {}

    fn finish((): ()) -> Folded {
        Folded::Value(Scalar::FALSE)
    }

    fn from_summary(_: &Summary) -> Option<()> {
        Some(())
    }
}
