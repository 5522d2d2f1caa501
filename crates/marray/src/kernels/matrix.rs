//! The product of two dense matrices of floats.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2, LinalgScalar};

use super::vectorized;
use crate::cell::{Block, Native};
use crate::{Error, Result, Simd};

/// `left` has `inner` columns and `right` as many rows. A term with a null factor is left out, and
/// a cell without terms is null.
pub(crate) fn product<T: Native + LinalgScalar>(
    simd: Simd,
    left: &Block,
    right: &Block,
    inner: usize,
) -> Result<Block> {
    let rows = left.cells() / inner;
    let columns = right.cells() / inner;
    let mut out = Block::zeros(left.cell_type(), rows * columns);
    if left.has_nulls() || right.has_nulls() {
        out.valid = Some(with_nulls::<T>(simd, left, right, inner, out.values_mut()));
        return Ok(out);
    }
    let misshapen = |error| Error::Internal(format!("matrix product: {error}"));
    general_mat_mul(
        T::one(),
        &ArrayView2::from_shape((rows, inner), left.values()).map_err(misshapen)?,
        &ArrayView2::from_shape((inner, columns), right.values()).map_err(misshapen)?,
        T::zero(),
        &mut ArrayViewMut2::from_shape((rows, columns), out.values_mut()).map_err(misshapen)?,
    );
    Ok(out)
}

/// Zeros cannot stand in for nulls, since zero times infinity is NaN. Returns the result's mask.
fn with_nulls<T: Native + LinalgScalar>(
    simd: Simd,
    left: &Block,
    right: &Block,
    inner: usize,
    out: &mut [T],
) -> Vec<u8> {
    let columns = right.cells() / inner;
    let mut valid = vec![0; out.len()];
    let ones = vec![1; columns];
    let left = left.lane();
    let right = right.lane();
    vectorized!(simd, {
        for (index, &factor) in left.values::<T>().iter().enumerate() {
            if !left.is_valid(index) {
                continue;
            }
            let start = index / inner * columns;
            let from = index % inner * columns;
            let row = right.slice(from..from + columns);
            let terms = row.values::<T>().iter().zip(row.valid.unwrap_or(&ones));
            for ((sum, seen), (&cell, &valid)) in
                out[start..].iter_mut().zip(&mut valid[start..]).zip(terms)
            {
                *sum = *sum + if valid != 0 { factor * cell } else { T::zero() };
                *seen |= valid;
            }
        }
    });
    valid
}

/// Adds one partial product to another. Both are zero where they are null.
pub(crate) fn add<T: Native + LinalgScalar>(simd: Simd, total: &mut Block, part: &Block) {
    let sums = total.values_mut::<T>();
    let terms = part.values::<T>();
    vectorized!(simd, sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = *sum + term));
    match (&mut total.valid, &part.valid) {
        (Some(own), Some(theirs)) => super::nulls::unite(simd, own, theirs),
        (own, _) => *own = None,
    }
}
