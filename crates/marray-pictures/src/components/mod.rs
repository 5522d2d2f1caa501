//! The connected components of a mask.
//!
//! The mask is read twice, row by row. The first pass finds which beginnings of components join
//! further down, so in the second each run of cells has its final label at once. Labels count from
//! 1 in the order of the components' first cells.

mod labels;
mod measure;
mod open;
mod rows;

use marray::cell::{CellType, Scalar};
use marray::ops::{self, Op, Operand};
use marray::tiling::Tiling;
use marray::{Array, Env, Error, Result, interrupt};

use self::labels::Labelled;
pub use self::measure::Measures;
use self::open::OpenComponents;
use crate::grid::{Grid, Use};
use crate::runs::{self, Run};

/// Whether cells that share only a corner are neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connectivity {
    /// Only cells that share a side are.
    Four,
    /// Cells that share a side or a corner are.
    Eight,
}

impl TryFrom<i32> for Connectivity {
    type Error = Error;

    fn try_from(neighbours: i32) -> Result<Self> {
        match neighbours {
            4 => Ok(Self::Four),
            8 => Ok(Self::Eight),
            _ => Err(Error::Argument(format!("connectivity must be 4 or 8, not {neighbours}"))),
        }
    }
}

/// The label of each true cell, as `int32`. The other cells are 0.
pub fn label(env: &Env, mask: &Array, connectivity: Connectivity) -> Result<Array> {
    let grid = check(mask, "md_label", Use::Cells)?;
    let mut rows = Labelled::new(env, mask, connectivity)?;
    let mut given = 0;
    let mut next_run = || {
        while given == rows.count() {
            given = 0;
            if !rows.advance(env)? {
                return Ok(None);
            }
        }
        given += 1;
        Ok(Some(rows.run(given - 1)))
    };
    let next = || next_run().transpose();
    let schema = runs::schema_like(mask.schema(), CellType::Int32)?;
    let tiling = Tiling::default_for(&grid.bounds(), &schema.types());
    let labels = runs::pack(env, &grid, schema, tiling, std::iter::from_fn(next))?;
    interrupt::check()?;
    ops::induce(Op::Coalesce, &[Operand::Array(labels), Operand::Scalar(Scalar::Int(0))])
}

fn check(mask: &Array, operation: &'static str, purpose: Use) -> Result<Grid> {
    match mask.schema().single_band(operation)? {
        CellType::Bool => Grid::of_image(mask.schema(), purpose),
        actual => Err(Error::WrongType { operation, expected: "bool", actual }),
    }
}

pub(crate) struct Component {
    pub label: i32,
    /// In order, and never empty.
    pub runs: Vec<Run>,
}

/// Gives each component as soon as a row no longer reaches it, and keeps only the unfinished ones.
pub struct Components {
    pub(crate) grid: Grid,
    connectivity: Connectivity,
    rows: Labelled,
    open: OpenComponents,
    has_more_rows: bool,
}

impl Components {
    /// Makes the first pass over `mask`, which has two axes and one band of `bool`.
    pub fn new(env: &Env, mask: &Array, connectivity: Connectivity) -> Result<Self> {
        Self::for_use(env, mask, connectivity, Use::Picture)
    }

    pub(crate) fn for_use(
        env: &Env,
        mask: &Array,
        connectivity: Connectivity,
        purpose: Use,
    ) -> Result<Self> {
        Ok(Self {
            grid: check(mask, "md_regions", purpose)?,
            connectivity,
            rows: Labelled::new(env, mask, connectivity)?,
            open: OpenComponents::new(),
            has_more_rows: true,
        })
    }

    /// The next component to end, or `None` after the last.
    pub fn next(&mut self, env: &Env) -> Result<Option<Measures>> {
        let component = self.next_component(env)?;
        component.map(|found| found.measure(&self.grid, self.connectivity)).transpose()
    }

    pub(crate) fn next_component(&mut self, env: &Env) -> Result<Option<Component>> {
        loop {
            interrupt::check()?;
            let ended = self.open.take_ended(self.rows.row())?;
            if ended.is_some() || !self.has_more_rows {
                return Ok(ended);
            }
            self.has_more_rows = self.rows.advance(env)?;
            self.open.add_row((0..self.rows.count()).map(|index| self.rows.run(index)))?;
        }
    }
}
