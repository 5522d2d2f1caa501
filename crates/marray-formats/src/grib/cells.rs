//! Reads a region of a variable from the fields that it touches.

use std::cell::RefCell;
use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::rc::Rc;

use marray::cell::{Block, CellType, Scalar};
use marray::domain::{Region, Span};
use marray::{Result, interrupt};

use super::cube::Cube;
use super::grid::Grid;
use super::index::GribVariable;
use super::keys::Reader;
use super::sections::FieldBytes;
use super::shelf::{Shelf, ShelfSlot};
use crate::opened::ReadCells;

/// A position on the axes before those of the grid.
type Position = Vec<i64>;

/// A cell is NaN if it is missing, or if its whole field is.
#[derive(Clone)]
pub struct FieldCells<'a> {
    reader: Reader<'a>,
    grid: Rc<Grid>,
    ty: CellType,
    /// The number of axes before those of the grid.
    leading: usize,
    fields: Rc<HashMap<Position, FieldBytes>>,
    shelf: Rc<RefCell<Shelf>>,
    /// The fields of which the last read took only a part. The next is likely to take more.
    shelved: HashMap<Position, ShelfSlot>,
}

impl<'a> FieldCells<'a> {
    pub fn new(
        reader: &Reader<'a>,
        cube: &Cube,
        variable: &GribVariable,
        ty: CellType,
        shelf: &Rc<RefCell<Shelf>>,
    ) -> Self {
        let fields = variable.fields.iter().map(|field| {
            let position = cube.long_axes().map(|axis| axis.position_of(field) as i64).collect();
            (position, field.bytes.clone())
        });
        Self {
            reader: reader.clone(),
            grid: Rc::clone(cube.grid),
            ty,
            leading: cube.long_axes().count(),
            fields: Rc::new(fields.collect()),
            shelf: Rc::clone(shelf),
            shelved: HashMap::new(),
        }
    }

    fn decode(&self, field: &FieldBytes) -> Result<Block> {
        let stored = self.reader.array(field, "values", self.grid.points())?;
        self.grid.arrange(stored, self.ty)
    }

    /// Gives back the slots of the fields that lie outside `leading`.
    fn clear_shelf(&mut self, leading: &Region) {
        for (position, slot) in mem::take(&mut self.shelved) {
            let is_within = |(span, at): (&Span, &i64)| (span.lo..=span.hi).contains(at);
            if leading.iter().zip(&position).all(is_within) {
                self.shelved.insert(position, slot);
            } else {
                self.shelf.borrow_mut().free(slot);
            }
        }
    }

    /// Fills `target` with a window of a field.
    fn read_field(&mut self, position: Position, window: &Window, target: &mut [u8]) -> Result<()> {
        let Some(field) = self.fields.get(&position) else { return Ok(()) };
        if let Some(&slot) = self.shelved.get(&position) {
            window.cut(&self.shelf.borrow_mut().get(slot, window.stretch.clone())?, target);
            return Ok(());
        }
        let whole = self.decode(field)?;
        window.cut(&whole.bytes()[window.stretch.clone()], target);
        if target.len() < whole.bytes().len() {
            let slot = self.shelf.borrow_mut().put(whole.bytes())?;
            self.shelved.extend(slot.map(|slot| (position, slot)));
        }
        Ok(())
    }
}

impl ReadCells for FieldCells<'_> {
    fn read(&mut self, region: &Region) -> Result<Vec<Block>> {
        let leading: Region = region[..self.leading].iter().copied().collect();
        let window = Window::new(&region[self.leading..], &self.grid.shape(), self.ty.size());
        self.clear_shelf(&leading);
        let mut block = Block::try_zeros(self.ty, region.cells())?;
        block.fill(region, region, Some(Scalar::Float(f64::NAN)));
        let field_bytes = (region.cells() / leading.cells()) as usize * self.ty.size();
        for (index, target) in (0..).zip(block.bytes_mut().chunks_mut(field_bytes)) {
            interrupt::check()?;
            self.read_field(leading.point_at(index).to_vec(), &window, target)?;
        }
        Ok(vec![block])
    }

    fn grain(&self) -> Option<Vec<u64>> {
        Some([vec![1; self.leading], self.grid.shape()].concat())
    }
}

/// Some rows and columns of a field, in bytes. A list of points is one row.
struct Window {
    /// From its first cell to its last.
    stretch: Range<usize>,
    width: usize,
    /// From one row to the next.
    stride: usize,
}

impl Window {
    fn new(spans: &[Span], shape: &[u64], cell: usize) -> Self {
        let columns = spans[spans.len() - 1];
        let rows = if spans.len() == 2 { spans[0] } else { Span::point(0) };
        let stride = shape[shape.len() - 1] as usize * cell;
        let offset = |row: i64, column: i64| row as usize * stride + column as usize * cell;
        let stretch = offset(rows.lo, columns.lo)..offset(rows.hi, columns.hi + 1);
        Self { stretch, width: columns.extent() as usize * cell, stride }
    }

    fn cut(&self, stretch: &[u8], target: &mut [u8]) {
        for (to, from) in target.chunks_mut(self.width).zip(stretch.chunks(self.stride)) {
            to.copy_from_slice(&from[..self.width]);
        }
    }
}
