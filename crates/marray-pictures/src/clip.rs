//! Cuts an array to a shape.
//!
//! The shape becomes a packed mask on the array's own tile grid, whose tiles are null outside the
//! shape and constant inside. So a scan reads nothing outside, and may answer from the index inside.

use geo::{LineString, Polygon};
use marray::cell::CellType;
use marray::domain::{Domain, Region};
use marray::ops::{self, Op, Operand, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Env, Result, Schema, interrupt, storage};

use crate::cover::{cover, upright_box};
use crate::grid::Grid;
use crate::runs;
use crate::shape::Shape;

/// The smallest window around the cells that the shape covers, with the others null. `None` if it
/// covers no cell.
pub fn clip(env: &Env, array: &Array, shape: &Shape) -> Result<Option<Array>> {
    let grid = Grid::of(array.schema())?;
    if let Some(rect) = upright_box(&grid, shape) {
        let [a, b] = [rect.min(), rect.max()].map(|corner| grid.position(corner));
        let spans = grid.rows.centres(a[0], b[0]).zip(grid.columns.centres(a[1], b[1]));
        return spans.map(|(rows, columns)| trim(array, &grid.region(rows, columns))).transpose();
    }
    let runs = cover(&grid, shape.parts())?;
    let Some([rows, columns]) = runs::extent(runs.iter().copied()) else { return Ok(None) };
    let window = grid.region(rows, columns);
    interrupt::check()?;
    let trimmed = trim(array, &window)?;
    if runs.len() as u64 == rows.extent() && runs.iter().all(|run| run.columns == columns) {
        return Ok(Some(trimmed));
    }

    // The mask spreads over the other axes by name, so for now every axis has one.
    let names: Vec<_> = (0..array.domain().ndims()).map(|axis| Some(axis.to_string())).collect();
    let domain = Domain::new(window.clone(), names[names.len() - 2..].to_vec())?;
    let mask = runs::pack(
        env,
        &grid,
        Schema::plain(domain, CellType::Bool),
        runs::tile_grid(env, array, &window)?,
        runs.into_iter().map(|run| Ok((run, 1))),
    )?;
    let operands = [ops::with_axes(&trimmed, names)?, mask].map(Operand::Array);
    ops::with_axes(&ops::induce(Op::Mask, &operands)?, array.domain().names().to_vec()).map(Some)
}

/// An array with the domain and coordinates of `like`: `value` under the shape, and null elsewhere.
pub fn rasterize(env: &Env, shape: &Shape, like: &Schema, value: &Array) -> Result<Array> {
    let place = runs::schema_like(like, CellType::Bool)?;
    let tiling = Tiling::default_for(like.domain.bounds(), &place.types());
    let nulls = storage::pack_tiles(env, place, tiling, std::iter::empty())?;
    let everywhere = ops::induce(Op::Coalesce, &[nulls, value.clone()].map(Operand::Array))?;
    interrupt::check()?;
    let clipped = clip(env, &everywhere, shape)?;
    interrupt::check()?;
    let under = match clipped {
        Some(clipped) => Operand::Array(ops::extend(&clipped, &like.domain, Operand::Null)?),
        None => Operand::Null,
    };
    interrupt::check()?;
    // Listed coordinates do not come back when a window grows, so they are taken from the whole.
    let nowhere = ops::induce(Op::Mask, &[Operand::Array(everywhere), Operand::Null])?;
    ops::induce(Op::Coalesce, &[Operand::Array(nowhere), under])
}

/// The outer border of the array's cells.
pub fn footprint(schema: &Schema) -> Result<Polygon> {
    let grid = Grid::of(schema)?;
    let rows = grid.rows.last() + 1;
    let columns = grid.columns.last() + 1;
    let corners = [(0, 0), (0, columns), (rows, columns), (rows, 0)];
    let ring: LineString = corners.into_iter().map(|(y, x)| grid.corner(y, x)).collect();
    Ok(Polygon::new(ring, Vec::new()))
}

fn trim(array: &Array, window: &Region) -> Result<Array> {
    on_last_two(array, [window[0], window[1]].map(Subscript::Trim))
}

pub(crate) fn on_last_two(array: &Array, last: [Subscript; 2]) -> Result<Array> {
    let mut subscripts = vec![Subscript::KEEP; array.domain().ndims() - 2];
    subscripts.extend(last);
    ops::subscript(array, &subscripts)
}
