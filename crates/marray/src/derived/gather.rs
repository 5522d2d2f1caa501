//! Looks cells up by index arrays. An index that is null or outside the domain gives null.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::plan::{Derived, Id, Known, Table};
use crate::tile::Deferred;
use crate::tiling::Tiling;

/// The largest box that is read for the cells scattered in it.
const MOST_CELLS: u64 = 1 << 18;

/// Takes the cell of the first input whose position the other inputs give, as `int64`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Gather;

impl Operation for Gather {
    fn name(&self) -> &'static str {
        "md_gather"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region> {
        match input {
            0 => Some(source.input_bounds().clone()),
            _ => Some(part.clone()),
        }
    }

    /// Divides the points along the table's tile borders until each group lies in a small box, so
    /// that each tile is read about once however the points jump about.
    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let table = source.input();
        let whole = source.input_bounds();
        let indexes: Vec<Id> = source.inputs[1..].iter().map(|&(id, _)| id).collect();
        let indexes = scanner.read(&indexes, frame)?;
        let positions: Vec<&[i64]> = indexes.iter().map(Block::values).collect();
        let is_inside = |&cell: &usize| {
            (0..whole.len()).all(|axis| {
                indexes[axis].lane().is_valid(cell)
                    && whole[axis].contains(Span::point(positions[axis][cell]))
            })
        };
        let mut block = Block::filled(scanner.graph.ty(table), frame.cells() as usize, None);
        let tiling = scanner.natural_tiling(&[table], whole);
        let mut stack = vec![(0..block.cells()).filter(is_inside).collect::<Vec<_>>()];
        while let Some(cells) = stack.pop() {
            let span = |along: &&[i64]| {
                cells.iter().map(|&cell| Span::point(along[cell])).reduce(Span::hull)
            };
            let Some(hull) = positions.iter().map(span).collect::<Option<Region>>() else {
                continue;
            };
            // A few points are not worth the tiles between them.
            let is_large = hull.cells() > MOST_CELLS.min(64 * cells.len() as u64);
            if let Some((low, _)) = tiling.halve(&hull).filter(|_| is_large) {
                let axis = (0..hull.len()).find(|&axis| low[axis] != hull[axis]).unwrap_or(0);
                let (low, high) =
                    cells.into_iter().partition(|&cell| positions[axis][cell] <= low[axis].hi);
                stack.extend([high, low]);
                continue;
            }
            let input = scanner.read(&[table], &hull)?.remove(0);
            let strides = Placement::within(&hull, &hull).strides;
            let offset = |cell: usize, axis: usize| {
                (positions[axis][cell] - hull[axis].lo) as usize * strides[axis] as usize
            };
            block.copy_cells(
                &input,
                cells
                    .iter()
                    .map(|&cell| (cell, (0..hull.len()).map(|axis| offset(cell, axis)).sum())),
            );
        }
        Ok(Deferred::done(block))
    }

    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        scanner.tiling_like_input(source, 1)
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        scanner.null_if_input_is(source, region)
    }
}
