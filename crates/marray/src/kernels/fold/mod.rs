//! The arithmetic of condensers. Floats are combined in a fixed order, so every SIMD level gives
//! the same bits. Where the tiling would decide the order, [`super::exact`] does the arithmetic.

mod kinds;

pub(crate) use kinds::{
    FloatProduct, FloatSum, IntProduct, IntSum, Max, Min, Moments, Nothing, ShortSum,
};

use super::vectorized;
use crate::cell::{Lane, Native, Scalar};
use crate::kernels::Summary;
use crate::{Simd, with_native};

/// Independent running values in a float fold: what lets the compiler vectorise it.
const LANES: usize = 16;

/// What a fold has found.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Folded {
    Value(Scalar),
    Moments(Moments),
}

/// A way to combine cells, in any grouping.
pub(crate) trait Fold: 'static {
    type Cell: Native;
    type State: Copy + Send + 'static;
    /// The state of no cells.
    const START: Self::State;

    fn lift(cell: Self::Cell) -> Self::State;
    fn merge(a: Self::State, b: Self::State) -> Self::State;
    /// The state of `count` equal cells.
    fn repeat(cell: Self::Cell, count: u64) -> Self::State;
    fn finish(state: Self::State) -> Folded;

    /// The state of the cells that a summary describes, if it tells.
    fn from_summary(_: &Summary) -> Option<Self::State> {
        None
    }

    /// The state of the non-null cells of a run.
    #[inline(always)]
    fn run(cells: &[Self::Cell], valid: Option<&[u8]>) -> Self::State {
        fold(cells, valid, Self::Cell::IS_FLOAT, Self::START, Self::lift, Self::merge)
    }
}

#[inline(always)]
fn fold<T: Copy, S: Copy>(
    cells: &[T],
    valid: Option<&[u8]>,
    in_lanes: bool,
    start: S,
    lift: impl Fn(T) -> S,
    merge: impl Fn(S, S) -> S,
) -> S {
    let mut total = start;
    let done = if in_lanes { cells.len() / LANES * LANES } else { 0 };
    if done > 0 {
        let mut lanes = [start; LANES];
        let groups = cells.as_chunks::<LANES>().0;
        match valid {
            None => {
                for group in groups {
                    for i in 0..LANES {
                        lanes[i] = merge(lanes[i], lift(group[i]));
                    }
                }
            }
            Some(valid) => {
                for (group, valid) in groups.iter().zip(valid.as_chunks::<LANES>().0) {
                    for i in 0..LANES {
                        let lifted = lift(group[i]);
                        lanes[i] = merge(lanes[i], if valid[i] != 0 { lifted } else { start });
                    }
                }
            }
        }
        for lane in lanes {
            total = merge(total, lane);
        }
    }
    match valid {
        None => {
            for &cell in &cells[done..] {
                total = merge(total, lift(cell));
            }
        }
        Some(valid) => {
            for (&cell, &valid) in cells[done..].iter().zip(&valid[done..]) {
                let lifted = lift(cell);
                total = merge(total, if valid != 0 { lifted } else { start });
            }
        }
    }
    total
}

/// Folds a whole lane into one state.
pub(crate) fn across<F: Fold>(simd: Simd, lane: Lane) -> F::State {
    vectorized!(simd, F::run(lane.values(), lane.valid))
}

/// Folds each cell of a lane into its own state.
pub(crate) fn along<F: Fold>(simd: Simd, states: &mut [F::State], lane: Lane) {
    let cells: &[F::Cell] = lane.values();
    vectorized!(simd, {
        match lane.valid {
            None => {
                for (state, &cell) in states.iter_mut().zip(cells) {
                    *state = F::merge(*state, F::lift(cell));
                }
            }
            Some(valid) => {
                for ((state, &cell), &valid) in states.iter_mut().zip(cells).zip(valid) {
                    *state = F::merge(*state, if valid != 0 { F::lift(cell) } else { F::START });
                }
            }
        }
    });
}

/// The minimum or maximum of a lane that has a value.
pub(crate) fn all<F: Fold<State: Native>>(simd: Simd, lane: Lane) -> Scalar {
    across::<F>(simd, lane).to_scalar()
}

pub(crate) fn sum(simd: Simd, lane: Lane) -> Scalar {
    with_native!(lane.ty,
        T => Scalar::Int(across::<IntSum<T>>(simd, lane)),
        Scalar::Float(across::<FloatSum<T>>(simd, lane))
    )
}

/// The number of non-null cells.
pub(crate) fn count(simd: Simd, lane: Lane) -> u64 {
    match lane.valid {
        None => lane.cells() as u64,
        Some(valid) => vectorized!(simd, IntSum::<u8>::run(valid, None)) as u64,
    }
}

/// Adds 1 to the count of each non-null cell.
pub(crate) fn count_along(simd: Simd, counts: &mut [u64], lane: Lane) {
    vectorized!(simd, {
        match lane.valid {
            None => counts.iter_mut().for_each(|count| *count = count.wrapping_add(1)),
            Some(valid) => {
                for (count, &valid) in counts.iter_mut().zip(valid) {
                    *count = count.wrapping_add(valid.into());
                }
            }
        }
    });
}
