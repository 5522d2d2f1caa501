//! The connected components of a mask.
//!
//! The mask is read twice, row by row. The first pass finds which beginnings of components join
//! further down, so in the second each run of cells has its final label at once. Labels count from
//! 1 in the order of the components' first cells.

mod labels;
mod measure;
mod rows;

use std::collections::HashMap;

use marray::cell::{CellType, Scalar};
use marray::ops::{self, Op, Operand};
use marray::tiling::Tiling;
use marray::{Array, Env, Error, Result};

use self::labels::Labelled;
pub use self::measure::Measures;
use crate::grid::Grid;
use crate::runs::{self, Run};

/// Whether cells that share only a corner are neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connectivity {
    Four,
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
    let grid = check(mask, "md_label")?;
    let mut rows = Labelled::new(env, mask, connectivity)?;
    let mut pending = Vec::new().into_iter();
    let next = || loop {
        if let Some(run) = pending.next() {
            return Some(Ok(run));
        }
        match rows.next(env).transpose()? {
            Ok(runs) => pending = runs.into_iter(),
            Err(error) => return Some(Err(error)),
        }
    };
    let schema = runs::schema_like(mask.schema(), CellType::Int32)?;
    let tiling = Tiling::default_for(&grid.bounds(), &schema.types());
    let labels = runs::pack(env, &grid, schema, tiling, std::iter::from_fn(next))?;
    ops::induce(Op::Coalesce, &[Operand::Array(labels), Operand::Scalar(Scalar::Int(0))])
}

fn check(mask: &Array, operation: &'static str) -> Result<Grid> {
    match mask.schema().single_band(operation)? {
        CellType::Bool => Grid::of_image(mask.schema()),
        actual => Err(Error::WrongType { operation, expected: "bool", actual }),
    }
}

pub(crate) struct Component {
    pub label: i32,
    /// In order, and never empty.
    pub runs: Vec<Run>,
}

/// Gives each component as soon as a row no longer reaches it, and keeps only the unfinished ones.
pub struct Regions {
    pub(crate) grid: Grid,
    connectivity: Connectivity,
    rows: Labelled,
    open: HashMap<i32, Vec<Run>>,
    /// The runs in `open`.
    held: usize,
    /// With the next one last.
    finished: Vec<Component>,
}

impl Regions {
    pub fn new(env: &Env, mask: &Array, connectivity: Connectivity) -> Result<Self> {
        Ok(Self {
            grid: check(mask, "md_regions")?,
            connectivity,
            rows: Labelled::new(env, mask, connectivity)?,
            open: HashMap::new(),
            held: 0,
            finished: Vec::new(),
        })
    }

    pub fn next(&mut self, env: &Env) -> Result<Option<Measures>> {
        let component = self.next_component(env)?;
        component.map(|found| found.measure(&self.grid, self.connectivity)).transpose()
    }

    pub(crate) fn next_component(&mut self, env: &Env) -> Result<Option<Component>> {
        while self.finished.is_empty() {
            let runs = self.rows.next(env)?;
            if runs.is_none() && self.open.is_empty() {
                break;
            }
            let runs = runs.unwrap_or_default();
            self.held += runs.len();
            runs::check_count(self.held)?;
            let before = std::mem::take(&mut self.open);
            self.finish(before, runs)?;
        }
        Ok(self.finished.pop())
    }

    /// Carries on the components that `runs` reach, and finishes the others.
    fn finish(&mut self, mut before: HashMap<i32, Vec<Run>>, runs: Vec<(Run, i32)>) -> Result<()> {
        for (run, label) in runs {
            let own =
                self.open.entry(label).or_insert_with(|| before.remove(&label).unwrap_or_default());
            runs::push(own, run)?;
        }
        self.held -= before.values().map(Vec::len).sum::<usize>();
        self.finished.extend(before.into_iter().map(|(label, runs)| Component { label, runs }));
        self.finished.sort_unstable_by_key(|component| -component.label);
        Ok(())
    }
}
