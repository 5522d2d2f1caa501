//! Cuts an array to a shape.
//!
//! The shape becomes a packed mask on the array's own tiling, whose tiles are null outside the
//! shape and constant inside. So a scan reads nothing outside, and may answer from the index
//! inside.

use marray::cell::CellType;
use marray::coords::units::whole_turns;
use marray::domain::{Domain, Region, Span};
use marray::ops::{self, Op, Operand, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Env, Result, Schema, interrupt, memory, write};

use crate::cover::{cover, merged, upright_box};
use crate::grid::{Grid, Use};
use crate::runs::{self, Run};
use crate::shape::Shape;
use crate::{project, steps};

/// The smallest region around the cells that the shape covers, with the others null. `None` if it
/// covers no cell. Cells on both sides of the seam of a global axis are joined, as by `md_sel`.
pub fn clip(env: &Env, array: &Array, shape: &Shape) -> Result<Option<Array>> {
    let grid = Grid::of(array.schema(), Use::Places)?;
    let shape = project::shape(array.schema(), &grid, shape)?;
    let covered = Covered::by(&grid, &shape)?;
    let Some(ends) = covered.across_the_seam(&grid, &shape)? else {
        return covered.keep(env, array, &grid);
    };
    let Some(joined) = ops::between_longitudes(array, grid.axes[grid.x_side()], ends)? else {
        return Ok(None);
    };
    let grid = Grid::of(joined.schema(), Use::Places)?;
    Covered::by(&grid, &shape)?.keep(env, &joined, &grid)
}

/// The cells under a shape, at each turn of the globe at which it has some.
enum Covered {
    /// The rows and the columns of a box, which need not be listed.
    Boxes(Vec<[Span; 2]>),
    Runs(Vec<Vec<Run>>),
}

impl Covered {
    fn by(grid: &Grid, shape: &Shape) -> Result<Self> {
        let turns = shape.bounds().map(|bounds| grid.turns(bounds)).unwrap_or_default();
        let grids = turns.into_iter().map(|turn| grid.turned(turn));
        let Some(rect) = upright_box(grid, shape) else {
            let mut lists = memory::try_collect(grids.map(|grid| cover(&grid, shape.parts())))?;
            lists.retain(|runs| !runs.is_empty());
            return Ok(Self::Runs(lists));
        };
        let cells = |grid: Grid| {
            let [a, b] = [rect.min(), rect.max()].map(|corner| grid.offset(corner));
            Some([grid.rows.centres(a[0], b[0])?, grid.columns.centres(a[1], b[1])?])
        };
        let mut boxes: Vec<_> = grids.filter_map(cells).collect();
        let x = grid.x_side();
        let is_all_round = |cells: &&[Span; 2]| cells[x].extent() == grid.side(x).bounds.extent();
        if let Some(&whole) = boxes.iter().find(is_all_round) {
            boxes = vec![whole];
        }
        Ok(Self::Boxes(boxes))
    }

    /// The west and east end of the cells, as the shape counts longitudes, if they are closer
    /// together across the seam of a global axis.
    fn across_the_seam(&self, grid: &Grid, shape: &Shape) -> Result<Option<[f64; 2]>> {
        let Some(bounds) = shape.bounds().filter(|_| grid.is_global()) else { return Ok(None) };
        let lists = match self {
            Self::Boxes(boxes) if boxes.len() > 1 => {
                return Ok(Some([bounds.min().x, bounds.max().x]));
            }
            Self::Runs(lists) if lists.len() > 1 => lists,
            _ => return Ok(None),
        };
        let along_x = |run: &Run| if grid.has_x_first { Span::point(run.row) } else { run.columns };
        let mut spans = memory::collect(lists.iter().flatten().map(along_x))?;
        interrupt::sort_by(&mut spans, Span::cmp)?;
        let mut reached = spans[0].hi;
        let mut widest = [0, 0];
        for span in &spans {
            steps::count()?;
            if span.lo - reached > widest[1] - widest[0] {
                widest = [reached, span.lo];
            }
            reached = reached.max(span.hi);
        }
        let axis = grid.side(grid.x_side());
        if widest[1] - widest[0] <= spans[0].lo + axis.last() + 1 - reached {
            return Ok(None);
        }
        // The ends lie in the gap, a quarter of a cell from the last centres that are covered.
        let a = axis.at(widest[0] as f64 + 0.25);
        let b = axis.at(widest[1] as f64 - 0.25);
        let ends = [a.max(b), a.min(b) + 360.0];
        let away = bounds.center().x - (ends[0] + ends[1]) / 2.0;
        Ok(Some(ends.map(|end| end + whole_turns(away))))
    }

