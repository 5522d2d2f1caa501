//! What a patch expects of the array that it changes, in terms that no tiling affects.

use crate::cell::Scalar;
use crate::domain::Region;
use crate::encoding::{get_shape, put_shape};
use crate::kernels::Total;
use crate::tile::Summary;
use crate::tile_set::TileSet;
use crate::wire::ByteReader;
use crate::{Result, cell::CellType};

/// The bounds of an array, and the summary of each lane.
pub(super) struct Figures {
    bounds: Region,
    types: Vec<CellType>,
    summaries: Vec<Summary>,
}

impl Figures {
    pub fn of(tile_set: &TileSet) -> Self {
        let summaries = match &tile_set.root {
            Some(root) => root.summaries.clone(),
            None => vec![Summary::EMPTY; tile_set.types.len()],
        };
        Self { bounds: tile_set.bounds.clone(), types: tile_set.types.clone(), summaries }
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        put_shape(out, &self.bounds, &self.types);
        self.summaries.iter().for_each(|summary| summary.put(out, false));
    }

    pub fn get(reader: &mut ByteReader) -> Result<Self> {
        let (bounds, types) = get_shape(reader)?;
        let summaries =
            types.iter().map(|&ty| Summary::get(reader, ty, false)).collect::<Result<_>>()?;
        Ok(Self { bounds, types, summaries })
    }

    /// Whether both can be of the same cells. One may have been converted to another type.
    pub fn agree_with(&self, other: &Self) -> bool {
        let lane_agrees = |lane: usize| {
            let types = [self.types[lane], other.types[lane]];
            summaries_agree(&self.summaries[lane], &other.summaries[lane], types)
        };
        self.bounds == other.bounds
            && self.types.len() == other.types.len()
            && (0..self.types.len()).all(lane_agrees)
    }
}

fn summaries_agree(a: &Summary, b: &Summary, types: [CellType; 2]) -> bool {
    if a.count != b.count || a.count == 0 {
        return a.count == b.count;
    }
    let largest = a.min.to_f64().abs().max(a.max.to_f64().abs());
    let of_cell = match types {
        [one, other] if one == other => 0.0,
        [one, other] if one.is_float() == other.is_float() => largest * f64::from(f32::EPSILON),
        // A float may have been rounded to an integer.
        _ => (largest * f64::from(f32::EPSILON)).max(0.5),
    };
    // The float sums of release 0.1.0 depend on the tiling in their last bits.
    let of_sum = a.count as f64 * of_cell.max(largest * 1e-13);
    is_near(a.min, b.min, of_cell)
        && is_near(a.max, b.max, of_cell)
        && is_near(sum_of(a), sum_of(b), of_sum)
}

fn sum_of(summary: &Summary) -> Scalar {
    match summary.sum {
        Total::Int(sum) => Scalar::Int(sum),
        sum => Scalar::Float(sum.to_f64()),
    }
}

fn is_near(a: Scalar, b: Scalar, tolerance: f64) -> bool {
    if let (Scalar::Int(a), Scalar::Int(b)) = (a, b) {
        return a == b;
    }
    let a = a.to_f64();
    let b = b.to_f64();
    let are_both_unbounded = !a.is_finite() && !b.is_finite();
    are_both_unbounded || (a - b).abs() <= tolerance
}
