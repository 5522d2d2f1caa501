//! Weighted sums of neighbours. A tap is a neighbour's offset in the input, and its weight.

use super::vectorized;
use crate::cell::{Block, CellType, Native, Scalar};
use crate::domain::rows::Row;
use crate::{Simd, with_native};

/// Writes the sums of `input` to `out`, whose type was chosen to hold every one.
pub(crate) type Sums = fn(Simd, &mut Block, &Block, &[Row], &[(usize, Scalar)]);

/// The kernel from cells of one type to sums of another. Besides those within a type, there are
/// some that spare the cell types of scenes a cast.
pub(crate) fn kernel(cells: CellType, sums: CellType) -> Option<Sums> {
    use CellType::*;
    Some(match (cells, sums) {
        (_, Int64 | Uint64) => return None,
        _ if cells == sums => with_native!(sums, T => weighted_sums::<T, T>),
        (Uint8, Int16) => weighted_sums::<u8, i16>,
        (Uint8, Uint16) => weighted_sums::<u8, u16>,
        (Uint8, Float64) => weighted_sums::<u8, f64>,
        (Uint16, Int32) => weighted_sums::<u16, i32>,
        (Uint16, Uint32) => weighted_sums::<u16, u32>,
        (Uint16, Float64) => weighted_sums::<u16, f64>,
        (Int16, Int32) => weighted_sums::<i16, i32>,
        (Int16, Float64) => weighted_sums::<i16, f64>,
        _ => return None,
    })
}

/// Whatever wraps on the way comes back.
fn weighted_sums<A: Native + Into<T>, T: Wrapping>(
    simd: Simd,
    out: &mut Block,
    input: &Block,
    rows: &[Row],
    taps: &[(usize, Scalar)],
) {
    /// So many sums stay in registers while the taps are added to them.
    const RUN: usize = 64;
    let taps: Vec<_> = taps.iter().map(|&(at, weight)| (at, T::from_scalar(weight))).collect();
    let out: &mut [T] = out.values_mut();
    let input: &[A] = input.values();
    vectorized!(simd, {
        for &Row { start: [to, from], len, .. } in rows {
            let (runs, rest) = out[to..to + len].as_chunks_mut::<RUN>();
            for (index, run) in runs.iter_mut().enumerate() {
                let mut sums = [T::zeroed(); RUN];
                add_taps(&mut sums, &input[from + index * RUN..], &taps);
                *run = sums;
            }
            rest.fill(T::zeroed());
            add_taps(rest, &input[from + runs.len() * RUN..], &taps);
        }
    });
}

#[inline(always)]
fn add_taps<A: Copy + Into<T>, T: Wrapping>(sums: &mut [T], input: &[A], taps: &[(usize, T)]) {
    for &(offset, weight) in taps {
        let cells = &input[offset..][..sums.len()];
        // Integer vectors multiply slowly, and most weights of most kernels need no multiplying.
        match weight {
            _ if T::IS_FLOAT => add_tap(sums, cells, weight),
            _ if weight == T::ONE => add_tap(sums, cells, T::ONE),
            _ if weight == T::MINUS_ONE => add_tap(sums, cells, T::MINUS_ONE),
            _ => add_tap(sums, cells, weight),
        }
    }
}

#[inline(always)]
fn add_tap<A: Copy + Into<T>, T: Wrapping>(sums: &mut [T], cells: &[A], weight: T) {
    for (sum, &cell) in sums.iter_mut().zip(cells) {
        *sum = sum.plus_product(cell.into(), weight);
    }
}

trait Wrapping: Native {
    const ONE: Self;
    const MINUS_ONE: Self;

    fn plus_product(self, a: Self, b: Self) -> Self;
}

macro_rules! wrapping {
    ($($native:ty),* => |$sum:ident, $a:ident, $b:ident| $body:expr) => {$(
        impl Wrapping for $native {
            const ONE: Self = 1 as Self;
            const MINUS_ONE: Self = -1_i64 as Self;

            #[inline(always)]
            fn plus_product(self, $a: Self, $b: Self) -> Self {
                let $sum = self;
                $body
            }
        }
    )*};
}

wrapping!(i8, i16, i32, i64, u8, u16, u32, u64 => |sum, a, b| sum.wrapping_add(a.wrapping_mul(b)));
wrapping!(f32, f64 => |sum, a, b| sum + a * b);

/// Sums in 128 bits into a block of 64-bit integers, and tells whether a non-null cell overflowed.
pub(crate) fn exact_sums<T: Native + Into<i128>>(
    out: &mut Block,
    input: &[T],
    rows: &[Row],
    taps: &[(usize, Scalar)],
) -> bool {
    let whole = |weight: Scalar| if let Scalar::Int(weight) = weight { weight } else { 0 };
    let taps: Vec<(usize, i128)> =
        taps.iter().map(|&(offset, weight)| (offset, whole(weight))).collect();
    let (least, greatest) = out.cell_type().range().unwrap_or_default();
    let valid = out.valid.take();
    let bits = out.values_mut::<u64>();
    let mut overflowed = false;
    for &Row { start: [to, from], len, .. } in rows {
        for i in 0..len {
            let add = |sum: i128, &(offset, weight): &(usize, i128)| {
                sum.checked_add(weight.checked_mul(input[from + offset + i].into())?)
            };
            match taps.iter().try_fold(0, add).filter(|sum| (least..=greatest).contains(sum)) {
                Some(sum) => bits[to + i] = sum as u64,
                None => {
                    bits[to + i] = 0;
                    overflowed |= valid.as_ref().is_none_or(|valid| valid[to + i] != 0);
                }
            }
        }
    }
    out.valid = valid;
    overflowed
}
