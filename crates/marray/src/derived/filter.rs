//! Convolution with a kernel.

use serde::{Deserialize, Serialize};

use super::neighbourhood::{self, MOST_WORK, Neighbourhood};
use crate::cell::CellType::{self, Float32, Float64};
use crate::cell::{Block, Scalar};
use crate::domain::Region;
use crate::domain::rows::Row;
use crate::exec::{Operation, Scanner, Sharing, Source, Types};
use crate::kernels::{filter, nulls};
use crate::plan::typing::{integer_type, widest};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::{Error, Result, Simd, memory};

/// A weighted sum of the input over `reach` around each cell.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Filter {
    reach: Region,
    /// One for each cell of `reach`. A null one takes no part.
    weights: Table,
    /// Absent if the weights are floats.
    sums: Option<Sums>,
}

impl Filter {
    pub fn new(reach: Region, weights: Block) -> Result<Self> {
        let sums = (!weights.cell_type().is_float()).then(|| Sums::of(&weights));
        Ok(Self { reach, weights: Table::new(weights)?, sums })
    }
}

impl Operation for Filter {
    fn name(&self) -> &'static str {
        "md_filter"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        let wide = wide_types(cells, self.sums);
        // The common types have kernels that widen the cells as they go.
        let has_kernel = filter::kernel(cells, wide.result).is_some();
        Ok(if has_kernel { Types { input: cells, ..wide } } else { wide })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        vec![&mut self.weights]
    }

    fn needs(&self, _: &Derived, _: usize, part: &Region) -> Option<Region> {
        Some(part.widened(&self.reach))
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let simd = scanner.env.simd;
        let weights = self.weights.clone();
        let ty = source.ty;
        let work = move |around: &Neighbourhood, input: &Block| {
            weigh(around, simd, input, weights.cells(), ty)
        };
        neighbourhood::compute(scanner, source, frame, &self.reach, MOST_WORK, work)
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.null_if_input_is(source, region)
    }

    fn sharing(&self) -> Sharing<'_> {
        Sharing::Margins(&self.reach)
    }
}

/// The sums of the negative and of the positive weights of an integer kernel.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Sums {
    negative: i128,
    positive: i128,
}

impl Sums {
    fn of(weights: &Block) -> Self {
        let mut sums = Self::default();
        for index in 0..weights.cells() {
            if let Some(Scalar::Int(weight)) = weights.get(index) {
                sums.negative += weight.min(0);
                sums.positive += weight.max(0);
            }
        }
        sums
    }

    /// The result if the cells under the negative and the positive weights have these values.
    fn weigh(self, under_negative: i128, under_positive: i128) -> i128 {
        let negative = self.negative.saturating_mul(under_negative);
        negative.saturating_add(self.positive.saturating_mul(under_positive))
    }
}

/// The type that cells are weighed in, and that of the result. Weights count by their value.
fn wide_types(cells: CellType, sums: Option<Sums>) -> Types {
    let Some(((min, max), sums)) = cells.range().zip(sums) else {
        let ty = if cells == Float32 { Float32 } else { Float64 };
        return Types::all(ty);
    };
    let least = sums.weigh(max, min);
    let greatest = sums.weigh(min, max);
    // The cells themselves must fit too, which they do unless the kernel is one cell.
    let ty = integer_type((least.min(min), greatest.max(max)));
    let input = if ty.size() == 8 { widest((min, max)) } else { ty };
    Types { input, result: ty }
}

fn weigh(
    around: &Neighbourhood,
    simd: Simd,
    input: &Block,
    weights: &Block,
    ty: CellType,
) -> Result<Block> {
    let tap = |(index, &offset): (usize, &usize)| Some((offset, weights.get(index)?));
    let mut taps: Vec<(usize, Scalar)> =
        memory::collect(around.offsets.iter().enumerate().filter_map(tap))?;
    let mut out = Block::unwritten(ty, around.cells);
    if let Some(valid) = &input.valid {
        let mask = out.valid_mut();
        for &Row { start: [to, from], len, .. } in &around.rows {
            taps.iter().for_each(|(offset, _)| {
                nulls::intersect(simd, &mut mask[to..to + len], &valid[from + offset..])
            });
        }
    }
    // A zero weight is left out, so that it does not spread NaN.
    taps.retain(|(_, weight)| weight.to_f64() != 0.0);
    if let Some(sums) = filter::kernel(input.cell_type(), ty) {
        sums(simd, &mut out, input, &around.rows, &taps);
        return Ok(out);
    }
    let overflowed = match input.cell_type() {
        CellType::Int64 => filter::exact_sums::<i64>(&mut out, input.values(), &around.rows, &taps),
        _ => filter::exact_sums::<u64>(&mut out, input.values(), &around.rows, &taps),
    };
    if overflowed {
        Err(Error::OutOfRange { value: "result of md_filter".into(), target: ty })
    } else {
        Ok(out)
    }
}
