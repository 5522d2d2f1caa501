//! Many arrays in one space, where later non-null cells win.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::cell::{Block, CellType};
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Sharing, Source, Types};
use crate::plan::{Derived, Id, Known, Table};
use crate::tile::Deferred;

/// The last non-null cell of the inputs, which have the result's positions and type.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Mosaic;

impl Operation for Mosaic {
    fn name(&self) -> &'static str {
        "md_mosaic"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        Ok(Types::all(cells))
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        Vec::new()
    }

    fn needs(&self, source: &Derived, input: usize, part: &Region) -> Option<Region> {
        source.inputs[input].1.intersection(part)
    }

    /// Reads the last input first, and stops once no cell is null.
    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let mut block = Block::filled(source.ty, frame.cells() as usize, None);
        let mut missing = block.cells();
        for (input, part) in inputs_in(scanner, source, frame).into_iter().rev() {
            if missing == 0 {
                break;
            }
            let cells = scanner.read(&[input], &part)?.remove(0);
            missing -= block.fill_nulls_from(frame, &cells, &part);
        }
        if missing == 0 {
            block.valid = None;
        }
        Ok(Deferred::done(block))
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        for (input, part) in inputs_in(scanner, source, region).into_iter().rev() {
            match scanner.known(input, &part)? {
                Known::Uniform(None) => {}
                known if part == *region => return Ok(known),
                _ => return Ok(Known::Nothing),
            }
        }
        Ok(Known::Uniform(None))
    }

    fn sharing(&self) -> Sharing<'_> {
        Sharing::Nothing
    }
}

/// Finds a mosaic's inputs by their first axis and last two, which is where they differ in
/// practice. Rounding to floats keeps order, so it can only add candidates.
type InputTree = RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>;

fn corners(region: &Region) -> [[f64; 3]; 2] {
    let spans = [0, region.len().saturating_sub(2), region.len().saturating_sub(1)]
        .map(|axis| *region.get(axis).unwrap_or(&Span::point(0)));
    [spans.map(|span| span.lo as f64), spans.map(|span| span.hi as f64)]
}

fn input_tree(source: Source) -> InputTree {
    let mut boxes = Vec::new();
    for (index, (_, region)) in source.inputs.iter().enumerate() {
        let [lo, hi] = corners(region);
        boxes.push(GeomWithData::new(Rectangle::from_corners(lo, hi), index));
    }
    RTree::bulk_load(boxes)
}

/// The inputs with cells in `region`, in order, each with its part of it.
fn inputs_in(scanner: &mut Scanner, source: Source, region: &Region) -> Vec<(Id, Region)> {
    let tree = scanner.once(source, || input_tree(source));
    let [lo, hi] = corners(region);
    let candidates = tree.locate_in_envelope_intersecting(AABB::from_corners(lo, hi));
    let mut indexes: Vec<usize> = candidates.map(|candidate| candidate.data).collect();
    indexes.sort_unstable();
    let with_part = |index: usize| Some((source.inputs[index].0, source.needs(index, region)?));
    indexes.into_iter().filter_map(with_part).collect()
}
