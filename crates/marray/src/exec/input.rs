//! Builds the dense operands of one piece. This runs on a worker.

use std::sync::Arc;

use crate::cell::{Block, CellType, Scalar};
use crate::domain::Region;
use crate::domain::rows::{Placement, Rows};
use crate::plan::{Along, View};
use crate::tile::LazyTile;
use crate::{Result, Simd};

/// The cells of one part of a source.
pub(super) enum Cells {
    Uniform(Scalar),
    Tile(Arc<LazyTile>),
}

pub(super) enum Input {
    Ready(Arc<Block>),
    Position(Along),
    Inside(Region),
    /// `parts` are disjoint, in the source's positions. What none covers is null.
    Read {
        view: View,
        clip: Region,
        parts: Vec<(Region, Cells)>,
    },
    /// `over` within a window, and `under` around it.
    Patched {
        window: Region,
        over: Box<Input>,
        under: Box<Input>,
    },
}

impl Input {
    pub fn build(self, simd: Simd, ty: CellType, region: &Region) -> Result<Arc<Block>> {
        let zeros = || Block::zeros(ty, region.cells() as usize);
        Ok(match self {
            Self::Ready(block) => block,
            Self::Position(along) => Arc::new(positions(zeros(), along, region)),
            Self::Inside(inside) => {
                let mut block = zeros();
                if let Some(part) = inside.intersection(region) {
                    block.fill(region, &part, Some(Scalar::TRUE));
                }
                Arc::new(block)
            }
            Self::Patched { window, over, under } => {
                let mut block = Arc::unwrap_or_clone(under.build(simd, ty, region)?);
                if let Some(part) = window.intersection(region) {
                    block.copy_from(region, &*over.build(simd, ty, &part)?, &part, &part);
                }
                Arc::new(block)
            }
            Self::Read { view, clip, parts } => {
                let place = |(frame, cells): (Region, Cells)| {
                    Some((view.preimage(&frame.intersection(&clip)?, region)?, frame, cells))
                };
                let parts: Vec<_> = parts.into_iter().filter_map(place).collect();
                if let [(part, frame, Cells::Tile(tile))] = parts.as_slice()
                    && is_whole_tile(&view, part, frame, region)
                {
                    return tile.block(simd, ty, frame, None);
                }
                let covered: u64 = parts.iter().map(|(part, ..)| part.cells()).sum();
                let mut block = match covered == region.cells() {
                    true => Block::unwritten(ty, covered as usize),
                    false => Block::filled(ty, region.cells() as usize, None),
                };
                for (part, frame, cells) in parts {
                    match cells {
                        Cells::Uniform(value) => block.fill(region, &part, Some(value)),
                        Cells::Tile(tile) => {
                            let from = view.placement(&frame, &part);
                            let is_small = part.cells() <= frame.cells() / 4 * 3;
                            let wanted = is_small.then(|| Rows::new(&part, &from, &from));
                            let tile = tile.block(simd, ty, &frame, wanted)?;
                            block.paste(region, &part, &tile, &from);
                        }
                    }
                }
                Arc::new(block)
            }
        })
    }
}

/// Whether `region` reads all of a tile in its stored order, so that nothing need be copied.
fn is_whole_tile(view: &View, part: &Region, frame: &Region, region: &Region) -> bool {
    let row =
        Rows::new(part, &Placement::within(region, part), &view.placement(frame, part)).next();
    frame.cells() == region.cells()
        && row.is_some_and(|row| row.step == [1, 1] && row.len as u64 == region.cells())
}

fn positions(mut block: Block, along: Along, region: &Region) -> Block {
    // The region may start in a margin whose positions pass 64 bits. Wrapping keeps the rest right.
    let span = region[along.axis];
    let first = (along.offset as i64).wrapping_add(along.step.wrapping_mul(span.lo));
    let extent = span.extent() as usize;
    let run = Placement::within(region, region).strides[along.axis] as usize;
    let value = |index: usize| first.wrapping_add(along.step.wrapping_mul(index as i64));
    for sheet in block.values_mut::<i64>().chunks_mut(run * extent) {
        if run == 1 {
            sheet.iter_mut().enumerate().for_each(|(index, cell)| *cell = value(index));
        } else {
            sheet.chunks_mut(run).enumerate().for_each(|(index, cells)| cells.fill(value(index)));
        }
    }
    block
}
