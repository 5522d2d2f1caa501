//! World coordinates: setting them, reading them, and cutting by them.
//!
//! In SQL: `md_with_coords`, `md_coords`, `md_dates`, `md_times`, `md_date_part`, `md_sel`.

mod between;
mod dates;
mod longitudes;
mod nearest;
mod search;

pub use between::select_between;
pub use dates::{date_part, dates, instants};
pub use longitudes::between_longitudes;
pub use nearest::{Tolerance, select_at, select_near};
use search::Search;

use crate::cell::{Block, CellType, Scalar};
use crate::coords::{AxisCoords, Coords, Role, Values};
use crate::domain::AxisRef;
use crate::doubt::{self, Doubt};
use crate::{Array, Env, Result, Schema, write};

/// A place on an axis.
#[derive(Debug, Clone)]
pub enum Coordinate {
    /// In the units of the axis.
    Number(Scalar),
    /// A date on a time axis, a label on an axis that has some, or else a number.
    Text(String),
}

/// The numbers of an axis, or its cell positions if it has none.
fn coords_of(schema: &Schema, axis: usize) -> AxisCoords {
    let first = schema.domain.bounds()[axis].lo as f64;
    let numbers = schema.coords().axis(axis).filter(|own| !own.values.are_labels());
    numbers.cloned().unwrap_or_else(|| AxisCoords::new(Values::Regular { first, step: 1.0 }))
}

fn axis_ref(axis: usize) -> AxisRef {
    AxisRef::Position(axis as i64)
}

/// Gives an axis coordinates, or takes them away. Either ends a rotation that involves it.
pub fn with_coords(array: &Array, axis: &AxisRef, values: Option<AxisCoords>) -> Result<Array> {
    let axis = array.domain().axis(axis)?;
    let mut coords = array.schema.coords().clone();
    values.as_ref().map(AxisCoords::time_scale).transpose()?;
    coords.replace_axis(axis, values);
    Ok(Array { schema: array.schema.clone().with_coords(coords)?, ..array.clone() })
}

/// A 1-D array over one axis, with something computed from each cell's coordinate.
fn along(
    env: &Env,
    schema: &Schema,
    axis: usize,
    ty: CellType,
    cell: impl Fn(Scalar) -> Option<Scalar>,
) -> Result<Array> {
    let own = coords_of(schema, axis);
    let lo = schema.domain.bounds()[axis].lo;
    let mut coords = Coords::default();
    coords.set_axis(0, schema.coords().axis(axis).cloned());
    coords.is_moved = schema.coords().is_moved() && coords.tell_cells_apart();
    let result =
        Schema::plain(schema.domain.retain(|other| other == axis)?, ty).with_coords(coords)?;
    write::pack_with(env, result, |frame| {
        let mut block = Block::zeros(ty, frame.cells() as usize);
        for (index, at) in (frame[0].lo..=frame[0].hi).enumerate() {
            block.set(index, own.values.get(at - lo).and_then(&cell));
        }
        Ok(vec![block])
    })
}

/// The coordinate of each cell of an axis, in the axis's own units: as `float64`, or as `int64` if
/// they are integers that a float would round.
pub fn coords(env: &Env, schema: &Schema, axis: &AxisRef) -> Result<Array> {
    let axis = schema.domain.axis(axis)?;
    match coords_of(schema, axis).values {
        Values::Integers(_) => along(env, schema, axis, CellType::Int64, Some),
        _ => {
            along(env, schema, axis, CellType::Float64, |value| Some(Scalar::Float(value.to_f64())))
        }
    }
}

/// Reports doubt if the numbers along the axis are not those of the world.
fn check_selectable(search: &Search) -> Result<()> {
    let schema = search.schema;
    let coords = schema.coords();
    let is_spatial = || matches!(schema.role(search.axis), Some(Role::X | Role::Y | Role::Z));
    let is_in = |axes: [usize; 2]| axes.contains(&search.axis);
    const UPRIGHT: &str =
        "md_reproject(a, md_crs(a)) gives it an upright grid. For positions, use subscripts.";
    let (problem, cure) = if coords.affine.as_ref().is_some_and(|affine| is_in(affine.axes)) {
        ("belongs to a rotated grid, and has only positions", UPRIGHT)
    } else if coords.control.as_ref().is_some_and(|control| is_in(control.axes)) {
        ("is placed by control points, and has only positions", UPRIGHT)
    } else if schema.scan_matrix().is_some() && is_spatial() {
        (
            "is measured from the scan's first voxel, and not in the world",
            "Find the voxel with the matrix in md_attrs(a) -> 'crs', and use subscripts.",
        )
    } else {
        return Ok(());
    };
    doubt::report(|| Doubt {
        problem: format!("axis {} {problem}", search.label()),
        cure: cure.into(),
    })
}
