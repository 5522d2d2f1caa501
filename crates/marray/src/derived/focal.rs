//! Moving windows.

use serde::{Deserialize, Serialize};

use super::neighbourhood::{self, MOST_WORK, Neighbourhood};
use crate::cell::{Block, CellType};
use crate::domain::Region;
use crate::domain::rows::Row;
use crate::exec::condense::{accumulate, of_uniform};
use crate::exec::{Operation, Scanner, Sharing, Source, Types};
use crate::op::{Condenser, Reducer};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::{Result, Simd, interrupt};

/// A median keeps every cell that it looks at.
const MOST_KEPT: u64 = 1 << 20;

/// Condenses the input over `reach` around each cell.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Focal {
    pub reach: Region,
    pub reducer: Reducer,
}

impl Operation for Focal {
    fn name(&self) -> &'static str {
        "md_focal"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        let condenser = self.reducer.condenser;
        Ok(Types { input: condenser.input_type(cells)?, result: condenser.result_type(cells) })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, _: &Derived, _: usize, part: &Region) -> Option<Region> {
        Some(part.widened(&self.reach))
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let simd = scanner.env.simd;
        let reducer = self.reducer;
        let ty = source.ty;
        let most = if reducer.condenser == Condenser::Median { MOST_KEPT } else { MOST_WORK };
        neighbourhood::compute(scanner, source, frame, &self.reach, most, move |around, input| {
            condense(around, simd, input, reducer, ty)
        })
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        if scanner.known_input(source, region)? != Known::Uniform(None) {
            return Ok(Known::Nothing);
        }
        let types = [scanner.graph.ty(source.input()), source.ty];
        Ok(of_uniform(self.reducer, types, None, 0))
    }

    fn sharing(&self) -> Sharing<'_> {
        Sharing::Margins(&self.reach)
    }
}

fn condense(
    around: &Neighbourhood,
    simd: Simd,
    input: &Block,
    reducer: Reducer,
    ty: CellType,
) -> Result<Block> {
    let mut state = accumulate::in_fixed_order(
        reducer,
        input.cell_type(),
        around.cells,
        around.offsets.len() as u64,
    );
    for (number, Row { start: [to, from], len, .. }) in around.rows.iter().enumerate() {
        for (index, offset) in around.offsets.iter().enumerate() {
            interrupt::check_at(number * around.offsets.len() + index)?;
            state.add_along(simd, *to, input.lane().slice(from + offset..from + offset + len));
        }
    }
    state.finish(reducer.condenser, ty)
}
