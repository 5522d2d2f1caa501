//! Whole-array equality, with an order and a hash that agree with it.
//!
//! Arrays are equal if they have the same bounds, the same number of lanes and the same numbers
//! in their cells. Names, cell types, attributes and tiling do not count. As in SQL's own
//! grouping, a null equals a null and NaN equals NaN.

use std::cmp::Ordering;

use crate::cell::{Block, CellType, Scalar};
use crate::domain::Region;
use crate::exec::{Reader, Scanner};
use crate::op::{Condenser, Op};
use crate::plan::Graph;
use crate::plan::typing::{self, Term};
use crate::{Array, Env, Result};

/// Up to this many cells are simply read and compared one by one.
const FEW_CELLS: u64 = 1 << 12;

/// Whether [`compare`] finds no difference. It stops at the first that it meets.
pub fn equal(env: &Env, a: &Array, b: &Array) -> Result<bool> {
    Ok(compare_shapes(a, b).is_eq() && first_difference(env, a, b, false)?.is_none())
}

/// Orders by bounds, then by the number of lanes, then by the first cell that differs.
pub fn compare(env: &Env, a: &Array, b: &Array) -> Result<Ordering> {
    match compare_shapes(a, b) {
        Ordering::Equal => Ok(first_difference(env, a, b, true)?.unwrap_or(Ordering::Equal)),
        unequal => Ok(unequal),
    }
}

fn compare_shapes(a: &Array, b: &Array) -> Ordering {
    (a.domain().bounds(), a.roots.len()).cmp(&(b.domain().bounds(), b.roots.len()))
}

/// `None` if the cells are equal. Which way they differ is worked out only if `ordered`.
fn first_difference(env: &Env, a: &Array, b: &Array, ordered: bool) -> Result<Option<Ordering>> {
    let mut region = a.domain().bounds().clone();
    if region.cells() > FEW_CELLS {
        let mut graph = Graph::default();
        let left = a.import_into(&mut graph)?;
        let right = b.import_into(&mut graph)?;
        let mut all_same = graph.constant(CellType::Bool, Some(Scalar::TRUE))?;
        for (a, b) in left.into_iter().zip(right) {
            let mut apply = |op, ids: &[usize]| {
                typing::apply(
                    &mut graph,
                    op,
                    &ids.iter().map(|&id| Term::Node(id)).collect::<Vec<_>>(),
                )
            };
            let nulls = [apply(Op::IsNull, &[a])?, apply(Op::IsNull, &[b])?];
            let cases = [apply(Op::Same, &[a, b])?, apply(Op::And, &nulls)?];
            let same = apply(Op::Coalesce, &cases)?;
            all_same = apply(Op::And, &[all_same, same])?;
        }
        let mut scanner = Scanner::new(env, &graph, &[all_same], &region);
        let mut same_in = |part: &Region| {
            scanner
                .condense(&[(Condenser::All.into(), all_same)], part)
                .map(|all| all[0] == Some(Scalar::TRUE))
        };
        if same_in(&region)? {
            return Ok(None);
        }
        if !ordered {
            return Ok(Some(Ordering::Less));
        }
        // Narrow down to the first part that differs, however the two are tile_set.
        while let Some(axis) =
            region.iter().position(|span| span.lo < span.hi).filter(|_| region.cells() > FEW_CELLS)
        {
            let (low, high) = region.halves(axis);
            region = if same_in(&low)? { high } else { low };
        }
    }
    let left = Reader::new(env, a).read(&region)?;
    let right = Reader::new(env, b).read(&region)?;
    let cell = |index| {
        left.iter().zip(&right).map(move |(a, b)| compare_cells(a.get(index), b.get(index)))
    };
    Ok((0..region.cells() as usize).flat_map(cell).find(|order| order.is_ne()))
}

/// Numbers, then NaN, then null, as PostgreSQL sorts them.
fn compare_cells(a: Option<Scalar>, b: Option<Scalar>) -> Ordering {
    let rank = |cell: Option<Scalar>| cell.map_or(2, |value| u8::from(value.is_nan()));
    a.zip(b).and_then(|(a, b)| a.compare(b)).unwrap_or_else(|| rank(a).cmp(&rank(b)))
}

/// Hash indexes and hash partitions store what this and [`hash`] return, so neither may change.
pub fn hash_bounds(bounds: &Region) -> u32 {
    let bytes = bounds.iter().flat_map(|span| [span.lo, span.hi]).flat_map(i64::to_le_bytes);
    crc32fast::hash(&bytes.collect::<Vec<u8>>())
}

/// A large array is hashed by figures that its tile summaries give without a read.
pub fn hash(env: &Env, array: &Array) -> Result<u32> {
    let bounds = array.domain().bounds();
    let mut hasher = crc32fast::Hasher::new_with_initial(hash_bounds(bounds));
    let mut add = |cell: Option<Scalar>| {
        let bits = match cell.map(Scalar::to_f64) {
            None => u64::MAX,
            Some(value) if value.is_nan() => u64::MAX - 1,
            Some(value) => (value + 0.0).to_bits(),
        };
        hasher.update(&bits.to_le_bytes());
    };
    if bounds.cells() <= FEW_CELLS {
        let cells = |block: Block| (0..block.cells()).map(move |index| block.get(index));
        Reader::new(env, array).read(bounds)?.into_iter().flat_map(cells).for_each(&mut add);
    } else {
        let figures = |&root| {
            [Condenser::Count, Condenser::Min, Condenser::Max].map(|figure| (figure.into(), root))
        };
        let inputs: Vec<_> = array.roots.iter().flat_map(figures).collect();
        Scanner::of(env, array).condense(&inputs, bounds)?.into_iter().for_each(&mut add);
    }
    Ok(hasher.finalize())
}
