//! Turns a run of cells into a few floats with exactly the same sum, in vectorised passes.
//!
//! Floats add without error while all are multiples of one unit, and their sum stays within 2^53
//! units. The least and greatest cell tell whether that is so. If not, each cell is cut at one
//! binary place, so that it is so for the upper parts. This is Rump, Ogita and Oishi's extraction.

use super::floats::power_of_two;
use crate::Simd;
use crate::cell::{CellType, Lane, Native};
use crate::kernels::vectorized;

/// The cells that are taken together, which stay in the cache from one pass to the next.
pub(super) const RUN: usize = 1 << RUN_BITS;
const RUN_BITS: i32 = 10;
/// Independent running values: what lets the compiler vectorise a loop.
const GROUP: usize = 32;
/// Fewer cells than this are sooner added one by one.
const SHORT: usize = 12;
/// From this size on, a cell leaves no room for the sum of a run.
const HUGE: f64 = power_of_two(1000);

/// A cell of either float type.
pub(super) trait Float: Native + Into<f64> {
    /// The bits of its mantissa.
    const PRECISION: i32;

    fn size(self) -> Self;
    /// The float before a positive one. Zero gives NaN.
    fn before(self) -> Self;
}

macro_rules! floats {
    ($($native:ty),*) => {$(
        impl Float for $native {
            const PRECISION: i32 = Self::MANTISSA_DIGITS as i32;

            #[inline(always)]
            fn size(self) -> Self {
                self.abs()
            }

            #[inline(always)]
            fn before(self) -> Self {
                Self::from_bits(self.to_bits().wrapping_sub(1))
            }
        }
    )*};
}

floats!(f32, f64);

/// Bounds on the absolute values of some cells, apart from zeros and NaN.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    pub least: f64,
    pub greatest: f64,
}

impl Sizes {
    #[inline(always)]
    pub fn of<T: Float>(cells: &[T]) -> Self {
        // A comparison with NaN is false, which leaves it out.
        let lesser = |a: T, b: T| if a < b { a } else { b };
        let greater = |a: T, b: T| if a > b { a } else { b };
        let mut least = [T::GREATEST; GROUP];
        let mut greatest = [T::zeroed(); GROUP];
        each_group(
            cells,
            #[inline(always)]
            |group| {
                for i in 0..GROUP {
                    let size = group[i].size();
                    least[i] = lesser(size.before(), least[i]);
                    greatest[i] = greater(size, greatest[i]);
                }
            },
        );
        Self { least: combine(least, lesser).into(), greatest: combine(greatest, greater).into() }
    }
}

/// Whether plain addition is exact for multiples of the last place of a `T` no less than `least`,
/// if their absolute values add up to no more than `reach`.
#[inline(always)]
pub(super) fn adds_exactly<T: Float>(least: f64, reach: f64) -> bool {
    reach < least * power_of_two(f64::PRECISION - T::PRECISION)
}

/// Gives `add` some terms whose sum is that of the non-null cells of a lane of floats.
#[inline]
pub(super) fn terms(simd: Simd, lane: Lane, add: &mut impl FnMut(f64)) {
    match lane.ty {
        CellType::Float32 => terms_of::<f32>(simd, lane.values(), lane.valid, add),
        _ => terms_of::<f64>(simd, lane.values(), lane.valid, add),
    }
}

fn terms_of<T: Float>(simd: Simd, cells: &[T], valid: Option<&[u8]>, add: &mut impl FnMut(f64)) {
    let Some(valid) = valid else {
        return cells.chunks(RUN).for_each(|run| terms_of_run(simd, run, add));
    };
    let mut masked = vec![T::zeroed(); cells.len().min(RUN)];
    for (run, valid) in cells.chunks(RUN).zip(valid.chunks(RUN)) {
        let masked = &mut masked[..run.len()];
        vectorized!(simd, {
            for ((masked, &cell), &valid) in masked.iter_mut().zip(run).zip(valid) {
                *masked = if valid != 0 { cell } else { T::zeroed() };
            }
        });
        terms_of_run(simd, masked, add);
    }
}

