//! The ink of one symbol: a component, and whatever lies in its holes.

use geo::{BoundingRect, LineString, Rect};
use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Domain, Span};
use marray::exec::Reader;
use marray::{Array, Env, Result, Schema, limits, write};

use crate::components::{Component, Connectivity};
use crate::cover::cover;
use crate::grid::Grid;
use crate::runs::Run;
use crate::shape::ShapePart;

/// The most cells along a side of a symbol.
pub(super) const LARGEST_SIDE: u64 = 1024;

pub(super) struct Glyph {
    extent: [Span; 2],
    cells: Block,
}

/// The longer side of a component's box.
pub(super) fn side(component: &Component) -> u64 {
    let [rows, columns] = component.extent();
    rows.extent().max(columns.extent())
}

impl Glyph {
    pub fn cut(ink: &mut Reader, grid: &Grid, component: &Component) -> Result<Self> {
        limits::check("size of a symbol", side(component).into(), LARGEST_SIDE)?;
        let extent @ [rows, columns] = component.extent();
        let height = rows.extent() as u32;
        let width = columns.extent() as u32;
        let corner = |y: i64, x: i64| ((x - columns.lo) as f64, (y - rows.lo) as f64).into();
        let outline = ShapePart::path(component.outline(Connectivity::Eight, corner)?, true)?;
        let enclosed = cover(&Grid::of_pixels(height, width), &[outline])?;

        let mut around = ink.read(&grid.region(rows, columns))?.remove(0);
        around.fill_nulls(Scalar::FALSE);
        let mut cells = Block::zeros(CellType::Bool, around.cells());
        for Run { row, columns } in enclosed {
            let start = row as usize * width as usize;
            let run = start + columns.lo as usize..=start + columns.hi as usize;
            cells.bytes_mut()[run.clone()].copy_from_slice(&around.bytes()[run]);
        }
        Ok(Self { extent, cells })
    }

    /// The offsets of its rows and columns in the image.
    pub fn extent(&self) -> [Span; 2] {
        self.extent
    }

    pub fn side(&self) -> u64 {
        self.extent[0].extent().max(self.extent[1].extent())
    }

    /// Whether a run of the image is part of this ink.
    pub fn holds(&self, run: Run) -> bool {
        let [rows, columns] = self.extent;
        if !rows.contains(Span::point(run.row)) || !columns.contains(run.columns) {
            return false;
        }
        let index = (run.row - rows.lo) * columns.extent() as i64 + (run.columns.lo - columns.lo);
        self.cells.bytes()[index as usize] != 0
    }

    /// The row and column of each cell of ink, from the corner of the box.
    pub fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        let width = self.extent[1].extent() as usize;
        let inked = self.cells.bytes().iter().enumerate().filter(|&(_, &cell)| cell != 0);
        inked.map(move |(index, _)| [(index / width) as f64, (index % width) as f64])
    }

    pub fn bounds(&self, grid: &Grid) -> Rect {
        let [ys, xs] = self.extent.map(|span| [span.lo, span.hi + 1]);
        let corners: LineString = ys.iter().flat_map(|&y| xs.map(|x| grid.corner(y, x))).collect();
        corners.bounding_rect().unwrap_or(Rect::new(corners[0], corners[0]))
    }

    pub fn into_array(self, env: &Env) -> Result<Array> {
        let domain = Domain::from_shape(&self.extent.map(Span::extent))?;
        write::pack_blocks(env, Schema::plain(domain, CellType::Bool), &[self.cells])
    }
}
