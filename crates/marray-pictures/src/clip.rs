//! Cuts an array to a shape.
//!
//! The shape becomes a packed mask on the array's own tiling, whose tiles are null outside the
//! shape and constant inside. So a scan reads nothing outside, and may answer from the index
//! inside.

use geo::{LineString, Polygon};
use marray::cell::CellType;
use marray::domain::{Domain, Region};
use marray::ops::{self, Op, Operand, Subscript};
use marray::tiling::Tiling;
use marray::{Array, Env, Result, Schema, interrupt, write};

use crate::cover::{cover, upright_box};
use crate::grid::Grid;
use crate::runs;
use crate::shape::Shape;

/// The smallest region around the cells that the shape covers, with the others null. `None` if it
/// covers no cell.
pub fn clip(env: &Env, array: &Array, shape: &Shape) -> Result<Option<Array>> {
    let grid = Grid::of(array.schema())?;
    if let Some(rect) = upright_box(&grid, shape) {
        let [a, b] = [rect.min(), rect.max()].map(|corner| grid.offset(corner));
        let Some(rows) = grid.rows.centres(a[0], b[0]) else { return Ok(None) };
        let Some(columns) = grid.columns.centres(a[1], b[1]) else { return Ok(None) };
        return trim(array, &grid.region(rows, columns)).map(Some);
    }
    let runs = cover(&grid, shape.parts())?;
    let Some([rows, columns]) = runs::extent(runs.iter().copied()) else { return Ok(None) };
    let region = grid.region(rows, columns);
    interrupt::check()?;
    let trimmed = trim(array, &region)?;
    if runs.len() as u64 == rows.extent() && runs.iter().all(|run| run.columns == columns) {
        return Ok(Some(trimmed));
    }

    // The mask spreads over the other axes by name, so for now every axis has one.
    let names: Vec<_> = (0..array.domain().ndims()).map(|axis| Some(axis.to_string())).collect();
    let domain = Domain::new(region.clone(), names[names.len() - 2..].to_vec())?;
    let mask = runs::pack(
        env,
        &grid,
        Schema::plain(domain, CellType::Bool),
        runs::tiling_within(env, array, &region)?,
        runs.into_iter().map(|run| Ok((run, 1))),
    )?;
    let operands = [ops::with_axes(&trimmed, names)?, mask].map(Operand::Array);
    let masked = ops::induce(Op::Mask, &operands)?;
    ops::with_axes(&masked, array.domain().names().to_vec()).map(Some)
}

/// An array with the domain and coordinates of `like`: `value` under the shape, and null elsewhere.
pub fn rasterize(env: &Env, shape: &Shape, like: &Schema, value: &Array) -> Result<Array> {
    let schema = runs::schema_like(like, CellType::Bool)?;
    let tiling = Tiling::default_for(like.domain.bounds(), &schema.types());
    let nulls = write::pack_tiles(env, schema, tiling, std::iter::empty())?;
    let everywhere = ops::induce(Op::Coalesce, &[nulls, value.clone()].map(Operand::Array))?;
    interrupt::check()?;
    let clipped = clip(env, &everywhere, shape)?;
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

/// The outer border of the array's cells.
///
/// ```
/// use marray::Schema;
/// use marray::cell::CellType;
/// use marray::domain::Domain;
/// use marray_pictures::{BoundingRect, Rect, footprint};
///
/// // Without coordinates, the centre of a cell lies at its position.
/// let schema = Schema::plain(Domain::from_shape(&[2, 3])?, CellType::Uint8);
/// let border = footprint(&schema)?;
/// assert_eq!(border.bounding_rect(), Some(Rect::new((-0.5, -0.5), (2.5, 1.5))));
/// # Ok::<(), marray::Error>(())
/// ```
pub fn footprint(schema: &Schema) -> Result<Polygon> {
    let grid = Grid::of(schema)?;
    let rows = grid.rows.last() + 1;
    let columns = grid.columns.last() + 1;
    let corners = [(0, 0), (0, columns), (rows, columns), (rows, 0)];
    let ring: LineString = corners.into_iter().map(|(y, x)| grid.corner(y, x)).collect();
    Ok(Polygon::new(ring, Vec::new()))
}

fn trim(array: &Array, region: &Region) -> Result<Array> {
    on_last_two(array, [region[0], region[1]].map(Subscript::Trim))
}

pub(crate) fn on_last_two(array: &Array, last: [Subscript; 2]) -> Result<Array> {
    let mut subscripts = vec![Subscript::KEEP; array.domain().ndims() - 2];
    subscripts.extend(last);
    ops::subscript(array, &subscripts)
}
