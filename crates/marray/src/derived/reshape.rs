//! The same cells in another shape.

use serde::{Deserialize, Serialize};

use super::lookup::{self, LookUp, Offsets};
use crate::Result;
use crate::cell::CellType;
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::{Tiling, target_cells};

/// The input's cells in the same order, last axis fastest.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reshape;

impl Operation for Reshape {
    fn name(&self) -> &'static str {
        "md_reshape"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let whole = source.input_bounds();
        let in_input = |corner: &[i64]| whole.point_at(source.bounds.index_of(corner));
        let [first, last] = part.corners().map(|corner| in_input(&corner));
        let mut needed = whole.clone();
        for axis in 0..whole.len() {
            needed[axis] = Span { lo: first[axis], hi: last[axis] };
            // Past the first axis on which the two differ, a run of cells wraps around.
            if first[axis] != last[axis] {
                break;
            }
        }
        Some(needed)
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        lookup::compute(self, scanner, source, frame)
    }

    fn tiling(&self, _: &mut Scanner, source: Source) -> Tiling {
        Tiling::slab_tiling(&source.bounds, target_cells(&[source.ty]))
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.known_input(source, region)
    }
}

impl LookUp for Reshape {
    /// The box around a run of cells is a run too, so the order within it is the same.
    fn offsets(&self, source: Source, part: &Region, input: &Region) -> Offsets {
        let part_start = source.bounds.index_of(&part.corners()[0]);
        let input_start = source.input_bounds().index_of(&input.corners()[0]);
        let strides = Placement::within(&source.bounds, &source.bounds).strides;
        lookup::even_offsets(part, part_start - input_start, |axis| strides[axis] as i64)
    }
}
