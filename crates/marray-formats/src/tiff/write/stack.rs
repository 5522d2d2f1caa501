//! An array as pages of rows and columns, each counted from 0.

use marray::cell::{Block, CellType};
use marray::domain::{Region, Span};
use marray::{Result, Schema, memory};

use crate::fault::{FormatName, unwritable};
use crate::input::{InputArray, SLAB_BYTES};
use crate::lattice::Lattice;
use crate::sample::convert;

/// Cells over some pages, rows and columns.
pub struct Window {
    pub region: Region,
    pub lanes: Vec<Block>,
}

impl Window {
    /// Zeros over `region`, in so many lanes of one type.
    pub fn zeros(region: Region, ty: CellType, lanes: usize) -> Result<Self> {
        let lanes = memory::try_collect((0..lanes).map(|_| Block::try_zeros(ty, region.cells())))?;
        Ok(Self { region, lanes })
    }

    /// Its cells within `region`, and zeros where that reaches beyond them.
    pub fn framed(&self, region: Region) -> Result<Self> {
        let mut framed = Self::zeros(region, self.lanes[0].cell_type(), self.lanes.len())?;
        framed.paste(self);
        Ok(framed)
    }

    /// Takes the cells that it shares with `other`.
    pub fn paste(&mut self, other: &Self) {
        let Some(shared) = self.region.intersection(&other.region) else { return };
        for (to, from) in self.lanes.iter_mut().zip(&other.lanes) {
            to.copy_from(&self.region, from, &other.region, &shared);
        }
    }
}

/// The region of this shape that starts at 0.
pub fn bounds_of(shape: [u64; 3]) -> Region {
    shape.into_iter().map(|extent| Span { lo: 0, hi: extent as i64 - 1 }).collect()
}

/// How the axes of an array become those of a file.
#[derive(Clone, Copy)]
pub struct Stack {
    /// The pages, rows and columns of the file.
    pub shape: [u64; 3],
    /// The array's axis besides rows and columns. Any others have one cell.
    pub third_axis: Option<usize>,
    /// The steps of that axis that are bands in one page. 1 if they are pages.
    pub steps_as_bands: usize,
}

impl Stack {
    pub fn of_pages(schema: &Schema, format: FormatName) -> Result<Self> {
        let domain = &schema.domain;
        let unfit = |why: &str| unwritable(format, format_args!("domain {domain}: {why}"));
        let shape = domain.bounds().shape();
        let [ref others @ .., rows, columns] = shape[..] else {
            return Err(unfit("it needs 2 or 3 axes"));
        };
        let mut long = (0..others.len()).filter(|&axis| others[axis] > 1);
        let first_long = long.next();
        if long.next().is_some() {
            return Err(unfit("it needs 2 or 3 axes, apart from first ones of a single cell"));
        }
        if rows.max(columns) > i32::MAX as u64 {
            return Err(unfit("it is too large"));
        }
        let third_axis = first_long.or((!others.is_empty()).then_some(0));
        let pages = third_axis.map_or(1, |axis| others[axis]);
        Ok(Self { shape: [pages, rows, columns], third_axis, steps_as_bands: 1 })
    }

    /// The same array in one page, with a band for each page that it had.
    pub fn with_pages_as_bands(self) -> Self {
        let [pages, rows, columns] = self.shape;
        Self { shape: [1, rows, columns], steps_as_bands: pages as usize, ..self }
    }

    /// The windows to read. Each has whole tiles of the file, and as far as its size allows also
    /// whole tiles of the array, which are then read only once.
    pub fn windows(&self, input: &InputArray, tile: [u64; 2], pixel_bytes: u64) -> Lattice {
        let bounds = bounds_of(self.shape);
        let most_cells = SLAB_BYTES / pixel_bytes;
        let own = input.lattice.anchor();
        let mut anchor = bounds.clone();
        let mut wanted = [1, own[own.len() - 2].extent(), own[own.len() - 1].extent()];
        if let Some(axis) = self.third_axis.filter(|_| self.shape[0] > 1) {
            anchor[0] = Span::point(own[axis].lo - input.schema.domain.bounds()[axis].lo);
            wanted[0] = own[axis].extent();
        }
        let mut shape = [1, tile[0], tile[1]];
        for axis in [0, 2, 1] {
            let room = most_cells / shape.iter().product::<u64>();
            let needed = wanted[axis].min(self.shape[axis]).div_ceil(shape[axis]);
            shape[axis] *= needed.min(room).max(1);
        }
        Lattice::new(&anchor, &shape).joined(&bounds, most_cells)
    }

    /// Reads a region of the file's pages, rows and columns, as cells of type `ty`.
    pub fn read(&self, input: &mut InputArray, region: &Region, ty: CellType) -> Result<Window> {
        let mut own = input.schema.domain.bounds().clone();
        let rows = own.len() - 2;
        let page_axis = self.third_axis.filter(|_| self.steps_as_bands == 1);
        for (axis, span) in [page_axis, Some(rows), Some(rows + 1)].into_iter().zip(region.iter()) {
            if let Some(axis) = axis {
                let first = own[axis].lo;
                own[axis] = Span { lo: first + span.lo, hi: first + span.hi };
            }
        }
        let lanes = input.read(&own)?.into_iter().map(|block| convert(block, ty.lane()));
        let window = Window { region: region.clone(), lanes: memory::try_collect(lanes)? };
        if self.steps_as_bands == 1 { Ok(window) } else { self.spread(window) }
    }

    /// Cuts lanes that hold all steps of the third axis into lanes for each step.
    fn spread(&self, mut cube: Window) -> Result<Window> {
        let region = cube.region.clone();
        cube.region[0] = Span { lo: 0, hi: self.steps_as_bands as i64 - 1 };
        let mut lanes = Vec::new();
        for step in 0..self.steps_as_bands {
            let mut page = region.clone();
            page[0] = Span::point(step as i64);
            lanes.extend(cube.framed(page)?.lanes);
        }
        Ok(Window { region, lanes })
    }
}
