//! Looks cells up by index arrays. An index that is null or outside the domain gives null.

use crate::Result;
use crate::cell::Block;
use crate::domain::rows::Placement;
use crate::domain::{Region, Span};
use crate::exec::Scanner;
use crate::plan::{Derived, Id};

/// The largest box that is read for the cells scattered in it.
const MOST_CELLS: u64 = 1 << 18;

impl Scanner<'_> {
    /// Divides the points along the source's tile borders until each group lies in a small box, so
    /// that each tile is read about once however the points jump about.
    pub(super) fn gather(&mut self, derived: &Derived, frame: &Region) -> Result<Block> {
        let source = derived.inputs[0].0;
        let whole = &derived.inputs[0].1;
        let indexes: Vec<Id> = derived.inputs[1..].iter().map(|&(id, _)| id).collect();
        let indexes = self.read(&indexes, frame)?;
        let coords: Vec<&[i64]> = indexes.iter().map(Block::values).collect();
        let is_inside = |&cell: &usize| {
            (0..whole.len()).all(|axis| {
                indexes[axis].lane().is_valid(cell)
                    && whole[axis].contains(Span::point(coords[axis][cell]))
            })
        };
        let mut block = Block::filled(self.graph.ty(source), frame.cells() as usize, None);
        let grid = self.natural_grid(&[source], whole);
        let mut stack = vec![(0..block.cells()).filter(is_inside).collect::<Vec<_>>()];
        while let Some(cells) = stack.pop() {
            let span = |along: &&[i64]| {
                cells.iter().map(|&cell| Span::point(along[cell])).reduce(Span::hull)
            };
            let Some(hull) = coords.iter().map(span).collect::<Option<Region>>() else { continue };
            // A few points are not worth the tiles between them.
            let is_large = hull.cells() > MOST_CELLS.min(64 * cells.len() as u64);
            if let Some((low, _)) = grid.halve(&hull).filter(|_| is_large) {
                let axis = (0..hull.len()).find(|&axis| low[axis] != hull[axis]).unwrap_or(0);
                let (low, high) =
                    cells.into_iter().partition(|&cell| coords[axis][cell] <= low[axis].hi);
                stack.extend([high, low]);
                continue;
            }
            let input = self.read(&[source], &hull)?.remove(0);
            let strides = Placement::within(&hull, &hull).strides;
            let offset = |cell: usize, axis: usize| {
                (coords[axis][cell] - hull[axis].lo) as usize * strides[axis] as usize
            };
            block.copy_cells(
                &input,
                cells
                    .iter()
                    .map(|&cell| (cell, (0..hull.len()).map(|axis| offset(cell, axis)).sum())),
            );
        }
        Ok(block)
    }
}