    /// The array, trimmed to these cells and null between them.
    fn keep(self, env: &Env, array: &Array, grid: &Grid) -> Result<Option<Array>> {
        let mut all = Vec::new();
        match self {
            Self::Boxes(boxes) if boxes.len() == 1 => {
                return trim(array, grid, &grid.region(boxes[0][0], boxes[0][1])).map(Some);
            }
            Self::Runs(mut lists) if lists.len() == 1 => {
                return keep_runs(env, array, grid, lists.remove(0));
            }
            Self::Boxes(boxes) => {
                for [rows, columns] in boxes {
                    for row in rows.lo..=rows.hi {
                        steps::count()?;
                        runs::push(&mut all, Run { row, columns })?;
                    }
                }
            }
            Self::Runs(lists) => {
                for list in lists {
                    runs::check_count(all.len() + list.len())?;
                    memory::append(&mut all, &list)?;
                }
            }
        }
        keep_runs(env, array, grid, merged(all)?)
    }
}

fn keep_runs(env: &Env, array: &Array, grid: &Grid, runs: Vec<Run>) -> Result<Option<Array>> {
    let Some([rows, columns]) = runs::extent(runs.iter().copied()) else { return Ok(None) };
    let region = grid.region(rows, columns);
    interrupt::check()?;
    let trimmed = trim(array, grid, &region)?;
    if runs.len() as u64 == rows.extent() && runs.iter().all(|run| run.columns == columns) {
        return Ok(Some(trimmed));
    }

    // The mask spreads over the other axes by name, so for now every axis has one.
    let names: Vec<_> = (0..array.domain().ndims()).map(|axis| Some(axis.to_string())).collect();
    let domain = Domain::new(region.clone(), grid.axes.map(|axis| names[axis].clone()).into())?;
    let mask = runs::pack(
        env,
        grid,
        Schema::plain(domain, CellType::Bool),
        runs::tiling_within(env, array, grid, &region)?,
        runs.into_iter().map(|run| Ok((run, 1))),
    )?;
    let operands = [ops::with_axes(&trimmed, names)?, mask].map(Operand::Array);
    let masked = ops::induce(Op::Mask, &operands)?;
    ops::with_axes(&masked, array.domain().names().to_vec()).map(Some)
}

/// An array with the domain and coordinates of `like`: `value` under the shape, and null elsewhere.
pub fn rasterize(env: &Env, shape: &Shape, like: &Schema, value: &Array) -> Result<Array> {
    let grid = Grid::of(like, Use::Places)?;
    let shape = project::shape(like, &grid, shape)?;
    let covered = Covered::by(&grid, &shape)?;
    let schema = runs::schema_like(like, CellType::Bool)?;
    let tiling = Tiling::default_for(like.domain.bounds(), &schema.types());
    let nulls = write::pack_tiles(env, schema, tiling, std::iter::empty())?;
    let everywhere = ops::induce(Op::Coalesce, &[nulls, value.clone()].map(Operand::Array))?;
    interrupt::check()?;
    let clipped = covered.keep(env, &everywhere, &grid)?;
    interrupt::check()?;
    let under = match clipped {
        Some(clipped) => Operand::Array(ops::extend(&clipped, &like.domain, Operand::Null)?),
        None => Operand::Null,
    };
    interrupt::check()?;
    // Listed coordinates do not come back when a region grows, so they are taken from the whole.
    let nowhere = ops::induce(Op::Mask, &[Operand::Array(everywhere), Operand::Null])?;
    ops::induce(Op::Coalesce, &[Operand::Array(nowhere), under])
}

fn trim(array: &Array, grid: &Grid, region: &Region) -> Result<Array> {
    grid.subscript(array, [region[0], region[1]].map(Subscript::Trim))
}