#[inline]
fn terms_of_run<T: Float>(simd: Simd, cells: &[T], add: &mut impl FnMut(f64)) {
    let values = cells.iter().map(|&cell| cell.into());
    if cells.len() < SHORT {
        return values.for_each(add);
    }
    let Some([upper, lower]) = vectorized!(simd, in_two_passes(cells)) else {
        return in_layers(simd, values.collect(), add);
    };
    add(upper);
    if lower != 0.0 {
        add(lower);
    }
}

/// The sum of a run as two floats, unless its cells differ too much in size.
#[inline(always)]
fn in_two_passes<T: Float>(cells: &[T]) -> Option<[f64; 2]> {
    let Sizes { least, greatest } = Sizes::of(cells);
    let mut upper = [0.0; GROUP];
    if adds_exactly::<T>(least, greatest * cells.len() as f64) {
        each_group(
            cells,
            #[inline(always)]
            |group| {
                for i in 0..GROUP {
                    upper[i] += group[i].into();
                }
            },
        );
        return Some([combine(upper, |a, b| a + b), 0.0]);
    }

    // A lower part is at most half of the knife's last place.
    let knife = knife(greatest);
    if greatest >= HUGE
        || !adds_exactly::<T>(least, knife * power_of_two(RUN_BITS - f64::PRECISION))
    {
        return None;
    }
    let mut lower = [0.0; GROUP];
    each_group(
        cells,
        #[inline(always)]
        |group| {
            for i in 0..GROUP {
                let cell = group[i].into();
                let part = upper_part(cell, knife);
                upper[i] += part;
                lower[i] += cell - part;
            }
        },
    );
    Some([combine(upper, |a, b| a + b), combine(lower, |a, b| a + b)])
}

/// Takes some 40 bits off the top of the cells in each pass, until nothing is left of them.
fn in_layers(simd: Simd, mut cells: Vec<f64>, add: &mut dyn FnMut(f64)) {
    cells.resize(cells.len().next_multiple_of(GROUP), 0.0);
    loop {
        let greatest = vectorized!(simd, Sizes::of(&cells)).greatest;
        if greatest == 0.0 {
            return;
        }
        if greatest >= HUGE {
            return cells.into_iter().for_each(add);
        }
        let knife = knife(greatest);
        add(vectorized!(simd, {
            let mut upper = [0.0; GROUP];
            for group in cells.as_chunks_mut::<GROUP>().0 {
                for i in 0..GROUP {
                    let part = upper_part(group[i], knife);
                    upper[i] += part;
                    group[i] -= part;
                }
            }
            combine(upper, |a, b| a + b)
        }));
    }
}

/// A float whose last place is where the cells of a run are cut. It is larger than their sum, and
/// halfway between two powers of two, so that no cell can change its exponent. For cells that are
/// too small to need a cut, it is zero.
#[inline(always)]
fn knife(greatest: f64) -> f64 {
    let beyond = greatest * power_of_two(RUN_BITS + 1);
    let exponent_bits = f64::INFINITY.to_bits();
    1.5 * f64::from_bits(beyond.to_bits() & exponent_bits)
}

/// The cell, rounded to the knife's last place.
#[inline(always)]
fn upper_part(cell: f64, knife: f64) -> f64 {
    (cell + knife) - knife
}

/// Visits the cells in groups, with zeros beyond the end.
#[inline(always)]
fn each_group<T: Float>(cells: &[T], mut visit: impl FnMut(&[T; GROUP])) {
    let (groups, rest) = cells.as_chunks::<GROUP>();
    for group in groups {
        visit(group);
    }
    if !rest.is_empty() {
        let mut last = [T::zeroed(); GROUP];
        last[..rest.len()].copy_from_slice(rest);
        visit(&last);
    }
}

/// Merges the running values by halves.
#[inline(always)]
fn combine<T: Copy>(values: [T; GROUP], merge: impl Fn(T, T) -> T) -> T {
    let values: [T; 16] = fold_in_half(&values, &merge);
    let values: [T; 8] = fold_in_half(&values, &merge);
    let values: [T; 4] = fold_in_half(&values, &merge);
    let [a, b] = fold_in_half(&values, &merge);
    merge(a, b)
}

#[inline(always)]
fn fold_in_half<T: Copy, const HALF: usize>(values: &[T], merge: impl Fn(T, T) -> T) -> [T; HALF] {
    let mut merged = [values[0]; HALF];
    for i in 0..HALF {
        merged[i] = merge(values[i], values[HALF + i]);
    }
    merged
}
