//! Puts the cells of one horizontal grid on another.
//!
//! The calling thread works out where the result's cells lie in the source (`mapping`, `survey`,
//! `outline`), since PROJ stays there, and fetches the cells beneath them (`window`). Workers
//! interpolate (`points`), or weigh cells by the area that is covered (`areas`).

mod areas;
mod canvas;
mod mapping;
mod method;
mod outline;
mod patch;
mod points;
mod survey;
mod window;
mod work;

use std::cell::OnceCell;
use std::rc::Rc;

use mapping::{BLOCK, Mapping, PlannedGrid};
pub use method::Regridding;
use patch::Rect;
use serde::{Deserialize, Serialize};
use work::Work;

use crate::Result;
use crate::cell::CellType;
use crate::domain::{Region, Span};
use crate::exec::{Operation, Scanner, Source, Types};
use crate::place::grid::{Description, Lists};
use crate::plan::{Derived, Known, Table};
use crate::tile::Deferred;
use crate::tiling::{Cuts, Tiling};

/// Gives each cell a value from the input's cells at the same place.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Regrid {
    method: Regridding,
    /// The input's grid, and the result's.
    grids: [PlannedGrid; 2],
    /// The row and the column axis of the input, and of the result. All others are shared.
    axes: [[usize; 2]; 2],
    #[serde(skip)]
    mapping: OnceCell<Rc<Mapping>>,
}

impl Regrid {
    /// Fails if there is no way from one grid to the other.
    pub fn new(
        method: Regridding,
        [source, target]: [(Description, Lists); 2],
        axes: [[usize; 2]; 2],
    ) -> Result<Self> {
        let grids = [PlannedGrid::new(source)?, PlannedGrid::new(target)?];
        let regrid = Self { method, grids, axes, mapping: OnceCell::new() };
        regrid.mapping()?;
        Ok(regrid)
    }

    fn mapping(&self) -> Result<&Rc<Mapping>> {
        if let Some(mapping) = self.mapping.get() {
            return Ok(mapping);
        }
        let mapping = Mapping::shared(&self.grids, self.method)?;
        Ok(self.mapping.get_or_init(|| mapping))
    }

    /// The rows and columns of a part of the result, as offsets.
    fn rect(&self, source: &Derived, part: &Region) -> Rect {
        self.axes[1].map(|axis| part[axis].shifted(-i128::from(source.bounds[axis].lo)))
    }

    /// Some rows and columns of the input, with the other axes of a part of the result.
    fn input_region(&self, source: &Derived, part: &Region, rect: Rect) -> Region {
        let mut region = part.clone();
        for (axis, offsets) in self.axes[0].into_iter().zip(rect) {
            region[axis] = offsets.shifted(source.input_bounds()[axis].lo.into());
        }
        region
    }
}

impl Operation for Regrid {
    fn name(&self) -> &'static str {
        "md_regrid"
    }

    fn types(&self, cells: CellType) -> Result<Types> {
        if self.method.picks_a_cell() {
            return Ok(Types::all(cells));
        }
        // Weights and sums are doubles either way.
        let fits_single = cells.size() <= 2 || cells == CellType::Float32;
        let input = if fits_single { CellType::Float32 } else { CellType::Float64 };
        let result = if cells == CellType::Float32 { cells } else { CellType::Float64 };
        Ok(Types { input, result })
    }

    fn tables(&mut self) -> Vec<&mut Table> {
        self.grids.iter_mut().flat_map(|grid| &mut grid.lists).collect()
    }

    /// All rows and columns, unless it takes little to find out which.
    fn needs(&self, source: &Derived, _: usize, part: &Region) -> Option<Region> {
        let shape = self.grids[0].description.shape;
        let all = shape.map(|len| Span { lo: 0, hi: len as i64 - 1 });
        let is_quick = self.mapping.get().is_some() || self.grids.iter().all(PlannedGrid::is_small);
        let beneath = || self.mapping()?.quickly_beneath(self.rect(source, part), all);
        // An error comes again when cells are computed.
        let rect = if is_quick { beneath().unwrap_or(Some(all))? } else { all };
        Some(self.input_region(source, part, rect))
    }

    fn compute(&self, scanner: &mut Scanner, source: Source, frame: &Region) -> Result<Deferred> {
        let work = Work::new(self, source, frame, scanner.env.work_mem)?;
        let split = |part: &Region| work.axis_to_cut(part);
        scanner.in_parts(frame, source.ty, split, |scanner, part| work.prepare(scanner, part))
    }

    /// The blocks of the mapping, each through as much of the other axes as an input tile has.
    fn tiling(&self, scanner: &mut Scanner, source: Source) -> Tiling {
        const MOST_CELLS: u64 = 1 << 19;
        let mut tiling = scanner.natural_tiling(&[source.input()], source.input_bounds());
        let mut plane = 1;
        for axis in self.axes[1] {
            tiling.0[axis] = Cuts::new(0, 1);
            plane *= source.bounds[axis].extent().min(BLOCK as u64);
        }
        let is_other = |axis: usize| !self.axes[1].contains(&axis);
        tiling.grow(&source.bounds, (BLOCK * BLOCK) as u64 / plane, is_other);
        let mut tiling = tiling.shrunk(MOST_CELLS / plane);
        for axis in self.axes[1] {
            let side = source.bounds[axis].extent().min(BLOCK as u64);
            tiling.0[axis] = Cuts::new(source.bounds[axis].lo.into(), side as i64);
        }
        tiling
    }

    fn probe(&self, scanner: &mut Scanner, source: Source, region: &Region) -> Result<Known> {
        if self.mapping()?.misses(self.rect(&source, region))? {
            return Ok(Known::Uniform(None));
        }
        let Some(input) = source.needs(0, region) else { return Ok(Known::Uniform(None)) };
        Ok(match scanner.known(source.input(), &input)? {
            Known::Uniform(None) => Known::Uniform(None),
            _ => Known::Nothing,
        })
    }

    fn detail(&self) -> Option<String> {
        Some(self.method.name().into())
    }
}
